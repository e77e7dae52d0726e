"""Tryton, through the JSON-RPC that its own clients use."""
