"""What a dock does with more than it can take: overtime first, and then a queue.

Each day the crew works what is waiting and what arrives, up to the limit, and then up to `overtime` more. The
rest waits for the next open day. Each limit has a queue of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling.jit import entry_point, inline

# What follows a period: the next one, days like its own until the queue is empty, or a day with no limit.
NEXT, ALIKE, UNLIMITED = range(3)


class Docks(NamedTuple):
    """By `[period]`, which is one limit's open day or week. A limit's periods stand together, in order."""

    limit: Floats
    overtime: Floats  # the most that can be worked above the limit; it may be infinite
    days: Ints  # the open days, over which the load, the limit and the overtime are spread evenly
    followed_by: Ints
    yard: Floats  # what is already waiting when it begins, beside what the period before it leaves


class Work(NamedTuple):
    """By `[period, world]`."""

    queue: Floats  # when the period begins
    overtime: Floats
    waiting: Floats  # what is carried over, added up over open days


def work(docks: Docks, load: Floats) -> Work:
    """`load` is what arrives, by `[period, world]`."""
    done = Work(*np.zeros((3, *load.shape)))
    work_periods(docks, load, done)
    return done


def added_work(docks: Docks, load: Floats, more: Floats) -> Floats:
    """By `[overtime or waiting, period]`: the mean rise, then and later, if only that period got `more`."""
    added = np.zeros((2, len(more)))
    _add_work(docks, load, work(docks, load).queue, more, added)
    return added / load.shape[1]


@inline
def work_period(docks: Docks, period: int, queue: float, load: float) -> tuple[float, float, float]:
    """The queue that the next period gets, the overtime and the waiting."""
    days, limit, most = docks.days[period], docks.limit[period], docks.overtime[period]
    if days > 1:
        load, limit, most = load / days, limit / days, most / days
    overtime, waiting = 0.0, 0.0
    for _ in range(days):
        over = max(queue + load - limit, 0.0)
        queue = max(over - most, 0.0)
        overtime += over - queue
        waiting += queue
    if docks.followed_by[period] == NEXT:
        return queue, overtime, waiting
    if docks.followed_by[period] == ALIKE and queue > 0 and limit > 0:
        full = float(math.floor(queue / (limit + most)))  # days on which all the overtime is worked
        waiting += full * (queue - (limit + most) * (full + 1) / 2)
        overtime += full * most + max(queue - full * (limit + most) - limit, 0.0)
    return 0.0, overtime, waiting


@entry_point
def work_periods(docks: Docks, load: Floats, done: Work) -> None:
    periods, worlds = load.shape
    for period in range(periods):
        for world in range(worlds):
            done.queue[period, world] += docks.yard[period]
            left, overtime, waiting = work_period(
                docks, period, done.queue[period, world], load[period, world]
            )
            done.overtime[period, world], done.waiting[period, world] = overtime, waiting
            if period + 1 < periods:
                done.queue[period + 1, world] = left


@entry_point
def _add_work(docks: Docks, load: Floats, queue: Floats, more: Floats, added: Floats) -> None:
    periods, worlds = load.shape
    for first in range(periods):
        for world in range(worlds if more[first] else 0):
            without = left = queue[first, world]
            for period in range(first, periods):
                own = load[period, world]
                without, overtime, waiting = work_period(docks, period, without, own)
                left, new_overtime, new_waiting = work_period(
                    docks, period, left, own + more[first] * (period == first)
                )
                added[0, first] += new_overtime - overtime
                added[1, first] += new_waiting - waiting
                if left == without:
                    break
                without, left = without + docks.yard[period + 1], left + docks.yard[period + 1]
