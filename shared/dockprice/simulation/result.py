"""One simulation of a whole catalogue."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import polars as pl
from pydantic import BaseModel

from dockprice.base.arrays import Floats
from dockprice.scenario.limits import UNITS, Load, NodeWeek
from dockprice.scenario.model import Network
from dockprice.scenario.settings import Settings
from dockprice.simulation.records import Flow
from dockprice.simulation.work import Totals


class SimulationSummary(BaseModel):
    """`summary.json` of `simulate`. Rates are parts of 1."""

    format_version: int = 1
    engine: Literal["compiled", "reference"]
    products: int
    trials: int
    seed: int
    preferred_node_availability: float
    fill_rate: float
    freight_cost: float
    wmapd: float | None  # None without a plan
    arriving_after_horizon: float
    holding_cost: float | None = None
    over: dict[str, float] = {}  # by measure
    under: dict[str, float] = {}
    worst: NodeWeek | None = None
    wmapd_as_searched: float | None = None  # with the many trials of a search's validation, if asked for
    wmapd_noise: float | None = None  # the difference


@dataclass(frozen=True)
class SimulationResult:
    nodes: tuple[str, ...]
    weeks: tuple[date, ...]
    summary: SimulationSummary
    arrivals: Floats  # [node, week]: expected units; further `loads` follow, each with a row for each node
    in_flight: Floats  # the part of them that was ordered before the start
    standard_error: Floats  # of arrivals; NaN with a single trial
    flows: pl.DataFrame  # by week: the mean over trials of units as drawn
    orders: pl.DataFrame  # product, vendor, node, order_date, units, expected_on, early_units
    loads: tuple[Load, ...] = (UNITS,)


def flow_table(settings: Settings, totals: Totals) -> pl.DataFrame:
    flow = {name: totals.flows[:, name] for name in Flow}
    return pl.DataFrame(
        {
            "week": settings.week_starts,
            "opening_stock": flow[Flow.OPENING_STOCK],
            "arrived": flow[Flow.ARRIVED],
            "demand": flow[Flow.DEMAND],
            "sold": flow[Flow.SOLD],
            "lost": np.maximum(flow[Flow.DEMAND] - flow[Flow.SOLD], 0),
            "closing_stock": np.maximum(flow[Flow.OPENING_STOCK] + flow[Flow.ARRIVED] - flow[Flow.SOLD], 0),
            "ordered": flow[Flow.ORDERED],
            "target_position": flow[Flow.TARGET_POSITION],
            "sold_from_preferred": flow[Flow.SOLD_PREFERRED],
            "freight_cost": flow[Flow.FREIGHT],
        }
    )


def order_table(settings: Settings, network: Network, totals: Totals) -> pl.DataFrame:
    assert totals.rows.orders is not None
    orders = totals.rows.orders.sort("product", "day", "vendor", "node")
    start = np.datetime64(settings.start, "D")
    return pl.DataFrame(
        {
            "product": orders["product"],
            "vendor": pl.Series(network.vendors.names).gather(orders["vendor"]),
            "node": pl.Series(network.nodes.names).gather(orders["node"]),
            "order_date": start + orders["day"].to_numpy(),
            "units": orders["units"],
            "expected_on": start + orders["expected_day"].to_numpy(),
            "early_units": orders["early"],
        }
    )
