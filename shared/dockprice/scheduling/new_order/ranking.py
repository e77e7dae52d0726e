"""Rank the days on which a new order could come, by what it would add to the overload or to its cost."""

import math
from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.problems import InputError
from dockprice.receiving.docks import Docks, added_work
from dockprice.receiving.shifts import EARLIEST, SHIFTS, Shifts
from dockprice.scenario.calendars import day_number
from dockprice.scenario.limits import Load
from dockprice.scenario.references import floats, ints
from dockprice.scenario.vendor_names import ANY_VENDOR, places_of_vendors
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.new_order.question import BestDay, BestDays, NewOrder
from dockprice.scheduling.new_order.record import DockRoom, Record, Room
from dockprice.tables.names import folded, suggestion
from dockprice.tables.table import shown

_WINDOW = 28  # days


def best_days(record: Record, order: NewOrder, today: date | None = None) -> BestDays:
    """`today` may be later than the schedule's."""
    room = record.room
    if order.dock not in room.docks:
        message = f"this schedule has no dock {shown(order.dock)}{suggestion(order.dock, room.docks)}"
        raise InputError(message, code="unknown-name")
    dock, now = record.dock(order.dock), max(room.today, day_number(today) if today else room.today)
    known = places_of_vendors(pl.Series([order.vendor or ""]), pl.Series(room.vendors))[0]
    vendor = room.vendors.index(ANY_VENDOR) if known is None else known
    days = _window(room, order, now)
    days = days[days >= now + room.notice[vendor]]
    days = days[dock.open_days[days - room.today] & room.delivery_days[vendor, days - room.today]]

    size, periods = _size(dock.periods, order), dock.periods
    shifts = room.shifts or Shifts.on_time(1)
    shifts = shifts.of(np.array([vendor % len(shifts.short)]))
    calendar = np.arange(len(dock.open_days)) + room.today
    first = ints(periods["day"])
    counts = (calendar[:, None] >= first) & (calendar[:, None] < first + ints(periods["length"])) & (size > 0)
    lands = _landing(dock, shifts, room.today, now, days)
    reaches, is_counted = lands @ counts, periods["counted"].to_numpy()
    lacking = shifts.missing[0] * (periods["measure"] != "deliveries").to_numpy()
    sizes = [(1 - shifts.short[0], size), (shifts.short[0], size * (1 - lacking))][
        : 1 + bool(shifts.short[0])
    ]

    excess = dock.load - dock.docks.limit[:, None]
    over = sum(part * ((excess + own[:, None]).clip(0) - excess.clip(0)).mean(axis=1) for part, own in sizes)
    weight, cost = over * floats(periods["overload"]), np.zeros(len(size))
    for part, own in sizes if room.priced else ():
        overtime, waiting = part * added_work(dock.docks, dock.load, own * reaches.any(axis=0))
        weight += overtime * floats(periods["overtime"]) + waiting * floats(periods["waiting"])
        cost += overtime * floats(periods["over_cost"]) + waiting * floats(periods["wait_cost"])

    loads = [Load(*one) for one in periods.filter(size > 0).select("measure", "category").unique().rows()]
    measures = {one.measure: is_counted & (periods["measure"] == one.measure).to_numpy() for one in loads}
    found = []
    for day, landing, reach in zip(days, lands, reaches, strict=True):
        own = np.flatnonzero(counts[day - room.today] & is_counted)
        chance = sum(
            part * _chance_over(excess[own], more[own], counts[:, own], landing) for part, more in sizes
        )
        found.append(
            BestDay(
                day=as_date(day),
                chance_without=round(float((excess[own] > 1e-6).any(axis=0).mean()), 3),
                chance_with=round(chance, 3),
                extra_overload={
                    name: round(float(reach @ (over * measures[name])), 2) for name in sorted(measures)
                },
                extra_cost=round(float(reach @ cost), 2) if room.priced else None,
                has_limit=bool(len(own)),
            )
        )
    harm = dict(zip((one.day for one in found), (reaches @ weight).round(2), strict=True))
    return BestDays(
        days=sorted(found, key=lambda one: (harm[one.day], one.chance_with, not one.has_limit, one.day)),
        scheduled_on=as_date(room.today),
        known_until=as_date(room.last_day),
        vendor=None if known is None else room.vendors[known],
        limits_on=sorted(one.label for one in loads),
    )


def load_kernels() -> None:
    """So that the first question need not wait for them."""
    ones, whole = np.ones(1), np.ones(1, np.int64)
    added_work(Docks(ones, ones, whole, whole, ones), ones[None], ones)


def _window(room: Room, order: NewOrder, now: int) -> Ints:
    first = max(now, day_number(order.earliest) if order.earliest else now)
    last = day_number(order.latest) if order.latest else first + _WINDOW - 1
    if last < first:
        raise InputError(f"the latest day, {order.latest}, is before {as_date(first)}", code="bad-option")
    if first > room.last_day:
        message = f"this schedule knows the docks only until {as_date(room.last_day)}"
        raise InputError(message, code="outside-horizon")
    return np.arange(first, min(last, room.last_day) + 1)


def _size(periods: pl.DataFrame, order: NewOrder) -> Floats:
    """By `[period]`. As in a schedule, a part of a pallet takes a whole one's room."""
    amounts = order.model_dump() | {"deliveries": 1}
    amounts["pallets"] = order.pallets and math.ceil(round(order.pallets, 6))
    size = {}
    for measure, category in periods.select("measure", "category").unique(maintain_order=True).rows():
        counts_it = category is None or folded(category) == folded(order.category or "")
        if counts_it and amounts[measure] is None:
            message = f"{shown(order.dock)} has a limit in {measure}, so give the order's {measure}"
            raise InputError(message, code="missing-setting")
        size[measure, category] = amounts[measure] if counts_it else 0
    return np.array([size[load] for load in periods.select("measure", "category").rows()], float)


def _landing(dock: DockRoom, shifts: Shifts, start: int, today: int, days: Ints) -> Floats:
    """By `[day booked, day of the calendar]`, the chance that the truck comes then."""
    is_open, here = dock.open_days[None], np.zeros(len(days), np.int64)
    calendar = OpenDays(start, is_open, is_open, ~is_open)
    age = calendar.open_before(here, here + today) - calendar.open_before(here, days)
    chances = shifts.still_to_come(here, age.clip(-EARLIEST))
    booked, shift = np.nonzero(chances)
    lands = np.zeros((len(days), is_open.size))
    landed = calendar.shifted(here[booked], days[booked], SHIFTS[shift], today)
    np.add.at(lands, (booked, landed - start), chances[booked, shift])
    return lands


def _chance_over(excess: Floats, size: Floats, counts: Bools, landing: Floats) -> float:
    """That any of one day's periods is over. `counts[day, period]` says which the truck adds to."""
    cases, case = np.unique(counts, axis=0, return_inverse=True)  # that day, the rest of its week, and others
    is_over = (excess + (cases * size)[:, :, None] > 1e-6).any(axis=1).mean(axis=1)
    never = (1 - landing.sum()) * (excess > 1e-6).any(axis=0).mean()
    return float(landing @ is_over[case.ravel()] + never)
