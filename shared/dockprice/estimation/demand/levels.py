"""What its sales say of each product at a point in time: its level by each simple method, and its kind.

A steady product sells in over three weeks in four, a lumpy one in over one in five, and a slow one less
often. A giant has over 2% of all units, and sells ten times what a typical product does. A changing product's
recent sales differ from its year's by more than chance. A new one began to sell in the last eight weeks, and
a stopped one has fallen silent.

A product counts as stopped only when its silence is too long to be chance, given how often it sold before.
Weeks in which a busy retailer sold nothing count as closed, and a gap before the start counts as unrecorded.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.estimation.demand.weekly import Weekly

METHODS = ("smoothed level", "13-week mean", "52-week mean", "fast smoothing", "slow smoothing")
KINDS = ("stopped", "new", "giant", "changing", "steady", "lumpy", "slow")
_HALF_LIVES = (1.5, 4.0, 13.0)
_HAZARDS = np.array([1e-5, 3e-4, 1e-3, 2e-3, 4e-3, 8e-3, 16e-3])
_NEW_WEEKS = 8
_TINY = 1e-9


class State(NamedTuple):
    """By `[product]`, at the end of a history."""

    levels: Floats  # [product, method]: units a week
    spreads: Floats  # [product, way]: variance over mean, in 13 weeks, in 52, and about a moving level
    dispersion: Floats  # the same, smoothed, and leaning on the size of lines where there are few weeks
    kind: Ints  # places in KINDS
    age: Floats  # open weeks since the first sale
    silence: Floats  # open weeks since the last sale
    signs: Floats  # [product, sign]: what may tell that the level is about to move

    @property
    def level(self) -> Floats:
        return self.levels[:, 0]


def describe(history: Weekly) -> State:
    units, lines, squares = (table[:, history.open] for table in history[:3])
    weeks = units.shape[1]
    back, sold = np.arange(weeks)[::-1], units > 0
    since_first = np.maximum.accumulate(sold, axis=1)
    age = since_first.sum(axis=1).astype(np.float64)
    silence = np.where(age > 0, sold[:, ::-1].argmax(axis=1), weeks).astype(np.float64)
    launched, withdrawn = (
        _chance_off_sale(sold.sum(axis=1), np.maximum(age - silence, 0), quiet, history.span)
        for quiet in (weeks - age, silence)
    )
    on_sale = np.where(since_first, 1, 1 - launched[:, None])

    def average(table: np.ndarray, weights: Floats | Bools) -> Floats:
        weights = weights.astype(np.float64)
        return table @ weights / np.maximum(on_sale @ weights, 1e-12)

    def smoothed(table: np.ndarray, half_life: float = 13) -> Floats:
        return average(table, 0.5 ** (back / half_life))

    fast, medium, slow = (smoothed(units, half_life) for half_life in _HALF_LIVES)
    fast_lines, medium_lines, slow_lines = (smoothed(lines, half_life) for half_life in _HALF_LIVES)
    selling, units_squared = smoothed(sold), units**2
    # A product that sells most weeks shows a change soon. A rare seller needs a long memory.
    level = (selling * medium + (1 - selling) * slow) * (1 - withdrawn)
    quarter, year = (average(units, back < window) for window in (13, 52))

    line_size = (smoothed(squares) + _TINY) / (slow + _TINY)  # the dispersion, were lines to come at random
    seen = np.minimum(age, 26)
    variance = np.maximum(smoothed(units_squared) - slow**2, 0)
    dispersion = (seen * variance / (slow + _TINY) + 2 * line_size) / (np.maximum(seen - 1, 0) + 2)
    spreads = []
    for window, mean in (13, quarter), (52, year):
        count = on_sale[:, -window:].sum(axis=1) / history.span
        own = (average(units_squared, back < window) / (mean + _TINY) - mean) * count / (count - 1).clip(1)
        spreads.append(np.where((count >= 4) & (mean > 0), own * history.span, dispersion))

    spreads.append(_about_moving_level(units, on_sale, dispersion))

    # From the changes between neighbouring weeks, which a change of level hardly touches.
    noise = (np.diff(units[:, -52:]) ** 2).sum(axis=1) / (2 * units[:, -52:].sum(axis=1) + _TINY)
    noise = np.maximum(noise * history.span**2, 1) * np.maximum(year, medium)
    kinds = [
        withdrawn > 0.8,
        (launched > 0.5) & (age <= _NEW_WEEKS),
        (quarter > 0.02 * quarter.sum()) & (quarter > 10 * _typical(quarter)) & (selling > 0.5),
        np.maximum(12 * (medium - year) ** 2, 17 * (quarter - year) ** 2) > 9 * noise,
        selling > 0.75,
        selling > 0.2,
        np.ones(len(level), bool),
    ]
    signs = [
        *((value + _TINY) / (slow + _TINY) for value in (fast, medium, units[:, -1])),
        *((value + _TINY) / (slow_lines + _TINY) for value in (fast_lines, medium_lines)),
        (medium_lines * slow / (slow_lines + _TINY) + _TINY) / (level + _TINY),
        dispersion / (level + _TINY),
        line_size * slow_lines / (slow + _TINY),
        *(slow_lines, level, selling, silence),
        np.where(launched < 0.5, 99, np.minimum(age, 99)),
    ]
    return State(
        np.column_stack([level, quarter, year, smoothed(units, 2), smoothed(units, 6.5)]),
        np.maximum(np.column_stack(spreads), 1),
        np.maximum(dispersion, 1),
        np.argmax(kinds, axis=0),
        age,
        silence,
        np.column_stack(signs),
    )


def _about_moving_level(units: Floats, on_sale: Floats, otherwise: Floats) -> Floats:
    """Variance over mean, from how far each week lay from the mean of the three before.

    An old change of level then has no effect on it.
    """
    if units.shape[1] < 8:
        return otherwise
    before = (units[:, :-3] + units[:, 1:-2] + units[:, 2:-1]) / 3
    weights = 0.5 ** (np.arange(before.shape[1])[::-1] / 13)
    counted = on_sale[:, :-3]
    misses, level = ((values * counted) @ weights for values in ((units[:, 3:] - before) ** 2, units[:, 3:]))
    # That mean adds a third to the variance. A forecast's own error adds about a tenth.
    return np.where((counted.sum(axis=1) >= 5) & (level > 0), 0.825 * misses / (level + _TINY), otherwise)


def _typical(levels: Floats) -> float:
    return float(np.median(levels[levels > 0])) if levels.any() else 0.0


def _chance_off_sale(weeks_sold: Ints, active: Floats, quiet: Floats, span: float) -> Floats:
    """The chance that a product was not on sale in the `quiet` weeks before its first sale or after its last.

    It follows by Bayes' rule from how often this catalogue's products sell, and how many are launched or
    withdrawn in a week. So a silence that is usual in this catalogue is not taken for an end.
    """
    known = weeks_sold > 0
    if not known.any():
        return np.zeros(len(quiet))
    sales, gaps, quiet = weeks_sold / span, (active - weeks_sold) / span, quiet / span
    # The sale at the far end only marks where the weeks to count begin.
    sales = np.maximum(sales - 1, 0)
    weeks = (sales + gaps + quiet)[known] + _TINY
    rate = sales[known] / weeks
    usual = np.clip(np.average(rate, weights=weeks), 0.005, 0.995)
    by_luck = (rate * (1 - rate) * weeks / np.maximum(weeks - 1, 1)).sum() / weeks.sum()
    between = max(np.average((rate - usual) ** 2, weights=weeks) - by_luck, _TINY)
    worth = np.clip(usual * (1 - usual) / between - 1, 0.5, min(50, known.sum() / 4 + 0.5))
    hits, misses = sales + worth * usual, gaps + worth * (1 - usual) + 0.1
    by_chance = np.exp(special.betaln(hits, misses + quiet) - special.betaln(hits, misses))
    # The weeks for which it would have stayed silent by chance, in each of which it might have ended.
    hits = np.where(np.abs(hits - 1) < 1e-6, 1 + 1e-6, hits)
    at_risk = ((hits + misses - 1) - by_chance * (hits + misses + quiet - 1)) / (hits - 1)
    hazard = _HAZARDS[:, None]
    ended, stayed = (
        hazard * at_risk.clip(0) * (1 - hazard) ** (at_risk / 2),
        by_chance * (1 - hazard) ** quiet,
    )
    likelihood = (np.log(ended + stayed + 1e-300) + (sales + gaps) * np.log1p(-hazard))[:, known].sum(axis=1)
    weights = special.softmax(likelihood)
    return weights @ (ended / (ended + stayed + 1e-300))
