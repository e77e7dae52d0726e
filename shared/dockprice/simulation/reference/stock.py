"""Where one product's units are in one trial, and how they move inside the network."""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy

from dockprice.base.arrays import Bools, Floats, Ints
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
    supply: int = 0
    ordered_day: int = NO_DAY
    expected_day: int = NO_DAY
    due: float = 0.0
    earmarked: Floats | None = None  # [warehouse], for an order of this trial that is not yet placed
    purchase: int = -1  # the same for all the lines of one order


class Surplus(NamedTuple):
    """What a shipment held beyond the warehouses' levels."""

    dock: int
    week: int
    units: float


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
        self.surpluses: list[Surplus] = []  # kept where a limit on stock counts the product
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

    def by_node(self) -> Floats:
        """What is on a lane counts where it is bound."""
        held = np.zeros(len(self.geography.kind))
        held[self.geography.warehouse_node] = self.at_warehouses()
        for node, units in [
            *self.stored.items(),
            *((s.node, s.units) for s in self.shipments if not s.on_order),
        ]:
            held[node] += units
        return held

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
                self.stored[node] -= int(
                    self._place(node, self.stored[node], self.at_warehouses().astype(float)).sum()
                )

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
        self.count(Flow.LOST_SALES, units * product.shortage(self.day))

    def _follow(self, shipment: Shipment, time_of_day: float) -> Process:
        """From the vendor to the dock, on to the warehouses, and what is left over into storage."""
        if shipment.on_order:
            yield self.until(shipment.day, time_of_day)
            self.count(Flow.ARRIVED, shipment.units)
            self.received[:, shipment.node, self.day // 7] += (
                shipment.units * self.product.received_usage[shipment.supply]
            )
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
                if other.earmarked is not None and other.purchase == shipment.purchase:
                    position += other.earmarked
        if self.product.stored_usage.any():
            level = self.product.levels[self.day // 7] * np.isfinite(self.product.lane_cost[node])
            short = np.floor(level - position + 0.5).clip(0).sum()
            if shipment.units > short:
                self.surpluses.append(Surplus(node, self.day // 7, shipment.units - short))
        roomy = self._with_room(node)
        sent = self._place(node, shipment.units, position, may_keep=roomy is not None)
        shipment.units -= int(sent.sum())
        if roomy is not None and shipment.units:
            shipment.units -= int(self._place(node, shipment.units, position + sent, only=roomy).sum())
        shipment.placed = True
        if shipment.units and self.geography.kind[node] == NodeKind.CROSS_DOCK:
            per_unit, per_weight, days = (part[node] for part in self.geography.to_storage)
            self.count(Flow.FREIGHT, shipment.units * (per_unit + per_weight * self.product.weight))
            shipment.node, shipment.day = self.geography.storage_of[node], self.day + days

    def _with_room(self, node: int) -> Bools | None:
        """The warehouses that take a surplus when limits on stock make its usual place dear, or None."""
        product, geography = self.product, self.geography
        staying, reached = product.staying_cost(self.day // 7), np.isfinite(product.lane_cost[node])
        costs, full = staying[geography.warehouse_node], product.full_cost(node, self.day // 7)
        usual = staying[product.keepers(node)][reached].max()
        return costs <= full if usual > full else None

    def _place(
        self, node: int, units: int, position: Floats, may_keep: bool = False, only: Bools | None = None
    ) -> Ints:
        """Ask the policy, and send what it says. With `only`, all the units must go to those warehouses."""
        product, lane_cost = self.product, self.product.lane_cost[node]
        has_storage = self.geography.kind[node] == NodeKind.STORAGE or self.geography.storage_of[node] >= 0
        may_store = only is None and (has_storage or may_keep)
        level, name = (
            product.levels[self.day // 7] * np.isfinite(lane_cost) * (True if only is None else only),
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
        return sent

    def _shelve(self, day: int) -> Process:
        yield self.until(day, SHELVE)
        self.on_shelf += self.on_lane.pop(day)
