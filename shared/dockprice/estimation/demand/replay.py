"""Set the level that each product had at past weeks beside what it went on to sell."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.estimation.demand.seasons import seasonal_levels
from dockprice.estimation.demand.weekly import State, Weekly, describe

_AHEAD = np.array([0, 1, 2, 4, 7, 12])
_FIRST_ORIGIN, _MOST_ORIGINS = 4, 30
_MOST_PRODUCTS, _MOST_CASES = 5000, 200_000
_LEAST_LEVEL = 1e-3


class Cases(NamedTuple):
    """One for each product and week ahead."""

    level: Floats
    season: Floats  # what the product's own season does to its level, beyond the catalogue's
    dispersion: Floats
    age: Floats
    ahead: Floats
    signs: np.ndarray  # [case, sign], in single precision


class Replay(NamedTuple):
    cases: Cases
    sold: Floats
    tide: Floats  # how far all sales ran above the sum of levels, which no product's own signs could tell


def cases_of(state: State, level: Floats, week: int) -> Cases:
    ahead = np.full(len(level), float(min(week, _AHEAD[-1])))
    season = (level + _LEAST_LEVEL) / (state.level + _LEAST_LEVEL)
    if (selling := state.level > _LEAST_LEVEL).sum() >= 20:
        season /= np.median(season[selling])
    signs = np.column_stack([state.signs, ahead, season]).astype(np.float32)
    return Cases(np.where(level > _LEAST_LEVEL, level, 0), season, state.dispersion, state.age, ahead, signs)


def replay(history: Weekly) -> Replay | None:
    """On a sample of a large catalogue. None where the history is too short."""
    random = np.random.default_rng(0)
    ever_sold = np.flatnonzero(history.units.any(axis=1))
    history = history.take(np.sort(random.permutation(ever_sold)[:_MOST_PRODUCTS]))
    weeks, parts = len(history.open), []
    share = _MOST_CASES / max(len(history.units) * len(_AHEAD) * min(weeks, _MOST_ORIGINS), 1)
    for origin in range(max(weeks - _MOST_ORIGINS, _FIRST_ORIGIN), weeks):
        past = history.until(origin)
        if not past.open.any():
            continue
        state, ahead = describe(past), _AHEAD[origin + _AHEAD < weeks]
        for week, level in zip(ahead, seasonal_levels(past, state, ahead).T, strict=True):
            cases, sold = cases_of(state, level, week), history.units[:, origin + week]
            rows = (cases.level > 0) & (random.random(len(level)) < share) & history.open[origin + week]
            tide = np.full(len(level), (sold.sum() + 1) / (level.sum() + 1))
            parts.append([column[rows] for column in (*cases, sold, tide)])
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Replay(Cases(*columns[:-2]), *columns[-2:]) if columns and len(columns[0]) else None
