"""The report of plan against actual."""
