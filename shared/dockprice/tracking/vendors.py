"""Find the vendors whose goods go where they would with no costs."""

import polars as pl

from dockprice.tracking.coverage import Record
from dockprice.tracking.predictions import Prediction, as_replanned

_ODDS = 2.0  # the log of the odds at which a vendor is named
_PRODUCT_NOISE, _MODEL_NOISE = 0.1, 0.05  # of the sum of squares, and of a node's units
_TAILS = 4  # degrees of freedom
_SCHEMA = {"vendor": pl.String, "units": pl.Float64, "evidence": pl.Float64, "follows_costs": pl.String}


def judge_vendors(predictions: list[Prediction], receipts: Record, orders: Record | None) -> pl.DataFrame:
    """`vendor, units, evidence, follows_costs`: yes, no, or null where the goods so far do not tell.

    `evidence` is the log of how much likelier its split between nodes is with no costs than with them.
    """
    known = [one for one in predictions if one.by_vendor is not None]
    cells = [part for at in range(len(known)) if (part := _of_orders(known[at:], orders)) is not None]
    if not cells and receipts.rows["vendor"].count():
        cells = _of_receipts(known, receipts)
    if not cells:
        return pl.DataFrame(schema=_SCHEMA)
    rows = pl.concat(part.with_columns(period=at) for at, part in enumerate(cells)).sort(
        "vendor", "period", "week", "node"
    )
    group, seen = ["vendor", "period", "week"], pl.col("seen")

    def surprise(name: str) -> pl.Expr:
        """A vendor's total may be off for other reasons, so only its split counts."""
        expected = pl.col(name) * (seen.sum() / pl.col(name).sum()).over(group)
        size = pl.max_horizontal(expected, seen)
        lumps = _PRODUCT_NOISE * (pl.col("square").sum() / pl.col("with").sum()).over(group) * size
        variance = lumps + (_MODEL_NOISE * size) ** 2 + pl.col(f"timing_{name}") + 1
        return (_TAILS + 1) / 2 * ((seen - expected) ** 2 / variance / _TAILS).log1p()

    rows = rows.with_columns(evidence=(surprise("with") - surprise("without")).fill_nan(0))
    found = rows.group_by("vendor").agg(units=seen.sum().round(3), evidence=pl.col("evidence").sum().round(2))
    verdict = (
        pl.when(pl.col("evidence") >= _ODDS)
        .then(pl.lit("no"))
        .when(pl.col("evidence") <= -_ODDS)
        .then(pl.lit("yes"))
    )
    return found.with_columns(follows_costs=verdict).sort("evidence", "vendor", descending=[True, False])


def _of_orders(predictions: list[Prediction], orders: Record | None) -> pl.DataFrame | None:
    """The orders of the weeks in which the first search was in force."""
    first, until = predictions[0], predictions[1].start if len(predictions) > 1 else None
    weeks = [
        week for week in first.weeks if (until is None or week < until) and orders and orders.covers(week)
    ]
    if not weeks or orders is None or first.by_vendor is None:
        return None
    planned = first.by_vendor.cast({pl.Float32: pl.Float64}).select(
        "vendor",
        "node",
        "square",
        week="order_week",
        **{"with": "ordered", "without": "ordered_without_costs"},
    )
    seen = orders.rows.select("vendor", "node", week=first.week_of("date"), seen="units")
    rows = _together(planned, seen).filter(pl.col("week").is_in(weeks))
    return rows.with_columns(timing_with=0.0, timing_without=0.0)


def _of_receipts(predictions: list[Prediction], receipts: Record) -> list[pl.DataFrame]:
    """Over runs of weeks taken together, since a late truck then matters only at the ends."""
    cells, done = [], None
    for at, first in enumerate(predictions):
        weeks = [week for week in first.weeks if receipts.covers(week)]
        planned = as_replanned(predictions[at:])
        if planned is None or not weeks or (done and weeks[0] <= done):
            continue
        done, inside = weeks[-1], pl.col("week").is_in(weeks)
        fill = (pl.col("arriving").sum() / pl.col("ordered").sum()).over("vendor").fill_nan(1)
        both = pl.col("ordered") + pl.col("ordered_without_costs")
        trucks = (
            planned.with_columns(fill=fill)
            .group_by("vendor", "node", "order_week")
            .agg(
                pl.col("fill").first(),
                pl.col("ordered", "ordered_without_costs", "square").sum(),
                chance=(both.filter(inside).sum() / both.sum()).fill_nan(0),
            )
        )
        chance = pl.col("chance")
        figures: dict[str, pl.Expr] = {}
        for name, column in ("with", "ordered"), ("without", "ordered_without_costs"):
            size = pl.col(column) * pl.col("fill")
            figures |= {name: size * chance, f"timing_{name}": size**2 * chance * (1 - chance) / 2}
        planned = trucks.select("vendor", "node", pl.col("square") * chance, week=pl.lit(done), **figures)
        seen = receipts.rows.filter(first.week_of("date").is_in(weeks))
        cells.append(_together(planned, seen.select("vendor", "node", week=pl.lit(done), seen="units")))
    return cells


def _together(planned: pl.DataFrame, seen: pl.DataFrame) -> pl.DataFrame:
    seen = seen.filter(
        pl.col("vendor").is_in(planned["vendor"].implode()), pl.col("node").is_in(planned["node"].implode())
    )
    return pl.concat([planned, seen], how="diagonal").group_by("vendor", "node", "week").sum()
