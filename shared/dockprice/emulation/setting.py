"""The products and the network that the weekly loop runs on, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.emulation.routing import Lines, Offers, Purchases, cut_orders
from dockprice.emulation.situations import Situations
from dockprice.scenario.limits import UNITS, Load
from dockprice.scenario.model import (
    Catalogue,
    NodeKind,
    Scenario,
    VendorTerms,
    row_owners,
    row_starts,
    rows_of,
)
from dockprice.scenario.usage import usage
from dockprice.simulation import rules
from dockprice.simulation.arrival_chances import Orders, arrival_chances, open_orders
from dockprice.simulation.levels import warehouse_levels
from dockprice.simulation.open_days import next_open_days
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
        supply, sourcing = self.catalogue.supply, self.chain.deliveries.sourcing
        row, route = ragged_rows(sourcing.start, supply.vendor)
        product = row_owners(supply.start)[row]
        ranked = np.lexsort((self._delivered_cost(product, row, route), product))
        return row[ranked[np.searchsorted(product, np.arange(len(self.catalogue)))]]

    def _delivered_cost(self, products: Ints, supply: Ints, route: Ints) -> Floats:
        """Of a unit on the dock, for these rows of `Supply` and `Sourcing`."""
        sourcing, weight = self.chain.deliveries.sourcing, self.catalogue.products.weight[products]
        freight = sourcing.cost_per_unit[route] + sourcing.cost_per_weight[route] * weight
        return self.catalogue.supply.unit_cost[supply] + freight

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
        return self._lines(products, days, units, offsets, self._to_shelf)

    def _usual_lines(self, delays: Ints) -> Lines:
        products = np.arange(len(self.catalogue))
        days, units, offsets = (np.full(len(products), one) for one in (_USUAL_DAY, _USUAL_UNITS, 0.5))
        return self._lines(products, days, units, offsets, delays)

    def _lines(self, products: Ints, days: Ints, units: Floats, offsets: Floats, delays: Ints) -> Lines:
        cases = np.maximum(units // self._terms.case_pack[self.main_supply[products]], 1)
        orders = Purchases(units, cases, self.catalogue.products.weight[products], offsets)
        return cut_orders(self.chain, self._warehouse_share, orders, self._offers(products, days), delays)

    def _offers(self, products: Ints, days: Ints) -> Offers:
        """Every route of every vendor that takes these orders."""
        catalogue, sourcing, terms = self.catalogue, self.chain.deliveries.sourcing, self._terms
        order, supply = ragged_rows(catalogue.supply.start, products)
        main = supply == self.main_supply[products[order]]
        sells = main | (in_week(terms.max_order, supply, days[order]) >= terms.case_pack[supply])
        least = np.maximum(terms.min_delivery[supply], in_week(terms.min_order, supply, days[order]) * ~main)
        row, route = ragged_rows(sourcing.start, catalogue.supply.vendor[supply[sells]])
        order, supply, least = (column[sells][row] for column in (order, supply, least))

        start, product, day = row_starts(order, len(products)), products[order], days[order]
        cost, closed = self._delivered_cost(product, supply, route), np.zeros(len(route))
        if self.chain.calendars.in_use and len(route):
            wait = self._closure_waits(supply, route, day)
            wait -= np.minimum.reduceat(wait, start[:-1])[order]
            closed = np.minimum(wait / catalogue.products.review_days[product], 1)
            price = in_week(catalogue.terms.price, product, day)
            shortage = self._shortage_cost(price, catalogue.supply.unit_cost[supply])
            cost += closed * (shortage + self.chain.settings.remote_shipping_cost)
        return Offers(start, supply, route, sourcing.node[route], cost, closed.clip(max=1 - 1e-9), least)

    def _closure_waits(self, supply: Ints, route: Ints, day: Ints) -> Ints:
        """The days that an order of the usual lead time would wait, beyond those for a working weekday."""
        deliveries, calendars = self.chain.deliveries, self.chain.calendars
        lead = deliveries.lead_mean[in_week(self.catalogue.supply.delivers_like, supply, day)]
        due = day + deliveries.sourcing.extra_lead_days[route] + np.floor(lead + 0.5).astype(np.int64)
        pair = self.catalogue.supply.vendor[supply], deliveries.sourcing.node[route]
        never_closed = calendars._replace(reopens=calendars.reopens[:, :0].copy())
        return next_open_days(calendars, *pair, due) - next_open_days(never_closed, *pair, due)

    @cached_property
    def _to_shelf(self) -> Ints:
        """Days by `[node, warehouse]`."""
        return self.chain.geography.processing_days[:, None] + self.chain.geography.to_warehouse.days

    @cached_property
    def shelf_levels(self) -> Floats:
        """By `[product, week]`: the units that placement keeps on all the shelves, or on the way to them."""
        products, levels = np.arange(len(self.catalogue)), []
        first = self.situations(products, 0 * products)
        days = (first.review_days + first.transfer_days)[:, None]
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
        supply = self.main_supply[products]
        unit_cost = catalogue.supply.unit_cost[supply]
        review_days = catalogue.products.review_days[products].astype(float)
        stated = in_week(catalogue.terms.service_level, products, days)
        return Situations(
            day=days,
            mean=catalogue.forecasts.mean[products],
            sd=catalogue.forecasts.sd[products],
            lead_days=self._lead_slices[like],
            lead_sd=np.sqrt(deliveries.lead_variance[like]),
            transfer_days=deliveries.dock_to_shelf[vendor].astype(float),
            review_days=review_days,
            price=price,
            unit_cost=unit_cost,
            service_level=np.where(
                np.isnan(stated), self._service_level(price, unit_cost, review_days), stated
            ),
            capacity_cost=self._capacity_cost(supply, vendor, like, days),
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

    def _capacity_cost(self, supply: Ints, vendors: Ints, likes: Ints, days: Ints) -> Floats:
        if not (len(days) and self.costs.any()):
            return np.zeros(len(days))
        sourcing = self.chain.deliveries.sourcing
        (vendor, like, day), kind = np.unique([vendors, likes, days], axis=1, return_inverse=True)
        start, route = rows_of(sourcing.start, vendor)
        case, node = row_owners(start), sourcing.node[route]
        orders = Orders(vendor[case], like[case], node, day[case] + sourcing.extra_lead_days[route])
        costs = self.costs.reshape(len(self.loads), -1, self.costs.shape[1])[:, node]
        by_load = (arrival_chances(self.chain, orders) * costs).sum(axis=2).T
        first, offer = rows_of(start, kind.ravel())
        per_unit = (by_load[offer] * self._received_usage[supply[row_owners(first)]]).sum(axis=1)
        return np.minimum.reduceat(per_unit, first[:-1])


def in_week(values: np.ndarray, rows: Ints, days: Ints) -> np.ndarray:
    """From a `[row, week]` array. A day before the start counts as the first week."""
    return values[rows, (days // 7).clip(0, values.shape[1] - 1)]


def ragged_rows(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place in `owners` and one of that owner's rows, in a table with this `start`."""
    taken, rows = rows_of(start, owners)
    return row_owners(taken), rows
