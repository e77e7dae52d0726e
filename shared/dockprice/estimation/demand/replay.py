"""Set what was known of each product at past weeks beside what it went on to sell."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.estimation.demand.levels import State, describe
from dockprice.estimation.demand.seasons import Season, season_ahead
from dockprice.estimation.demand.weekly import Weekly

LEAST_LEVEL = 1e-3
_AHEAD = np.array([0, 1, 2, 4, 7, 12])
_FIRST_ORIGIN, _MOST_ORIGINS = 4, 30
_MOST_PRODUCTS, _LARGEST_PRODUCTS, _MOST_CASES = 5000, 100, 200_000


class Cases(NamedTuple):
    """One for each product and week ahead. See `State` and `Season`."""

    product: Ints
    kind: Ints
    levels: Floats
    common: Floats
    own: Floats
    trust: Floats
    own_season: Floats  # what the product's own season does to its level, beyond the catalogue's
    spreads: Floats
    dispersion: Floats
    age: Floats
    ahead: Floats
    signs: np.ndarray  # [case, sign], in single precision

    def take(self, rows: Bools | Ints) -> "Cases":
        return Cases._make(column[rows] for column in self)

    def in_season(self, of_common: Floats | float = 1.0, of_own: Floats | float = 1.0) -> Floats:
        """`[case, method]`: the levels, with this much of the catalogue's season and of their own."""
        common, trust = (1 + of_common * (self.common - 1))[:, None], (of_own * self.trust)[:, None]
        return trust * self.own[:, None] + (1 - trust) * common * self.levels


class Replay(NamedTuple):
    cases: Cases
    sold: Floats
    week: Ints  # in which that was sold
    overall: Floats  # all sales over the sum of levels, which no product's own signs could tell


def cases_of(state: State, season: Season, column: int, week: int) -> Cases:
    """For the `week` ahead that is that `column` of the season."""
    common, own, trust = (part[:, column] for part in season)
    ahead = np.full(len(own), float(min(week, _AHEAD[-1])))
    beyond = 1 + trust * ((own + LEAST_LEVEL) / (common * state.level + LEAST_LEVEL) - 1)
    signs = np.column_stack([state.signs, ahead, beyond]).astype(np.float32)
    known = state.spreads, state.dispersion, state.age
    return Cases(
        np.arange(len(own)), state.kind, state.levels, common, own, trust, beyond, *known, ahead, signs
    )


def replay(history: Weekly) -> Replay | None:
    """On a sample of a large catalogue that has its largest sellers. None where the history is too short."""
    random = np.random.default_rng(0)
    volume = history.units.sum(axis=1)
    by_size = np.argsort(-volume, kind="stable")[: np.count_nonzero(volume)]
    others = random.permutation(by_size[_LARGEST_PRODUCTS:])[: _MOST_PRODUCTS - _LARGEST_PRODUCTS]
    history = history.take(np.concatenate([by_size[:_LARGEST_PRODUCTS], others]))
    weeks, parts = len(history.open), []
    largest = np.arange(len(history.units)) < _LARGEST_PRODUCTS
    share = _MOST_CASES / max(len(history.units) * len(_AHEAD) * min(weeks, _MOST_ORIGINS), 1)
    # Weeks that were cut from one month's total are alike by construction, so one must not be used to
    # forecast another.
    usable = _AHEAD[history.span - 1 <= _AHEAD]
    for origin in range(max(weeks - _MOST_ORIGINS, _FIRST_ORIGIN), weeks):
        past, ahead = history.until(origin), usable[origin + usable < weeks]
        if not past.open.any() or not len(ahead):
            continue
        state = describe(past)
        season = season_ahead(past, state, ahead)
        for column, week in enumerate(origin + ahead):
            cases, sold = cases_of(state, season, column, week - origin), history.units[:, week]
            rows = (state.age > 0) & history.observed[:, week] & history.open[week]
            overall = np.full(len(sold), overall_ratio(cases.in_season()[rows, 0], sold[rows]))
            rows &= largest | (random.random(len(sold)) < share)
            parts.append([values[rows] for values in (*cases, sold, np.full(len(sold), week), overall)])
    columns = [np.concatenate(values) for values in zip(*parts, strict=True)]
    return Replay(Cases(*columns[:-3]), *columns[-3:]) if columns and len(columns[0]) else None


def overall_ratio(level: Floats, sold: Floats) -> float:
    """All sales divided by all levels.

    No product counts for more than a hundredth, or one giant seller's week would move every forecast.
    """
    weights = 1 / np.maximum(100 * level / (level.sum() + 1), 1)
    return float((sold @ weights + 1) / (level @ weights + 1))
