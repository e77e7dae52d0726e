"""`dockprice.replay`."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from dockprice.base.options import check_workers
from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.base.progress import Progress, no_progress
from dockprice.exports.export import AMBIGUOUS
from dockprice.exports.orders.columns import PAST_ORDERS
from dockprice.exports.orders.opening import find_source
from dockprice.exports.orders.past_lines import read_past_lines
from dockprice.replaying.outputs import build_result
from dockprice.replaying.result import ReplayResult
from dockprice.replaying.scoring import Score, score
from dockprice.replaying.walking import Walk
from dockprice.replaying.warm_up import first_scored_day, guess_limits, measure_to_limit
from dockprice.scenario.calendars import day_number
from dockprice.scenario.limits import MEASURES
from dockprice.scenario.references import ints
from dockprice.scheduling.api import as_day, check_change_cost
from dockprice.scheduling.deliveries import number_deliveries
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.inputs import Inputs, read_inputs, sheet_of_limits
from dockprice.scheduling.rules import FARTHEST, Rules
from dockprice.scheduling.vendor_sources import VendorSources
from dockprice.simulation.draws import SAMPLE, keyed_uniforms, name_keys
from dockprice.tables import ROW, ReadOptions
from dockprice.tables.reading import Readable

_A_MONDAY = date(2024, 1, 1)
_ONLY_DOCK = "Dock"  # of a history that names no node


def replay(
    history: Readable,
    capacity: Readable | None = None,
    *,
    early: int = 5,
    late: int = 0,
    today: date | str | None = None,
    notice: int = 2,
    known_days: int = 14,
    refuse_share: float = 0,
    closures: Readable | None = None,
    receipts: Readable | None = None,
    on_time: float | None = None,
    delivery_shifts: Readable | None = None,
    vendors: Readable | None = None,
    max_changes: int | None = None,
    change_cost: float | None = None,
    split_lines: bool = False,
    options: ReadOptions | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> ReplayResult:
    """What scheduling these past orders each morning would have saved, from `today` on.

    An order is known from its `ordered_on`, or else `known_days` before it is due. `refuse_share` of the
    vendors refuse every change. Without `capacity`, limits are guessed from the weeks before `today`, which
    is by default four weeks into the history. The other arguments are those of `schedule`, for each morning.
    """
    options = options or ReadOptions()
    check_workers(workers)
    if known_days not in range(FARTHEST + 1):
        message = f"is {known_days!r}; it must be a whole number of days from 0 to {FARTHEST}"
        raise InputError(message, code="bad-option", setting="known_days")
    if not 0 <= refuse_share <= 1:
        message = f"is {refuse_share!r}; it must be a part from 0 to 1, such as 0.3"
        raise InputError(message, code="bad-option", setting="refuse_share")
    start = None if today is None else as_day(today, options)
    rules = Rules(early, late, date.min, notice, max_changes, change_cost, split_lines)
    about = VendorSources(vendors, receipts, delivery_shifts, on_time)
    progress("Reading the history", 0)
    history, guessed = find_source(history, PAST_ORDERS, options), None
    if (capacity := sheet_of_limits(history, capacity, options)) is None:
        measure = measure_to_limit(
            read_past_lines(history, PAST_ORDERS, options, MEASURES, only_node=_ONLY_DOCK)
        )
        book = read_past_lines(history, PAST_ORDERS, options, [measure], only_node=_ONLY_DOCK)
        book.lines.raise_errors()
        start = start or first_scored_day(book.lines.frame, _A_MONDAY)
        _check_span(book.lines.frame, start, book.lines.file)
        capacity = guessed = guess_limits(book.lines.frame, measure, start)
    inputs = read_inputs(history, capacity, None, None, closures, options, False, None, about, past=True)
    check_change_cost(inputs, rules)
    rules = replace(rules, today=start or first_scored_day(inputs.book.lines.frame, inputs.week_start))
    last = _check_span(inputs.book.lines.frame, rules.today, inputs.book.lines.file)

    lines = _as_first_booked(inputs, known_days)
    days = score(inputs, lines, lines.select(pl.col("received_on").min()).item(), quiet=False).days
    unchanged = score(inputs, lines, rules.today)
    _check_limits_cover(inputs, unchanged, rules.today)
    _note_locks(inputs)
    refusing = keyed_uniforms(name_keys(inputs.vendors), 0, SAMPLE) < refuse_share
    lines = _with_shifts(lines, days)
    earlier = None if inputs.shifts else _earlier_lines(inputs, lines)
    walks = {
        "on_paper": Walk(
            replace(inputs, history=None, shifts=None, priced=False),
            replace(rules, change_cost=None),
            lines,
            days,
            refusing,
            None,
        ),
        "dockprice": Walk(inputs, rules, lines, days, refusing, earlier),
    }
    mornings = np.arange(rules.first_day, day_number(last) + 1)
    mornings = mornings[days.nodes[:, mornings - days.first_day].any(axis=0)]
    with ThreadPoolExecutor(min(workers or len(walks), len(walks))) as pool:
        for done, day in enumerate(mornings.tolist()):
            progress("Replaying each morning", done / len(mornings))
            list(pool.map(Walk.morning, walks.values(), [day] * len(walks)))
    progress("Adding up the result", 0)
    stated = {"known_days": known_days, "refuse_share": refuse_share, "last_day": last}
    return build_result(inputs, rules, lines, unchanged, days, walks, refusing, guessed, stated)


def _check_span(lines: pl.DataFrame, start: date, file: str) -> date:
    """Returns the last day that is replayed."""
    came = lines.drop_nulls("received_on")
    first, end = came.select(
        pl.col("received_on").min(),
        pl.col("received_on").max().alias("end"),
    ).row(0)
    last = min(end, came.select(pl.col("due_on").max()).item())
    if not came.select((pl.max_horizontal("due_on", "received_on") < start).any()).item() or start > last:
        message = (
            f"has receipts from {first} to {end}, so a replay from {start} has no days to learn from or none "
            "to score; export at least two weeks, and better eight"
        )
        other = Remedy("today", when="to start on another day")
        raise InputError(Problem(message, file, code="history-too-short", remedies=(other,)))
    return last


def _check_limits_cover(inputs: Inputs, found: Score, start: date) -> None:
    if len(found.unlimited) and not found.cells["load"].sum():
        message = (
            f"has no limit for any day from {start} on which a truck came; give limits for that time, or "
            "with no dates"
        )
        raise InputError(inputs.capacity.problem(message, code="no-limits"))


def _note_locks(inputs: Inputs) -> None:
    """An export does not say since when a line has been locked."""
    table = inputs.book.lines
    message = "is locked, or has a status such as Shipped, so it is taken never to have been free to move"
    ignore = Remedy("columns", key="ignore", when="if it was locked only later, to pass over that column")
    most = 2 * table.frame["locked"].sum() > len(table.frame)
    table.warn(pl.col("locked"), message, None, ignore, code=AMBIGUOUS if most else "value-assumed")
    table.warnings.sort(key=lambda one: one.code != AMBIGUOUS)


def _as_first_booked(inputs: Inputs, known_days: int) -> pl.DataFrame:
    """The lines, with `ROW` as their place. What the export says of later events is taken out."""
    book, due = inputs.book, pl.col("due_on")
    lines = book.lines.frame.with_columns(
        pl.int_range(pl.len(), dtype=pl.UInt32).alias(ROW),
        known_on=pl.coalesce("ordered_on", due - timedelta(known_days)),
        first_due_on=due,
        overdue_since=pl.lit(None, pl.Date),
        in_yard=False,
    )
    if not book.numbered:  # A running number would depend on the orders that come later.
        lines = lines.with_columns(order=pl.format("{} {}", "node", due))
        book.lines.headers["order"] = "order"
    own = number_deliveries(lines.with_columns(due=due, outside=False), True)["_own"]
    return lines.with_columns(_order=own)


def _with_shifts(lines: pl.DataFrame, days: OpenDays) -> pl.DataFrame:
    node, due = ints(lines["_node"]), ints(lines["due_on"])
    came = ints(lines["received_on"].fill_null(lines["due_on"]))
    return lines.with_columns(shift=days.open_before(node, came) - days.open_before(node, due))


def _earlier_lines(inputs: Inputs, lines: pl.DataFrame) -> pl.DataFrame:
    """Of further receipts, those from before the history. Later ones would tell of its own trucks."""
    if inputs.history is None:
        return lines.clear()
    return inputs.history.lines.frame.filter(pl.col("due_on") < lines["due_on"].min())
