"""Play past orders again, day by day, to see what scheduling them would have saved."""
