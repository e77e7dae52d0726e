"""Carry a product's level forward along the shape that it had in earlier years."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.demand.levels import State
from dockprice.estimation.demand.weekly import Weekly

YEAR = 52
WEEKS_NEEDED = YEAR + 2
_LEVEL_WEEKS = 13
_LOOKS_BACK = (20, 28, 36, 44, YEAR)
_DOUBT = 4.0  # A product's own change counts half when it is two standard errors from the catalogue's.


class Season(NamedTuple):
    """By `[product, week]`."""

    common: Floats  # what the catalogue's season multiplies a level by
    own: Floats  # the units that the product's own earlier years point to
    trust: Floats  # how far those stand out from its noise, from 0 to 1


def season_ahead(history: Weekly, state: State, ahead: Ints) -> Season:
    """For the weeks `ahead`, where 0 is the week after the history."""
    weeks = len(history.open)
    origins = [origin for origin in (weeks - YEAR, weeks - 2 * YEAR) if origin >= 2]
    origins = [origin for origin in origins if history.open[max(origin - _LEVEL_WEEKS, 0) : origin].any()]
    if not origins:
        shape = len(state.level), len(ahead)
        return Season(np.ones(shape), np.zeros(shape), np.zeros(shape))
    now = _level(history, weeks)
    years = [_by_one_year(history, state, now, origin, ahead % YEAR) for origin in origins]
    # A year before a product's first sale says nothing of it.
    weights = np.array([history.units[:, : origin + YEAR].any(axis=1) for origin in origins]) + 1e-9
    weights *= np.array([2, 1])[: len(origins), None]
    parts = np.array([(year.common, year.own * year.trust, year.trust) for year in years])
    common, own, trust = (parts * (weights / weights.sum(axis=0))[:, None, :, None]).sum(axis=0)
    return Season(common, own / np.maximum(trust, 1e-300), trust)


def _by_one_year(history: Weekly, state: State, now: Floats, origin: int, ahead: Ints) -> Season:
    then = _level(history, origin)[:, None]
    later = np.column_stack([_around(history, origin + week) for week in ahead])
    since = np.column_stack([_level(history, origin + week) for week in _LOOKS_BACK])
    established = history.units[:, :origin].any(axis=1)
    # Rare sellers are left out: those that happened to sell then would all seem to fall back afterwards.
    steady = established & (then[:, 0] > 0) & ((history.units[:, origin:] > 0).mean(axis=1) >= 0.5)
    # The catalogue's season is that of its typical product, so that a few seasonal products do not make all
    # seem seasonal.
    noise = _noise(history, origin)
    common, afterwards = (_typical_change(then[steady], to[steady], noise[steady]) for to in (later, since))
    common = common / _level_before_season(np.ones((1, 1)), common[None], afterwards[None])[0]
    then = _level_before_season(then, later, since)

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
    # A product that sold a year ago and is silent now has been withdrawn.
    growth[(state.level < 0.1 * now)[:, None] & (then > 2 * now[:, None])] = 0
    return Season(np.broadcast_to(common, trust.shape), later * np.minimum(growth, 3), trust)


def _level_before_season(then: Floats, later: Floats, since: Floats) -> Floats:
    """The level from which to measure last year's change. A change that was never undone is no season."""
    low, high = since.min(axis=1, keepdims=True), since.max(axis=1, keepdims=True)
    return np.clip(then, np.minimum(low, later), np.maximum(high, later))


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
    noise = (np.diff(units) ** 2).sum(axis=1) / (2 * units.sum(axis=1) + 1e-12)
    return np.maximum(noise * history.span**2, 1)
