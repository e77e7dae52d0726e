"""Decisions to learn from, and the fit to them."""
