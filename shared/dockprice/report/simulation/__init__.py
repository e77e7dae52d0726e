"""The files of a simulation."""
