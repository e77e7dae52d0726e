"""Which vendors and routes the weekly loop's orders take, and what follows from that for each order."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.emulation.lines import Lines, Offers, Purchases, cut_orders
from dockprice.emulation.routes import Routes, in_week
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Catalogue, VendorTerms
from dockprice.scenario.usage import usage
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain

_USUAL_DAY, _USUAL_UNITS = 10**6, 1e9  # of an order that meets no closure, and that no rounding changes


@dataclass(frozen=True)
class Routing:
    """Its methods take orders as their `products` and `days`, and answer by order."""

    chain: SupplyChain
    catalogue: Catalogue
    costs: Floats  # [load × node, week]
    loads: tuple[Load, ...]

    @cached_property
    def main_supply(self) -> Ints:
        """Each product's row of `Supply` with the lowest cost delivered."""
        products = np.arange(len(self.catalogue))
        routes = Routes.of(self.chain, self.catalogue, products, 0 * products)
        return routes.supply[np.lexsort((routes.delivered_cost(), routes.order))[routes.start[:-1]]]

    @cached_property
    def terms(self) -> VendorTerms:
        return self.catalogue.terms_by_vendor()

    @cached_property
    def warehouse_share(self) -> Floats:
        geography = self.chain.geography
        share = np.bincount(geography.preferred, geography.region_share, len(geography.warehouse_node))
        return share.astype(np.float64) + 1e-12

    @cached_property
    def to_shelf(self) -> Ints:
        """Days by `[node, warehouse]`."""
        return self.chain.geography.processing_days[:, None] + self.chain.geography.to_warehouse.days

    def lines(self, products: Ints, days: Ints, units: Floats, offsets: Floats) -> Lines:
        """These orders by route. The delays are from the dock to a shelf."""
        return self._lines(products, days, self.lead_supply(products, days), self.to_shelf, units, offsets)

    def usual_lines(self, delays: Ints) -> Lines:
        """Of a large order of each product, with no costs and no closures."""
        products, free = np.arange(len(self.catalogue)), replace(self, costs=0 * self.costs)
        return free._lines(products, np.full(len(products), _USUAL_DAY), self.main_supply, delays)

    def lead_supply(self, products: Ints, days: Ints) -> Ints:
        """The row of `Supply` in whose terms the order is placed: the one that would get most of it."""
        if not self.catalogue.vendor_terms:
            return self.main_supply[products]
        order, supply, part = self._vendor_parts(products, days)
        return supply[np.lexsort((-part, order))[np.searchsorted(order, np.arange(len(products)))]]

    def fill_rate(self, products: Ints, days: Ints) -> Floats:
        """The mean of the vendors' stated rates, by their parts of the order."""
        order, supply, part = self._vendor_parts(products, days)
        like = in_week(self.catalogue.supply.delivers_like, supply, days[order])
        rates = np.bincount(order, part * self.chain.deliveries.fill_rate[like], len(products))
        return rates / np.bincount(order, part, len(products))

    def capacity_cost(self, products: Ints, days: Ints) -> Floats:
        """Expected within the horizon, for a unit on the main vendor's route on which it is least."""
        if not self.costs.any():
            return np.zeros(len(days))
        routes = Routes.of(self.chain, self.catalogue, products, days)
        routes = routes.where(self._is_main(routes))
        return routes.least(routes.capacity_costs(self.costs, self._received_usage)[0])

    def next_orders_wait(self, products: Ints, days: Ints) -> Floats:
        """The days that the order must also cover, because the next will wait for its dock or its vendor.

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

    def lead_time_spread(self) -> Floats:
        """By product: the days between the first and the last line of its usual order, in the last week."""
        lines, deliveries = self.usual_lines(self.to_shelf), self.chain.deliveries
        like = in_week(self.catalogue.supply.delivers_like, lines.supply, np.array(7 * self.chain.weeks - 1))
        days = deliveries.lead_mean[like] + deliveries.sourcing.extra_lead_days[lines.route]
        first = np.searchsorted(lines.order, np.arange(len(self.catalogue)))
        return np.maximum.reduceat(days, first) - np.minimum.reduceat(days, first)

    def shortage_cost(self, price: Floats, unit_cost: Floats) -> Floats:
        return self.chain.settings.lost_sale_penalty * np.maximum(price - unit_cost, 0)

    def _vendor_parts(self, products: Ints, days: Ints) -> tuple[Ints, Ints, Floats]:
        """A row for each order and each row of `Supply` that would get a part of it, sorted by order."""
        main, counts = self.main_supply[products], np.diff(self.catalogue.supply.start)[products]
        one, several = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
        lines = self._lines(products[several], days[several], main[several], self.to_shelf)
        order, supply = np.append(one, several[lines.order]), np.append(main[one], lines.supply)
        first, group = grouped(order, supply)
        parts = np.bincount(group, np.append(np.ones(len(one)), lines.part)).astype(float)
        return order[first], supply[first], parts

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
        cases = np.maximum(units // self.terms.case_pack[lead], 1)
        orders = Purchases(units, cases, self.catalogue.products.weight[products], offsets)
        return cut_orders(
            self.chain, self.warehouse_share, orders, self._offers(products, days, lead), delays
        )

    def _offers(self, products: Ints, days: Ints, lead: Ints) -> Offers:
        """Every route of every vendor that takes these orders, which meet the terms of the `lead` already."""
        catalogue, terms = self.catalogue, self.terms
        routes = Routes.of(self.chain, catalogue, products, days)
        sells = in_week(terms.max_order, routes.supply, routes.day) >= terms.case_pack[routes.supply]
        routes = routes.where(sells | (routes.supply == lead[routes.order]))
        supply, minimum = routes.supply, in_week(terms.min_order, routes.supply, routes.day)
        least = np.maximum(terms.min_delivery[supply], minimum * (supply != lead[routes.order]))

        price = in_week(catalogue.terms.price, routes.product, routes.day)
        stake = self.shortage_cost(price, catalogue.supply.unit_cost[supply])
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
    def _received_usage(self) -> Floats:
        return usage(self.catalogue, self.loads) * [load.flow == "receive" for load in self.loads]
