"""The learned models, and their saved form."""
