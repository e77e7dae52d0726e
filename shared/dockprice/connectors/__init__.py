"""Read from an ERP, and write changed dates back. `interface.py` says what a connector must do."""
