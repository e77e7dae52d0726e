"""Sales by product and week."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints

MOST_WEEKS = 3 * 52 + 8
_BUSY_LINES = 30  # With this many in a usual week, a week of none is no accident.
_NEARBY_HALF_LIFE = 6


class Weekly(NamedTuple):
    """Sums by `[product, week]`, the oldest week first."""

    units: Floats
    lines: Floats
    squares: Floats  # of each line's units
    observed: Bools  # False where some of the week's sales are filled in
    open: Bools  # [week]: False where a busy retailer sold nothing at all
    span: float = 1.0  # the weeks that one row of the sales covers, if more than one

    def until(self, week: int) -> "Weekly":
        units, lines, squares = (table[:, :week] for table in self[:3])
        return Weekly(units, lines, squares, self.observed[:, :week], self.open[:week], self.span)

    def take(self, products: Ints) -> "Weekly":
        units, lines, squares = (table[products] for table in self[:3])
        return Weekly(units, lines, squares, self.observed[products], self.open, self.span)


def by_week(
    lines: pl.DataFrame, products: pl.Series, end: date, stockouts: pl.DataFrame | None = None
) -> Weekly:
    """Weeks are counted back from `end`, the day after the history.

    A line with `days` is spread evenly over them. The days of the first week that come before the history,
    and those in `stockouts` (`product, date, share`), are filled in at the product's rate in nearby weeks.
    """
    days_back = _days_back(lines, end)
    length = lines["days"].to_numpy() if "days" in lines.columns else np.ones(1, np.int32)
    span = int(days_back.max())
    weeks = min((span + 6) // 7, MOST_WEEKS)
    first, units = 7 * weeks - days_back, lines["units"].to_numpy()
    row = _places(lines, products) * weeks
    sums = np.zeros((3, len(products) * weeks))
    for step in range((int(length.max()) + 5) // 7 + 1):
        week = first // 7 + step
        part = (np.minimum(first + length, 7 * week + 7) - np.maximum(first, 7 * week)).clip(0) / length
        part[(week < 0) | (week >= weeks)] = 0
        cells = row + week.clip(0, weeks - 1)
        for power in range(3):
            sums[power] += np.bincount(cells, part * units**power, sums.shape[1])
    counts, sold, squares = sums.reshape(3, -1, weeks)
    missing = np.zeros_like(sold)
    if stockouts is not None:
        out = stockouts.filter(pl.col("product").is_in(products.implode()), pl.col("date") < end)
        week = (7 * weeks - _days_back(out, end)) // 7
        cell = _places(out, products)[week >= 0], week[week >= 0]
        np.add.at(missing, cell, out["share"].to_numpy()[week >= 0] / 7)
    total = counts.sum(axis=0)
    open_weeks = (total > 0) | (np.median(total) < _BUSY_LINES)
    # Where sales are not daily, the quiet days before the first may be real.
    if 2 * lines["date"].n_unique() * length.mean() >= span:
        missing[:, 0] += max(7 * weeks - span, 0) / 7
    _fill_in((sold, counts, squares), missing.round(9).clip(0, 1), open_weeks)
    return Weekly(sold, counts, squares, missing == 0, open_weeks, max(float(length.mean()) / 7, 1))


def _days_back(rows: pl.DataFrame, end: date) -> Ints:
    return (end - date(1970, 1, 1)).days - rows["date"].to_physical().to_numpy()


def _places(rows: pl.DataFrame, products: pl.Series) -> Ints:
    return rows["product"].cast(pl.Enum(products)).to_physical().to_numpy().astype(np.int64)


def _fill_in(tables: tuple[Floats, ...], missing: Floats, open_weeks: Bools) -> None:
    """Add what would have sold in the `missing` part of each week, from the first sale on."""
    on_sale = np.maximum.accumulate(tables[0] > 0, axis=1) & open_weeks
    rows = np.flatnonzero((missing * on_sale).any(axis=1))
    missing, on_sale, weeks = missing[rows], on_sale[rows], np.arange(len(open_weeks))
    nearness = 0.5 ** (np.abs(weeks[:, None] - weeks) / _NEARBY_HALF_LIFE)
    exposure = np.maximum((on_sale * (1 - missing)) @ nearness, 1e-12)
    for table in tables:
        own = table[rows]
        rate = (own * (missing < 1)) @ nearness / exposure * on_sale
        table[rows] = np.where(missing < 1, own + missing * rate, np.maximum(own, rate))
