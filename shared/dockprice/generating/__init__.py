"""Made-up retailers of any size."""
