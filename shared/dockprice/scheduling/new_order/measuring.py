"""Record the room that the orders leave as they stand, before any of the schedule's own proposals."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.receiving.docks import Docks
from dockprice.receiving.shifts import LATEST, Shifts
from dockprice.scenario.references import ints
from dockprice.scenario.shifts_table import build_shifts
from dockprice.scenario.vendor_names import ANY_VENDOR, places_of_vendors
from dockprice.scheduling.assignment import load_weights
from dockprice.scheduling.chance.forecast import as_booked
from dockprice.scheduling.chance.periods import money_prices, weighing_prices
from dockprice.scheduling.chance.weighing import terms
from dockprice.scheduling.docks import with_idle_weekends
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import Limits, build_limits
from dockprice.scheduling.new_order.record import DockRoom, Room, room_bytes
from dockprice.scheduling.plan import Plan
from dockprice.scheduling.planning import LATE_TRUCKS, conditions_of, open_days_of
from dockprice.scheduling.revisions import closed_by_hand
from dockprice.scheduling.rules import FARTHEST, Rules
from dockprice.scheduling.vendors import vendor_rules
from dockprice.tables import Table

_BEYOND = 56  # days after the last order
_WORLDS = 1024


def measure_room(inputs: Inputs, rules: Rules, plan: Plan) -> bytes:
    inputs, today, (deliveries, size) = (
        _with_idle_vendors(_with_idle_docks(inputs)),
        rules.first_day,
        plan.standing,
    )
    node, arrival = ints(deliveries["_node"]), ints(deliveries["arrival"])
    last = int(min(arrival.max(initial=today), today + FARTHEST)) + _BEYOND
    limits = _limits_until(inputs, plan.limits, last + LATE_TRUCKS)
    days = open_days_of(inputs, plan.lines, today).within(limits, closed_by_hand(inputs.capacity))
    conditions = conditions_of(inputs, deliveries, size, limits, days, today, limits.use(node, arrival, size))
    (cell, docks), load = conditions.periods, _thinned(as_booked(conditions, deliveries, size).load.round(7))
    if inputs.priced:
        weights = terms(conditions, size, rules, True)[0]
    else:  # Only the overload is shown, so only that ranks the days.
        weights = weighing_prices(limits, conditions.periods, load_weights(size, limits), False, 0)[0]
    money = money_prices(limits, conditions.periods)
    periods = limits.cells[cell].select(
        *("_nodes", "measure", "category", "day", "counted"),
        length=pl.when(per="week").then(7).otherwise(1),
        over_cost=money.overtime,
        wait_cost=money.waiting,
        **dict(zip(("overload", "overtime", "waiting"), weights, strict=True)),
    )
    calendar = slice(today - days.first_day, last + 2 * LATEST - days.first_day)

    def of_dock(place: int) -> DockRoom:
        own = np.flatnonzero(periods["_nodes"].list.contains(place))
        queues = Docks._make(part[own] for part in docks)
        return DockRoom(days.nodes[place, calendar], periods.drop("_nodes")[own], queues, load[own])

    shifts = conditions.shifts
    room = Room(
        *(today, last, inputs.nodes.to_list(), inputs.vendors.to_list(), days.vendors[:-1, calendar]),
        notice=ints(inputs.vendor_rules["notice_days"]).clip(rules.notice),
        shifts=shifts and replace(shifts, chances=shifts.chances.round(7).astype(np.float32)),
        priced=inputs.priced,
    )
    return room_bytes(room, map(of_dock, range(len(inputs.nodes))))


def _with_idle_docks(inputs: Inputs) -> Inputs:
    """A new order may be for a dock that has limits and no order yet."""
    names = inputs.idle_limits["node"].unique().sort()
    nodes, capacity = pl.concat([inputs.nodes, names]), _copy(inputs.capacity)
    place = pl.col("node").cast(pl.Enum(nodes)).to_physical().cast(pl.Int64)
    idle = inputs.idle_limits.with_columns(_nodes=pl.concat_list(place))
    capacity.frame = pl.concat([capacity.frame, idle], how="diagonal_relaxed")
    weekdays = inputs.weekdays.extend_constant(None, len(names))
    if inputs.weighs_changes:
        lines = inputs.book.lines.frame
        assumed = with_idle_weekends(weekdays, nodes, capacity, lines, lines["due_on"].clear())
        weekdays = pl.concat([inputs.weekdays, assumed.tail(len(names))])
    closures = inputs.closures and _copy(inputs.closures)
    return replace(inputs, nodes=nodes, capacity=capacity, weekdays=weekdays, closures=closures)


def _with_idle_vendors(inputs: Inputs) -> Inputs:
    """It may also be from any vendor that some table names, or from another, which comes last."""
    history, tables = inputs.history, [*inputs.rule_tables, inputs.shifts_table, inputs.closures]
    vendors = inputs.vendors
    for names in [one.frame["vendor"] for one in tables if one] + ([history.vendors] if history else []):
        names = names.filter(names != ANY_VENDOR).unique().sort()
        vendors = pl.concat([vendors, names.filter(places_of_vendors(names, vendors).is_null())])
    vendors = vendors.extend_constant(ANY_VENDOR, ANY_VENDOR not in vendors)
    if history:
        places = np.append(ints(places_of_vendors(vendors, history.vendors).fill_null(-1)), -1)
        inputs = replace(inputs, history=replace(history, places=places))
    if inputs.shifts_table:
        inputs = replace(inputs, shifts=Shifts.in_full(build_shifts(_copy(inputs.shifts_table), vendors)))
    return replace(
        inputs, vendors=vendors, vendor_rules=vendor_rules([*map(_copy, inputs.rule_tables)], vendors)
    )


def _copy(table: Table) -> Table:
    """What is found on reading it again is not the schedule's to report."""
    return replace(table, warnings=[], errors=[])


def _limits_until(inputs: Inputs, known: Limits, last: int) -> Limits:
    """A share is taken of the total of the latest week that has one."""
    weeks: Ints = np.arange(known.weeks[0], last + 1, 7)
    totals = known.totals[:, np.searchsorted(known.weeks, weeks, "right") - 1]
    return build_limits(inputs.capacity, inputs.loads, weeks, totals)


def _thinned(load: Floats) -> Floats:
    """Fewer worlds, in which each period has the quantiles of them all, in the order of the first ones."""
    if (step := load.shape[1] // _WORLDS) <= 1:
        return load
    ranks = load[:, :_WORLDS].argsort(axis=1, kind="stable").argsort(axis=1)
    return np.take_along_axis(np.sort(load, axis=1)[:, step // 2 :: step], ranks, axis=1)
