"""From checked inputs to a node and a day for each delivery."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress
from dockprice.running.api import simulate
from dockprice.scenario.calendars import day_number
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Scenario
from dockprice.scenario.references import ints
from dockprice.scheduling import minimums, products, revisions
from dockprice.scheduling.assignment import load_weights
from dockprice.scheduling.chance.forecast import outlook
from dockprice.scheduling.chance.periods import build_periods
from dockprice.scheduling.chance.worlds import Conditions
from dockprice.scheduling.deliveries import group_lines, number_deliveries
from dockprice.scheduling.docks import OpenDays, open_days
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import Limits, build_limits
from dockprice.scheduling.options import allowed_nodes, with_arrivals, with_closed
from dockprice.scheduling.placing import PLACED, place
from dockprice.scheduling.plan import FIXED, LOOK_AROUND, MOVED, Plan
from dockprice.scheduling.rules import FARTHEST, Rules, with_windows
from dockprice.scheduling.splitting import parts_that_fit
from dockprice.tables import ROW

LATE_TRUCKS = 28  # further days for which limits are known, where trucks miss their day
_MOST_SPLITTINGS = 3


def make_plan(
    inputs: Inputs, rules: Rules, workers: int | None, progress: Progress, settled: pl.DataFrame | None = None
) -> Plan:
    # An order that has gained lines is still the same, unless its lines may be split.
    if settled is not None and not rules.split_lines:
        settled = settled.drop("lines", strict=False)
    whole = _make_plan(inputs, rules, workers, progress, settled)
    parts = parts_that_fit(whole) if rules.split_lines else pl.DataFrame()
    for _ in range(_MOST_SPLITTINGS if len(parts) else 0):
        plan = _make_plan(inputs, rules, workers, progress, settled, parts, whole)
        # Parts that come together after all are one truck, so they are planned again as one.
        places = plan.deliveries.select("_delivery", place=pl.struct("_new_node", "new_day").rank("dense"))
        own = plan.lines.select(ROW, "_delivery").join(parts, on=ROW).join(places, on="_delivery")
        own = own.join(whole.lines.select(ROW, _whole="_delivery"), on=ROW)
        parts = own.select(ROW, part=pl.col("part").min().over("_whole", "place"))
        if parts["part"].equals(own["part"]):
            weights = load_weights(whole.size, whole.limits)
            return min(whole, plan, key=lambda one: _overload(one, weights))
    return whole


def _make_plan(
    inputs: Inputs,
    rules: Rules,
    workers: int | None,
    progress: Progress,
    settled: pl.DataFrame | None,
    parts: pl.DataFrame | None = None,
    unsplit: Plan | None = None,
) -> Plan:
    scenario, loads, today = inputs.scenario, inputs.loads, rules.first_day
    lines = number_deliveries(_all_lines(inputs, rules), inputs.book.numbered)
    if parts is not None:
        own = lines.select(ROW).join(parts, on=ROW, how="left", maintain_order="left")["part"].fill_null(0)
        lines = number_deliveries(
            lines.with_columns(delivery_part=pl.struct("_own", own).rank("dense").cast(pl.Int64)), True
        )
    lines = with_windows(lines, rules, scenario)
    lines = lines.filter(~pl.col("outside") | (pl.col("due") >= inputs.week_of(today)))
    lines = lines.with_columns(_delivery=pl.col("_delivery").rank("dense").cast(pl.Int64) - 1)
    days = open_days_of(inputs, lines, today)

    def grouped(lines: pl.DataFrame) -> tuple[pl.DataFrame, Floats]:
        deliveries, size = group_lines(lines, loads, rules)
        return minimums.with_minimums(with_arrivals(deliveries, days, today), scenario), size

    lines = lines.with_columns(_as_it_came="_delivery")
    lines_as_they_came = lines
    if settled is not None:
        settled = revisions.as_they_stand(lines, settled, inputs.book.numbered, inputs.nodes, rules.today)
        lines = revisions.with_rejected_locked(lines, settled)
    as_it_came, size_as_it_came = deliveries, size = grouped(lines)
    if scenario and deliveries["short"].count() and not inputs.book.numbered:
        lines = minimums.join_small_orders(lines, deliveries, days)
        deliveries, size = grouped(lines)
    if scenario and deliveries["short"].count() and (inputs.book.from_search or not inputs.book.numbered):
        measures = {load.measure for load in loads} - {"deliveries"}
        lines = pl.concat(
            [lines, minimums.top_up_lines(lines, deliveries, scenario, measures)], how="vertical_relaxed"
        )
        deliveries, size = grouped(lines)
    arrivals = ints(as_it_came["arrival"])
    standing = as_it_came, size_as_it_came
    if settled is not None:
        standing = grouped(
            revisions.with_accepted_moved(lines_as_they_came, lines_as_they_came, settled, inputs.nodes)
        )
        lines = revisions.with_accepted_moved(lines, lines_as_they_came, settled, inputs.nodes)
        deliveries, size = grouped(lines)
        arrivals = np.append(arrivals, ints(deliveries["arrival"]))
    given = rules
    if rules.max_changes is not None:
        was = as_it_came[lines["_as_it_came"]]
        made = lines.filter((pl.col("due") != was["due"]) | (pl.col("_node") != was["_node"]))[
            "_own"
        ].n_unique()
        rules = replace(rules, max_changes=max(rules.max_changes - made, 0))

    pairs = allowed_nodes(lines, deliveries, inputs.other_nodes, scenario)
    weeks = _weeks_in_question(inputs, pairs, arrivals, rules)
    totals = _weekly_totals(inputs, weeks, as_it_came, size_as_it_came, workers, progress)
    limits = build_limits(inputs.capacity, loads, weeks, totals)
    inputs.raise_errors()
    usable = days.within(limits, revisions.closed_by_hand(inputs.capacity))
    if settled is not None:
        came = lines_as_they_came, as_it_came, size_as_it_came
        left = revisions.with_closed_withdrawn(settled, *came, limits, usable, inputs.nodes)
        if not left.equals(settled):
            return _make_plan(inputs, given, workers, progress, left, parts, unsplit)
    unchanged = unsplit.unchanged if unsplit else (as_it_came, size_as_it_came)
    before = limits.use(ints(unchanged[0]["_node"]), ints(unchanged[0]["arrival"]), unchanged[1])
    conditions = None
    if inputs.weighs_changes or rules.max_changes is not None:
        conditions = conditions_of(inputs, deliveries, size, limits, usable, today, before)

    def placed(deliveries: pl.DataFrame, pairs: pl.DataFrame) -> tuple[pl.DataFrame, Floats]:
        deliveries = with_closed(deliveries, usable, today)
        return place(inputs, rules, deliveries, size, pairs, limits, usable, conditions, workers, progress)

    best, bounds = placed(deliveries, pairs)
    # With a scenario, an order's window at each node depends on when the other orders come. So the run that
    # a planner would make on these results is made here, until it moves nothing.
    while scenario and not conditions and best.select(MOVED.any()).item():
        next_lines = _as_written(lines, best, rules, scenario)
        next_deliveries = grouped(next_lines)[0]
        again, next_bounds = placed(
            next_deliveries, allowed_nodes(next_lines, next_deliveries, inputs.other_nodes, scenario)
        )
        if not again.select(MOVED.any()).item():
            break
        best, bounds = again, np.minimum(bounds, next_bounds)
    deliveries = with_closed(deliveries, usable, today).with_columns(best.select(PLACED))
    outside = deliveries["outside"].to_numpy()
    node, arrival = ints(deliveries["_new_node"]), ints(deliveries["new_arrival"])
    return Plan(
        *(lines, with_closed(as_it_came, usable, today), unchanged, deliveries, size, limits, usable, before),
        after=limits.use(node, arrival, size),
        on_order=limits.use(node[outside], arrival[outside], size[outside]),
        bounds=bounds,
        conditions=conditions,
        standing=unsplit.standing if unsplit else standing,
        settled=settled,
    )


def open_days_of(inputs: Inputs, lines: pl.DataFrame, today: int) -> OpenDays:
    due = np.concatenate([ints(lines["due"]), ints(lines["overdue_since"].drop_nulls()), [today]])
    first = min(due.min() - 2 * LOOK_AROUND, inputs.history.first_day(today) if inputs.history else today)
    weekdays = inputs.weekdays, inputs.vendor_rules["_weekdays"]
    span = first, due.max() + FARTHEST + 2 * LOOK_AROUND
    return open_days(
        inputs.nodes, inputs.vendors, *weekdays, inputs.capacity, inputs.closures, inputs.scenario, span
    )


def conditions_of(
    inputs: Inputs,
    deliveries: pl.DataFrame,
    size: Floats,
    limits: Limits,
    days: OpenDays,
    today: int,
    before: Floats,
) -> Conditions:
    used = before + limits.use(ints(deliveries["_node"]), ints(deliveries["arrival"]), size) > 0
    waiting = np.flatnonzero(deliveries["in_yard"])
    node = ints(deliveries["_node"])[waiting]
    yard = limits.use(
        node, days.next_open(node, np.full(len(node), -1), np.full(len(node), today)), size[waiting]
    )
    shifts = inputs.history.learn(days, today).of(inputs.history.places) if inputs.history else inputs.shifts
    return Conditions(
        limits,
        days,
        today,
        build_periods(limits, days, today, used | (yard > 0), yard, inputs.queues),
        shifts,
    )


def _overload(plan: Plan, weights: Floats) -> float:
    """The expected one, weighted."""
    over = plan.limits.excess(plan.after)
    if plan.conditions and plan.conditions.shifts:
        moved = plan.deliveries.with_columns(_node="_new_node", arrival="new_arrival")
        over = outlook(plan.conditions, moved, plan.size).over
    return round(float(over @ weights[plan.limits.load]), 6)


def _as_written(lines: pl.DataFrame, placed: pl.DataFrame, rules: Rules, scenario: Scenario) -> pl.DataFrame:
    """The lines at their new nodes and days, with their own windows or else those that applied."""
    own = placed.select(
        _node=pl.col("_new_node").cast(lines["_node"].dtype),
        due="new_day",
        earliest_on=pl.when(FIXED).then("new_day").otherwise("earliest").cast(pl.Date),
        latest_on=pl.when(FIXED).then("new_day").otherwise("latest").cast(pl.Date),
    )
    written = lines.with_columns(own[lines["_delivery"]])
    written = written.with_columns(lines[n].fill_null(written[n]) for n in ("earliest_on", "latest_on"))
    moved = with_windows(written, rules, scenario)
    return moved.with_columns(ready=pl.max_horizontal("ready", lines["ready"]))  # A top-up has its own.


def _all_lines(inputs: Inputs, rules: Rules) -> pl.DataFrame:
    """A search's orders come on top of the scenario's open orders. Any other book holds its own."""
    lines = inputs.book.lines.frame.with_columns(due=pl.col("due_on").cast(pl.Int64))
    lines = lines if "outside" in lines else lines.with_columns(outside=False)
    if inputs.scenario and inputs.book.from_search:
        lines = pl.concat([lines, products.open_order_lines(inputs.scenario)], how="diagonal_relaxed")
    own = inputs.vendor_rules.select(
        pl.col("refuses", "notice_days").gather(lines["_vendor"]).fill_null(strategy="zero")
    )
    return lines.hstack(own).with_columns(
        placed=pl.col("ordered_on").cast(pl.Int64).fill_null(rules.first_day), top_up=False
    )


def _weeks_in_question(inputs: Inputs, pairs: pl.DataFrame, arrival: Ints, rules: Rules) -> Ints:
    """Their first days. A stray date far from the rest adds only the weeks around it."""
    windows = (
        pairs.filter("free", pl.col("earliest") <= pl.col("latest")).select("earliest", "latest").unique()
    )
    days = np.unique(np.append(arrival, rules.first_day))
    first = inputs.week_of(np.append(ints(windows["earliest"]), days) - LOOK_AROUND)
    last = np.append(ints(windows["latest"]), days) + LOOK_AROUND + LATE_TRUCKS * inputs.uncertain
    ranges = np.unique(np.column_stack([first, inputs.week_of(last)]), axis=0)
    return np.unique(np.concatenate([np.arange(start, end + 1, 7) for start, end in ranges]))


def _weekly_totals(
    inputs: Inputs,
    weeks: Ints,
    deliveries: pl.DataFrame,
    size: Floats,
    workers: int | None,
    progress: Progress,
) -> Floats:
    """By `[load, week]`, what a share is a part of: the scenario's arrivals, or else the book's."""
    week = np.searchsorted(weeks, ints(deliveries["arrival"]), "right") - 1
    totals = np.zeros((size.shape[1], len(weeks)))
    np.add.at(totals.T, week, size)
    shares, scenario = inputs.capacity.frame.drop_nulls("share"), inputs.scenario
    if scenario and len(shares):
        simulated = simulate(scenario, workers=workers, progress=progress).arrivals
        simulated = simulated.reshape(-1, len(inputs.nodes), simulated.shape[-1]).sum(axis=1)
        within = ((weeks - day_number(scenario.settings.start)) // 7).clip(0, simulated.shape[1] - 1)
        for load, arrivals in zip(scenario.capacity.loads, simulated, strict=False):
            if (own := Load(*load[:3])) in inputs.loads:
                totals[inputs.loads.index(own)] = arrivals[within]
                shares = shares.filter(
                    ~((pl.col("measure") == own.measure) & pl.col("category").eq_missing(own.category))
                )
    message = (
        "a share is taken of what these orders bring in each week, so it changes when they move between weeks"
    )
    inputs.capacity.warn(shares, message, "share", code="share-assumed")
    return totals
