"""What a finished search found."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import polars as pl
from pydantic import BaseModel

from dockprice.base.arrays import Bools, Floats


class Reason(StrEnum):
    """Why a node-week is still off plan."""

    IN_FLIGHT = "in_flight"  # orders already placed exceed the plan
    NO_VENDOR = "no_vendor"  # no vendor may deliver there
    TOO_LITTLE_VOLUME = "too_little_volume"  # all that can reach it in time does not fill it
    NO_ALTERNATIVE = "no_alternative"  # its vendors have nowhere else with room
    NETWORK_TOTAL = "network_total"  # the network's total for the week differs from the plan's
    COST_CAP = "cost_cap"
    NOISE = "noise"
    UNSETTLED = "unsettled"  # the search stopped early, or orders are too lumpy to split finer


class Deviation(NamedTuple):
    node: str
    week: date
    units: float  # arrivals less capacity
    reason: Reason
    explanation: str  # a sentence for a planner


class Permission(NamedTuple):
    """A node that a vendor may not deliver to today, and that would help the plan."""

    vendor: str
    node: str
    units: float  # how much less would be off plan, at most


class Iteration(NamedTuple):
    """One simulation."""

    purpose: str  # baseline (no costs), step, correction or validation
    population: str  # sample or full
    wmapd: float
    seconds: float
    costs: Floats  # [node, week]
    arrivals: Floats  # [node, week], as estimated for the whole catalogue


class TradeOff(NamedTuple):
    """The validated outcome of a search under one cost cap."""

    max_cost: float
    wmapd: float
    availability: float
    freight: float
    promoted: bool


class Summary(BaseModel):
    """`summary.json`. Availability is preferred node availability; rates are parts of 1."""

    format_version: int = 1
    method: str
    wmapd_before: float
    wmapd_after: float  # as the search saw it, on the draws that it tuned on
    wmapd_validated: float  # the whole catalogue, on draws that it did not tune on
    wmapd_standard_error: float | None  # of wmapd_validated; None with a single trial
    wmapd_lower_bound: float
    best_iteration: int
    simulations: int
    stopped_because: str  # converged, stalled, iterations or deadline
    availability_before: float
    availability_after: float
    fill_rate_before: float
    fill_rate_after: float
    freight_before: float
    freight_after: float
    max_cost: float
    products: int
    sampled_products: int
    seed: int
    off_plan: dict[Reason, float]  # the part of wmapd_validated that each reason accounts for
    notes: list[str]  # sentences that the user should read


@dataclass(frozen=True)
class SearchResult:
    """Arrays are by `[node, week]`, in units unless they are costs."""

    nodes: tuple[str, ...]
    weeks: tuple[date, ...]
    summary: Summary
    costs: Floats
    capacity: Floats  # NaN where unconstrained
    ceiling: Bools
    in_flight: Floats
    without_costs: Floats
    with_costs: Floats
    standard_error: Floats  # of with_costs; NaN with a single trial
    orders: pl.DataFrame  # product, vendor, node, order_date, units
    iterations: tuple[Iteration, ...]  # every simulation; summary.best_iteration is an index into it
    deviations: tuple[Deviation, ...]  # every node-week off plan, the worst first
    permissions: tuple[Permission, ...]  # the most helpful first
    trade_offs: tuple[TradeOff, ...] = ()  # by rising cap; empty unless asked for
