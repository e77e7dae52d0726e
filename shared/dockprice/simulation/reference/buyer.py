"""The buyer of one product in one trial: its reviews, and the purchase orders that they lead to."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import NO_DAY
from dockprice.simulation import draws
from dockprice.simulation.open_days import due_day
from dockprice.simulation.records import Flow
from dockprice.simulation.reference import bridging
from dockprice.simulation.reference.ahead import Reviews
from dockprice.simulation.reference.lines import Line, Lines
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.response import Purchase
from dockprice.simulation.reference.review_days import ReviewDay
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.reference.stock import BUY, Process, Shipment, Stock


class Streams(NamedTuple):
    """The roots of a trial's draws."""

    own: np.int64
    lead_times: np.int64  # for open orders, and those that a later review of the first week may see arrive
    later_lead_times: np.int64
    twin: np.int64  # the stream that this trial mirrors, if any


class Sent(NamedTuple):
    route: int
    day: int
    expected_day: int
    units: int
    early: int
    bridging: bool


class Buyer:
    def __init__(
        self, reviews: Reviews, stock: Stock, policy: Policy, streams: Streams, planned: Ints | None
    ) -> None:
        """`planned` orders, by day, replace the policy's quantities."""
        self.reviews, self.stock, self.policy, self.streams, self.planned = (
            reviews,
            stock,
            policy,
            streams,
            planned,
        )
        self.product = stock.product
        self.arrivals = np.zeros_like(self.product.costs)  # expected, from new orders
        self.after_horizon = 0.0
        self.purchases: list[Purchase] = []
        self.decisions: list[tuple[int, int, int, int, int]] = []  # day, target, stock, on order, units
        self.sent: list[Sent] = []
        self._ahead = 0  # of planned orders, the units that have been placed early

    def buy(self) -> Process:
        product, settings = self.product, self.product.chain.settings
        for index, today in enumerate(self.reviews.days[: self.reviews.in_horizon]):
            yield self.stock.until(today.day, BUY)
            review = self._review(today)
            target = int(self.policy.target_position(review) + 0.5 + 1e-9)
            usual = target - review.position if self.planned is None else int(self.planned[today.day])
            if settings.elastic and self.planned is None:
                self.purchases.append(Purchase(review, today, None))
            units, covered = self._bridge(today) if settings.bridge and self.planned is None else (0, 0)
            by_warehouse = self.reviews.early(index)
            wanted, early = usual - self._ahead - covered, int(by_warehouse.sum() + product.phase)
            if self.planned is not None and early:
                early = int(min(early, max(review.max_order, usual) - wanted))
            now = replace(self._review(today) if units else review, early=by_warehouse)
            units += self._order(today, now, product.main.supply, wanted, early)
            if self.planned is not None and (early or self._ahead):
                self._ahead = max(self._ahead + units - usual, 0)
            self.decisions.append((today.day, target, review.stock, review.on_order, units))

    def _bridge(self, today: ReviewDay) -> tuple[int, int]:
        """The units ordered from faster vendors now, and those that the usual order should leave to them."""
        stock, ordered, covered = self.stock, 0, 0.0
        for number, bridge in enumerate(bridging.bridges(today)):
            covered += bridging.shortfall(stock, bridge.until) if number == 0 else 0
            end, score = (
                min(bridge.ready + self.product.review_days, bridge.until),
                bridging.safety_score(today, bridge.premium),
            )
            too_soon = bridging.shortfall(stock, bridge.ready)
            wanted = int(bridging.shortfall(stock, end, score) - too_soon + 0.5)
            review = self._in_terms_of(
                replace(self._review(today), route_cost=bridge.route_cost), bridge.supply
            )
            if (
                wanted
                and bridge.premium * self._quantity(review, wanted)
                < self.product.shortage(today.day) * wanted
            ):
                expected = bridging.shortfall(stock, end) - too_soon
                units = self._order(today, review, bridge.supply, wanted, 0, is_bridge=True)
                ordered, covered = ordered + units, covered + max(units - expected, 0)
        return ordered, int(covered + 0.5)

    def _order(
        self, today: ReviewDay, review: Review, lead: int, wanted: int, early: int, is_bridge: bool = False
    ) -> int:
        """Order `wanted` and `early` units in the terms of the vendor that gets most. Returns the total."""
        if not (quantity := self._quantity(review, wanted + early)):
            return 0
        split = self._split(review, quantity)
        by_vendor = np.bincount([offer.supply for offer in self.product.offers], split.sum(axis=1))
        largest = int(np.argmax(by_vendor >= by_vendor.max() - 1e-6))
        theirs = self._in_terms_of(review, largest)
        same_terms = self.product.terms_of(largest, today.day) == self.product.terms_of(lead, today.day)
        if other := quantity if same_terms else self._quantity(theirs, wanted + early):
            split = split if other == quantity else self._split(theirs, other)
            review, lead, quantity = theirs, largest, other
        self.purchases.append(Purchase(review, today, split))

        own_split = type(self.policy).split is not Policy.split  # It is then not for us to join small lines.
        bridged: Counter[int] = Counter()
        for sent in self.sent:
            bridged[self.product.offers[sent.route].supply] += sent.units * (sent.day == today.day)
        lines = Lines(self.product, review, split, lead, quantity).settled(
            0 if own_split else self.product.chain.settings.min_split, bridged
        )
        early = max(quantity - self._quantity(review, wanted), 0) if early else 0
        for line in lines:
            self._ship(today, line, line.units * early // quantity, is_bridge)
        return sum(line.units for line in lines)

    def _quantity(self, review: Review, wanted: int) -> int:
        if self.planned is not None:
            return (max(wanted, 0) + review.case_pack // 2) // review.case_pack * review.case_pack
        quantity = self.policy.order_quantity(review, review.position + wanted)
        if quantity < 0 or quantity % review.case_pack:
            raise ValueError(
                f"Policy.order_quantity must give whole cases, not {quantity} ({review.product})"
            )
        return int(quantity)

    def _split(self, review: Review, quantity: int) -> Floats:
        split = np.asarray(self.policy.split(review, quantity), float)
        if split.shape != review.route_cost.shape or split.min() < 0 or not np.isclose(split.sum(), quantity):
            raise ValueError(
                f"Policy.split must give the whole quantity by [route, warehouse] ({review.product})"
            )
        return split

    def _in_terms_of(self, review: Review, supply: int) -> Review:
        terms = self.product.terms_of(supply, review.day)
        return replace(
            review, case_pack=terms.case_pack, min_order=terms.min_order, max_order=terms.max_order
        )

    def _review(self, today: ReviewDay) -> Review:
        product, day, catalogue = self.product, today.day, self.product.catalogue
        covered_until, terms = (
            day + today.fixed_days + today.lead_time,
            product.terms_of(product.main.supply, day),
        )
        covering = [
            s
            for s in self.stock.shipments
            if s.earmarked is not None or not s.on_order or s.due < covered_until
        ]
        return Review(
            product=product.name,
            day=day,
            price=product.on_day(catalogue.terms.price, day),
            unit_cost=product.unit_cost,
            case_pack=terms.case_pack,
            min_order=terms.min_order,
            max_order=terms.max_order,
            review_days=product.review_days,
            lead_time_days=today.lead_time,
            weekly_demand=product.on_day(catalogue.forecasts.mean, day),
            weekly_sd=product.on_day(catalogue.forecasts.sd, day),
            cover_mean=today.cover_mean,
            cover_variance=today.cover_variance,
            service_level=today.ratio,
            stake=today.stake,
            stock=self.stock.total,
            on_order=int(sum(shipment.on_order for shipment in covering)),
            warehouses=product.warehouses,
            demand_share=product.share,
            warehouse_position=self._warehouse_positions(covering),
            routes=product.routes,
            route_cost=today.route_cost.copy(),
            saving_band=product.saving_band,
            usual_route_cost=today.usual_route_cost.copy(),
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

    def _ship(self, today: ReviewDay, line: Line, early: int, is_bridge: bool) -> None:
        """A vendor's lines of one day share their fill draw."""
        product, chain, day, offer = (
            self.product,
            self.product.chain,
            today.day,
            self.product.offers[line.route],
        )
        deliveries, like = chain.deliveries, product.delivers_like(offer, day)
        key, node_key = deliveries.key[offer.vendor], chain.geography.node_key[offer.node]
        draw = draws.lead_time_draw(
            self.streams.lead_times if day + product.review_days < 7 else self.streams.later_lead_times,
            day,
            key,
            node_key,
            chain.settings.shared_lead_times,
        )
        lead = offer.extra_days + draws.lead_days(deliveries.arrived_by, like, 0, draw)
        fill = draws.fill_draw(self.streams.own, self.streams.twin, draws.FILL, day, key)
        rounding = draws.uniform(self.streams.own, draws.FILL, day, key ^ node_key)
        due = due_day(
            chain.calendars, offer.vendor, offer.node, day + offer.extra_days + deliveries.lead_mean[like]
        )
        shipment = Shipment(
            offer.node,
            draws.shipped_units(line.units, deliveries.fill_rate[like], fill, rounding),
            product.open_on(offer.vendor, offer.node, day + lead),
            on_order=line.units,
            vendor=offer.vendor,
            supply=offer.supply,
            ordered_day=day,
            expected_day=NO_DAY,
            due=due,
            earmarked=line.earmarked,
            purchase=len(self.purchases),
        )
        self.stock.start(shipment)
        self.sent.append(Sent(line.route, day, int(due + 0.5 + 1e-9), line.units, early, is_bridge))

        expected = line.units * deliveries.fill_rate[like]
        self.arrivals[:, offer.node] += expected * np.outer(
            product.received_usage[offer.supply], today.chances[line.route]
        )
        self.after_horizon += expected * today.after_horizon[line.route]
        self.stock.count(Flow.ORDERED, line.units)
        self.stock.count(Flow.FREIGHT, expected * offer.freight)
        unit_costs = product.catalogue.supply.unit_cost
        self.stock.count(Flow.DEARER_PURCHASES, expected * (unit_costs[offer.supply] - unit_costs.min()))
