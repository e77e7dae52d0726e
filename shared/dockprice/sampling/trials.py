"""Trials by product: many for the large and erratic, and one for the long tail.

A search needs only the expected arrivals, and it has two ways of making them less noisy. It gives each
product its own draws of the trucks, since the mean does not depend on who shares one. It also draws trials in
pairs, in which the second has low demand and fill rates where the first had high ones. That takes about a
quarter off the variance. The range that a search gives for a real week does allow for shared trucks.
"""

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Floats, Ints, Keys
from dockprice.sampling.sizes import Sizes
from dockprice.simulation.draws import PROBE, keyed_uniforms
from dockprice.simulation.work import FEWEST_PAIRED

MOST_EXTRA_TRIALS = 3_000_000
_MOST_TRIALS_OF_ONE = 20_000
_PROBE_EVERY = 25
_PAIRED_FROM = FEWEST_PAIRED - 1  # trials, before they are rounded to an even number
_PAIRED_VARIANCE = 0.75  # of a mean over trials in pairs, as a part of what unrelated trials leave


def allocate_trials(sizes: Sizes, error: float, most_extra: int = MOST_EXTRA_TRIALS) -> Ints:
    """The least work that leaves a node-week this relative standard error: trials ∝ noise / √work."""
    claim, variance, allowed = sizes.noise / np.sqrt(sizes.work), sizes.noise**2, sizes.variance_for(error)
    if variance.sum() <= allowed or allowed == 0:
        return np.ones(len(claim), np.int64)

    def trials(log_rate: float) -> Floats:
        return np.clip(np.exp(log_rate) * claim, 1, _MOST_TRIALS_OF_ONE)

    def more_wanted(log_rate: float) -> float:
        counts = trials(log_rate)
        return float(
            min(
                (variance / counts * np.where(counts >= _PAIRED_FROM, _PAIRED_VARIANCE, 1)).sum() / allowed
                - 1,
                1 - (counts - 1).sum() / min(most_extra, MOST_EXTRA_TRIALS),
            )
        )

    low = -np.log(claim.max())
    high = low + 25
    rate = high if more_wanted(high) > 0 else optimize.brentq(more_wanted, low, high, xtol=1e-3)
    step = np.where(trials(rate) >= _PAIRED_FROM, 2, 1)
    return step * np.rint(trials(rate) / step).astype(np.int64)


def with_probes(trials: Ints, keys: Keys, seed: int) -> tuple[Ints, Floats]:
    """Trials and noise scales from which the variance between trials can be estimated without bias.

    One trial shows no variance. So a few of the products that would have one get two, and each stands for
    the rest: m products with one trial add m·σ², and one with two adds σ²/2.
    """
    single = trials == 1
    chance = min(max(1 / _PROBE_EVERY, 200 / max(single.sum(), 1)), 1.0)
    probe = single & (keyed_uniforms(keys, seed, PROBE) < chance)
    return trials + probe, np.where(probe, 2 / chance - 1, 1.0)
