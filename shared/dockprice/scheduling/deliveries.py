"""Group lines into deliveries: the lines of one order or shipment that are due at one node on one day.

Where a shipment holds several vendors' orders, no vendor's closed days apply to it.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.exports.orders.columns import AMOUNTS
from dockprice.scenario.limits import Load
from dockprice.scheduling.rules import Rules

# Why a delivery cannot move.
OVERDUE, LOCKED, NOTICE, OUTSIDE = "overdue", "locked", "within the notice period", "already on order"
IN_YARD, REFUSED = "in the yard", "its vendor accepts no changes"
_KEY = ("outside", "order", "vendor", "delivery_part", "node", "due", "shipment")


def number_deliveries(lines: pl.DataFrame, numbered: bool) -> pl.DataFrame:
    """Adds `_delivery`, and `delivery_part` where an order has several. Unnumbered orders get a number.

    Deliveries are sorted by order and part. A second run, with other dates, meets them in the same order.
    The orders of a shipment are one delivery, and `_own` is the one that each would be by itself.
    """
    own, order = pl.col("_own"), ("outside", "order", "vendor")
    lines = lines.with_columns(_own=pl.struct(_KEY).rank("dense").cast(pl.Int64) - 1)
    if numbered:
        several = own.max().over(order) > own.min().over(order)
        lines = lines.with_columns(delivery_part=pl.when(several).then(own - own.min().over(order) + 1))
    else:
        number = pl.format("DRAFT-{}", (own + 1).cast(pl.String).str.zfill(max(len(str(len(lines))), 5)))
        lines = lines.with_columns(order=pl.when(~pl.col("outside")).then(number))
    if not lines["shipment"].count():
        return lines.with_columns(_delivery=own, _shipped=False)
    shipped = pl.col("shipment").is_not_null()
    together = pl.when(shipped).then(own.min().over("shipment", "node", "due")).otherwise(own)
    return lines.with_columns(_delivery=together, _shipped=shipped.any().over(order))


def group_lines(lines: pl.DataFrame, loads: Sequence[Load], rules: Rules) -> tuple[pl.DataFrame, Floats]:
    """A row for each `_delivery`, in order, and their sizes by `[delivery, load]`.

    `held` says why it cannot move, and `earliest` and `latest` are its window at its own node.
    """
    sizes = {f"_size{index}": size_of(load) for index, load in enumerate(loads)}
    due = pl.col("due")
    if lines["shipment"].count():
        # A shipment goes by its own name, and has a vendor only if it has just one.
        alone = pl.col("vendor").n_unique().over("_delivery") == 1
        lines = lines.with_columns(
            pl.when(alone).then(pl.col("vendor", "_vendor")),
            pl.col("extra_days").max().over("_delivery"),
            order=pl.coalesce("shipment", "order"),
        )
    deliveries = (
        lines.sort("_delivery", *AMOUNTS)  # Sums must not depend on the order of the rows.
        .group_by("_delivery", maintain_order=True)
        .agg(
            pl.col("order", "vendor", "node", "due", "outside", "extra_days", "to_shelf").first(),
            pl.col("_node", "_vendor").first().cast(pl.Int64),
            pl.col("locked", "in_yard", "refuses").any(),
            pl.col("overdue_since").min(),
            pl.col("first", "ready", "notice_days").max(),
            pl.col("last", "needed").min(),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in AMOUNTS),
            valued=(pl.col("value").null_count() == 0) & ~pl.col("_shipped").first(),
            untouched=pl.col("_whole").all(),
            moved_before=(pl.col("first_due_on").cast(pl.Int64) != due).any(),
            lines=pl.len(),
            orders=pl.col("_own").n_unique() if lines["shipment"].count() else pl.lit(1),
            **sizes,
        )
        .with_columns(
            pl.col("_vendor").fill_null(-1),
            pallets=_whole_pallets(pl.col("pallets")),
            earliest=pl.max_horizontal("first", pl.col("ready") + pl.col("extra_days")),
            latest=pl.min_horizontal("last", pl.col("needed") - pl.col("to_shelf")),
            held=pl.when("outside")
            .then(pl.lit(OUTSIDE))
            .when("in_yard")
            .then(pl.lit(IN_YARD))
            .when((due < rules.first_day) | pl.col("overdue_since").is_not_null())
            .then(pl.lit(OVERDUE))
            .when("locked")
            .then(pl.lit(LOCKED))
            .when("refuses")
            .then(pl.lit(REFUSED))
            .when(due < rules.first_free_day)
            .then(pl.lit(NOTICE)),
        )
    )
    size = np.ascontiguousarray(deliveries.select(list(sizes)).to_numpy(), float).reshape(
        len(deliveries), len(loads)
    )
    return deliveries.drop(list(sizes)), size


def line_sizes(lines: pl.DataFrame, loads: Sequence[Load]) -> Floats:
    """By `[line, load]`, as if each were a delivery, but with part pallets left as they are."""
    return np.column_stack(
        [
            (
                np.ones(len(lines))
                if load.measure == "deliveries"
                else lines[load.measure].fill_null(0).to_numpy()
            )
            * (lines["category"].eq_missing(load.category).to_numpy() | (load.category is None))
            for load in loads
        ]
    )


def size_of(load: Load) -> pl.Expr:
    amounts = pl.col("_delivery" if load.measure == "deliveries" else load.measure)
    if load.category is not None:
        amounts = amounts.filter(pl.col("category") == load.category)
    if load.measure == "deliveries":
        return (amounts.len() > 0).cast(pl.Float64)
    return _whole_pallets(amounts.sum()) if load.measure == "pallets" else amounts.sum().round(6)


def _whole_pallets(pallets: pl.Expr) -> pl.Expr:
    return pallets.round(6).ceil()
