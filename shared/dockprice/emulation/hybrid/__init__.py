"""The hybrid simulator: a weekly loop around the learned models."""
