"""How a product's demand falls on its warehouses, and the stock that placement keeps in each."""

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats


def local_sd(mean: Floats | float, variance: Floats | float, share: Floats) -> Floats:
    """Of each warehouse's part of demand. Variance beyond Poisson's is a shock that all regions feel."""
    return np.sqrt(share * (np.minimum(variance, mean) + share * np.maximum(variance - mean, 0.0)))


def warehouse_levels(
    mean: Floats | float, variance: Floats | float, service: Floats | float, share: Floats
) -> Floats:
    """The stock that placement aims for: at least about a unit wherever there is demand."""
    score = np.maximum(special.ndtri(service), 0)
    least = np.where(share > 0, 0.5 + 0.5 * share / share.max(), 1e-9)
    return np.maximum(mean * share + score * local_sd(mean, variance, share), least)
