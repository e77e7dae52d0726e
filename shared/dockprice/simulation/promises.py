"""When an open order with a promised date comes, given that it has not come yet.

It misses its day by a shift, which is counted in the node's open days, and it may never come. The rule is
that of `Shifts.still_to_come`. Where the scenario has no shifts, every order keeps its day.
"""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling.jit import entry_point
from dockprice.receiving.shifts import EARLIEST, LATEST, SHIFTS
from dockprice.scenario.calendars import always_open
from dockprice.scenario.model import Network
from dockprice.scenario.settings import Settings
from dockprice.simulation.open_days import OpenDays, next_open_day

NEVER = 2**30  # the day of an order that comes long after the horizon, or not at all
MARGIN = 7 * (LATEST + 2)  # days before and after the horizon, which hold every shift of a weekly dock
_PLACES = len(SHIFTS)


class Promises(NamedTuple):
    """Both are empty where every order keeps its day."""

    below: Floats  # [vendor, place in SHIFTS and one more]: the chance of any lesser shift
    open_before: Ints  # [node, MARGIN + day]: its open days since the start, or less those until then


def build_promises(settings: Settings, network: Network) -> Promises:
    if network.delivery_shifts is None:
        return Promises(np.zeros((0, 0)), np.zeros((0, 0), np.int64))
    below = np.pad(network.delivery_shifts.cumsum(axis=1), ((0, 0), (1, 0)))
    below[below > 1 - 1e-7] = 1.0
    first = np.datetime64(settings.start) - MARGIN
    docks = network.open_days or always_open(len(network.nodes.names))
    is_open = docks.is_open(first.item(), settings.days + 2 * MARGIN)
    before = is_open.cumsum(axis=1, dtype=np.int64) - is_open
    return Promises(below, before - before[:, [MARGIN]].copy())


@entry_point
def chance_come(
    promises: Promises, calendars: OpenDays, vendor: int, node: int, promised: int, day: int
) -> float:
    """The chance that it comes by the end of this day, which lies in the horizon."""
    due, last = next_open_day(calendars, vendor, node, max(promised, 0)), promises.open_before.shape[1] - 1
    if MARGIN + due <= last:
        below, open_before = promises.below, promises.open_before
        ahead = open_before[node, MARGIN + due]
        age = -open_before[node, max(MARGIN + promised, 0)] if promised < 0 else -ahead
        too_late = open_before[node, MARGIN + day + 1] - ahead + max(age, 0)
        past = below[vendor, min(max(EARLIEST + age, 0), _PLACES)]
        if past < 1:
            return max(below[vendor, min(max(EARLIEST + too_late, 0), _PLACES)] - past, 0.0) / (1 - past)
    return 1.0 if due <= day else 0.0


@entry_point
def day_come(
    promises: Promises, calendars: OpenDays, vendor: int, node: int, promised: int, draw: float
) -> int:
    if not len(promises.below):
        return next_open_day(calendars, vendor, node, max(promised, 0))
    end = promises.open_before.shape[1] - 2 * MARGIN
    low, high = np.int64(0), end
    while low < high:
        middle = (low + high) // 2
        if chance_come(promises, calendars, vendor, node, promised, middle) < draw:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < end else NEVER


def chances_come(
    promises: Promises, calendars: OpenDays, vendors: Ints, nodes: Ints, promised: Ints, days: Ints
) -> Floats:
    """`[order, day]`."""
    chances = np.empty((len(vendors), len(days)))
    _fill_chances(promises, calendars, np.array([vendors, nodes, promised]), days, chances)
    return chances


def days_come(
    promises: Promises, calendars: OpenDays, vendors: Ints, nodes: Ints, promised: Ints, draws: Floats
) -> Ints:
    days = np.empty(len(vendors), np.int64)
    _fill_days(promises, calendars, np.array([vendors, nodes, promised]), draws, days)
    return days


@entry_point
def _fill_chances(promises: Promises, calendars: OpenDays, orders: Ints, days: Ints, chances: Floats) -> None:
    for row in range(len(chances)):
        vendor, node, promised = orders[0, row], orders[1, row], orders[2, row]
        for column, day in enumerate(days):
            chances[row, column] = chance_come(promises, calendars, vendor, node, promised, day)


@entry_point
def _fill_days(promises: Promises, calendars: OpenDays, orders: Ints, draws: Floats, days: Ints) -> None:
    for row in range(len(days)):
        days[row] = day_come(promises, calendars, orders[0, row], orders[1, row], orders[2, row], draws[row])
