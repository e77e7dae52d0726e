"""Move whole purchase orders to other days and docks, so that the limits hold."""
