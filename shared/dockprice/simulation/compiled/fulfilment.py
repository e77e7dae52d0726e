"""The customer order event."""

import numpy as np

from dockprice.compiling.jit import routine
from dockprice.simulation.compiled.state import Product, Trial
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import SupplyChain


@routine
def fulfil(chain: SupplyChain, product: Product, trial: Trial, orders: int) -> None:
    """Serve the day's orders from the preferred node, else the cheapest other with stock, else not."""
    tally, customers = trial.tally[0], product.customers
    regions, sizes, preferred, on_shelf = (
        customers.region,
        customers.units,
        chain.geography.preferred,
        trial.on_shelf,
    )
    demand = nearby = 0
    shelved = tally.shelved
    for order in range(orders):
        region, units = regions[order], sizes[order]
        home = np.uint64(preferred[region])  # Unsigned, so that indexing needs no test of sign.
        served = min(units, on_shelf[home])
        on_shelf[home] -= served
        demand, nearby, shelved = demand + units, nearby + served, shelved - served
        remote = min(units - served, shelved)
        if remote:
            _ship_remotely(chain, product, trial, region, remote)
            shelved -= remote
    sold = tally.shelved - shelved
    tally.shelved, tally.stock = shelved, tally.stock - sold
    tally.flows[Flow.DEMAND.value] += demand
    tally.flows[Flow.SOLD.value] += sold
    tally.flows[Flow.SOLD_PREFERRED.value] += nearby


@routine
def _ship_remotely(chain: SupplyChain, product: Product, trial: Trial, region: int, units: int) -> None:
    geography = chain.geography
    freight, weight, rank = units * chain.settings.remote_shipping_cost, product.facts[0].weight, np.uint64(0)
    while units:
        warehouse = np.uint64(geography.fallbacks[region, rank])
        taken = min(units, trial.on_shelf[warehouse])
        if taken:
            trial.on_shelf[warehouse] -= taken
            freight += taken * weight * geography.remote_cost_per_weight[region, warehouse]
            units -= taken
        rank += np.uint64(1)
    trial.tally[0].flows[Flow.FREIGHT.value] += freight
