"""What a buying system knows about a product when it reviews it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.model import Catalogue, Scenario, row_owners
from dockprice.simulation import rules
from dockprice.simulation.supply_chain import SupplyChain, build_supply_chain, settled_settings

_LEAD_SLICES = 8


class Situations(NamedTuple):
    """By `[review]`."""

    day: Ints
    mean: Floats  # [review, week]: the forecast of weekly demand; its last column holds for later weeks
    sd: Floats
    lead_days: Floats  # [review, slice]: the mean of each equally likely slice of the lead time
    lead_sd: Floats
    transfer_days: Floats  # from the dock to the shelf
    review_days: Floats
    price: Floats
    unit_cost: Floats
    service_level: Floats
    capacity_cost: Floats  # expected for a unit sent to the vendor's cheapest node
    min_order: Floats
    max_order: Floats
    case_pack: Ints

    def take(self, reviews: Ints | Bools) -> "Situations":
        return Situations._make(column[reviews] for column in self)


@dataclass(frozen=True)
class Setting:
    """Products, the network that they are bought into, and the capacity costs by `[node, week]`."""

    chain: SupplyChain
    catalogue: Catalogue
    costs: Floats

    @classmethod
    def of(cls, scenario: Scenario, costs: Floats | None = None) -> "Setting":
        chain = build_supply_chain(settled_settings(scenario), scenario.network)
        return cls(chain, scenario.catalogue, np.zeros(scenario.capacity.shape) if costs is None else costs)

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
        """By `[product]`: the days that its nodes add to the lead time, and the days from dock to shelf.

        Both are means over warehouses, each supplied by the vendor's cheapest route at a weight of 1.
        """
        geography, sourcing = self.chain.geography, self.chain.deliveries.sourcing
        vendors, each = np.unique(self.vendor, return_inverse=True)
        place, route = ragged_rows(sourcing.start, vendors)
        node, moves = sourcing.node[route], geography.to_warehouse
        cost = (sourcing.cost_per_unit + sourcing.cost_per_weight)[route, None]
        cost = cost + (moves.cost_per_unit + moves.cost_per_weight)[node]
        cheapest = np.minimum.reduceat(cost, np.searchsorted(place, np.arange(len(vendors))))
        share = np.bincount(geography.preferred, geography.region_share, cost.shape[1]) + 1e-12
        used = ((cost == cheapest[place]) & np.isfinite(cost)) * share

        def mean(days: Ints) -> Ints:
            total = np.bincount(place, (used * days).sum(axis=1))
            return np.rint(total / np.maximum(np.bincount(place, used.sum(axis=1)), 1e-300)).astype(np.int64)

        to_shelf = geography.processing_days[node, None] + moves.days[node]
        return mean(sourcing.extra_lead_days[route, None])[each], mean(to_shelf)[each]

    @cached_property
    def open_order_timing(self) -> tuple[Ints, Ints]:
        """For each open order: whose lead time it follows, and the day from which that counts."""
        orders, supply, sourcing = (
            self.catalogue.open_orders,
            self.catalogue.supply,
            self.chain.deliveries.sourcing,
        )
        like, earliest = orders.vendor.copy(), orders.ordered_day.copy()
        order, row = ragged_rows(supply.start, row_owners(orders.start))
        same = supply.vendor[row] == orders.vendor[order]
        like[order[same]] = supply.delivers_like[row[same], 0]
        order, route = ragged_rows(sourcing.start, orders.vendor)
        same = sourcing.node[route] == orders.node[order]
        earliest[order[same]] += sourcing.extra_lead_days[route[same]]
        return like, earliest

    def delivers_like(self, products: Ints, days: Ints) -> Ints:
        """The vendor whose lead time and fill rate apply to these orders."""
        return in_week(self.catalogue.supply.delivers_like, self.main_supply[products], days)

    def situations(self, products: Ints, days: Ints) -> Situations:
        catalogue, deliveries = self.catalogue, self.chain.deliveries
        vendor, like = self.vendor[products], self.delivers_like(products, days)
        price = in_week(catalogue.terms.price, products, days)
        unit_cost = catalogue.supply.unit_cost[self.main_supply[products]]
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
            capacity_cost=self._capacity_cost(vendor, like, days),
            min_order=in_week(catalogue.terms.min_order, products, days),
            max_order=in_week(catalogue.terms.max_order, products, days),
            case_pack=catalogue.products.case_pack[products],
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
        shortage = settings.lost_sale_penalty * np.maximum(price - unit_cost, 0)
        overage = settings.holding_rate * unit_cost * review_days / 365
        return (shortage / np.maximum(shortage + overage, 1e-300)).clip(
            rules.LOWEST_SERVICE, rules.HIGHEST_SERVICE
        )

    def _capacity_cost(self, vendors: Ints, likes: Ints, days: Ints) -> Floats:
        if not (len(days) and self.costs.any()):
            return np.zeros(len(days))
        deliveries, sourcing = self.chain.deliveries, self.chain.deliveries.sourcing
        (vendor, like, day), inverse = np.unique([vendors, likes, days], axis=1, return_inverse=True)
        case, route = ragged_rows(sourcing.start, vendor)
        week_ends = 7 * np.arange(-1, self.chain.weeks) + 6
        lead = week_ends - (day[case] + sourcing.extra_lead_days[route])[:, None]
        arrived = deliveries.arrived_by[like[case, None], lead.clip(0, deliveries.arrived_by.shape[1] - 1)]
        cheapest = np.full(len(vendor), np.inf)
        np.minimum.at(
            cheapest, case, (np.diff(arrived * (lead >= 0)) * self.costs[sourcing.node[route]]).sum(1)
        )
        return cheapest[inverse.ravel()]


def in_week(values: np.ndarray, rows: Ints, days: Ints) -> np.ndarray:
    """From a `[row, week]` array. A day before the start counts as the first week."""
    return values[rows, (days // 7).clip(0, values.shape[1] - 1)]


def ragged_rows(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place in `owners` and one of that owner's rows, in a table with this `start`."""
    counts = np.diff(start)[owners]
    place = np.repeat(np.arange(len(owners)), counts)
    return place, np.arange(len(place)) + (start[owners] - np.cumsum(counts) + counts)[place]
