"""The page that evaluates a duration model."""
