"""Keep only as much of a measured miss as is unlikely to be chance."""

import numpy as np

from dockprice.base.arrays import Floats

_ALONE = 2.5  # standard errors that one miss needs in order to count by itself


def shrunk(misses: Floats, standard_errors: Floats) -> Floats:
    """Each miss times signal / (signal + noise). NaN gives 0.

    The signal is what the misses together show beyond chance, or what one far larger shows alone.
    """
    squares = (misses / np.maximum(standard_errors, 1e-9)) ** 2
    if not (count := int(np.isfinite(squares).sum())):
        return np.zeros_like(misses)
    together = np.nanmean(np.minimum(squares, 9)) - 1 - np.sqrt(2 / count)
    signal = np.maximum(squares - _ALONE**2, max(together, 0))
    return np.nan_to_num(misses * signal / (signal + 1))
