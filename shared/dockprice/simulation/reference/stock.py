"""Where one product's units are in one trial, and how they move inside the network."""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import simpy

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.situations import CustomerOrder, Receipt

Process = Generator[simpy.Event, None, None]

# The time of day of each kind of event. Shipments of one day go oldest first, a tick apart.
BUY, SHIPMENTS, REPLENISH, SHELVE, SELL = 1 / 8, 2 / 8, 4 / 8, 5 / 8, 6 / 8
_TICK = 2.0**-24


@dataclass(eq=False)
class Shipment:
    node: int
    units: int
    day: int  # of its next event
    on_order: int = 0  # until it is received
    placed: bool = False  # and so bound for storage
    vendor: int = -1
    ordered_day: int = NO_DAY
    expected_day: int = NO_DAY
    due: float = 0.0
    earmarked: Floats | None = None  # [warehouse], for an order of this trial that is not yet placed


class Stock:
    def __init__(self, product: Product, policy: Policy) -> None:
        self.product, self.policy, self.geography = product, policy, product.chain.geography
        self.clock = simpy.Environment()
        self.on_shelf = np.zeros(len(product.warehouses), np.int64)
        self.on_lane: dict[int, Ints] = {}  # by the day on which it lands
        self.stored: Counter[int] = Counter()
        self.shipments: list[Shipment] = []
        self.flows = np.zeros((product.chain.weeks, len(Flow)))
        self.received = np.zeros_like(product.costs)
        self._started = 0

    @property
    def day(self) -> int:
        return int(self.clock.now)

    @property
    def total(self) -> int:
        received = sum(shipment.units for shipment in self.shipments if not shipment.on_order)
        return int(self.at_warehouses().sum()) + self.stored.total() + received

    def at_warehouses(self) -> Ints:
        return self.on_shelf + sum(self.on_lane.values())

    def until(self, day: int, time_of_day: float) -> simpy.Event:
        return self.clock.timeout(day + time_of_day - self.clock.now)

    def count(self, flow: Flow, amount: float) -> None:
        self.flows[self.day // 7, flow] += amount

    def start(self, shipment: Shipment) -> None:
        self._started += 1
        self.shipments.append(shipment)
        self.clock.process(self._follow(shipment, SHIPMENTS + self._started * _TICK))

    def send(self, warehouse: int, units: int, landing: int) -> None:
        if landing not in self.on_lane:
            self.on_lane[landing] = np.zeros_like(self.on_shelf)
            self.clock.process(self._shelve(landing))
        self.on_lane[landing][warehouse] += units

    def replenish(self) -> Process:
        for day in range(7 * self.product.chain.weeks):
            yield self.until(day, REPLENISH)
            for node in sorted(+self.stored):
                self.stored[node] -= self._place(node, self.stored[node], self.at_warehouses().astype(float))

    def sell(self, region: int, units: int) -> None:
        product, preferred = self.product, int(self.geography.preferred[region])
        name, fallbacks = product.network.regions.names[region], self.geography.fallbacks[region]
        order = CustomerOrder(
            product.name,
            self.day,
            name,
            units,
            product.warehouses,
            self.on_shelf.copy(),
            preferred,
            fallbacks,
        )
        self.count(Flow.DEMAND, units)
        self.count(Flow.SOLD_PREFERRED, min(units, self.on_shelf[preferred]))
        for warehouse, taken in self.policy.fulfil(order).items():
            if not 0 <= taken <= min(units, self.on_shelf[warehouse]) or taken % 1:
                raise ValueError(
                    f"Policy.fulfil must take whole units that are ordered and in stock ({product.name})"
                )
            self.on_shelf[warehouse] -= taken
            units -= taken
            self.count(Flow.SOLD, taken)
            if warehouse != preferred:
                further = product.weight * self.geography.remote_cost_per_weight[region, warehouse]
                self.count(Flow.FREIGHT, taken * (product.chain.settings.remote_shipping_cost + further))

    def _follow(self, shipment: Shipment, time_of_day: float) -> Process:
        """From the vendor to the dock, on to the warehouses, and what is left over into storage."""
        if shipment.on_order:
            yield self.until(shipment.day, time_of_day)
            self.count(Flow.ARRIVED, shipment.units)
            self.received[shipment.node, self.day // 7] += shipment.units
            shipment.on_order = 0
            shipment.day += self.geography.processing_days[shipment.node]
        if not shipment.placed:
            yield self.until(shipment.day, time_of_day)
            self._place_received(shipment)
        if shipment.units:
            yield self.until(shipment.day, time_of_day)
            self.stored[shipment.node] += shipment.units
        self.shipments.remove(shipment)

    def _place_received(self, shipment: Shipment) -> None:
        position, node = self.at_warehouses().astype(float), shipment.node
        if shipment.earmarked is not None:
            shipment.earmarked = None
            for other in self.shipments:
                if other.earmarked is not None and other.ordered_day == shipment.ordered_day:
                    position += other.earmarked
        shipment.units -= self._place(node, shipment.units, position)
        shipment.placed = True
        if shipment.units and self.geography.kind[node] == NodeKind.CROSS_DOCK:
            per_unit, per_weight, days = (part[node] for part in self.geography.to_storage)
            self.count(Flow.FREIGHT, shipment.units * (per_unit + per_weight * self.product.weight))
            shipment.node, shipment.day = self.geography.storage_of[node], self.day + days

    def _place(self, node: int, units: int, position: Floats) -> int:
        """Ask the policy, send what it says, and return the number sent."""
        product, lane_cost = self.product, self.product.lane_cost[node]
        may_store = self.geography.kind[node] == NodeKind.STORAGE or self.geography.storage_of[node] >= 0
        level, name = (
            product.levels[self.day // 7] * np.isfinite(lane_cost),
            product.network.nodes.names[node],
        )
        receipt = Receipt(
            product.name,
            self.day,
            name,
            units,
            bool(may_store),
            product.warehouses,
            position,
            level,
            lane_cost,
        )
        sent = np.asarray(self.policy.place(receipt))
        left = units - sent.sum()
        if (
            (sent < 0).any()
            or (sent % 1).any()
            or sent[level == 0].any()
            or left < 0
            or (left and not may_store)
        ):
            raise ValueError(
                f"Policy.place must send whole units along lanes, and all unless may_store ({product.name})"
            )
        for warehouse in np.flatnonzero(sent).tolist():
            self.send(
                warehouse, int(sent[warehouse]), self.day + self.geography.to_warehouse.days[node, warehouse]
            )
            self.count(Flow.FREIGHT, sent[warehouse] * lane_cost[warehouse])
        return int(sent.sum())

    def _shelve(self, day: int) -> Process:
        yield self.until(day, SHELVE)
        self.on_shelf += self.on_lane.pop(day)
