"""Stratified sampling with Neyman allocation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Floats, Ints, Keys
from dockprice.sampling.sizes import Sizes
from dockprice.simulation.draws import SAMPLE, keyed_uniforms

# The largest products are all taken. Below them, each stratum holds products of half the size of the one
# before.
_STRATA = 7


class Stratum(NamedTuple):
    products: Ints  # those drawn
    weight: float  # the scaling factor: how many products each stands for


def sample_size(sizes: Sizes, error: float) -> int:
    """How many products leave a node-week this relative standard error."""
    spread, allowed = _spread(sizes), sizes.variance_for(error)
    threshold = _solve(spread, lambda at: allowed - (spread * np.maximum(at - spread, 0)).sum())
    return int(np.ceil(np.minimum(spread / threshold, 1).sum()))


def draw_sample(sizes: Sizes, keys: Keys, count: int, seed: int) -> list[Stratum]:
    """About `count` products. Those that Neyman's rule would draw more than once are all taken."""
    spread = _spread(sizes)
    threshold = _solve(spread, lambda at: np.minimum(spread / at, 1).sum() - count)
    stratum_of = np.clip(np.ceil(np.log2(threshold / spread)), 0, _STRATA).astype(np.int64)
    members = [np.flatnonzero(stratum_of == stratum) for stratum in np.unique(stratum_of)]
    taken_whole = np.array([stratum_of[group[0]] == 0 for group in members])
    claims = np.array([len(group) * np.sqrt(np.mean(spread[group] ** 2)) for group in members]) * ~taken_whole
    shares = claims / (claims.sum() or 1) * (count - np.count_nonzero(stratum_of == 0))

    order, strata = keyed_uniforms(keys, seed, SAMPLE), []
    for group, share, whole in zip(members, shares, taken_whole, strict=True):
        drawn = len(group) if whole else min(max(round(share), 2), len(group))
        strata.append(
            Stratum(np.sort(group[np.argsort(order[group], kind="stable")[:drawn]]), len(group) / drawn)
        )
    return strata


def _spread(sizes: Sizes) -> Floats:
    """A product reaches few node-weeks, so its spread over them follows its size as well as its noise."""
    spread = np.hypot(sizes.mean, sizes.noise)
    return np.maximum(spread, 1e-3 * (spread.mean() or 1))


def _solve(spread: Floats, falling: Callable[[float], float]) -> float:
    """The size above which every product is taken, found as the zero of a function that falls with it."""
    low, high = np.log(spread.min()), np.log(spread.sum()) + 1
    if falling(spread.min()) <= 0:
        return float(spread.min())
    if falling(np.exp(high)) >= 0:
        return float(np.exp(high))
    return float(np.exp(optimize.brentq(lambda at: falling(np.exp(at)), low - 1e-9, high, xtol=1e-4)))
