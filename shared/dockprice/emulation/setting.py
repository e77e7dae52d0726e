"""The products and the network that the weekly loop runs on, and what follows from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.emulation.offers import Routes, in_week
from dockprice.emulation.routing import Lines, Offers, Purchases, cut_orders
from dockprice.emulation.situations import Situations
from dockprice.scenario.limits import UNITS, Load
from dockprice.scenario.model import Catalogue, NodeKind, Scenario, VendorTerms
from dockprice.scenario.usage import usage
from dockprice.simulation import rules
from dockprice.simulation.arrival_chances import open_orders
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.levels import warehouse_levels
from dockprice.simulation.supply_chain import SupplyChain, build_supply_chain, settled_settings

_LEAD_SLICES = 8
_USUAL_DAY, _USUAL_UNITS = 10**6, 1e9  # of an order that meets no closure, and that no rounding changes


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
    def main_supply(self) -> Ints:
        """Each product's row of `Supply` with the lowest cost delivered."""
        products = np.arange(len(self.catalogue))
        routes = Routes.of(self.chain, self.catalogue, products, 0 * products)
        return routes.supply[np.lexsort((routes.delivered_cost(), routes.order))[routes.start[:-1]]]

    @cached_property
    def vendor(self) -> Ints:
        return self.catalogue.supply.vendor[self.main_supply]

    @cached_property
    def route_days(self) -> tuple[Ints, Ints]:
        """By `[product]`, in whole days: the mean added to the lead time, and the mean from dock to shelf."""
        lines = self._usual_lines(self._to_shelf)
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
        lines = self._usual_lines(np.where(keeper[:, None] >= 0, 1 + geography.to_warehouse.days[keeper], 0))
        first = np.searchsorted(lines.order, np.arange(len(self.catalogue)))
        return np.add.reduceat(lines.part[:, None] * lines.delays, first)[:, 1:]

    def lines(self, products: Ints, days: Ints, units: Floats, offsets: Floats) -> Lines:
        """These orders by route. The delays are from the dock to a shelf."""
        lead = self._lead_supply(products, days)
        return self._lines(products, days, lead, self._to_shelf, units, offsets)

    def _usual_lines(self, delays: Ints) -> Lines:
        products, free = np.arange(len(self.catalogue)), replace(self, costs=0 * self.costs)
        return free._lines(products, np.full(len(products), _USUAL_DAY), self.main_supply, delays)

    def _lead_supply(self, products: Ints, days: Ints) -> Ints:
        """The row of `Supply` in whose terms each order is placed: the one that would get most of it."""
        lead, several = self.main_supply[products], np.diff(self.catalogue.supply.start)[products] > 1
        if self.catalogue.vendor_terms and several.any():
            lines = self._lines(products[several], days[several], lead[several], self._to_shelf)
            first, group = grouped(lines.order, lines.supply)
            order, part = lines.order[first], np.bincount(group, lines.part)
            largest = np.lexsort((-part, order))[np.searchsorted(order, np.arange(several.sum()))]
            lead[several] = lines.supply[first[largest]]
        return lead

    def _lines(
        self,
        products: Ints,
        days: Ints,
        lead: Ints,
        delays: Ints,
        units: Floats | float = _USUAL_UNITS,
        offsets: Floats | float = 0.5,
    ) -> Lines:
        units, offsets = (np.full(len(products), each) for each in (units, offsets))
        cases = np.maximum(units // self._terms.case_pack[lead], 1)
        orders = Purchases(units, cases, self.catalogue.products.weight[products], offsets)
        return cut_orders(
            self.chain, self._warehouse_share, orders, self._offers(products, days, lead), delays
        )

    def _offers(self, products: Ints, days: Ints, lead: Ints) -> Offers:
        """Every route of every vendor that takes these orders, which meet the terms of the `lead` already."""
        catalogue, terms = self.catalogue, self._terms
        routes = Routes.of(self.chain, catalogue, products, days)
        sells = in_week(terms.max_order, routes.supply, routes.day) >= terms.case_pack[routes.supply]
        routes = routes.where(sells | (routes.supply == lead[routes.order]))
        supply, minimum = routes.supply, in_week(terms.min_order, routes.supply, routes.day)
        least = np.maximum(terms.min_delivery[supply], minimum * (supply != lead[routes.order]))

        price = in_week(catalogue.terms.price, routes.product, routes.day)
        stake = self._shortage_cost(price, catalogue.supply.unit_cost[supply])
        stake += self.chain.settings.remote_shipping_cost
        charge = np.add(*routes.capacity_costs(self.costs, self._received_usage))
        closed = np.zeros(len(supply))
        if self.chain.calendars.in_use:
            wait = routes.above_least(routes.waits()[1])
            closed = np.minimum(wait / catalogue.products.review_days[routes.product], 1)
        cost = routes.delivered_cost() + charge + closed * stake
        # A dock that costs more than a unit could earn is as good as closed.
        closed = np.maximum(closed, routes.above_least(charge) > stake).clip(max=1 - 1e-9)
        return Offers(routes.start, supply, routes.route, routes.node, cost, closed, least)

    def _is_main(self, routes: Routes) -> Bools:
        return routes.supply == self.main_supply[routes.product]

    @cached_property
    def _to_shelf(self) -> Ints:
        """Days by `[node, warehouse]`."""
        return self.chain.geography.processing_days[:, None] + self.chain.geography.to_warehouse.days

    @cached_property
    def shelf_levels(self) -> Floats:
        """By `[product, week]`: the units that placement keeps on all the shelves, or on the way to them."""
        products, levels = np.arange(len(self.catalogue)), []
        first = self.situations(products, 0 * products)
        days = (first.review_days + self.chain.deliveries.dock_to_shelf[self.vendor])[:, None]
        for week in range(min(self.chain.weeks, first.mean.shape[1])):
            then = first._replace(day=first.day + 7 * week)
            mean, variance = (then.sum_ahead(weekly, days) for weekly in (first.mean, first.sd**2))
            each = warehouse_levels(mean, variance, first.service_level[:, None], self._warehouse_share)
            levels.append((np.floor(each + 0.5) * (self._warehouse_share > 1e-9)).sum(axis=1))
        return np.column_stack(levels)

    @cached_property
    def node_delays(self) -> Floats:
        """By `[node, days]`: the part of the stock that it sends on which is on a shelf after so long."""
        moves = self.chain.geography.to_warehouse
        reached = np.isfinite(moves.cost_per_unit) * self._warehouse_share
        node, warehouse = np.nonzero(reached)
        parts = np.zeros((len(reached), moves.days[node, warehouse].max(initial=0) + 1))
        np.add.at(parts, (node, moves.days[node, warehouse]), reached[node, warehouse])
        return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)

    @cached_property
    def _warehouse_share(self) -> Floats:
        geography = self.chain.geography
        share = np.bincount(geography.preferred, geography.region_share, len(geography.warehouse_node))
        return share.astype(np.float64) + 1e-12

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
            self._lead_supply(products, days),
        )
        review_days = catalogue.products.review_days[products].astype(float)
        stated = in_week(catalogue.terms.service_level, products, days)
        return Situations(
            day=days,
            mean=catalogue.forecasts.mean[products],
            sd=catalogue.forecasts.sd[products],
            lead_days=self._lead_slices[like],
            lead_sd=np.sqrt(deliveries.lead_variance[like]),
            transfer_days=deliveries.dock_to_shelf[vendor] + self._next_orders_wait(products, days),
            review_days=review_days,
            price=price,
            unit_cost=unit_cost,
            service_level=np.where(
                np.isnan(stated), self._service_level(price, unit_cost, review_days), stated
            ),
            capacity_cost=self._capacity_cost(products, days),
            min_order=np.maximum(
                in_week(self._terms.min_order, supply, days), self._terms.min_delivery[supply]
            ),
            max_order=in_week(self._terms.max_order, supply, days),
            case_pack=self._terms.case_pack[supply],
        )

    @cached_property
    def _terms(self) -> VendorTerms:
        return self.catalogue.terms_by_vendor()

    @cached_property
    def _received_usage(self) -> Floats:
        return usage(self.catalogue, self.loads) * [load.flow == "receive" for load in self.loads]

    @cached_property
    def _lead_slices(self) -> Floats:
        arrived_by = self.chain.deliveries.arrived_by
        starts = np.arange(_LEAD_SLICES)
        return np.stack(
            [(start + 1 - _LEAD_SLICES * arrived_by).clip(0, 1).sum(axis=1) for start in starts], 1
        )

    def _shortage_cost(self, price: Floats, unit_cost: Floats) -> Floats:
        return self.chain.settings.lost_sale_penalty * np.maximum(price - unit_cost, 0)

    def _service_level(self, price: Floats, unit_cost: Floats, review_days: Floats) -> Floats:
        """The scenario's, or else the newsvendor ratio."""
        settings = self.chain.settings
        if not np.isnan(settings.service_level):
            return np.full(len(price), settings.service_level)
        shortage = self._shortage_cost(price, unit_cost)
        overage = settings.holding_rate * unit_cost * review_days / 365
        return (shortage / np.maximum(shortage + overage, 1e-300)).clip(
            rules.LOWEST_SERVICE, rules.HIGHEST_SERVICE
        )

    def _capacity_cost(self, products: Ints, days: Ints) -> Floats:
        if not self.costs.any():
            return np.zeros(len(days))
        routes = Routes.of(self.chain, self.catalogue, products, days)
        routes = routes.where(self._is_main(routes))
        return routes.least(routes.capacity_costs(self.costs, self._received_usage)[0])

    def _next_orders_wait(self, products: Ints, days: Ints) -> Floats:
        """The days for which these orders must last because the next will wait for its dock or its vendor.

        As in the simulator, it is the longest wait for a weekday, and the shortest for a closure to end.
        """
        if not self.chain.calendars.in_use:
            return np.zeros(len(days))
        next_review = days + self.catalogue.products.review_days[products]
        routes = Routes.of(self.chain, self.catalogue, products, next_review)
        usual, late = (
            routes.least(closure) - routes.least(-weekday * self._is_main(routes))
            for weekday, closure in (routes.waits(), routes.waits(late=True))
        )
        return np.maximum(usual, late).astype(float)
