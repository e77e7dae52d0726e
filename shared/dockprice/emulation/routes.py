"""The routes that the weekly loop's orders may take: what each costs, and how long it waits for its dock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.model import Catalogue, row_owners, row_starts, rows_of
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.open_days import next_open_days
from dockprice.simulation.supply_chain import SupplyChain


@dataclass(frozen=True)
class Routes:
    """A row for each order and each route of its product's vendors. Every order has at least one."""

    chain: SupplyChain
    catalogue: Catalogue
    order: Ints
    product: Ints
    day: Ints
    supply: Ints  # a row of `Supply`
    route: Ints  # a row of `Sourcing`

    @classmethod
    def of(cls, chain: SupplyChain, catalogue: Catalogue, products: Ints, days: Ints) -> "Routes":
        order, supply = ragged_rows(catalogue.supply.start, products)
        row, route = ragged_rows(chain.deliveries.sourcing.start, catalogue.supply.vendor[supply])
        order = order[row]
        return cls(chain, catalogue, order, products[order], days[order], supply[row], route)

    def where(self, kept: Bools) -> "Routes":
        columns = self.order, self.product, self.day, self.supply, self.route
        return Routes(self.chain, self.catalogue, *(column[kept] for column in columns))

    @cached_property
    def start(self) -> Ints:
        """Where each order's rows begin."""
        return row_starts(self.order, int(self.order.max(initial=-1)) + 1)

    @cached_property
    def node(self) -> Ints:
        return self.chain.deliveries.sourcing.node[self.route]

    def least(self, values: np.ndarray) -> np.ndarray:
        """By order, of these values by route."""
        return np.minimum.reduceat(values, self.start[:-1]) if len(values) else values

    def above_least(self, values: np.ndarray) -> np.ndarray:
        return values - self.least(values)[self.order]

    def delivered_cost(self) -> Floats:
        """Of a unit on the dock, without capacity costs."""
        sourcing, weight = self.chain.deliveries.sourcing, self.catalogue.products.weight[self.product]
        freight = sourcing.cost_per_unit[self.route] + sourcing.cost_per_weight[self.route] * weight
        return self.catalogue.supply.unit_cost[self.supply] + freight

    def capacity_costs(self, costs: Floats, usage: Floats) -> tuple[Floats, Floats]:
        """What a unit is expected to be charged within the horizon, and after it at the last week's cost.

        `costs` are by `[load × node, week]`, and `usage` by `[row of Supply, load]`.
        """
        if not (len(self.route) and costs.any()):
            return np.zeros(len(self.route)), np.zeros(len(self.route))
        first, kind = grouped(self._like, self.route, self.day)
        columns = self._vendor, self._like, self.node, self._earliest
        chances = arrival_chances(self.chain, Orders(*(column[first] for column in columns)))
        by_load = costs.reshape(usage.shape[1], -1, costs.shape[1])[:, self.node[first]]
        within, after = (chances * by_load).sum(axis=2), (1 - chances.sum(axis=1)).clip(0) * by_load[:, :, -1]
        within, after = ((part.T[kind] * usage[self.supply]).sum(axis=1) for part in (within, after))
        return within, after

    def waits(self, late: bool = False) -> tuple[Ints, Ints]:
        """The days that an order of the usual lead time, or a late one, waits for a weekday and a closure."""
        deliveries, calendars = self.chain.deliveries, self.chain.calendars
        lead = deliveries.lead_late if late else np.floor(deliveries.lead_mean + 0.5 + 1e-9).astype(np.int64)
        due = self._earliest + lead[self._like]
        never_closed = calendars._replace(reopens=calendars.reopens[:, :0].copy())
        weekday, opens = (
            next_open_days(its, self._vendor, self.node, due) for its in (never_closed, calendars)
        )
        return weekday - due, opens - weekday

    @cached_property
    def _vendor(self) -> Ints:
        return self.catalogue.supply.vendor[self.supply]

    @cached_property
    def _like(self) -> Ints:
        return in_week(self.catalogue.supply.delivers_like, self.supply, self.day)

    @cached_property
    def _earliest(self) -> Ints:
        return self.day + self.chain.deliveries.sourcing.extra_lead_days[self.route]


def in_week(values: np.ndarray, rows: Ints, days: Ints) -> np.ndarray:
    """From a `[row, week]` array. A day before the start counts as the first week."""
    return values[rows, (days // 7).clip(0, values.shape[1] - 1)]


def ragged_rows(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place in `owners` and one of that owner's rows, in a table with this `start`."""
    taken, rows = rows_of(start, owners)
    return row_owners(taken), rows
