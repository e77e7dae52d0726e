"""Check the forecasts and the capacity plan, and lay them out by week."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats
from dockprice.scenario.model import Capacity, Forecasts
from dockprice.scenario.references import Names, drop_repeats, floats, ints, number_weeks, resolve
from dockprice.scenario.settings import Settings
from dockprice.scenario.shares import rounding_allowance
from dockprice.scenario.spreads import check_lone_quantiles, implied_moments
from dockprice.tables import ROW, Table, size_limits
from dockprice.tables.table import counted, shown

_WEEK = pl.col("_week")


def check_forecasts(table: Table, products: Names, settings: Settings | None) -> None:
    if not table.errors:
        check_lone_quantiles(table, "mean")
    resolve(table, "product", products)
    _check_weeks(table, "product", settings)
    if settings:
        message = f"{{week}} is past the limit of {size_limits.FORECAST_WEEKS} weeks from the start"
        table.refuse(size_limits.FORECAST_WEEKS <= _WEEK, message, "week")


def build_forecasts(table: Table, names: pl.Series, settings: Settings) -> Forecasts:
    """A week with no row takes the product's undated row, else its latest earlier row, else no demand."""
    mean, sd = implied_moments(table, pl.col("mean").is_null() | pl.col("sd").is_null())
    rows = table.frame.select("_product", "_week", "sd", mean=pl.coalesce("mean", mean))
    rows = rows.with_columns(sd=pl.coalesce("sd", sd, pl.col("mean").sqrt()))
    undated, dated = rows.filter(_WEEK.is_null()), rows.filter(_WEEK >= 0)
    past = rows.filter(_WEEK < 0).sort("_week").unique("_product", keep="last")
    width = int(ints(dated["_week"]).max(initial=-1)) + 1 + (len(undated) > 0 or not len(dated))

    values = np.full((2, len(names), width), np.nan)
    values[:, ints(undated["_product"])] = undated["mean", "sd"].to_numpy().T[:, :, None]
    values[:, ints(dated["_product"]), ints(dated["_week"])] = dated["mean", "sd"].to_numpy().T
    given = ~np.isnan(values[0])
    latest = np.zeros((2, len(names)))
    latest[:, ints(past["_product"])] = past["mean", "sd"].to_numpy().T
    for week in range(width):
        latest = values[:, :, week] = np.where(given[:, week], values[:, :, week], latest)

    has_past = np.zeros(len(names), bool)
    has_past[ints(past["_product"])] = True
    table.warn(_WEEK < 0, f"{{week}} is before the start, {settings.start}", "week")
    _note_missing_weeks(table, names, given, has_past, settings.weeks)
    return Forecasts(values[0], values[1])


def _note_missing_weeks(table: Table, names: pl.Series, given: Bools, has_past: Bools, weeks: int) -> None:
    begun = np.logical_or.accumulate(given, axis=1) | has_past[:, None]
    followed = np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]
    carried = (begun & ~given & (followed | (np.arange(given.shape[1]) < weeks))).any(axis=1)
    if given.shape[1] < weeks and table.frame["_week"].null_count() == 0:
        carried |= begun[:, -1]
    for products, what in (
        (~begun[:, -1], "no forecast, and so no demand"),
        (begun[:, -1] & ~begun[:, 0], "no forecast for the first week, and so no demand until the first row"),
        (carried, "no forecast for a later week, which takes that of the week before"),
    ):
        if count := int(products.sum()):
            example = shown(names[int(products.argmax())])
            subject = (
                f"{example} has" if count == 1 else f"{counted(count, 'product')}, such as {example}, have"
            )
            table.warnings.append(table.problem(f"{subject} {what}"))


def check_capacity(table: Table, nodes: Names, settings: Settings | None) -> None:
    both = pl.col("units").is_not_null() & pl.col("share").is_not_null()
    table.refuse(both, "has both units, {units}, and a share, {share}; give one of them", "share")
    resolve(table, "node", nodes)
    _check_weeks(table, "node", settings)
    if settings:
        keep_horizon(table, settings)
        _check_target_shares(table, settings)
    elif table.frame["week"].is_null().all():
        _check_target_shares(table, None)


def build_capacity(table: Table, nodes: int, weeks: int) -> Capacity:
    if not len(table.frame):
        table.warnings.append(table.problem("has no row for the horizon, so no node is constrained"))
    rows = table.frame.with_columns(ceiling=pl.col("kind") == "ceiling")
    units, share, ceiling = (
        by_node_and_week(rows, name, nodes, weeks) for name in ("units", "share", "ceiling")
    )
    return Capacity(units, share, ceiling == 1)


def keep_horizon(table: Table, settings: Settings) -> None:
    outside = ~_WEEK.is_between(0, settings.weeks - 1).fill_null(True)
    horizon = f"the horizon of {counted(settings.weeks, 'week')} from {settings.start}"
    table.warn(outside, f"{{week}} is outside {horizon}, and is ignored", "week")
    table.frame = table.frame.filter(~outside)


def by_node_and_week(rows: pl.DataFrame, column: str, nodes: int, weeks: int) -> Floats:
    """NaN where there is no row. An undated row holds for each week that has none of its own."""
    values = np.full((nodes, weeks), np.nan)
    undated, dated = rows.filter(_WEEK.is_null()), rows.filter(_WEEK.is_not_null())
    values[ints(undated["_node"])] = floats(undated[column])[:, None]
    values[ints(dated["_node"]), ints(dated["_week"])] = floats(dated[column])
    return values


def _check_weeks(table: Table, owner: str, settings: Settings | None) -> None:
    if settings:
        number_weeks(table, settings.start)
    else:
        table.frame = table.frame.with_columns(_week=pl.col("week").cast(pl.Int64))
    drop_repeats(table, owner, "week")


def _check_target_shares(table: Table, settings: Settings | None) -> None:
    """Ceilings may well sum to more than the whole; targets cannot."""
    rows = table.frame.with_columns(share=pl.when(pl.col("kind") == "target").then("share"))
    if not rows["share"].count():
        return
    nodes, weeks = int(ints(rows["_node"]).max()) + 1, settings.weeks if settings else 1
    share, row = (by_node_and_week(rows, name, nodes, weeks) for name in ("share", ROW))
    sums = pl.DataFrame(
        {
            ROW: np.where(np.isnan(share), 0, row).max(axis=0).astype(np.int64),
            "total": np.nansum(share, axis=0).round(9),
            "count": (share > 0).sum(axis=0),
            "week": settings.week_starts if settings else [None],
        }
    )
    over = sums.filter(pl.col("total") > 1 + rounding_allowance(pl.col("count")))
    when = " in the week of {week}" if rows["week"].count() else ""
    message = f"the target shares sum to {{total}}{when}, more than 1; lower them or make some ceilings"
    table.refuse_rows(over.unique([ROW, "total"], keep="first", maintain_order=True), message, "share")
