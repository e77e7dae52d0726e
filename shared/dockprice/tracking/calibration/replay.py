"""Simulate the weeks of the order history, to see how far a network is from what was really ordered."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.sampling.shards import catalogue_shards, quick_trials
from dockprice.scenario.model import Network
from dockprice.scenario.references import floats, ints
from dockprice.searching.by_vendor import order_days
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request
from dockprice.tracking.calibration.purchases import OrderWeek


class Replay(NamedTuple):
    """Units by `[week, vendor, node]`. Each vendor's week has the total that was really ordered."""

    ordered: Floats
    simulated: Floats

    @property
    def misplaced(self) -> Floats:
        """By `[vendor]`: the units that the simulation sends to another node."""
        return np.abs(self.ordered - self.simulated).sum(axis=(0, 2)) / 2


def replay(network: Network, weeks: list[OrderWeek], workers: int | None) -> Replay:
    """From the scenario's own stock, under each week's costs, for one usual review period."""
    shape = len(weeks), len(network.vendor_names), len(network.nodes.names)
    ordered, simulated = np.zeros(shape), np.zeros(shape)
    scenario = replace(weeks[0].scenario, network=network)
    catalogue, shards = scenario.catalogue, catalogue_shards(scenario, quick_trials(scenario))
    reviews = int(
        np.median(np.maximum(catalogue.products.review_days, catalogue.products.first_review_day + 1))
    )
    for at, week in enumerate(weeks):
        orders, settings = week.orders, week.scenario.settings
        np.add.at(ordered[at], (ints(orders["vendor"]), ints(orders["node"])), floats(orders["units"]))
        if (
            at
            and np.array_equal(week.costs, weeks[at - 1].costs)
            and not (network.open_days or network.delivery_days)
        ):
            simulated[at] = simulated[at - 1]
            continue
        # With no costs every week is alike, and more of them depend less on the opening stock.
        played = min(-(-reviews // 7) if week.costs.any() else 4, settings.weeks)
        request = Request(
            week.costs, settings.seed, weeks=played, keep_orders=True, loads=scenario.capacity.loads
        )
        rows = run_shards(CompiledEngine(settings, network), shards, request, workers).rows
        assert rows.trucks is not None
        placed = rows.trucks.filter(order_days(rows.trucks, network) >= 0)
        np.add.at(simulated[at], (ints(placed["vendor"]), ints(placed["node"])), floats(placed["load_0"]))
    totals = simulated.sum(axis=2, keepdims=True)
    shares = simulated / np.maximum(totals, 1e-300)
    return Replay(ordered * (totals > 0), shares * ordered.sum(axis=2, keepdims=True))
