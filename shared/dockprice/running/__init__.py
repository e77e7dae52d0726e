"""`simulate` and `search` in one process, with threads and a checkpoint."""
