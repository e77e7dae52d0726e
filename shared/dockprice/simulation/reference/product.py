"""One product's facts, and what follows from them in every trial."""

from typing import NamedTuple

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats
from dockprice.scenario.model import NO_DAY, Catalogue, Network, by_week
from dockprice.simulation import draws, rules
from dockprice.simulation.customers import index_shares, new_customers
from dockprice.simulation.reference.buying_lp import local_sd
from dockprice.simulation.reference.situations import Route
from dockprice.simulation.supply_chain import SupplyChain


class Offer(NamedTuple):
    """A route, by number."""

    supply: int
    vendor: int
    node: int
    extra_days: int
    freight: float


class Product:
    def __init__(self, chain: SupplyChain, network: Network, catalogue: Catalogue, costs: Floats) -> None:
        """`catalogue` holds this product alone."""
        self.chain, self.network, self.catalogue, self.costs = chain, network, catalogue, costs
        self.name, self.key = catalogue.names[0], draws.name_keys(catalogue.names)[0]
        self.weight = float(catalogue.products.weight[0])
        self.case_pack, self.review_days, self.first_review_day = (int(x[0]) for x in catalogue.products[1:])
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
        self.shelf_days = self.review_days + int(chain.deliveries.dock_to_shelf[self.main.vendor])
        self.free_route_cost = self._route_costs()
        self.levels = [self._levels(week) for week in range(chain.weeks)]

    @staticmethod
    def on_day(values: np.ndarray, day: int, row: int = 0) -> float:
        return values[row, min(day // 7, values.shape[1] - 1)].item()

    def delivers_like(self, offer: Offer, day: int) -> int:
        return int(self.on_day(self.catalogue.supply.delivers_like, day, offer.supply))

    def service_and_stake(self, day: int) -> tuple[float, float]:
        settings, terms = self.chain.settings, self.catalogue.terms
        shortage = settings.lost_sale_penalty * max(self.on_day(terms.price, day) - self.unit_cost, 0)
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

    def elastic_service(self, day: int, route_cost: Floats) -> float:
        """The newsvendor ratio, with what capacity costs add to a unit taken off the cost of a shortage."""
        service, stake = self.service_and_stake(day)
        reached = np.isfinite(route_cost).any(axis=0)
        added = route_cost.min(axis=0)[reached] - self.free_route_cost.min(axis=0)[reached]
        premium = added @ self.share[reached] / (self.share[reached].sum() or 1)
        stake *= 1 + rules.STAKE_SCATTER * (2 * self.phase - 1)
        return min(service - premium / stake, max(service, rules.HIGHEST_SERVICE))

    def cover_demand(self, day: int) -> tuple[float, float]:
        """Mean and variance of demand until the next order is on the shelves, over all lead times."""
        chance = np.diff(self.chain.deliveries.arrived_by[self.delivers_like(self.main, day)], prepend=0)
        means, variances = (
            total[self.shelf_days :] for total in self._demand_from(day, self.shelf_days + len(chance) - 1)
        )
        mean = chance @ means
        return float(mean), float(chance @ variances + chance @ (means - mean) ** 2)

    def arrival_chances(self, vendor: int, earliest: int) -> Floats:
        """By week, for an order that has not come yet, and that a lead time of 0 brings on `earliest`."""
        chance = np.diff(self.chain.deliveries.arrived_by[vendor], prepend=0)
        days = earliest + np.arange(len(chance))
        chance, days = chance[days >= 0], days[days >= 0]
        if not chance.any():
            chance, days = np.ones(1), np.zeros(1, np.int64)
        return np.bincount(days // 7, chance / chance.sum(), self.chain.weeks)[: self.chain.weeks].astype(
            float
        )

    def open_order_timing(self, index: int) -> tuple[int, int]:
        """Whose lead time an open order follows, and the day on which a lead time of 0 would bring it."""
        orders, supply, sourcing = self.catalogue.open_orders, self.catalogue.supply, self.network.sourcing
        vendor = orders.vendor[index]
        allowed = slice(sourcing.start[vendor], sourcing.start[vendor + 1])
        extra_days = sourcing.extra_lead_days[allowed][sourcing.node[allowed] == orders.node[index]].sum()
        like = supply.delivers_like[supply.vendor == vendor, 0]
        return int(like[0] if len(like) else vendor), int(orders.ordered_day[index] + extra_days)

    def in_flight(self) -> tuple[Floats, float]:
        """Expected arrivals from open orders by `[node, week]`, and after the horizon."""
        orders, arrivals, total = self.catalogue.open_orders, np.zeros_like(self.costs), 0.0
        for index, day in enumerate(orders.expected_day):
            vendor, earliest = self.open_order_timing(index)
            on_its_date = np.arange(self.chain.weeks) == max(day, 0) // 7
            expected = orders.units[index] * self.chain.deliveries.fill_rate[vendor]
            arrivals[orders.node[index]] += expected * (
                self.arrival_chances(vendor, earliest) if day == NO_DAY else on_its_date
            )
            total += expected
        return arrivals, max(total - arrivals.sum(), 0.0)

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
        """The stock that placement aims for: at least about a unit wherever there is demand."""
        mean, variance = (total[-1] for total in self._demand_from(7 * week, self.shelf_days))
        score = max(special.ndtri(self.service_and_stake(0)[0]), 0)
        least = np.where(self.share > 0, 0.5 + 0.5 * self.share / self.share.max(), 1e-9)
        level = np.maximum(mean * self.share + score * local_sd(mean, variance, self.share), least)
        return level * (1 - rules.FIRST_WINS * np.arange(1, len(level) + 1))
