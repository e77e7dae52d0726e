"""The user's own rows, with what becomes of each."""

import polars as pl

from dockprice.exports.orders.matching import from_schedule
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.plan import Plan
from dockprice.tables import ROW
from dockprice.tables.names import folded
from dockprice.tables.texts import as_text, cell_words
from dockprice.tables.verbatim import Verbatim

_WINDOW = ("earliest_on", "latest_on")


def users_rows(inputs: Inputs, plan: Plan, orders: pl.DataFrame) -> pl.DataFrame:
    book = inputs.book
    own = plan.lines.filter(~pl.col("outside"), ~pl.col("top_up")).select(
        ROW,
        "order",
        "delivery_part",
        _delivery="_as_it_came",
        _first_due_on=pl.coalesce("first_due_on", "due_on"),
        _own_earliest="earliest_on",
        _own_latest="latest_on",
    )
    facts = "_delivery", "new_node", "new_due_on", "reason", "overdue_since", *_WINDOW
    own = own.join(orders.select(*facts, elsewhere=pl.col("_new_node") != pl.col("_node")), on="_delivery")
    dated = pl.when(~pl.col("state").is_in(["a note", "a summary"])).then("due_on")
    rows = book.read.select(ROW, _node="node", _due_on=dated, _state="state")
    rows = rows.join(own, on=ROW, how="left", maintain_order="left")
    split = len(plan.as_it_came) > len(plan.unchanged[0])
    # The next run asks more of a second change to an order, and learns here which have had a first.
    header, first = book.lines.headers.get("first_due_on", "first_due_on"), {}
    if inputs.weighs_changes and folded(header) == folded("first_due_on"):
        first["first_due_on"] = "_first_due_on"
    # An overdue order is expected after its own window. The end that is filled in must not cross the other.
    earliest, latest = (pl.col(name) for name in _WINDOW)
    added = rows.select(
        *([] if book.numbered else ["order"]),
        *(["delivery_part"] if rows["delivery_part"].count() and (book.numbered or split) else []),
        new_node=pl.when("elsewhere").then("new_node").otherwise("_node"),
        new_due_on=pl.coalesce("new_due_on", "_due_on"),
        reason=pl.coalesce("reason", pl.format("{}; not counted", "_state")),
        earliest_on=pl.when(earliest > pl.col("_own_latest")).then("_own_latest").otherwise(earliest),
        latest_on=pl.when(latest < pl.col("_own_earliest")).then("_own_earliest").otherwise(latest),
        **({"overdue_since": "overdue_since"} if rows["overdue_since"].count() else {}),
        **first,
    )
    return _beside(book.export.rows, added)


def _beside(rows: Verbatim, added: pl.DataFrame) -> pl.DataFrame:
    """The user's cells all stay. Only those that an earlier run wrote are replaced."""
    theirs = rows.named()
    if not from_schedule(rows.headers):
        theirs = theirs.rename({n: f"{n}_as_it_came" for n in ("new_node", "new_due_on") if n in theirs})
    if "schedule_reason" in theirs or ("reason" in theirs and not from_schedule(rows.headers)):
        added = added.rename({"reason": "schedule_reason"})
    for header in theirs.columns:  # The reader could not tell such a header from the one that is added.
        if name := next(
            (name for name in (*_WINDOW, "first_due_on") if name in added and folded(header) == folded(name)),
            None,
        ):
            own, applied = theirs[header], added[name]
            if own.dtype != pl.Date:
                own, applied = as_text(own), as_text(applied)
            stays = cell_words(own).is_not_null() | applied.is_null()
            added = added.with_columns(own.zip_with(stays, applied).alias(name)).rename({name: header})
    return theirs.with_columns(added)
