"""Group lines into deliveries: the lines of one order that are due at one node on one day."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario.limits import Load
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.specs import AMOUNTS

# Why a delivery cannot move.
OVERDUE, LOCKED, NOTICE, OUTSIDE = "overdue", "locked", "within the notice period", "already on order"
_KEY = ("outside", "order", "vendor", "delivery_part", "node", "due")


def number_deliveries(lines: pl.DataFrame, numbered: bool) -> pl.DataFrame:
    """Adds `_delivery`, and `delivery_part` where an order has several. Unnumbered orders get a number.

    Deliveries are sorted by order and part. A second run, with other dates, meets them in the same order.
    """
    lines = lines.with_columns(_delivery=pl.struct(_KEY).rank("dense").cast(pl.Int64) - 1)
    if not numbered:
        digits = max(len(str(len(lines))), 5)
        number = pl.format("DRAFT-{}", (pl.col("_delivery") + 1).cast(pl.String).str.zfill(digits))
        return lines.with_columns(order=pl.when(~pl.col("outside")).then(number))
    own, order = pl.col("_delivery"), ("outside", "order", "vendor")
    several = own.max().over(order) > own.min().over(order)
    return lines.with_columns(delivery_part=pl.when(several).then(own - own.min().over(order) + 1))


def group_lines(lines: pl.DataFrame, loads: Sequence[Load], rules: Rules) -> tuple[pl.DataFrame, Floats]:
    """A row for each `_delivery`, in order, and their sizes by `[delivery, load]`.

    `held` says why it cannot move, and `earliest` and `latest` are its window at its own node.
    """
    sizes = {f"_size{index}": _size(load) for index, load in enumerate(loads)}
    due = pl.col("due")
    deliveries = (
        lines.sort("_delivery", *AMOUNTS)  # Sums must not depend on the order of the rows.
        .group_by("_delivery", maintain_order=True)
        .agg(
            pl.col("order", "vendor", "node", "due", "outside", "extra_days", "to_shelf").first(),
            pl.col("_node", "_vendor").first().cast(pl.Int64),
            pl.col("locked").any(),
            pl.col("overdue_since").min(),
            pl.col("first", "ready").max(),
            pl.col("last", "needed").min(),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in AMOUNTS),
            valued=pl.col("value").null_count() == 0,
            untouched=pl.col("_whole").all(),
            lines=pl.len(),
            **sizes,
        )
        .with_columns(
            pl.col("_vendor").fill_null(-1),
            pallets=_whole_pallets(pl.col("pallets")),
            earliest=pl.max_horizontal("first", pl.col("ready") + pl.col("extra_days")),
            latest=pl.min_horizontal("last", pl.col("needed") - pl.col("to_shelf")),
            held=pl.when("outside")
            .then(pl.lit(OUTSIDE))
            .when((due < rules.first_day) | pl.col("overdue_since").is_not_null())
            .then(pl.lit(OVERDUE))
            .when("locked")
            .then(pl.lit(LOCKED))
            .when(due < rules.first_free_day)
            .then(pl.lit(NOTICE)),
        )
    )
    size = np.ascontiguousarray(deliveries.select(list(sizes)).to_numpy(), float).reshape(
        len(deliveries), len(loads)
    )
    return deliveries.drop(list(sizes)), size


def _size(load: Load) -> pl.Expr:
    amounts = pl.col("_delivery" if load.measure == "deliveries" else load.measure)
    if load.category is not None:
        amounts = amounts.filter(pl.col("category") == load.category)
    if load.measure == "deliveries":
        return (amounts.len() > 0).cast(pl.Float64)
    return _whole_pallets(amounts.sum()) if load.measure == "pallets" else amounts.sum().round(6)


def _whole_pallets(pallets: pl.Expr) -> pl.Expr:
    return pallets.round(6).ceil()
