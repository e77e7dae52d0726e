"""Turn what users state about demand and lead times (moments or quantiles) into what the simulator draws."""

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats

MAX_LEAD_DAYS = 1095
_GRID = special.ndtri((np.arange(2000) + 0.5) / 2000)
_HERMITE_SCORES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


def lead_time_from_moments(mean: Floats, sd: Floats) -> Floats:
    """`[vendor, day]` chances from a gamma distribution.

    A time between two days is shared between them in proportion, which keeps the mean.
    """
    random = np.minimum(mean, sd) >= 1e-6  # A smaller spread changes nothing, and its shape would overflow.
    shape = np.where(random, mean / np.where(random, sd, 1), 1)[:, None] ** 2
    scale = np.where(random, mean, 1)[:, None] / shape
    longest = np.where(random, (special.gammainccinv(shape, 1e-4) * scale)[:, 0], mean)
    last_day = np.minimum(np.ceil(longest), MAX_LEAD_DAYS)[:, None]
    days = np.arange(last_day.max(initial=0) + 2)

    # E[(L - d)+] falls by P(L > d) from one day to the next, once L is shared between whole days.
    x = days / scale
    excess = shape * scale * special.gammaincc(shape + 1, x) - days * special.gammaincc(shape, x)
    excess = np.where(random[:, None], excess, np.maximum(mean[:, None] - days, 0))
    later = np.where(days[:-1] < last_day, -np.diff(excess), 0)
    return np.maximum(-np.diff(np.clip(later, 0, 1), prepend=1), 0)


def lead_time_moments(chances: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each row of `[vendor, day]` chances."""
    days = np.arange(chances.shape[1])
    mean = (chances * days).sum(axis=1)
    return mean, np.sqrt((chances * (days - mean[:, None]) ** 2).sum(axis=1))


def lead_time_from_quantiles(levels: Floats, values: Floats) -> Floats:
    """`[vendor, day]` chances from `values[vendor, level]`, with `levels` rising within (0, 1)."""
    days = np.minimum(np.rint(_at_scores(levels, values, _GRID)), MAX_LEAD_DAYS).astype(np.int64)
    width = days.max(initial=0) + 1
    cells = (days + width * np.arange(len(days))[:, None]).ravel()
    return np.bincount(cells, minlength=len(days) * width).reshape(-1, width) / len(_GRID)


def moments_from_quantiles(levels: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each row of `values[row, level]`."""
    points = _at_scores(levels, values, _HERMITE_SCORES)
    weights = _HERMITE_WEIGHTS / _HERMITE_WEIGHTS.sum()
    lowest = points[:, :1]  # Measured from here, equal quantiles give an exact mean and no spread.
    above = ((points - lowest) * weights).sum(axis=1, keepdims=True)
    return (lowest + above)[:, 0], np.sqrt(((points - lowest - above) ** 2 * weights).sum(axis=1))


def _at_scores(levels: Floats, values: Floats, scores: Floats) -> Floats:
    """The quantile function.

    It is linear in the normal score between the given quantiles, and never below 0.
    """
    if len(levels) == 1:
        return np.repeat(values, len(scores), axis=1)
    known = special.ndtri(levels)
    left = np.clip(np.searchsorted(known, scores) - 1, 0, len(known) - 2)
    along = (scores - known[left]) / (known[left + 1] - known[left])
    return np.maximum(values[:, left] + along * (values[:, left + 1] - values[:, left]), 0)
