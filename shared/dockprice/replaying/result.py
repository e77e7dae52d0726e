"""What `replay` returns. `docs/replay.md` describes the columns."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict

from dockprice.base.problems import Problem
from dockprice.exports.reading import Reading
from dockprice.scheduling.result import Learned


class ControlResult(BaseModel):
    """What happened at the docks under one way of running them."""

    model_config = ConfigDict(frozen=True)

    over: dict[str, float]  # by measure, as are the next two
    waiting: dict[str, float]
    overtime: dict[str, float]
    days_over: int  # days or weeks, for each limit
    orders_moved: int
    calls: int  # An order may be moved twice, and a vendor may refuse.
    refused: int
    cost: float | None = None  # with prices: overtime, waiting and calls
    later_calls: int = 0  # about orders that are still to come after the last day, which no figure counts


class ReplaySummary(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    controls: dict[str, ControlResult]
    saving: float | None = None  # of `dockprice` against `none`
    first_day: date  # that is scored
    last_day: date
    orders: int  # that were due in that time
    part_of_vendors_refusing: float = (
        0  # Each is picked by its name alone, so it differs from the share asked.
    )
    orders_of_refusing_vendors: int
    orders_with_order_date: int
    limits_guessed: bool
    early: int
    late: int
    notice: int
    known_days: int
    refuse_share: float
    max_changes: int | None = None
    change_cost: float | None = None
    learned_as_it_went: bool
    learned: Learned | None = None  # from the whole history


@dataclass(frozen=True)
class ReplayResult:
    summary: ReplaySummary
    load: pl.DataFrame  # each limit's days or weeks, under each control
    changes: pl.DataFrame  # every change that was asked for, by control and day
    vendors: pl.DataFrame | None  # how each keeps its days
    guessed_limits: pl.DataFrame | None
    warnings: tuple[Problem, ...]
    reading: Reading
