"""The differences in cost between a scenario's nodes.

The size of the steps, the width of the response and the cap all follow from them, so they suit any currency.
"""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.sampling.sizes import Sizes
from dockprice.scenario.model import Scenario
from dockprice.simulation.reference.product import Product
from dockprice.simulation.rules import LEAST_HOLDING_RATE
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Request

_PRODUCTS = 400


class CostGaps(NamedTuple):
    typical: float  # between a unit's best node and its next best
    wide: float  # enough to move nearly every unit to any node that it is allowed
    holding: float = 0.0  # of a typical unit for a week, which is the gap between weeks when buying ahead


def cost_gaps(scenario: Scenario, chain: SupplyChain, sizes: Sizes) -> CostGaps:
    """From a few hundred products, drawn evenly by volume."""
    volume = np.cumsum(sizes.mean if sizes.mean.any() else np.ones_like(sizes.mean))
    rows, counts = np.unique(
        np.searchsorted(volume, (np.arange(_PRODUCTS) + 0.5) / _PRODUCTS * volume[-1]), return_counts=True
    )
    nearest, widest, weights, stakes, values, bands = [], [], [], [], [], []
    free = Request(np.zeros((scenario.capacity.node_count, chain.weeks)), 0)
    for row, count in zip(rows, counts, strict=True):
        product = Product(chain, scenario.network, scenario.catalogue.take(np.array([row])), free)
        stakes.append(product.service_and_stake(0)[1])
        values.append(product.value)
        bands.append(product.saving_band)
        reached = np.isfinite(product.free_route_cost).any(axis=0)
        costs = np.sort(product.free_route_cost[:, reached], axis=0)
        if len(costs) > 1:
            # A node with no lane to a warehouse wins its units only at a good part of their stake.
            gaps = np.where(np.isfinite(costs), costs - costs[0], stakes[-1] / 4)
            nearest.append(gaps[1])
            widest.append(gaps[-1])
            weights.append(count * (product.share[reached] + 1e-9))
    stake, settings = _quantile(np.array(stakes), counts, 0.9), chain.settings
    weekly = np.array(values) * max(settings.holding_rate, LEAST_HOLDING_RATE) * 7 / 365
    holding = _quantile(weekly, counts, 0.5)
    typical, wide = (holding, holding) if settings.ahead_weeks else (stake / 10, stake)
    if weights:
        wide = _quantile(np.concatenate(widest), np.concatenate(weights), 0.95)
        typical = max(
            _quantile(np.concatenate(nearest), np.concatenate(weights), 0.5),
            0 if settings.elastic else wide / 50,
        )
    if band := max(bands):  # The cap must be able to move the largest order.
        typical, wide = max(typical, settings.large_order_saving / 10), max(wide, band / 2)
    if settings.ahead_weeks:  # Over a long peak, costs rise by a week's holding each week.
        wide = max(wide, _quantile(weekly, counts, 0.95) * max(settings.ahead_weeks, chain.weeks / 3))
    if any(load.flow == "store" for load in scenario.capacity.loads):
        wide = max(wide, settings.remote_shipping_cost)
    if settings.elastic:  # Buying less takes a cost on the scale of margins, far above freight's.
        typical, wide = max(typical, 0 if settings.ahead_weeks else stake / 150), max(wide, stake)
    return CostGaps(typical, wide, holding)


def _quantile(values: Floats, weights: np.ndarray, level: float) -> float:
    return float(np.quantile(values, level, weights=weights, method="inverted_cdf"))
