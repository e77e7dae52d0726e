"""Keep only as much of a measured miss as is unlikely to be chance."""

import numpy as np
from scipy import stats

from dockprice.base.arrays import Floats

FALSE_ALARMS = 0.05  # the chance of finding any dock at fault when the model is right


def shrunk(misses: Floats, standard_errors: Floats, looks: int = 1) -> Floats:
    """Each miss times signal / (signal + noise). NaN gives 0.

    The signal is what the misses together show beyond chance, or what one far larger shows alone.
    `looks` is how many such sets of misses are judged, since each is another chance of a false alarm.
    """
    squares = (misses / np.maximum(standard_errors, 1e-9)) ** 2
    if not (count := int(np.isfinite(squares).sum())):
        return np.zeros_like(misses)
    chance = FALSE_ALARMS / looks
    together = np.nanmean(np.minimum(squares, 9)) - stats.chi2.isf(chance, count) / count
    signal = np.maximum(squares - stats.chi2.isf(chance / count, 1), max(together, 0))
    return np.nan_to_num(misses * signal / (signal + 1))
