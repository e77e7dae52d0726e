"""What the worker processes do: all that takes longer than a request should."""
