"""Sales by product and week, and what they say of each product at a point in time."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints

MOST_WEEKS = 3 * 52 + 8
DEAD_WEEKS = 26
_BUSY_LINES = 30  # With this many in a usual week, a week of none is no accident.
_HALF_LIVES = (1.5, 4.0, 13.0)


class Weekly(NamedTuple):
    """Sums by `[product, week]`, the oldest week first."""

    units: Floats
    lines: Floats
    squares: Floats  # of each line's units
    open: Bools  # [week]: False where a busy retailer sold nothing at all

    def until(self, week: int) -> "Weekly":
        return Weekly(self.units[:, :week], self.lines[:, :week], self.squares[:, :week], self.open[:week])

    def take(self, products: Ints) -> "Weekly":
        return Weekly(self.units[products], self.lines[products], self.squares[products], self.open)


class State(NamedTuple):
    """By `[product]`, at the end of a history."""

    level: Floats  # units a week
    dispersion: Floats  # variance over mean, of a week's units
    age: Floats  # open weeks since the first sale
    silence: Floats  # open weeks since the last sale
    signs: Floats  # [product, sign]: what may tell that the level is about to move


def by_week(lines: pl.DataFrame, products: pl.Series, end: date) -> Weekly:
    """Weeks are counted back from `end`, the day after the history. A part of a first week is scaled up if it
    is most of the week or all that there is, and otherwise left out.
    """
    days_back = (np.datetime64(end) - lines["date"].to_numpy()).astype(np.int64)
    span = int(days_back.max())
    weeks = min(max((span + 3) // 7, 1), MOST_WEEKS)
    product = lines["product"].cast(pl.Enum(products)).to_physical().to_numpy().astype(np.int64)
    week = weeks - 1 - (days_back - 1) // 7
    cells, units = (product * weeks + week)[week >= 0], lines["units"].to_numpy()[week >= 0]
    sums = [
        np.bincount(cells, weights, len(products) * weeks).reshape(-1, weeks).astype(np.float64)
        for weights in (units, np.ones(len(units)), units**2)
    ]
    total = sums[1].sum(axis=0)
    if 2 * lines["date"].n_unique() >= span:  # Where sales are not daily, the quiet days before may be real.
        for table in sums:
            table[:, 0] *= 7 / min(span - 7 * (weeks - 1), 7)
    return Weekly(sums[0], sums[1], sums[2], (total > 0) | (np.median(total) < _BUSY_LINES))


def describe(history: Weekly) -> State:
    units, lines, squares = (table[:, history.open] for table in history[:3])
    back = np.arange(units.shape[1])[::-1]
    sold = units > 0
    on_sale = np.maximum.accumulate(sold, axis=1).astype(np.float64)
    age = on_sale.sum(axis=1)
    silence = np.where(age > 0, sold[:, ::-1].argmax(axis=1), len(back))

    def average(table: np.ndarray, half_life: float) -> Floats:
        weights = 0.5 ** (back / half_life)
        return table @ weights / np.maximum(on_sale @ weights, 1e-12)

    fast, medium, slow = (average(units, half_life) for half_life in _HALF_LIVES)
    fast_lines, medium_lines, slow_lines = (average(lines, half_life) for half_life in _HALF_LIVES)
    selling = average(sold, 13)
    # A product that sells most weeks shows a change soon. A rare seller needs a long memory.
    level = selling * medium + (1 - selling) * slow
    level = level * _chance_alive(sold.sum(axis=1), age, silence)

    tiny = 1e-9
    line_size = (average(squares, 13) + tiny) / (slow + tiny)  # the dispersion, were lines to come at random
    seen = np.minimum(age, 26)
    variance = np.maximum(average(units**2, 13) - slow**2, 0)
    dispersion = (seen * variance / (slow + tiny) + 2 * line_size) / (np.maximum(seen - 1, 0) + 2)
    signs = [
        *((value + tiny) / (slow + tiny) for value in (fast, medium, units[:, -1])),
        *((value + tiny) / (slow_lines + tiny) for value in (fast_lines, medium_lines)),
        (medium_lines * slow / (slow_lines + tiny) + tiny) / (level + tiny),
        dispersion / (level + tiny),
        line_size * slow_lines / (slow + tiny),
        slow_lines,
        level,
        selling,
        silence,
        np.where(age >= len(back) - 1, 99, np.minimum(age, 99)),  # On sale from the first, so not new.
    ]
    return State(level, np.maximum(dispersion, 1), age, silence, np.column_stack(signs))


def _chance_alive(weeks_sold: Floats, age: Floats, silence: Floats) -> Floats:
    """By Bayes' rule, if one product in 200 is withdrawn each week. After half a year of silence, none."""
    rate = weeks_sold / (age - silence + 2)
    by_chance = (1 - rate) ** silence
    return np.where(silence >= DEAD_WEEKS, 0, by_chance / (by_chance + 0.005 * silence))
