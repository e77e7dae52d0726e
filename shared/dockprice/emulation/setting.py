"""The products and the network that the weekly loop runs on, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.emulation.routes import in_week
from dockprice.emulation.routing import Routing
from dockprice.emulation.situations import Situations
from dockprice.scenario.limits import UNITS, Load
from dockprice.scenario.model import Catalogue, NodeKind, Scenario
from dockprice.simulation import rules
from dockprice.simulation.arrival_chances import open_orders
from dockprice.simulation.levels import warehouse_levels
from dockprice.simulation.supply_chain import SupplyChain, build_supply_chain, settled_settings

_LEAD_SLICES = 8


@dataclass(frozen=True)
class Setting:
    """Products, the network that they are bought into, and the capacity costs by `[node, week]`."""

    chain: SupplyChain
    catalogue: Catalogue
    costs: Floats  # Each further load has rows of its own.
    loads: tuple[Load, ...] = (UNITS,)

    @classmethod
    def of(cls, scenario: Scenario, costs: Floats | None = None) -> "Setting":
        chain = build_supply_chain(settled_settings(scenario), scenario.network)
        loads = scenario.capacity.loads
        costs = np.zeros(scenario.capacity.shape) if costs is None else costs
        return cls(chain, scenario.catalogue, costs, loads[: len(costs) // scenario.capacity.node_count])

    @property
    def world(self) -> SupplyChain:
        """The name under which users' modules may know `chain`."""
        return self.chain

    @cached_property
    def routing(self) -> Routing:
        return Routing(self.chain, self.catalogue, self.costs, self.loads)

    @property
    def main_supply(self) -> Ints:
        return self.routing.main_supply

    @cached_property
    def vendor(self) -> Ints:
        return self.catalogue.supply.vendor[self.main_supply]

    @cached_property
    def route_days(self) -> tuple[Ints, Ints]:
        """By `[product]`, in whole days: the mean added to the lead time, and the mean from dock to shelf."""
        lines = self.routing.usual_lines(self.routing.to_shelf)
        extra = self.chain.deliveries.sourcing.extra_lead_days[lines.route]
        extra, onward = (
            np.rint(np.bincount(lines.order, lines.part * days)).astype(np.int64)
            for days in (extra, lines.delays @ np.arange(lines.delays.shape[1]))
        )
        return extra, onward

    @cached_property
    def refill_delays(self) -> Floats:
        """By `[product, days]`: the part of a surplus that waits in storage, so many days from a shelf."""
        geography = self.chain.geography
        stores = geography.kind == NodeKind.STORAGE
        keeper = np.where(stores, np.arange(len(stores)), geography.storage_of)
        if (keeper < 0).all():
            return np.zeros((len(self.catalogue), 0))
        lines = self.routing.usual_lines(
            np.where(keeper[:, None] >= 0, 1 + geography.to_warehouse.days[keeper], 0)
        )
        first = np.searchsorted(lines.order, np.arange(len(self.catalogue)))
        return np.add.reduceat(lines.part[:, None] * lines.delays, first)[:, 1:]

    @cached_property
    def shelf_levels(self) -> Floats:
        """By `[product, week]`: the units that placement keeps on all the shelves, or on the way to them."""
        products, levels = np.arange(len(self.catalogue)), []
        first = self.situations(products, 0 * products)
        days = (first.review_days + self.chain.deliveries.dock_to_shelf[self.vendor])[:, None]
        for week in range(min(self.chain.weeks, first.mean.shape[1])):
            then = first._replace(day=first.day + 7 * week)
            mean, variance = (then.sum_ahead(weekly, days) for weekly in (first.mean, first.sd**2))
            each = warehouse_levels(
                mean, variance, first.service_level[:, None], self.routing.warehouse_share
            )
            levels.append((np.floor(each + 0.5) * (self.routing.warehouse_share > 1e-9)).sum(axis=1))
        return np.column_stack(levels)

    @cached_property
    def node_delays(self) -> Floats:
        """By `[node, days]`: the part of the stock that it sends on which is on a shelf after so long."""
        moves = self.chain.geography.to_warehouse
        reached = np.isfinite(moves.cost_per_unit) * self.routing.warehouse_share
        node, warehouse = np.nonzero(reached)
        parts = np.zeros((len(reached), moves.days[node, warehouse].max(initial=0) + 1))
        np.add.at(parts, (node, moves.days[node, warehouse]), reached[node, warehouse])
        return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)

    @cached_property
    def open_order_timing(self) -> tuple[Ints, Ints]:
        """For each open order: whose lead time it follows, and the day from which that counts."""
        orders = open_orders(self.chain, self.catalogue)
        return orders.like, orders.earliest

    def delivers_like(self, products: Ints, days: Ints) -> Ints:
        """The vendor whose lead time and fill rate apply to these orders."""
        return in_week(self.catalogue.supply.delivers_like, self.main_supply[products], days)

    def situations(self, products: Ints, days: Ints) -> Situations:
        catalogue, deliveries = self.catalogue, self.chain.deliveries
        vendor, like = self.vendor[products], self.delivers_like(products, days)
        price = in_week(catalogue.terms.price, products, days)
        unit_cost, supply = (
            catalogue.supply.unit_cost[self.main_supply[products]],
            self.routing.lead_supply(products, days),
        )
        review_days = catalogue.products.review_days[products].astype(float)
        stated = in_week(catalogue.terms.service_level, products, days)
        return Situations(
            day=days,
            mean=catalogue.forecasts.mean[products],
            sd=catalogue.forecasts.sd[products],
            lead_days=self._lead_slices[like],
            lead_sd=np.sqrt(deliveries.lead_variance[like]),
            transfer_days=deliveries.dock_to_shelf[vendor] + self.routing.next_orders_wait(products, days),
            review_days=review_days,
            price=price,
            unit_cost=unit_cost,
            service_level=np.where(
                np.isnan(stated), self._service_level(price, unit_cost, review_days), stated
            ),
            capacity_cost=self.routing.capacity_cost(products, days),
            min_order=np.maximum(
                in_week(self.routing.terms.min_order, supply, days), self.routing.terms.min_delivery[supply]
            ),
            max_order=in_week(self.routing.terms.max_order, supply, days),
            case_pack=self.routing.terms.case_pack[supply],
        )

    @cached_property
    def _lead_slices(self) -> Floats:
        arrived_by = self.chain.deliveries.arrived_by
        starts = np.arange(_LEAD_SLICES)
        return np.stack(
            [(start + 1 - _LEAD_SLICES * arrived_by).clip(0, 1).sum(axis=1) for start in starts], 1
        )

    def _service_level(self, price: Floats, unit_cost: Floats, review_days: Floats) -> Floats:
        """The scenario's, or else the newsvendor ratio."""
        settings = self.chain.settings
        if not np.isnan(settings.service_level):
            return np.full(len(price), settings.service_level)
        shortage = self.routing.shortage_cost(price, unit_cost)
        overage = settings.holding_rate * unit_cost * review_days / 365
        return (shortage / np.maximum(shortage + overage, 1e-300)).clip(
            rules.LOWEST_SERVICE, rules.HIGHEST_SERVICE
        )
