"""A learned stand-in for a buying system that Dockprice cannot run."""
