"""A large order leaves its usual route little by little, as the saving on another route grows.

The units for each warehouse are shared so as to minimise their cost plus band / 4 times the squared distance
from the shares with no capacity costs. With two routes, a saving of half the band moves half of the units.
What each warehouse gets is settled without the capacity costs, since that too would change in jumps.
"""

import math

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.compiling.jit import routine
from dockprice.simulation.compiled.state import Inputs, Product
from dockprice.simulation.supply_chain import SupplyChain


@routine
def saving_band(chain: SupplyChain, inputs: Inputs, product: Product) -> float:
    """The saving for a unit at which the product's whole order moves. 0 unless its orders are large."""
    facts, settings, mean = product.facts[0], chain.settings, 0.0
    for week in range(chain.weeks):
        mean += inputs.forecasts.mean[facts.row, min(week, inputs.forecasts.mean.shape[1] - 1)]
    size = mean / chain.weeks * facts.review_days / 7 / settings.large_order_units
    for warehouse in range(len(product.share) if size >= 1 else 0):
        choices = 0
        for route in range(facts.routes):
            choices += product.route_cost[route, warehouse] < np.inf
        if choices == 1:  # Costs can then steer it only by giving its units to another warehouse.
            return 0.0
    return settings.large_order_saving * math.sqrt(size) if size >= 1 else 0.0


@routine
def share_routes(costs: Floats, usual: int, band: float) -> None:
    """Turn one warehouse's cost of each route into its share. Below 0, that says how far it is from any."""
    costs[usual] -= band / 2
    level = np.inf
    for cost in costs:
        level = min(level, cost + band / 2)
    for _ in costs:
        total, count = band / 2, 0
        for cost in costs:
            if cost < level:
                total, count = total + cost, count + 1
        if not total / count < level:
            break
        level = total / count
    for route in range(len(costs)):
        costs[route] = (level - costs[route]) * 2 / band if costs[route] < np.inf else -np.inf
