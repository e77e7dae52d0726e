"""What `schedule` returns. `docs/schedule.md` describes the columns."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict

from dockprice.base.problems import Problem
from dockprice.exports.orders.updates import ErpFiles
from dockprice.exports.reading import Reading

LIMIT_KEY = ("node", "measure", "category", "per")  # the columns of `load` that name one limit
AT_RISK = 0.2  # the chance of overload from which a day is named


class Prediction(BaseModel):
    """The part of the latest deliveries that kept their day, beside what the earlier ones predicted."""

    first_day: date
    deliveries: int
    expected: float
    really: float
    least_reliable_expected: float  # the same two, for the third of them that had the lowest chance
    least_reliable_really: float
    missed: bool  # by more than chance explains


class Learned(BaseModel):
    """What the past deliveries show, for all vendors together."""

    deliveries: int
    still_open: int
    vendors: int
    first_day: date
    last_day: date
    early: float
    on_day: float
    late: float
    never: float
    short: float | None = None  # if the history has amounts
    prediction: Prediction | None = None  # if it is long enough


class ScheduleSummary(BaseModel):
    """An order here is a delivery: the open lines of one purchase order for one node and day."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    over_before: dict[str, float]  # by measure, as are the next two
    over_after: dict[str, float]
    over_lower_bound: dict[str, float]
    orders: int
    orders_moved: int
    orders_to_other_nodes: int
    days_moved: int
    orders_locked: int
    orders_overdue: int
    orders_joined: int
    orders_topped_up: int
    orders_under_minimum: int
    rows: int
    rows_not_counted: int
    rows_by_state: dict[str, int] = {}
    today: date
    early: int
    late: int
    notice: int
    orders_on_closed_days: int = 0
    orders_in_yard: int = 0
    orders_split: int = 0
    split_lines: bool = False
    max_changes: int | None = None
    change_cost: float | None = None
    # The rest is there with chances or prices. Without chances, it holds if every truck keeps its day.
    chances_from: Literal["receipts", "delivery_shifts", "on_time"] | None = None
    on_time: float | None = None
    least_gain: float | None = None  # that a change had to have, in the terms of `gain`
    learned: Learned | None = None
    expected_over_before: dict[str, float] | None = None  # by measure, as are the next five
    expected_over_after: dict[str, float] | None = None
    expected_waiting_before: dict[str, float] | None = None
    expected_waiting_after: dict[str, float] | None = None
    expected_overtime_before: dict[str, float] | None = None
    expected_overtime_after: dict[str, float] | None = None
    cost_before: float | None = None  # of overtime and waiting
    cost_after: float | None = None
    cost_of_changes: float | None = None  # the calls, and any further freight
    saving: float | None = None


@dataclass(frozen=True)
class ScheduleResult:
    summary: ScheduleSummary
    orders: pl.DataFrame  # the user's rows, with the new node and date
    changes: pl.DataFrame  # the orders that move, by vendor
    load: pl.DataFrame  # each limit, before and after
    still_over: pl.DataFrame  # the limits that do not hold, why, and what would clear them
    flagged: pl.DataFrame  # orders left on a closed day, and those overdue, undated or under a minimum
    top_ups: pl.DataFrame  # lines to add, so that orders reach their vendor's minimum
    warnings: tuple[Problem, ...]
    # Every order: vendor, order, node, arrives_on, new_node, expected_on, its amounts and reason.
    # A limit on a category adds an amount such as `chilled pallets`.
    deliveries: pl.DataFrame = field(default_factory=pl.DataFrame)
    reading: Reading | None = None  # the layout of the orders, and the account of their rows
    erp: ErpFiles | None = None  # where the layout says what the ERP takes back
    gains: pl.DataFrame | None = None  # the changes with the best first, and their gain so far
    vendors: pl.DataFrame | None = None  # with receipts: how each keeps its days
    delivery_shifts: pl.DataFrame | None = None  # and the chances that were learned
    receipts_reading: Reading | None = None
    # Each row of the orders that moves, as `ROW`, and the place of its `change` among the changes.
    changed_rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    room: bytes | None = field(default=None, repr=False)  # for a `new_order.record.Record`
    # The changes that were settled before. One is `withdrawn` as gone, past, closed or no-node.
    settled: pl.DataFrame | None = None
