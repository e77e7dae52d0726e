"""The scenario's own scale of money, from which steps, τ and the cap follow, in any currency."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.sampling.sizes import Sizes
from dockprice.scenario.model import Scenario
from dockprice.simulation.reference.product import Product
from dockprice.simulation.supply_chain import SupplyChain

_PRODUCTS = 400


class CostGaps(NamedTuple):
    typical: float  # between a unit's best node and its next best
    wide: float  # enough to move nearly every unit to any node that it is allowed


def cost_gaps(scenario: Scenario, chain: SupplyChain, sizes: Sizes) -> CostGaps:
    """From a few hundred products, drawn evenly by volume."""
    volume = np.cumsum(sizes.mean if sizes.mean.any() else np.ones_like(sizes.mean))
    rows, counts = np.unique(
        np.searchsorted(volume, (np.arange(_PRODUCTS) + 0.5) / _PRODUCTS * volume[-1]), return_counts=True
    )
    nearest, widest, weights, stakes = [], [], [], []
    for row, count in zip(rows, counts, strict=True):
        product = Product(chain, scenario.network, scenario.catalogue.take(np.array([row])), np.zeros(0))
        stakes.append(product.service_and_stake(0)[1])
        reached = np.isfinite(product.free_route_cost).any(axis=0)
        costs = np.sort(product.free_route_cost[:, reached], axis=0)
        if len(costs) > 1:
            # A node with no lane to a warehouse wins its units only at a good part of their stake.
            gaps = np.where(np.isfinite(costs), costs - costs[0], stakes[-1] / 4)
            nearest.append(gaps[1])
            widest.append(gaps[-1])
            weights.append(count * (product.share[reached] + 1e-9))
    stake = _quantile(np.array(stakes), counts, 0.9)
    if not weights:
        return CostGaps(stake / 10, stake)
    typical = _quantile(np.concatenate(nearest), np.concatenate(weights), 0.5)
    wide = _quantile(np.concatenate(widest), np.concatenate(weights), 0.95)
    if chain.settings.elastic:  # Buying less takes a cost on the scale of margins, far above freight's.
        return CostGaps(max(typical, stake / 150), max(wide, stake))
    return CostGaps(max(typical, wide / 50), wide)


def _quantile(values: Floats, weights: np.ndarray, level: float) -> float:
    return float(np.quantile(values, level, weights=weights, method="inverted_cdf"))
