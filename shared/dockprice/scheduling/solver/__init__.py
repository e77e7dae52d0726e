"""Choose one option for each order. It takes and returns arrays, and knows nothing of files or dates."""
