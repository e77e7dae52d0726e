"""When many orders at once may arrive, week by week."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import NO_DAY, Catalogue, row_owners, rows_of
from dockprice.simulation.open_days import last_open_days
from dockprice.simulation.promises import chances_come
from dockprice.simulation.supply_chain import SupplyChain


class Orders(NamedTuple):
    """By `[order]`."""

    vendor: Ints
    like: Ints  # whose lead time it follows
    node: Ints
    earliest: Ints  # the day on which a lead time of 0 would bring it
    expected_day: Ints | int = NO_DAY  # where one was promised, in place of a lead time


def arrival_chances(chain: SupplyChain, orders: Orders) -> Floats:
    """`[order, week]`, given that it has not come yet. Past its longest lead time, it comes at once."""
    arrived_by = chain.deliveries.arrived_by
    ends = last_open_days(chain.calendars, orders.vendor, orders.node, 7 * np.arange(chain.weeks + 1) - 1)
    lead = ends - orders.earliest[:, None]
    by_then = arrived_by[orders.like[:, None], lead.clip(0, arrived_by.shape[1] - 1)] * (lead >= 0)
    past, promised = by_then[:, :1], np.broadcast_to(orders.expected_day, len(by_then))
    chances = np.diff(np.where(past >= 1, ends >= 0, (by_then - past) / np.maximum(1 - past, 1e-300)))
    if (dated := promised != NO_DAY).any():
        whose = orders.vendor[dated], orders.node[dated], promised[dated]
        come = chances_come(chain.promises, chain.calendars, *whose, 7 * np.arange(chain.weeks) + 6)
        chances[dated] = np.diff(come, prepend=0)
    return chances


def open_order_supply(catalogue: Catalogue) -> Ints:
    """Each open order's row of `Supply`, or -1 if its vendor is not one of the product's."""
    orders, supply = catalogue.open_orders, catalogue.supply
    start, row = rows_of(supply.start, row_owners(orders.start))
    order, found = row_owners(start), np.full(len(orders.node), -1)
    same = supply.vendor[row] == orders.vendor[order]
    found[order[same]] = row[same]
    return found


def open_orders(chain: SupplyChain, catalogue: Catalogue) -> Orders:
    orders, sourcing, supply = catalogue.open_orders, chain.deliveries.sourcing, open_order_supply(catalogue)
    start, route = rows_of(sourcing.start, orders.vendor)
    order, earliest = row_owners(start), orders.ordered_day.copy()
    same = sourcing.node[route] == orders.node[order]
    earliest[order[same]] += sourcing.extra_lead_days[route[same]]
    earliest[orders.expected_day != NO_DAY] = 0  # What is promised for one day comes together.
    like = np.where(supply < 0, orders.vendor, catalogue.supply.delivers_like[supply, 0])
    return Orders(orders.vendor, like, orders.node, earliest, orders.expected_day)
