"""What a dock's overtime, waiting and idle time cost, and what one more unit adds to that."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling.jit import entry_point, inline
from dockprice.receiving.docks import Docks, work, work_period


class Rates(NamedTuple):
    """By `[period]`: money for each unit."""

    overtime: Floats
    waiting: Floats
    idle: Floats  # for each unit of the limit that is not worked


def money(docks: Docks, rates: Rates, load: Floats) -> Floats:
    """By `[rate, period]`, the mean over the worlds of a `load` by `[period, world]`."""
    done = work(docks, load)
    idle = _unworked(docks.limit[:, None], done.queue + load, done.overtime).clip(0)
    return np.array(rates) * np.array([done.overtime, done.waiting, idle]).mean(axis=2)


def marginal_costs(
    docks: Docks, rates: Rates, load: Floats, periods: Ints, factor: Floats, tried: Floats
) -> Floats:
    """The rise in the mean cost, later periods' included, for each further unit that a period expects.

    `tried[place in periods, k]` are what it might expect, while all other periods keep their `load`. What
    really comes is that times `factor[place in periods, world]`, since more goods ride on the same trucks.
    """
    found = np.zeros(tried.shape)
    _add_marginal_costs(docks, rates, load, work(docks, load).queue, periods, factor, tried, found)
    return found / load.shape[1]


@inline
def _unworked(limit: Floats, due: Floats, overtime: Floats) -> Floats:
    """Idle time where it is above 0. What is worked in overtime leaves that much less for the usual hours."""
    return limit + overtime - due


@inline
def _period_cost(docks: Docks, rates: Rates, period: int, queue: float, load: float) -> tuple[float, float]:
    left, overtime, waiting = work_period(docks, period, queue, load)
    idle = max(_unworked(docks.limit[period], queue + load, overtime), 0.0)  # type: ignore[arg-type]
    return left, rates.overtime[period] * overtime + rates.waiting[period] * waiting + rates.idle[
        period
    ] * idle


@entry_point
def _add_marginal_costs(
    docks: Docks,
    rates: Rates,
    load: Floats,
    queue: Floats,
    periods: Ints,
    factor: Floats,
    tried: Floats,
    found: Floats,
) -> None:
    for place, first in enumerate(periods):
        for world in range(load.shape[1]):
            times = factor[place, world]
            for point, expected in enumerate(tried[place]):
                more = 1e-7 * (expected + docks.limit[first])
                without, before = _period_cost(docks, rates, first, queue[first, world], times * expected)
                left, after = _period_cost(
                    docks, rates, first, queue[first, world], times * (expected + more)
                )
                rise, period = after - before, first + 1
                while left != without:
                    without, before = _period_cost(docks, rates, period, without, load[period, world])
                    left, after = _period_cost(docks, rates, period, left, load[period, world])
                    rise, period = rise + after - before, period + 1
                found[place, point] += rise / more
