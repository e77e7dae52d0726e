"""What a planner decides after a first schedule: changes accepted or rejected, and new limits."""

import polars as pl

from dockprice.base.problems import InputError
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.tables import ROW, Table

_DELIVERY = ("vendor", "order", "node", "due")


def with_rejected_locked(lines: pl.DataFrame, settled: pl.DataFrame) -> pl.DataFrame:
    rejected = _deliveries(lines, settled.filter("rejected"))["_delivery"]
    return lines.with_columns(pl.col("locked") | pl.col("_delivery").is_in(rejected.implode()))


def with_accepted_moved(
    lines: pl.DataFrame, as_it_came: pl.DataFrame, settled: pl.DataFrame, nodes: pl.Series
) -> pl.DataFrame:
    """They are locked at their new node and day, with any order that has been joined to them."""
    accepted = _deliveries(as_it_came, settled.filter(~pl.col("rejected")))
    rejected = _deliveries(as_it_came, settled.filter("rejected"))  # One order keeps its whole shipment.
    accepted = accepted.join(rejected, on="_delivery", how="anti")
    in_part = pl.col("lines") != pl.col("_lines") if "lines" in settled else False
    if len(twins := accepted.filter(pl.struct(_DELIVERY).is_duplicated() | in_part)):
        raise InputError(
            (
                f"order {twins['order'][0]} has several deliveries or parts at one node on one day, so it "
                "is not clear which change was accepted; leave its changes undecided"
            ),
            code="ambiguous-change",
        )
    now = lines.select("_delivery", "_as_it_came").unique()
    moves = accepted.join(now, left_on="_delivery", right_on="_as_it_came").select(
        _delivery="_delivery_right",
        node="new_node",
        _node=pl.col("new_node").cast(pl.Enum(nodes)).to_physical().cast(lines["_node"].dtype),
        due=pl.col("new_due_on").cast(pl.Int64),
        locked=True,
    )
    moves = moves.sort(pl.all()).unique("_delivery", keep="first")
    own = lines.select("_delivery").join(moves, on="_delivery", how="left", maintain_order="left")
    return lines.with_columns(pl.coalesce(own[name], name) for name in ("node", "_node", "due", "locked"))


def set_decided(lines: Table, decided: pl.DataFrame, nodes: pl.Series) -> None:
    """A line stays at its own node if the other is no longer known."""
    keys = decided.with_columns(pl.col("row").cast(pl.UInt32).alias(ROW))
    own = lines.frame.select(ROW).join(keys, on=ROW, how="left", maintain_order="left")
    place = own["node"].cast(pl.Enum(nodes), strict=False)
    lines.frame = lines.frame.with_columns(
        pl.col("locked") | own["locked"].fill_null(False),
        pl.col("first_due_on").fill_null(own["first_due_on"]),
        due_on=pl.coalesce(own["due_on"], "due_on"),
        node=pl.coalesce(place.cast(pl.String), "node"),
        _node=pl.coalesce(place.to_physical().cast(lines.frame["_node"].dtype), "_node"),
    )


def set_limits(table: Table, new: pl.DataFrame) -> None:
    """Add a dated row for each of the limit's kinds, which wins over its other rows and over a closed day.

    It has the prices of the row that held on its date, or else of the limit's most general open row.
    """
    new = new.select(*LIMIT_KEY, _first="date", _amount="limit")
    rows = table.frame.with_row_index("_at").join(new, on=LIMIT_KEY, nulls_equal=True)
    if len(unknown := new.join(rows, on=LIMIT_KEY, how="anti", nulls_equal=True)):
        node, measure, _, per = unknown.row(0)[:4]
        raise InputError(
            table.problem(
                f"has no limit for {node!r} in {measure} a {per} that could be changed", code="unknown-name"
            )
        )
    daily, later = pl.col("per") == "day", (pl.col("week") - pl.col("_first")).dt.total_days()
    replaced = rows.filter(
        pl.when(daily).then(pl.col("date") == pl.col("_first")).otherwise(later.is_between(0, 6))
    )
    weekday = pl.lit(2, pl.Int64).pow(pl.col("_first").dt.weekday() - 1)
    holds = pl.all_horizontal(
        rule.fill_null(True)
        for rule in (
            pl.col("date") == pl.col("_first"),
            pl.col("_weekdays") & weekday > 0,
            pl.when(daily).then(-later).otherwise(later).is_between(0, 6),
        )
    )
    # These are the ranks of `daily_limits`, and are turned round among the rows that do not hold.
    ranks = pl.col("date").is_null(), pl.col("_weekdays").bitwise_count_ones().fill_null(8), later.is_null()
    rank = pl.struct(*ranks).rank("dense").cast(pl.Int64)
    closed = pl.coalesce("amount", "share").eq_missing(0)
    added = rows.sort(closed, ~holds, pl.when(holds).then(rank).otherwise(-rank), "_at", "_first").unique(
        [*LIMIT_KEY, "kind", "_first"], keep="first", maintain_order=True
    )
    added = added.with_columns(
        date=pl.when(daily).then("_first"),
        week=pl.when(~daily).then("_first"),
        amount="_amount",
        share=None,
        _weekdays=None,
        _opens=True,
    )
    kept = table.frame.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(replaced["_at"].implode()))
    kept = kept.with_columns(_opens=False)
    table.frame = pl.concat([kept, added.select(kept.columns).cast(kept.schema)])


def _deliveries(lines: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    changes = changes.with_columns(due=pl.col("due_on").cast(pl.Int64))
    own = lines.filter(~pl.col("outside")).group_by(*_DELIVERY, "_delivery").agg(_lines=pl.len())
    return own.join(changes, on=_DELIVERY, nulls_equal=True)
