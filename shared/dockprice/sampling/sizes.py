"""How large, how erratic and how costly to simulate each product is, judged before any simulation.

Where the plan counts pallets or hours, a bulky product counts as a larger one. Orders that were placed before
the start are never sampled, since the baseline gives them exactly.
"""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.model import Scenario, by_week
from dockprice.scenario.usage import usage

# A node-week's variance, as a part of what it would be if each week's demand arrived at once and at one node.
# It is less, because orders spread over weeks and nodes, and the first weeks' arrivals were ordered before
# the start.
_SPREAD_OUT = 0.2


class Sizes(NamedTuple):
    """By `[product]`, in units a week. Where the plan counts pallets, say, a bulky unit counts for more."""

    mean: Floats
    noise: Floats  # standard deviation of its orders from one trial to the next
    work: Floats  # time for a trial, where the slowest mover's is 1
    nodes: int  # that share the arrivals, each counted once for each limited load

    def variance_for(self, error: float) -> float:
        """The sum of products' variances that leaves a node-week this relative standard error."""
        return float((error * self.mean.sum()) ** 2 / (self.nodes * _SPREAD_OUT))


def product_sizes(scenario: Scenario) -> Sizes:
    catalogue, weeks = scenario.catalogue, scenario.settings.weeks
    columns = min(weeks + 2, catalogue.forecasts.mean.shape[1])
    mean = by_week(catalogue.forecasts.mean, columns).mean(axis=1)
    variance = (by_week(catalogue.forecasts.sd, columns) ** 2).mean(axis=1)
    lot = np.maximum(catalogue.products.case_pack, catalogue.terms.min_order[:, 0])
    noise = np.sqrt(variance + (lot - 1) * np.minimum(mean, np.sqrt(variance)))

    customers = np.minimum(mean, 42 * len(scenario.network.regions.names))
    orders = np.minimum(mean / lot, 7 / catalogue.products.review_days)
    work = 1 + 2 * orders + 0.6 * np.log1p(mean) + 0.01 * customers
    loads = [load for load in scenario.capacity.loads if load.limited]
    bulk = (usage(catalogue, loads)[catalogue.supply.start[:-1]] * [load.scale for load in loads]).mean(
        axis=1
    )
    nodes = max(len(np.unique(scenario.network.sourcing.node)), 1)
    return Sizes(mean * bulk, noise * bulk, work, nodes * len(loads))
