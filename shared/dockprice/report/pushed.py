"""What became of the lines of a push or an undo, in words."""

import polars as pl

from dockprice.report.wording import count

_SAME = ("outcome", "order", "node", "due_on", "new_node", "new_due_on", "why")


def pushed_text(outcomes: pl.DataFrame) -> str:
    """A line for each delivery of each order, and then the totals."""
    if outcomes.is_empty():
        return "There is nothing to change."
    deliveries = outcomes.group_by(_SAME, maintain_order=True).len()
    totals = outcomes.group_by("outcome", maintain_order=True).len()
    summed = "; ".join(f"{outcome}: {count(lines, 'line')}" for outcome, lines in totals.iter_rows())
    return "\n".join([*(_delivery(**row) for row in deliveries.iter_rows(named=True)), f"In all, {summed}."])


def _delivery(**row: object) -> str:
    elsewhere = f" at {row['new_node']}" if row["new_node"] not in (None, row["node"]) else ""
    way = f"from {row['due_on']} at {row['node']} to {row['new_due_on']}{elsewhere}"
    why = f" ({row['why']})" if row["why"] else ""
    return f"{row['outcome']}: order {row['order']}, {way}{why}"
