"""The order book as a planner sees it: deliveries with their changes, and totals by vendor."""

import polars as pl

from dockprice.scenario.limits import MEASURES
from dockprice.workspace import book, changes, receipts
from dockprice.workspace.storage import Session

_COUNTED = ("asked", "kept", "missed", "refused")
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


def vendor_totals(session: Session, only: str | None = None) -> pl.DataFrame:
    """Each `vendor`'s open `orders`, its `past` deliveries, the part `on_time`, and its changes by state."""
    named = pl.col("vendor").is_not_null() if only is None else pl.col("vendor") == only
    orders = (
        book.lines(session).filter(book.IS_OPEN, named).unique(_DELIVERY).group_by("vendor").len("orders")
    )
    query = f"""SELECT vendor, {", ".join(f"sum(state = '{one}')" for one in _COUNTED)} FROM changes
        WHERE vendor = coalesce(?, vendor) GROUP BY vendor"""
    schema = {"vendor": pl.String} | dict.fromkeys(_COUNTED, pl.Int64)
    counts = pl.DataFrame(list(map(tuple, session.sql(query, (only,)))), schema, orient="row")
    found = pl.concat([orders, receipts.by_vendor(session).filter(named), counts], how="align")
    return found.with_columns(pl.col("orders", "past", *_COUNTED).fill_null(0))
