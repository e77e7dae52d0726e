"""What lasts between runs: limits, the order book and changes. `docs/workspace.md` describes it."""
