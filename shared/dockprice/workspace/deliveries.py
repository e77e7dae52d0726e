"""The order book as a planner sees it: deliveries, each with the change that is under way."""

import polars as pl

from dockprice.scenario.limits import MEASURES
from dockprice.workspace import book, changes
from dockprice.workspace.storage import Session

_DELIVERY = ("order", "vendor", "node", "due_on")


def deliveries(session: Session, which: pl.Expr) -> pl.DataFrame:
    """`expected_at` and `expected_on` allow for accepted changes. `which` may use them too."""
    moved = pl.col("change_state").is_in(changes.MOVED)
    pending = changes.by_line(session, "is_open AND state != 'gone'").unique("id", keep="last")
    lines = (
        book.lines(session)
        .filter(book.IS_OPEN)
        .join(pending.select("id", "new_node", "new_due_on", change_state="state"), on="id", how="left")
    )
    lines = lines.with_columns(
        expected_at=pl.when(moved).then("new_node").otherwise("node"),
        expected_on=pl.when(moved).then("new_due_on").otherwise("due_on"),
    )
    found = lines.filter(which).group_by(
        *_DELIVERY, "change_state", "new_due_on", "expected_at", "expected_on"
    )
    sums = (pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in MEASURES)
    return found.agg(*sums, pl.col("locked").any(), lines=pl.len()).sort(
        "expected_on", *_DELIVERY, nulls_last=True
    )
