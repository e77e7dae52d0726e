"""Read what an export from an ERP or a shop means, or stop and name the option that settles it."""
