"""Split what a node received, less what was predicted, into its causes. They add up to the miss."""

import polars as pl

from dockprice.base.arrays import Floats
from dockprice.tracking.coverage import Record
from dockprice.tracking.predictions import Prediction

CAUSES = {
    "sent_elsewhere": "Sent to another dock",
    "ordered": "Ordered more or less",
    "late": "Came late or early",
    "short_shipped": "Shipped short, or fuller than usual",
    "late_or_short": "Late or short-shipped",
    "ordered_or_short": "Ordered more or less, or short-shipped",
    "unknown_vendor": "From vendors that the scenario lacks",
    "replanned": "Changed by a later search",
    "correction": "Allowed for by a correction",
}
_CELL = ["vendor", "node", "week"]
_units, _lag = pl.col("units"), (pl.col("week") - pl.col("order_week")).alias("lag")


def split_misses(
    prediction: Prediction,
    planned: pl.DataFrame | None,
    came: pl.DataFrame,
    receipts: Record,
    orders: Record | None,
) -> pl.DataFrame:
    """`node, week, cause, units`, for the node-weeks of the receipts that `came`.

    `planned` is `as_replanned`.
    """
    cells = came.select("node", "week").unique()
    stated = _by_node(prediction, prediction.predicted[: len(prediction.nodes)] - prediction.corrections)
    parts = {"correction": _negated(_by_node(prediction, prediction.corrections))}
    expected = stated
    if planned is not None and prediction.by_vendor is not None:
        expected = planned.select(*_CELL, units="arriving")
        parts["replanned"] = _less(expected, prediction.by_vendor.select(*_CELL, units="arriving"))
    if planned is None or came["vendor"].null_count() > len(came) / 2:
        came, expected, orders = (*(rows.with_columns(vendor=pl.lit("")) for rows in (came, expected)), None)
    else:
        known = pl.col("vendor").is_in(planned["vendor"].implode()).fill_null(False)
        parts["unknown_vendor"], came = came.filter(~known), came.filter(known)

    def observed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(cells, on=["node", "week"], how="semi")

    since = [week for week in prediction.weeks if week <= cells["week"].max()]  # type: ignore[operator]
    if planned is not None and orders and all(map(orders.covers, since)):
        due = _due(prediction, planned, orders)
        parts["sent_elsewhere"], parts["ordered"] = _offsetting(
            observed(_less(due, expected)), "vendor", "week"
        )
        delivered = observed(_less(came, due))
        numbers = [record.rows["order"].drop_nulls() for record in (receipts, orders)]
        matched = numbers[0].is_in(numbers[1].implode()).any()
        if all(map(len, numbers)) and not matched:
            orders.warn(
                "has none of the receipts' order numbers, so late is not told from short-shipped",
                code="orders-not-matched",
            )
        if matched:
            parts["short_shipped"] = observed(_short(prediction, planned, receipts, orders))
            parts["late"] = _less(delivered, parts["short_shipped"])
        else:
            parts["late"], parts["late_or_short"] = _offsetting(delivered, "vendor", "node")
    else:
        parts["late"], rest = _offsetting(observed(_less(came, expected)), "vendor", "node")
        parts["sent_elsewhere"], parts["ordered_or_short"] = _offsetting(rest, "vendor", "week")
    rows = pl.concat(
        observed(rows).select("node", "week", cause=pl.lit(cause), units=_units.cast(pl.Float64))
        for cause, rows in parts.items()
    )
    return total(rows, "node", "week", "cause").filter(_units.abs() >= 0.005)


def total(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The `units` of each group, added in an order that is the same on every run."""
    return rows.group_by(keys).agg(_units.sort().cum_sum().last()).sort(keys)


def _by_node(prediction: Prediction, units: Floats) -> pl.DataFrame:
    cells = pl.DataFrame({"node": prediction.nodes}).join(
        pl.DataFrame({"week": prediction.weeks}), how="cross", maintain_order="left_right"
    )
    return cells.with_columns(units=units.ravel())


def _negated(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(-_units)


def _less(these: pl.DataFrame, those: pl.DataFrame) -> pl.DataFrame:
    return total(
        pl.concat(rows.select(*_CELL, _units.cast(pl.Float64)) for rows in (these, _negated(those))), *_CELL
    )


def _offsetting(misses: pl.DataFrame, *keys: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The part of the misses that cancels within each group, and the rest."""
    over, under = (side.clip(0).sum().over(keys) for side in (_units, -_units))
    part = (pl.min_horizontal(over, under) / pl.when(_units > 0).then(over).otherwise(under)).fill_nan(0)
    return misses.with_columns(_units * part), misses.with_columns(_units * (1 - part))


def _due(prediction: Prediction, planned: pl.DataFrame, orders: Record) -> pl.DataFrame:
    """What the model expects from the open orders and from those that were really placed since."""
    is_new = pl.col("order_week") >= prediction.start
    left = orders.rows.with_columns(order_week=prediction.week_of("date")).filter(is_new)
    left = total(
        left.filter(pl.col("vendor").is_in(planned["vendor"].implode())), "vendor", "node", "order_week"
    )
    parts = [planned.filter(~is_new).select(*_CELL, units="arriving")]
    new = planned.filter(is_new, pl.col("ordered") > 0).with_columns(_lag, anyone=0)
    # An order that the model did not foresee is given the delays of the most similar order that it did.
    for keys in ["vendor", "node", "order_week"], ["vendor", "order_week"], ["anyone", "order_week"]:
        delays = new.group_by(*keys, "lag").agg(pl.col("ordered", "arriving").sum())
        delays = delays.select(*keys, "lag", part=pl.col("arriving") / pl.col("ordered").sum().over(keys))
        left = left.with_columns(anyone=0)
        due = left.join(delays, on=keys)
        parts.append(
            due.select(
                "vendor", "node", week=pl.col("order_week") + pl.col("lag"), units=_units * pl.col("part")
            )
        )
        left = left.join(delays, on=keys, how="anti")
    return pl.concat(parts)


def _short(prediction: Prediction, planned: pl.DataFrame, receipts: Record, orders: Record) -> pl.DataFrame:
    """What came of each order less what usually does, in the week of its last receipt."""
    keys = ["order", "vendor", "node"] + ["product"] * bool(
        receipts.rows["product"].count() and orders.rows["product"].count()
    )
    came = receipts.rows.group_by(keys).agg(pl.col("date").max(), came=_units.sum())
    usual = planned.group_by("vendor").agg(
        fill=(pl.col("arriving").sum() / pl.col("ordered").sum()).fill_nan(1)
    )
    rows = total(orders.rows, *keys).join(came, on=keys).join(usual, on="vendor")
    return rows.select(
        "vendor", "node", week=prediction.week_of("date"), units=pl.col("came") - _units * pl.col("fill")
    )
