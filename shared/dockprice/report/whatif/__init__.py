"""The files and the page of a what-if."""
