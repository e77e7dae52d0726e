"""What a policy is shown when it decides. Arrays are by `[warehouse]` unless stated."""

from dataclasses import dataclass
from typing import NamedTuple

from dockprice.base.arrays import Floats, Ints


class Route(NamedTuple):
    """A vendor, and a node that it may deliver to."""

    vendor: str
    node: str


@dataclass(frozen=True)
class Review:
    """A product on one of its review days."""

    product: str
    day: int  # counted from the scenario's start
    price: float
    unit_cost: float
    case_pack: int  # This, the minimum and the maximum are those of the vendor that gets most of the order.
    min_order: float
    max_order: float
    review_days: int
    lead_time_days: float  # the mean, from the vendor that is cheapest without capacity costs
    weekly_demand: float  # this week's forecast
    weekly_sd: float
    cover_mean: float  # of demand over lead time, dock-to-shelf time and review period
    cover_variance: float
    service_level: float  # with elastic buying, after capacity costs
    stake: float  # the cost of a unit too few plus that of a unit too many
    stock: int  # anywhere inside the network
    on_order: int  # and due within the cover period
    warehouses: tuple[str, ...]
    demand_share: Floats
    warehouse_position: Floats  # stock, and what is on its way
    routes: tuple[Route, ...]
    route_cost: Floats  # [route, warehouse]: of a unit, capacity costs included; infinite where no lane leads
    early: Floats | float = 0.0  # units that are bought for later reviews, on top of the target position
    saving_band: float = 0.0  # the saving for a unit that moves the whole of a large order; 0 for any other
    usual_route_cost: Floats | float = 0.0  # `route_cost` without capacity costs

    @property
    def position(self) -> int:
        return self.stock + self.on_order


@dataclass(frozen=True)
class Receipt:
    """Units at a node that are ready to move: just received, or held in storage."""

    product: str
    day: int
    node: str
    units: int
    may_store: bool  # whether units that are not sent have a storage node to go to, or stay in
    warehouses: tuple[str, ...]
    position: Floats  # stock, what is on a lane, and what the same order brings through other nodes
    level: Floats  # the stock to aim for; 0 where no lane leads
    lane_cost: Floats  # of a unit; infinite where no lane leads


@dataclass(frozen=True)
class CustomerOrder:
    product: str
    day: int
    region: str
    units: int
    warehouses: tuple[str, ...]
    stock: Ints
    preferred: int  # a warehouse
    fallbacks: Ints  # all warehouses, the cheapest to ship from first
