"""The first weeks of a history, which are not scored: where they end, and the limits that they suggest."""

from datetime import date

import numpy as np
import polars as pl

from dockprice.exports.orders.open_lines import Book
from dockprice.scenario.calendars import day_number
from dockprice.scenario.references import ints
from dockprice.scheduling.limits import as_date

WARM_UP = 28  # days
_LEAST_LINES = 20  # in those days. Receipts before such a stretch are strays.
_MEASURES = ("pallets", "cases", "hours", "volume", "weight", "units")
_FILLED = 0.9  # A measure that so many lines have is meant to be complete, so its gaps are faults.
BUSY_DAY = 0.8  # A guessed limit is enough for this part of the days,
_SPARE = 1.1  # and is at least so many times the mean, or its queue would never empty.


def first_scored_day(lines: pl.DataFrame, week_start: date) -> date:
    """The first of a week. A history of under eight weeks gives half of itself."""
    came = np.sort(ints(lines["received_on"].drop_nulls()))
    busy = np.searchsorted(came, came + WARM_UP) - np.arange(len(came)) >= _LEAST_LINES
    near = np.append(np.diff(came) <= 7, False)
    first = int(came[np.argmax(busy & near)])
    day = first + min(WARM_UP, (int(came[-1]) - first + 1) // 2)
    return as_date(day + (day_number(week_start) - day) % 7)


def measure_to_limit(book: Book) -> str:
    """The best that nearly every line states. Units will do only if they are all of one kind."""
    lines, unread = book.lines.frame, book.lines.unread
    usable = (name for name in _MEASURES if name != "units" or lines["unit"].drop_nulls().n_unique() <= 1)
    stated = (name for name in usable if lines[name].count() >= _FILLED * len(lines))
    return next(
        (name for name in stated if unread.get(name, 0) <= (1 - _FILLED) * len(book.read)), "deliveries"
    )


def guess_limits(lines: pl.DataFrame, measure: str, start: date) -> pl.DataFrame:
    """Daily limits from what came in the weeks before `start`: one for weekdays, and one for weekends."""
    first = max(as_date(day_number(start) - WARM_UP), as_date(ints(lines["received_on"].drop_nulls()).min()))
    came = lines.filter(pl.col("received_on").is_between(first, start, "left")).sort(
        "node", "received_on", "order"
    )
    size = pl.lit(1.0) if measure == "deliveries" else (pl.col(measure) * pl.col("filled").fill_null(1)).sum()
    truck = pl.coalesce("shipment", pl.concat_str("order", "vendor", ignore_nulls=True))
    trucks = came.group_by("node", truck.alias("truck"), day="received_on", maintain_order=True).agg(
        size=size
    )
    trucks = trucks.with_columns(pl.col("size").round(6).ceil() if measure == "pallets" else pl.col("size"))
    days = (
        trucks.select("node")
        .unique()
        .join(pl.DataFrame({"day": pl.date_range(first, start, closed="left", eager=True)}), how="cross")
    )
    load = trucks.group_by("node", "day").agg(
        load=pl.col("size").sum().round(6), largest=pl.col("size").max()
    )
    weekday = pl.col("day").dt.weekday()
    days = days.join(load, on=["node", "day"], how="left").fill_null(0)
    days = days.filter((weekday <= 5) | ((pl.col("load") > 0).mean().over("node", weekday) >= 0.5)).sort(
        "node", "day"
    )
    name = (
        pl.when(weekday <= 5)
        .then(pl.lit("Mon-Fri"))
        .when(weekday == 6)
        .then(pl.lit("Sat"))
        .otherwise(pl.lit("Sun"))
    )
    limit = pl.max_horizontal(
        pl.col("load").quantile(BUSY_DAY, "linear"), _SPARE * pl.col("load").mean(), pl.col("largest").max()
    )
    limits = (
        days.with_columns(weekday=name)
        .group_by("node", weekend=weekday > 5)
        .agg(pl.col("weekday").unique().sort().str.join(","), limit=limit.round(6).ceil())
    )
    return (
        limits.filter(pl.col("limit") > 0)
        .sort("node", "weekend")
        .select("node", pl.lit(measure).alias("measure"), pl.lit("day").alias("per"), "weekday", "limit")
    )
