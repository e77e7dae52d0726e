"""The products and the network that the weekly loop runs on, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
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
from dockprice.simulation.supply_chain import SupplyChain, build_supply_chain, settled_settings

_LEAD_SLICES = 8


class Lines(NamedTuple):
    """Orders, cut into one line for each route that they take."""

    order: Ints
    route: Ints  # a row of `Sourcing`
    ends: Floats  # [2, line]: the part of its order before the line, and up to its end
    shelf_delays: Floats  # [line, days]: the part that is on a shelf so long after it reached the dock

    def cut(self, units: Floats) -> Floats:
        """From whole units by order to whole units by line."""
        return np.diff(np.rint(units[self.order] * self.ends), axis=0)[0]


class _Routes(NamedTuple):
    """The routes in use of the products' main vendors, which are numbered from 0 here."""

    route: Ints  # a row of `Sourcing`
    vendor: Ints  # [route]
    share: Floats  # [route, warehouse]: of the vendor's orders
    of_product: Ints  # [product]: its vendor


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
        weight = self.catalogue.products.weight[product]
        freight = sourcing.cost_per_unit[route] + sourcing.cost_per_weight[route] * weight
        ranked = np.lexsort((supply.unit_cost[row] + freight, product))
        return row[ranked[np.searchsorted(product, np.arange(len(self.catalogue)))]]

    @cached_property
    def vendor(self) -> Ints:
        return self.catalogue.supply.vendor[self.main_supply]

    @cached_property
    def route_days(self) -> tuple[Ints, Ints]:
        """By `[product]`, in whole days: the mean added to the lead time, and the mean from dock to shelf."""
        extra = self.chain.deliveries.sourcing.extra_lead_days[self._routes.route, None]
        extra, onward = (
            np.rint(parts @ np.arange(parts.shape[1]))
            for parts in map(self._by_days, (extra, self._to_shelf))
        )
        return extra.astype(np.int64), onward.astype(np.int64)

    def lines(self, products: Ints, units: Floats, offsets: Floats) -> Lines:
        """Share orders among their routes in proportion to demand, in lots of the smallest line allowed.

        An order's offset, from 0 to 1, decides where its odd lots go. A small order thus takes one route.
        """
        routes, terms, supply = self._routes, self._terms, self.main_supply[products]
        lot = np.maximum(terms.case_pack, terms.min_delivery)[supply].clip(self.chain.settings.min_split)
        lots = np.maximum(units // lot, 1)
        order, route = ragged_rows(
            row_starts(routes.vendor, routes.vendor[-1] + 1), routes.of_product[products]
        )
        ends = np.floor(self._route_ends[:, route] * lots[order] + offsets[order]) / lots[order]
        used = ends[1] > ends[0]
        return Lines(order[used], routes.route[route[used]], ends[:, used], self._shelf_delays[route[used]])

    @cached_property
    def _route_ends(self) -> Floats:
        """`[2, route]`: the part of its vendor's orders that earlier routes take, and with its own added."""
        vendor = self._routes.vendor
        total = (np.cumsum(self._routes.share.sum(axis=1)) - vendor).round(9)
        return np.array([np.where(np.diff(vendor, prepend=-1), 0, np.roll(total, 1)), total])

    @cached_property
    def _shelf_delays(self) -> Floats:
        routes = len(self._routes.route)
        return _parts_by_day(np.arange(routes), routes, self._to_shelf, self._routes.share)

    @cached_property
    def _to_shelf(self) -> Ints:
        """Days by `[route, warehouse]`."""
        geography, node = self.chain.geography, self.chain.deliveries.sourcing.node[self._routes.route]
        return geography.processing_days[node, None] + geography.to_warehouse.days[node]

    @cached_property
    def refill_delays(self) -> Floats:
        """By `[product, days]`: the part of a surplus that waits in storage, so many days from a shelf."""
        geography, node = self.chain.geography, self.chain.deliveries.sourcing.node[self._routes.route]
        keeper = np.where(geography.kind[node] == NodeKind.STORAGE, node, geography.storage_of[node])
        return self._by_days(np.where(keeper[:, None] >= 0, 1 + geography.to_warehouse.days[keeper], 0))[
            :, 1:
        ]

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
    def _routes(self) -> _Routes:
        """Each warehouse's share of demand comes by the vendor's cheapest route at a weight of 1."""
        sourcing, moves = self.chain.deliveries.sourcing, self.chain.geography.to_warehouse
        vendors, each = np.unique(self.vendor, return_inverse=True)
        place, route = ragged_rows(sourcing.start, vendors)
        cost = (sourcing.cost_per_unit + sourcing.cost_per_weight)[route, None]
        cost = cost + (moves.cost_per_unit + moves.cost_per_weight)[sourcing.node[route]]
        cheapest = np.minimum.reduceat(cost, np.searchsorted(place, np.arange(len(vendors))))
        share = ((cost == cheapest[place]) & np.isfinite(cost)) * self._warehouse_share
        share /= np.bincount(place, share.sum(axis=1))[place, None]
        used = share.any(axis=1)
        return _Routes(route[used], place[used], share[used], each)

    def _by_days(self, days: Ints) -> Floats:
        """From `[route, warehouse]` to the parts of an order by `[product, days]`."""
        routes = self._routes
        return _parts_by_day(routes.vendor, routes.of_product.max() + 1, days, routes.share)[
            routes.of_product
        ]

    @cached_property
    def node_delays(self) -> Floats:
        """By `[node, days]`: the part of the stock that it sends on which is on a shelf after so long."""
        moves = self.chain.geography.to_warehouse
        reached = np.isfinite(moves.cost_per_unit) * self._warehouse_share
        return _parts_by_day(np.arange(len(reached)), len(reached), moves.days, reached)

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
            min_order=in_week(self._terms.min_order, supply, days),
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

    def _service_level(self, price: Floats, unit_cost: Floats, review_days: Floats) -> Floats:
        """The scenario's, or else the newsvendor ratio."""
        settings = self.chain.settings
        if not np.isnan(settings.service_level):
            return np.full(len(price), settings.service_level)
        shortage = settings.lost_sale_penalty * np.maximum(price - unit_cost, 0)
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


def _parts_by_day(owners: Ints, count: int, days: Ints, weights: Floats) -> Floats:
    """`[owner, days]`, from `[row, warehouse]`. Each owner's parts sum to 1, unless it has no weight."""
    row, warehouse = np.nonzero(weights)
    taken = np.broadcast_to(days, weights.shape)[row, warehouse]
    parts = np.zeros((count, taken.max(initial=0) + 1))
    np.add.at(parts, (owners[row], taken), weights[row, warehouse])
    return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)


def in_week(values: np.ndarray, rows: Ints, days: Ints) -> np.ndarray:
    """From a `[row, week]` array. A day before the start counts as the first week."""
    return values[rows, (days // 7).clip(0, values.shape[1] - 1)]


def ragged_rows(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place in `owners` and one of that owner's rows, in a table with this `start`."""
    taken, rows = rows_of(start, owners)
    return row_owners(taken), rows
