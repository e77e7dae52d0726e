"""One product's facts, and what follows from them in every trial."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.receiving.shifts import SHIFTS, Shifts
from dockprice.scenario.model import NO_DAY, Catalogue, Network, NodeKind, by_week
from dockprice.scenario.usage import usage
from dockprice.simulation import draws, rules
from dockprice.simulation.customers import index_shares, new_customers
from dockprice.simulation.levels import warehouse_levels
from dockprice.simulation.open_days import next_open_day
from dockprice.simulation.promises import MARGIN, NEVER
from dockprice.simulation.reference.situations import Route
from dockprice.simulation.supply_chain import SupplyChain, weekly_demand
from dockprice.simulation.work import Request


class Offer(NamedTuple):
    """A route, by number."""

    supply: int
    vendor: int
    node: int
    extra_days: int
    freight: float


class Terms(NamedTuple):
    """A vendor's, for one order."""

    case_pack: int
    min_order: float  # at least the minimum for a delivery
    max_order: float
    min_delivery: float


class Product:
    def __init__(self, chain: SupplyChain, network: Network, catalogue: Catalogue, request: Request) -> None:
        """`catalogue` holds this product alone."""
        self.chain, self.network, self.catalogue, self.loads = chain, network, catalogue, request.loads
        self.costs = request.costs.reshape(len(request.loads), -1, chain.weeks)  # [load, node, week]
        self.name, self.key = catalogue.names[0], draws.name_keys(catalogue.names)[0]
        self.weight = float(catalogue.products.weight[0])
        self.review_days, self.first_review_day = (int(x[0]) for x in catalogue.products[2:])
        self.vendor_terms = catalogue.terms_by_vendor()
        self.phase = draws.fixed_draw(self.key, draws.PHASE, np.uint64(0), np.uint64(0))
        self.warehouses = tuple(network.nodes.names[node] for node in chain.geography.warehouse_node)

        own, self.customers = catalogue.demand_shares, new_customers(len(network.regions.names))
        regions = len(self.customers.share)
        self.customers.share[:] = (
            np.bincount(own.region, own.share, regions) if len(own.share) else network.regions.share
        )
        index_shares(self.customers)
        self.share = np.bincount(
            chain.geography.preferred, self.customers.share, len(self.warehouses)
        ).astype(float)

        moves, sourcing, supply = chain.geography.to_warehouse, network.sourcing, catalogue.supply
        self.lane_cost = moves.cost_per_unit + moves.cost_per_weight * self.weight  # [node, warehouse]
        self.offers = [
            Offer(
                row,
                vendor,
                sourcing.node[at],
                sourcing.extra_lead_days[at],
                sourcing.cost_per_unit[at] + sourcing.cost_per_weight[at] * self.weight,
            )
            for row, vendor in enumerate(supply.vendor)
            for at in range(sourcing.start[vendor], sourcing.start[vendor + 1])
        ]
        self.routes = tuple(
            Route(network.vendors.names[o.vendor], network.nodes.names[o.node]) for o in self.offers
        )
        self.main = min(self.offers, key=lambda offer: supply.unit_cost[offer.supply] + offer.freight)
        self.unit_cost = float(supply.unit_cost[self.main.supply])
        self.value = self.unit_cost or max(float(catalogue.terms.price[0, 0]), 1e-6)  # for buying ahead
        self.shelf_days = self.review_days + int(chain.deliveries.dock_to_shelf[self.main.vendor])
        used, stored = (
            usage(catalogue, request.loads),
            np.array([load.flow == "store" for load in request.loads]),
        )
        self.received_usage, self.stored_usage = used * ~stored, used[self.main.supply] * stored
        self.storage_price = np.tensordot(self.stored_usage, self.costs, 1)  # [node, week]
        self.stay_weeks = max(self.review_days / 7, 1)  # for which a unit is taken to be in stock
        self.free_route_cost = self._route_costs()
        self.saving_band = self._saving_band()
        self.levels = [self._levels(week) for week in range(chain.weeks)]

    def _saving_band(self) -> float:
        """0 unless its orders are large, and every warehouse that it can reach has a choice of routes."""
        settings, weekly = self.chain.settings, weekly_demand(self.catalogue, self.chain.weeks)[0]
        size = float(weekly) * self.review_days / 7 / settings.large_order_units
        has_choice = (np.isfinite(self.free_route_cost).sum(axis=0) != 1).all()
        return settings.large_order_saving * size**0.5 if size >= 1 and has_choice else 0.0

    @staticmethod
    def on_day(values: np.ndarray, day: int, row: int = 0) -> float:
        return values[row, min(day // 7, values.shape[1] - 1)].item()

    def delivers_like(self, offer: Offer, day: int) -> int:
        return int(self.on_day(self.catalogue.supply.delivers_like, day, offer.supply))

    def shortage(self, day: int) -> float:
        """The cost of a lost sale."""
        margin = max(self.on_day(self.catalogue.terms.price, day) - self.unit_cost, 0)
        return self.chain.settings.lost_sale_penalty * margin

    def service_and_stake(self, day: int) -> tuple[float, float]:
        settings, terms, shortage = self.chain.settings, self.catalogue.terms, self.shortage(day)
        overage = settings.holding_rate * self.unit_cost * self.review_days / 365
        ratio = min(
            max(shortage / (shortage + overage) if shortage else 0, rules.LOWEST_SERVICE),
            rules.HIGHEST_SERVICE,
        )
        service = next(
            x
            for x in (self.on_day(terms.service_level, day), settings.service_level, ratio)
            if not np.isnan(x)
        )
        return service, max(shortage / service + settings.remote_shipping_cost, overage, 1e-9)

    def cover_demand(self, day: int, fixed_days: int) -> tuple[float, float]:
        """Mean and variance of demand over these days and then a lead time, whichever that turns out."""
        chance = np.diff(self.chain.deliveries.arrived_by[self.delivers_like(self.main, day)], prepend=0)
        means, variances = (
            total[fixed_days:] for total in self._demand_from(day, fixed_days + len(chance) - 1)
        )
        mean = chance @ means
        return float(mean), float(chance @ variances + chance @ (means - mean) ** 2)

    def demand_between(self, day: int, end: int) -> tuple[float, float]:
        mean, variance = self._demand_from(day, max(end - day, 0))
        return float(mean[-1]), float(variance[-1])

    def terms_of(self, supply: int, day: int) -> Terms:
        terms = self.vendor_terms
        least, most = (self.on_day(column, day, supply) for column in (terms.min_order, terms.max_order))
        return Terms(
            int(terms.case_pack[supply]),
            max(least, terms.min_delivery[supply]),
            most,
            terms.min_delivery[supply],
        )

    def open_on(self, vendor: int, node: int, day: int) -> int:
        """The day on which a delivery that is due on this one comes."""
        return next_open_day(self.chain.calendars, vendor, node, day)

    def arrival_chances(self, like: int, vendor: int, node: int, earliest: int) -> Floats:
        """By week, for an order that has not come yet, and that a lead time of 0 makes due on `earliest`."""
        chance = np.diff(self.chain.deliveries.arrived_by[like], prepend=0)
        days = np.array([self.open_on(vendor, node, earliest + lead) for lead in range(len(chance))])
        chance, days = chance[days >= 0], days[days >= 0]
        if not chance.any():
            chance, days = np.ones(1), np.array([self.open_on(vendor, node, 0)])
        return np.bincount(days // 7, chance / chance.sum(), self.chain.weeks)[: self.chain.weeks].astype(
            float
        )

    def promised_days(self, vendor: int, node: int, promised: int) -> tuple[Ints, Floats]:
        """The days on which an order that has not come yet may come, in their order, and their chances."""
        due, stated = self.open_on(vendor, node, max(promised, 0)), self.network.delivery_shifts
        if stated is None:
            return np.array([due]), np.ones(1)
        open_days = np.flatnonzero(np.diff(self.chain.promises.open_before[node])) - MARGIN
        today, first, place = np.searchsorted(open_days, [0, promised if promised < 0 else due, due])
        chances = Shifts.in_full(stated).still_to_come(np.array([vendor]), np.array([today - first]))[0]
        days = np.append(open_days, NEVER)[(place + SHIFTS).clip(0, len(open_days))]
        return days[chances > 0], chances[chances > 0]

    def open_order_timing(self, index: int) -> tuple[int, int, int]:
        """An open order's row of `Supply`, whose lead time it follows, and the day from which that counts."""
        orders, supply, sourcing = self.catalogue.open_orders, self.catalogue.supply, self.network.sourcing
        vendor = orders.vendor[index]
        allowed = slice(sourcing.start[vendor], sourcing.start[vendor + 1])
        extra_days = sourcing.extra_lead_days[allowed][sourcing.node[allowed] == orders.node[index]].sum()
        row = int(np.argmax(supply.vendor == vendor))
        like = supply.delivers_like[row, 0] if supply.vendor[row] == vendor else vendor
        return row, int(like), int(orders.ordered_day[index] + extra_days)

    def in_flight(self) -> tuple[Floats, float]:
        """Expected arrivals from open orders by `[load, node, week]`, and units after the horizon."""
        orders, arrivals, total = self.catalogue.open_orders, np.zeros_like(self.costs), 0.0
        for index, (node, vendor, units, _, day) in enumerate(zip(*orders[1:], strict=True)):
            supply, like, earliest = self.open_order_timing(index)
            if day == NO_DAY:
                chances = self.arrival_chances(like, vendor, node, earliest)
            else:
                days, chance = self.promised_days(vendor, node, day)
                chances = (np.arange(self.chain.weeks)[:, None] == days // 7) @ chance
            expected = units * self.chain.deliveries.fill_rate[like]
            arrivals[:, node] += expected * np.outer(self.received_usage[supply], chances)
            total += expected
        return arrivals, max(total - arrivals[0].sum(), 0.0)

    def keepers(self, node: int) -> Ints:
        """By `[warehouse]`: the node that holds a surplus which came in through this one."""
        geography = self.chain.geography
        storage = node if geography.kind[node] == NodeKind.STORAGE else geography.storage_of[node]
        return np.where(storage >= 0, storage, geography.warehouse_node)

    def staying_cost(self, week: int) -> Floats:
        """By `[node]`: the capacity cost of a stay in stock."""
        return self.storage_price[:, min(week, self.chain.weeks - 1)] * self.stay_weeks

    def full_cost(self, node: int, week: int) -> float:
        """The cost of a stay above which a node takes no surplus that came in through this one."""
        reached = self.chain.geography.warehouse_node[np.isfinite(self.lane_cost[node])]
        least = float(self.staying_cost(week)[reached].min())
        return least + self.chain.settings.remote_shipping_cost * (0.5 + self.phase)

    def _demand_from(self, day: int, days: int) -> tuple[Floats, Floats]:
        """Mean and variance of demand over the next 0, 1, … `days` days."""
        mean, sd = (
            np.repeat(by_week(x, (day + days) // 7 + 1)[0], 7)[day : day + days]
            for x in self.catalogue.forecasts
        )
        return np.append(0, np.cumsum(mean)) / 7, np.append(0, np.cumsum(sd**2)) / 7

    def _route_costs(self) -> Floats:
        """By `[route, warehouse]`, with the offset that breaks ties and without capacity costs."""
        spread = np.ptp([offer.freight for offer in self.offers])
        reach = max(rules.OFFSET_OF_SPREAD * spread, rules.OFFSET_OF_STAKE * self.service_and_stake(0)[1])
        costs = []
        for offer in self.offers:
            keys = self.chain.geography.node_key[offer.node], self.chain.deliveries.key[offer.vendor]
            offset = reach * (2 * draws.fixed_draw(self.key, draws.TIE, *keys) - 1)
            costs.append(
                self.catalogue.supply.unit_cost[offer.supply]
                + offer.freight
                + offset
                + self.lane_cost[offer.node]
            )
        return np.array(costs)

    def _levels(self, week: int) -> Floats:
        mean, variance = (total[-1] for total in self._demand_from(7 * week, self.shelf_days))
        level = warehouse_levels(mean, variance, self.service_and_stake(0)[0], self.share)
        return level * (1 - rules.FIRST_WINS * np.arange(1, len(level) + 1))
