"""`dockprice.schedule`."""

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import polars as pl

from dockprice.base.options import check_workers
from dockprice.base.problems import InputError, Remedy
from dockprice.base.progress import Progress, no_progress
from dockprice.scenario.model import Scenario
from dockprice.scheduling.inputs import Inputs, read_inputs
from dockprice.scheduling.new_order.measuring import measure_room
from dockprice.scheduling.outputs import build_result
from dockprice.scheduling.planning import make_plan
from dockprice.scheduling.result import ScheduleResult
from dockprice.scheduling.revisions import set_decided, set_limits
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.vendor_sources import VendorSources
from dockprice.tables import Column, ReadOptions, TableSpec, read_table
from dockprice.tables.reading import Readable


def schedule(
    orders: Readable,
    capacity: Readable | None = None,
    *,
    early: int = 5,
    late: int = 0,
    today: date | str | None = None,
    notice: int = 0,
    scenario: Scenario | Path | str | None = None,
    costs: Readable | None = None,
    closures: Readable | None = None,
    receipts: Readable | None = None,
    on_time: float | None = None,
    delivery_shifts: Readable | None = None,
    vendors: Readable | None = None,
    max_changes: int | None = None,
    change_cost: float | None = None,
    split_lines: bool = False,
    settled: pl.DataFrame | None = None,
    new_limits: pl.DataFrame | None = None,
    decided: pl.DataFrame | None = None,
    with_room: bool = False,
    options: ReadOptions | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> ScheduleResult:
    """Move as few whole orders as it takes to keep the limits. Each table is a path or a polars frame.

    An order may come `early` days sooner or `late` days later, but not before `today`, which is by default
    the first due date. Nothing moves into or out of the first `notice` days. A `scenario` given by its path
    supplies its own table of limits; one already loaded holds only their weekly sums.

    With `receipts`, `on_time` or `delivery_shifts`, trucks may miss their day. Then, and where the limits
    have prices, only the changes that are worth a call are made: `max_changes` at most, each costing
    `change_cost`.

    `settled` holds rows of an earlier result's `changes`, with a column `rejected`. Rejected orders stay
    where they are, and the others go where that result put them, unless that day has passed or is closed.
    The new result's `settled` says which are `withdrawn`. `new_limits` holds rows of an earlier `load`, each
    with a new `limit`. `decided` gives lines, by their `row` in the file, another `node`, `due_on` and
    `first_due_on`, and says whether they are `locked`. Such moves are taken as made, and are no changes.

    `with_room` adds the record from which `new_order.ranking.best_days` finds the best days for a new order.
    """
    options = options or ReadOptions()
    check_workers(workers)
    given = None if today is None else as_day(today, options)
    rules = Rules(early, late, given or date.min, notice, max_changes, change_cost, split_lines)
    about = VendorSources(vendors, receipts, delivery_shifts, on_time)
    progress("Reading the orders", 0)
    inputs = read_inputs(orders, capacity, scenario, costs, closures, options, late > 0, given, about)
    check_change_cost(inputs, rules)
    rules = replace(rules, today=inputs.book.today or inputs.week_start)
    if new_limits is not None:
        set_limits(inputs.capacity, new_limits)
    if decided is not None:
        set_decided(inputs.book.lines, decided, inputs.nodes)
    plan = make_plan(inputs, rules, workers, progress, settled)
    result = build_result(inputs, rules, plan, progress)
    return replace(result, room=measure_room(inputs, rules, plan)) if with_room else result


def check_change_cost(inputs: Inputs, rules: Rules) -> None:
    if rules.change_cost is not None and not inputs.priced:
        message = "is money, but the limits have no over_cost or wait_cost to weigh it against; add one"
        instead = Remedy("max_changes", when="to cut the list at a number")
        raise InputError(message, instead, code="conflicting-options", setting="change_cost")


def as_day(today: date | str, options: ReadOptions) -> date:
    """Text is read as a table's dates are."""
    cell = pl.DataFrame({"today": [today.date() if isinstance(today, datetime) else today]})
    try:
        spec, order = (
            TableSpec("today", (Column("today", "date"),)),
            ReadOptions(date_order=options.date_order),
        )
        return read_table(cell, spec, order).frame["today"][0]
    except (InputError, IndexError):
        raise InputError(
            f"today is {today!r}; it must be a date such as 2027-01-31", code="bad-option"
        ) from None
