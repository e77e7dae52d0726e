"""When trucks really come, and what a full dock does with them. Arrays in, arrays out."""
