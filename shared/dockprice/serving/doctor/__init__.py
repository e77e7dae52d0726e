"""Checks of a deployment. They create no table, topic or schema, and send no message."""
