"""The HTTP API, with a module for each kind of thing. The pages change nothing except through it."""
