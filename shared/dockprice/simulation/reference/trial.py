"""One trial of one product (Algorithm 1): the buyer, the vendors and the customers, around its stock."""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation import draws
from dockprice.simulation.customers import daily_demand, deal_units, draw_orders
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.product import Offer, Product
from dockprice.simulation.reference.response import Purchase
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.reference.stock import BUY, SELL, Process, Shipment, Stock


class Trial:
    def __init__(
        self, product: Product, policy: Policy, stream: np.int64, planned: Ints | None, actual: Ints | None
    ) -> None:
        """`planned` orders and `actual` demand, by day, replace the policy's quantities and the draws."""
        self.product, self.policy, self.stream, self.planned, self.actual = (
            product,
            policy,
            stream,
            planned,
            actual,
        )
        self.deliveries, self.days = product.chain.deliveries, 7 * product.chain.weeks
        self.stock = Stock(product, policy)
        self.arrivals = np.zeros_like(product.costs)  # expected, from new orders
        self.after_horizon = 0.0
        self.purchases: list[Purchase] = []
        self.decisions: list[tuple[int, int, int, int, int]] = []  # day, target, stock, on order, units
        self.orders: list[tuple[int, int, int, int, int]] = []  # vendor, node, day, expected day, units

    def run(self, weeks: int) -> None:
        self._load_inventory()
        self._load_open_orders()
        for process in (self._buy(), self.stock.replenish(), self._sell()):
            self.stock.clock.process(process)
        for week in range(weeks):
            self.stock.flows[week, Flow.OPENING_STOCK] = self.stock.total
            self.stock.clock.run(until=7 * week + 7)
            self.stock.flows[week, Flow.TARGET_POSITION] = self.decisions[-1][1] if self.decisions else 0

    def _load_inventory(self) -> None:
        geography = self.product.chain.geography
        for node, units, ready_day, to_place in zip(*self.product.catalogue.inventory[1:], strict=True):
            placed = not to_place and geography.kind[node] != NodeKind.CROSS_DOCK
            if placed and geography.kind[node] == NodeKind.WAREHOUSE:
                self.stock.send(geography.warehouse_of[node], units, max(ready_day, 0))
            else:
                self.stock.start(Shipment(node, units, max(ready_day, 0), placed=placed))

    def _load_open_orders(self) -> None:
        orders, node_key = self.product.catalogue.open_orders, self.product.chain.geography.node_key
        for index, (node, vendor, units, ordered_day, expected_day) in enumerate(
            zip(*orders[1:], strict=True)
        ):
            like, earliest = self.product.open_order_timing(index)
            label = ordered_day if expected_day == NO_DAY else expected_day
            key = np.uint64((int(self.deliveries.key[vendor]) + int(label) - NO_DAY) % 2**64)
            fill, rounding, lead = (
                draws.uniform(self.stream, draws.OPEN_ORDER, *of)
                for of in enumerate([key, key ^ node_key[node], key])
            )
            day = due = max(expected_day, 0)
            if expected_day == NO_DAY:
                day = earliest + draws.lead_days(self.deliveries.arrived_by, like, -earliest, lead)
                due = earliest + self.deliveries.lead_mean[like]
            shipped = draws.shipped_units(units, self.deliveries.fill_rate[like], fill, rounding)
            self.stock.start(
                Shipment(node, shipped, day, units, False, vendor, ordered_day, expected_day, due)
            )

    def _sell(self) -> Process:
        product, customers, steady = self.product, self.product.customers, self.product.phase
        for day in range(self.days):
            yield self.stock.until(day, SELL)
            if self.actual is None:
                demand = daily_demand(
                    *(product.on_day(column, day) for column in product.catalogue.forecasts)
                )
                orders = draw_orders(customers, demand, self.stream, day, steady)
                steady += demand.steady
            else:
                orders = deal_units(customers, self.actual[day], self.stream, day)
            for region, units in zip(
                customers.region[:orders].tolist(), customers.units[:orders].tolist(), strict=True
            ):
                if units:
                    self.stock.sell(region, units)

    def _buy(self) -> Process:
        product = self.product
        for day in range(product.first_review_day, self.days, product.review_days):
            yield self.stock.until(day, BUY)
            chances = [
                product.arrival_chances(product.delivers_like(offer, day), day + offer.extra_days)
                for offer in product.offers
            ]
            review = self._review(day, chances)
            target = int(self.policy.target_position(review) + 0.5 + 1e-9)
            if self.planned is None:
                quantity = self.policy.order_quantity(review, target)
            else:
                quantity = (
                    (self.planned[day] + product.case_pack // 2) // product.case_pack * product.case_pack
                )
            if quantity < 0 or quantity % product.case_pack:
                raise ValueError(
                    f"Policy.order_quantity must give whole cases, not {quantity} ({product.name})"
                )
            self.decisions.append((day, target, review.stock, review.on_order, int(quantity)))
            split = (
                self._order(review, int(quantity), chances) if quantity else np.zeros_like(review.route_cost)
            )
            elastic = product.chain.settings.elastic and self.planned is None
            self.purchases.append(Purchase(review, np.array(chances), split, elastic))

    def _review(self, day: int, chances: list[Floats]) -> Review:
        product, terms, forecasts = (
            self.product,
            self.product.catalogue.terms,
            self.product.catalogue.forecasts,
        )
        capacity_cost = [
            product.costs[offer.node] @ chance for offer, chance in zip(product.offers, chances, strict=True)
        ]
        route_cost = product.free_route_cost + np.array(capacity_cost)[:, None]
        service, stake = product.service_and_stake(day)
        lead_time = float(self.deliveries.lead_mean[product.delivers_like(product.main, day)])
        covered_until = day + product.shelf_days + lead_time
        covering = [
            s
            for s in self.stock.shipments
            if s.earmarked is not None or not s.on_order or s.due < covered_until
        ]
        mean, variance = product.cover_demand(day)
        return Review(
            product=product.name,
            day=day,
            price=product.on_day(terms.price, day),
            unit_cost=product.unit_cost,
            case_pack=product.case_pack,
            min_order=product.on_day(terms.min_order, day),
            max_order=product.on_day(terms.max_order, day),
            review_days=product.review_days,
            lead_time_days=lead_time,
            weekly_demand=product.on_day(forecasts.mean, day),
            weekly_sd=product.on_day(forecasts.sd, day),
            cover_mean=mean,
            cover_variance=variance,
            service_level=product.elastic_service(day, route_cost)
            if product.chain.settings.elastic
            else service,
            stake=stake,
            stock=self.stock.total,
            on_order=int(sum(shipment.on_order for shipment in covering)),
            warehouses=product.warehouses,
            demand_share=product.share,
            warehouse_position=self._warehouse_positions(covering),
            routes=product.routes,
            route_cost=route_cost,
        )

    def _warehouse_positions(self, covering: list[Shipment]) -> Floats:
        """What has no destination yet is shared by the warehouses in its reach."""
        position = self.stock.at_warehouses() + sum(
            (s.earmarked for s in covering if s.earmarked is not None), 0.0
        )
        loose = [(s.node, s.on_order or s.units) for s in covering if s.earmarked is None]
        for node, units in [*loose, *self.stock.stored.items()]:
            share = self.product.share * np.isfinite(self.product.lane_cost[node])
            position += units * share / (share.sum() or 1)
        return position.astype(float)

    def _order(self, review: Review, quantity: int, chances: list[Floats]) -> Floats:
        split = np.asarray(self.policy.split(review, quantity), float)
        if split.shape != review.route_cost.shape or split.min() < 0 or not np.isclose(split.sum(), quantity):
            raise ValueError(
                f"Policy.split must give the whole quantity by [route, warehouse] ({review.product})"
            )
        exact = split.sum(axis=1) / review.case_pack
        cases = np.floor(exact + 1e-9).astype(np.int64)
        for _ in range(quantity // review.case_pack - cases.sum()):
            cases[np.argmax(exact - cases >= (exact - cases).max() - 1e-7)] += 1
        for route in np.flatnonzero(cases):
            units = int(cases[route]) * review.case_pack
            self._ship(
                self.product.offers[route], units, split[route] * cases[route] / exact[route], chances[route]
            )
        return split

    def _ship(self, offer: Offer, units: int, earmarked: Floats, chance: Floats) -> None:
        """A vendor's orders of one day share their lead time and fill draws."""
        day, key = self.stock.day, self.deliveries.key[offer.vendor]
        like, node_key = (
            self.product.delivers_like(offer, day),
            self.product.chain.geography.node_key[offer.node],
        )
        lead = draws.lead_days(
            self.deliveries.arrived_by, like, 0, draws.uniform(self.stream, draws.LEAD_TIME, day, key)
        )
        fill, rounding = (
            draws.uniform(self.stream, draws.FILL, day, label) for label in (key, key ^ node_key)
        )
        shipped = draws.shipped_units(units, self.deliveries.fill_rate[like], fill, rounding)
        due = day + offer.extra_days + self.deliveries.lead_mean[like]
        self.stock.start(
            Shipment(
                offer.node,
                shipped,
                day + lead + offer.extra_days,
                units,
                False,
                offer.vendor,
                day,
                NO_DAY,
                due,
                earmarked,
            )
        )
        self.orders.append((offer.vendor, offer.node, day, int(due + 0.5 + 1e-9), units))

        expected = units * self.deliveries.fill_rate[like]
        self.arrivals[offer.node] += expected * chance
        self.after_horizon += expected * max(1 - chance.sum(), 0)
        self.stock.count(Flow.ORDERED, units)
        self.stock.count(Flow.FREIGHT, expected * offer.freight)
