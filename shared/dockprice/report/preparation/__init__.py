"""The page that sets a prepared scenario beside its history."""
