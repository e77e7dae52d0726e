"""Compare what the docks received with what was predicted, and learn from the difference."""
