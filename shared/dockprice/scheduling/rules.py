"""How far orders may move, and how many."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from dockprice.base.problems import InputError
from dockprice.scenario.calendars import day_number
from dockprice.scenario.model import Scenario
from dockprice.scheduling import products
from dockprice.tables import Table

FARTHEST = 366  # days that an order may move


@dataclass(frozen=True)
class Rules:
    """Days are calendar days."""

    early: int
    late: int
    today: date
    notice: int
    max_changes: int | None = None
    change_cost: float | None = None
    split_lines: bool = False

    def __post_init__(self) -> None:
        for name in ("early", "late", "notice"):
            days = getattr(self, name)
            if days not in range(FARTHEST + 1):
                raise InputError(
                    f"{name} is {days!r}; it must be a whole number of days from 0 to {FARTHEST}",
                    code="bad-option",
                )
        if self.max_changes is not None and self.max_changes not in range(10**9):
            message = f"is {self.max_changes!r}; it must be a whole number, 0 or more"
            raise InputError(message, code="bad-option", setting="max_changes")
        if self.change_cost is not None and not 0 <= self.change_cost < 1e15:
            message = f"is {self.change_cost!r}; it must be an amount of money, 0 or more"
            raise InputError(message, code="bad-option", setting="change_cost")

    @property
    def first_day(self) -> int:
        return day_number(self.today)

    @property
    def first_free_day(self) -> pl.Expr:
        """Of a line or a delivery. It does not move into or out of an earlier day."""
        return self.first_day + pl.max_horizontal("notice_days", self.notice)


def with_windows(lines: pl.DataFrame, rules: Rules, scenario: Scenario | None) -> pl.DataFrame:
    """Adds four days to each line, which hold at any node.

    `first` and `last` are the planner's window. `ready` is when it could arrive if the node added no lead
    time, and `needed` when it must be on the shelf. Neither of these two ever rules out the due date.
    """
    due = pl.col("due")
    ordered = pl.col("ordered_on").cast(pl.Int64)
    agreed = pl.col("first_due_on").cast(pl.Int64).fill_null(due)  # so that a window does not creep
    first = pl.coalesce(pl.col("earliest_on").cast(pl.Int64), agreed - rules.early)
    last = pl.coalesce(pl.col("latest_on").cast(pl.Int64), agreed + rules.late)
    ready, needed = ordered.fill_null(0), pl.lit(products.NEVER, pl.Int64)
    extra, to_shelf = pl.lit(0), pl.lit(0)
    if scenario:
        places = lines.select(pl.col("_vendor", "_node").cast(pl.Int64))
        own = places.join(products.routes(scenario), on=places.columns, how="left", maintain_order="left")
        extra = pl.lit(own["extra_days"].fill_null(0))
        to_shelf = pl.lit(pl.Series(products.days_to_shelf(scenario)).gather(lines["_node"]))
        ready = ordered.fill_null(rules.first_day) + pl.col("lead").fill_null(0)
        needed = pl.lit(products.needed_on(lines, scenario))
    return lines.with_columns(
        first=pl.max_horizontal(first, due - FARTHEST, rules.first_free_day),
        last=pl.min_horizontal(last, due + FARTHEST),
        ready=pl.min_horizontal(ready, due - extra),
        needed=pl.max_horizontal(needed, due + to_shelf),
        extra_days=extra,
        to_shelf=to_shelf,
    )


def note_windows(lines: Table) -> None:
    outside = (pl.col("due_on") < pl.col("earliest_on")) | (pl.col("due_on") > pl.col("latest_on"))
    message = "{due_on} is outside the row's own window; it stays there unless a limit makes it move"
    lines.warn(outside, message, "due_on", code="outside-window")
