"""Odoo, from version 19, through its JSON-2 API."""
