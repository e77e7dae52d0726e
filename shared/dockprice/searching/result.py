"""What a finished search found."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from pydantic import BaseModel

from dockprice.base.arrays import Bools, Floats
from dockprice.scenario.limits import NO_FLOORS, UNITS, Capacity, Limit, Load, NodeWeek
from dockprice.scenario.node_weeks import node_weeks
from dockprice.searching.adherence import Plan


class Reason(StrEnum):
    """Why a node-week is still off plan."""

    IN_FLIGHT = "in_flight"  # orders already placed exceed the plan
    UNSTEERED = "unsteered"  # so do the corrections and the vendors that ignore costs
    NO_VENDOR = "no_vendor"  # no vendor may deliver there
    TOO_LITTLE_VOLUME = "too_little_volume"  # all that can reach it in time does not fill it
    NO_ALTERNATIVE = "no_alternative"  # its vendors have nowhere else with room
    NETWORK_TOTAL = "network_total"  # the network's total for the week differs from the plan's
    COST_CAP = "cost_cap"
    NOT_WORTH_IT = "not_worth_it"  # at the limit's prices, moving more would cost more than it saves
    STOCK_NEEDED = "stock_needed"  # a limit on stock is below what there is even with nothing bought ahead
    UNCERTAIN_FREIGHT = (
        "uncertain_freight"  # for the whole plan only: real freight is one draw, not their mean
    )
    NOISE = "noise"
    UNSETTLED = "unsettled"  # the search stopped early, or orders are too lumpy to split finer


class Deviation(NamedTuple):
    node: str  # or a group
    week: date
    units: float  # arrivals less capacity, in the limit's measure
    reason: Reason
    explanation: str  # a sentence for a planner
    measure: str = "units"
    category: str | None = None
    flow: str = "receive"
    row: int = -1  # of the result's arrays; -1 in release 0.1, whose rows were the nodes


class Permission(NamedTuple):
    """A node that a vendor may not deliver to today, and that would help the plan."""

    vendor: str
    node: str
    units: float  # how much less would be off plan, at most


class Iteration(NamedTuple):
    """One simulation."""

    purpose: str  # baseline (no costs), step, correction, validation or freight
    population: str  # sample, full or freight
    wmapd: float
    seconds: float
    costs: Floats  # [row, week]: each limit's own
    arrivals: Floats  # [row, week], as estimated for the whole catalogue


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
    wmapd_lower_bound: float  # the least with these orders; other orders may do better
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
    # Release 0.1 did not record the rest.
    over_before: dict[str, float] = {}  # by measure; stock has keys such as pallets_stored
    over_after: dict[str, float] = {}
    under_before: dict[str, float] = {}
    under_after: dict[str, float] = {}
    worst_before: NodeWeek | None = None  # the furthest off plan in units; None where none is off
    worst_after: NodeWeek | None = None
    worst_part_after: NodeWeek | None = None  # the furthest off as a part of its own limit
    holding_before: float | None = None  # the cost of all stock over the horizon
    holding_after: float | None = None
    after_horizon_before: float | None = None  # units that were ordered, and arrive after the last week
    after_horizon_after: float | None = None
    ahead_weeks: int = 0
    split_large_orders: bool = False
    large_order_units: float | None = None  # This and the next are None unless large orders are split.
    large_order_saving: float | None = None
    ceiling_chance: float | None = None
    # Where limits have prices: what is expected to be spent over the horizon on overtime, waiting, idle,
    # freight, holding, lost_sales and dearer_purchases, and how much less that is with the costs.
    saving: float | None = None
    money_before: dict[str, float] = {}
    money_after: dict[str, float] = {}


@dataclass(frozen=True)
class SearchResult:
    """With a plan in plain units, arrays are by `[node, week]`.

    Otherwise they go on with each further load at each node, in its measure, as `limits` lists them. After
    those, all but `costs` have a row for each limit on a group or of a second kind.
    """

    nodes: tuple[str, ...]
    weeks: tuple[date, ...]
    summary: Summary
    costs: Floats  # what buying sees: the sum over the limits on each node and load
    capacity: Floats  # NaN where unconstrained
    ceiling: Bools
    in_flight: Floats
    without_costs: Floats
    with_costs: Floats
    standard_error: Floats  # of with_costs; NaN with a single trial
    orders: pl.DataFrame  # product, vendor, node, order_date, units, expected_on, early_units
    iterations: tuple[Iteration, ...]  # every simulation; summary.best_iteration is an index into it
    deviations: tuple[Deviation, ...]  # every node-week off plan, the worst first
    permissions: tuple[Permission, ...]  # the most helpful first
    trade_offs: tuple[TradeOff, ...] = ()  # by rising cap; empty unless asked for
    floor: Bools = field(default_factory=lambda: NO_FLOORS)
    loads: tuple[Load, ...] = (UNITS,)
    further: tuple[Limit, ...] = ()
    # Release 0.1 did not record the rest.
    limit_costs: Floats | None = None  # each limit's own part of `costs`
    p10: Floats | None = None  # of what may really arrive with costs
    p90: Floats | None = None
    chance_over: Floats | None = None  # that what really arrives is above a ceiling; NaN where there is none
    early: pl.DataFrame | None = None  # vendor, category, week, units, value: what is bought ahead of need
    stock: pl.DataFrame | None = None  # week, and the mean units and value in stock, each before and after
    by_vendor: pl.DataFrame | None = None  # see `by_vendor`
    corrections: Floats | None = None  # the scenario's, which the arrivals include
    suggested_limit: Floats | None = None  # the crew to book; NaN without both over_cost and under_cost
    loads_by_vendor: pl.DataFrame | None = None  # see `by_vendor`; None where only plain units are limited

    @cached_property
    def plan(self) -> Plan:
        table = Capacity(
            self.capacity, self.capacity * np.nan, self.ceiling, self.floor, self.loads, self.further
        )
        return Plan(table, self.capacity, self.without_costs)

    @property
    def limits(self) -> list[Limit]:
        """What each row is: its node or group, and its place in `loads`."""
        return self.plan.capacity.limits(self.nodes)

    @property
    def own_costs(self) -> Floats:
        """Each limit's part of `costs`, by `[row, week]`."""
        return self.costs if self.limit_costs is None else self.limit_costs

    @property
    def cost_table(self) -> pl.DataFrame:
        """The rows of `costs.csv`. They are not rounded: the least change can send an order elsewhere."""
        priced = self.plan.prices_of(self.plan.planned.astype(float)).ravel() > 0
        cells = node_weeks(self.nodes, self.loads, self.weeks)
        return cells.with_columns(cost=self.costs.ravel() + 0.0).filter(priced)  # Adding 0 turns -0 into 0.

    def row_of(self, deviation: Deviation) -> int:
        return deviation.row if deviation.row >= 0 else self.nodes.index(deviation.node)
