"""Messages to vendors, and their answers."""
