"""One trial of one product (Algorithm 1): the buyer, the vendors and the customers, around its stock."""

import numpy as np

from dockprice.base.arrays import Ints
from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation import draws
from dockprice.simulation.customers import daily_demand, deal_units, draw_orders
from dockprice.simulation.open_days import due_day, last_open_day
from dockprice.simulation.promises import NEVER
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.ahead import Reviews
from dockprice.simulation.reference.buyer import Buyer, Streams
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.stock import SELL, Process, Shipment, Stock


class Trial:
    def __init__(
        self, reviews: Reviews, policy: Policy, streams: Streams, planned: Ints | None, actual: Ints | None
    ) -> None:
        """`planned` orders and `actual` demand, by day, replace the policy's quantities and the draws."""
        self.product, self.streams, self.actual = reviews.product, streams, actual
        self.days = 7 * self.product.chain.weeks
        self.stock = Stock(self.product, policy)
        self.buyer = Buyer(reviews, self.stock, policy, streams, planned)
        self.held = np.zeros_like(self.product.costs)  # the loads in stock at each week's end

    def run(self, weeks: int) -> None:
        stock, decisions = self.stock, self.buyer.decisions
        self._load_inventory()
        self._load_open_orders()
        for process in (self.buyer.buy(), stock.replenish(), self._sell()):
            stock.clock.process(process)
        for week in range(weeks):
            stock.flows[week, Flow.OPENING_STOCK] = stock.total
            for day in range(7 * week, 7 * week + 7):
                stock.clock.run(until=day + 1)
                stock.flows[week, [Flow.MEAN_STOCK, Flow.MEAN_STOCK_VALUE]] += (
                    stock.total / 7 * np.array([1, self.product.unit_cost])
                )
            stock.flows[week, Flow.TARGET_POSITION] = decisions[-1][1] if decisions else 0
            self.held[:, :, week] = np.outer(self.product.stored_usage, stock.by_node())

    def _load_inventory(self) -> None:
        geography = self.product.chain.geography
        for node, units, ready_day, to_place in zip(*self.product.catalogue.inventory[1:], strict=True):
            placed = not to_place and geography.kind[node] != NodeKind.CROSS_DOCK
            if placed and geography.kind[node] == NodeKind.WAREHOUSE:
                self.stock.send(geography.warehouse_of[node], units, max(ready_day, 0))
            else:
                self.stock.start(Shipment(node, units, max(ready_day, 0), placed=placed))

    def _load_open_orders(self) -> None:
        product, chain = self.product, self.product.chain
        deliveries, orders = chain.deliveries, product.catalogue.open_orders
        for index, (node, vendor, units, ordered_day, expected_day) in enumerate(
            zip(*orders[1:], strict=True)
        ):
            supply, like, earliest = product.open_order_timing(index)
            label = ordered_day if expected_day == NO_DAY else expected_day
            key = np.uint64((int(deliveries.key[vendor]) + int(label) - NO_DAY) % 2**64)
            at_node = key ^ chain.geography.node_key[node]
            fill = draws.fill_draw(self.streams.own, self.streams.twin, draws.OPEN_ORDER, 0, key)
            rounding = draws.uniform(self.streams.own, draws.OPEN_ORDER, 1, at_node)
            truck = at_node if chain.settings.shared_lead_times else key
            draw = draws.uniform(self.streams.lead_times, draws.OPEN_ORDER, 2, truck)
            if expected_day == NO_DAY:
                age = last_open_day(chain.calendars, vendor, node, -1) + 1 - earliest
                day = earliest + draws.lead_days(deliveries.arrived_by, like, age, draw)
                day, due = product.open_on(vendor, node, max(day, 0)), earliest + deliveries.lead_mean[like]
            else:
                days, chances = product.promised_days(vendor, node, expected_day)
                day, due = int([*days, NEVER][np.searchsorted(chances.cumsum(), draw)]), max(expected_day, 0)
            shipment = Shipment(
                node,
                draws.shipped_units(units, deliveries.fill_rate[like], fill, rounding),
                day,
                on_order=units,
                vendor=vendor,
                supply=supply,
                ordered_day=ordered_day,
                expected_day=expected_day,
                due=due_day(chain.calendars, vendor, node, float(due)),
            )
            self.stock.start(shipment)

    def _sell(self) -> Process:
        product, customers, steady = self.product, self.product.customers, self.product.phase
        for day in range(self.days):
            yield self.stock.until(day, SELL)
            if self.actual is None:
                demand = daily_demand(
                    *(product.on_day(column, day) for column in product.catalogue.forecasts)
                )
                orders = draw_orders(customers, demand, self.streams.own, self.streams.twin, day, steady)
                steady += demand.steady
            else:
                orders = deal_units(customers, self.actual[day], self.streams.own, day)
            for region, units in zip(
                customers.region[:orders].tolist(), customers.units[:orders].tolist(), strict=True
            ):
                if units:
                    self.stock.sell(region, units)
