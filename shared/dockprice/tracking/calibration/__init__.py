"""Fit a scenario to the orders that were really placed."""
