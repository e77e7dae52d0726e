"""Carry a product's level forward along the shape that it had in earlier years."""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.demand.weekly import State, Weekly

YEAR = 52
WEEKS_NEEDED = YEAR + 2
_LEVEL_WEEKS = 13
_DOUBT = 4.0  # A product's own change counts half when it is two standard errors from the catalogue's.


def seasonal_levels(history: Weekly, state: State, ahead: Ints) -> Floats:
    """`[product, week]` for the weeks `ahead`, where 0 is the week after the history."""
    weeks = len(history.open)
    origins = [origin for origin in (weeks - YEAR, weeks - 2 * YEAR) if origin >= 2]
    origins = [origin for origin in origins if history.open[max(origin - _LEVEL_WEEKS, 0) : origin].any()]
    if not origins:
        return np.repeat(state.level[:, None], len(ahead), axis=1)
    now = _level(history, weeks)
    years = [_by_one_year(history, state, now, origin, ahead % YEAR) for origin in origins]
    # A year before a product's first sale says nothing of it.
    weights = np.array([history.units[:, : origin + YEAR].any(axis=1) for origin in origins]) + 1e-9
    weights *= np.array([2, 1])[: len(origins), None]
    return (np.array(years) * weights[:, :, None]).sum(axis=0) / weights.sum(axis=0)[:, None]


def _by_one_year(history: Weekly, state: State, now: Floats, origin: int, ahead: Ints) -> Floats:
    then = _level(history, origin)[:, None]
    later = np.column_stack([_around(history, origin + week) for week in ahead])
    established = history.units[:, :origin].any(axis=1)
    # Rare sellers are left out: those that happened to sell then would all seem to fall back afterwards.
    steady = established & (then[:, 0] > 0) & ((history.units[:, origin:] > 0).mean(axis=1) >= 0.5)
    # The catalogue's shape is that of its typical product, so a few seasonal ones do not lend theirs to all.
    noise = _noise(history, origin)
    common = _typical_change(then[steady], later[steady], noise[steady])

    expected = then * common
    # One large order is no season, so the middle of three weeks has to show the change as well.
    lasting = np.column_stack(
        [np.median(history.units[:, origin + w - 1 : origin + w + 2], axis=1) for w in ahead]
    )
    change = np.where(later > expected, np.clip(lasting, expected, later), later) - expected
    surprise = change**2 / (noise[:, None] * (later + expected) / 4 + 1e-12)
    trust = surprise**2 / (surprise**2 + _DOUBT**2)
    # What began selling within the year and sells now was launched then; that was no season.
    trust[~established & (state.silence < 4)] = 0
    anchor = 0.03 * later + 1e-9  # Two quiet spells a year apart say nothing of growth.
    growth = np.minimum(
        (now[:, None] + anchor) / (then + anchor), np.maximum(1, now[:, None] / (then + 5 * anchor))
    )
    # Silent now, yet selling a year ago, is withdrawn.
    growth[(state.level < 0.1 * now) & (then[:, 0] > 2 * now)] = 0
    return trust * later * np.minimum(growth, 3) + (1 - trust) * state.level[:, None] * common


def _typical_change(then: Floats, later: Floats, noise: Floats) -> Floats:
    """By week: the change in the sum of the middle products, each scaled to a like size."""
    if len(then) < 20:
        return np.ones(later.shape[1])
    size = (then + later) / 2
    change = (later - then) / size
    middle = np.abs(change - np.median(change, axis=0)) <= 3 * np.sqrt(noise[:, None] / (2 * size)) + 0.1
    weights = middle / noise[:, None]
    return ((later * weights).sum(axis=0) + 1) / ((then * weights).sum(axis=0) + 1)


def _level(history: Weekly, end: int) -> Floats:
    weeks = np.arange(max(end - _LEVEL_WEEKS, 0), end)
    return _mean(history, weeks, 0.5 ** ((end - weeks) / 4))


def _around(history: Weekly, week: int) -> Floats:
    """Holidays drift by a week from year to year, so the weeks on each side count too."""
    weeks = np.arange(week - 1, min(week + 2, len(history.open)))
    return _mean(history, weeks, np.where(weeks == week, 2.0, 1.0))


def _mean(history: Weekly, weeks: Ints, weights: Floats) -> Floats:
    weights = weights * history.open[weeks]
    return history.units[:, weeks] @ weights / max(weights.sum(), 1e-12)


def _noise(history: Weekly, origin: int) -> Floats:
    """Variance over mean, from the changes between neighbouring weeks, which a season hardly touches."""
    units = history.units[:, max(origin - _LEVEL_WEEKS, 0) : origin + YEAR]
    return np.maximum((np.diff(units) ** 2).sum(axis=1) / (2 * units.sum(axis=1) + 1e-12), 1)
