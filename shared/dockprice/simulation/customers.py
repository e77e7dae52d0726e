"""A day's customer orders: a total drawn from the forecast, dealt to regions by their shares."""

import math
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Indices, Ints
from dockprice.compiling.jit import entry_point, routine
from dockprice.simulation.draws import DEMAND, SMALL, branch, by_inversion, gamma, next_uniform, poisson

_GOLDEN = 0.6180339887498949
_GUIDE = 512
_UNITS_PER_REGION = 6  # Above this many in a day, a draw for each region is quicker than one for each unit.


class Customers(NamedTuple):
    """One product's regional shares, and room for a day's customer orders."""

    share: Floats  # [region]
    cumulative: Floats  # [region]
    guide: Indices  # the first region whose cumulative share passes each of _GUIDE equal steps
    region: Indices  # [order]
    units: Ints  # [order]


class DailyDemand(NamedTuple):
    """A steady flow plus a random part: Poisson or, with a gamma shock to its mean, negative binomial."""

    steady: float
    mean: float  # of the random part
    excess: float  # its variance over its mean, less 1
    chance_of_none: float


def new_customers(regions: int) -> Customers:
    orders = (_UNITS_PER_REGION + 1) * regions
    guide, region = np.zeros(_GUIDE, np.uint32), np.zeros(orders, np.uint32)
    return Customers(np.empty(regions), np.empty(regions), guide, region, np.zeros(orders, np.int64))


@entry_point
def index_shares(customers: Customers) -> None:
    """Call after changing `customers.share`."""
    total, step, last = 0.0, 0, 0
    for region in range(len(customers.share)):
        total += customers.share[region]
        customers.cumulative[region] = total
        last = region if customers.share[region] > 0 else last
    for region in range(len(customers.share)):
        if region >= last:
            customers.cumulative[region] = 1.0
        while step < _GUIDE and step < customers.cumulative[region] * _GUIDE:
            customers.guide[step] = region
            step += 1


@entry_point
def daily_demand(weekly_mean: float, weekly_sd: float) -> DailyDemand:
    mean = weekly_mean / 7
    dispersion = weekly_sd**2 / weekly_mean if weekly_mean > 0 else 0.0
    if dispersion <= 1 + 1e-9:
        random = mean if dispersion > 1 - 1e-9 else mean * dispersion
        return DailyDemand(mean - random, random, 0.0, math.exp(-random))
    return DailyDemand(0.0, mean, dispersion - 1, dispersion ** (-mean / (dispersion - 1)))


@entry_point
def draw_orders(
    customers: Customers,
    demand: DailyDemand,
    stream: np.int64,
    twin: np.int64,
    day: int,
    steady_before: float,
) -> int:
    """Write the day's customer orders into `customers` and return their count.

    `steady_before` is the steady flow of all earlier days, on top of the product's `fixed_draw` for PHASE.
    """
    count = 0
    if demand.steady > 0:
        count = _spread_evenly(customers, int(steady_before + demand.steady) - int(steady_before), day)
    units, state = _days_total(demand, _days_state(twin if twin else stream, day), twin != 0)
    state = _days_state(stream, day) if twin else state  # Regions are drawn afresh.
    return _deal(customers, count, units, state) if units else count


@entry_point
def deal_units(customers: Customers, units: int, stream: np.int64, day: int) -> int:
    """Write a day's known demand into `customers` as orders from drawn regions, and return their count."""
    return _deal(customers, 0, units, _days_state(stream, day))


@routine
def _deal(customers: Customers, count: int, units: int, state: np.uint64) -> int:
    """Give units to regions at random, by share, after the `count` orders already written."""
    if units > _UNITS_PER_REGION * len(customers.share):
        return _deal_by_region(customers, count, units, state)
    regions, sizes = customers.region[count:], customers.units[count:]
    for order in range(units):
        draw, state = next_uniform(state)
        regions[order], sizes[order] = _region_at(customers.guide, customers.cumulative, draw), 1
    return count + units


@routine
def _deal_by_region(customers: Customers, count: int, units: int, state: np.uint64) -> int:
    """The same multinomial distribution at one draw for each region.

    Independent Poisson draws are multinomial given their sum. They aim well below the total, and the few
    units that are left are dealt one by one.
    """
    regions, dealt = len(customers.share), customers.units[count:]
    dealt[:regions].fill(0)
    while units > _UNITS_PER_REGION * regions:
        aim, drawn = units - 2 * math.sqrt(units), 0
        for region in range(regions):
            dealt[regions + region], state = poisson(aim * customers.share[region], state)
            drawn += dealt[regions + region]
        if drawn <= units:
            units -= drawn
            for region in range(regions):
                dealt[region] += dealt[regions + region]
    for _ in range(units):
        draw, state = next_uniform(state)
        dealt[_region_at(customers.guide, customers.cumulative, draw)] += 1
    for region in range(regions):
        customers.region[count + region] = region
    return count + regions


@routine
def _region_at(guide: Indices, cumulative: Floats, draw: float) -> np.uint64:
    region = np.uint64(guide[np.uint32(draw * _GUIDE)])
    region += np.uint64(cumulative[region] < draw)  # Nearly always enough, and with no branch to mispredict.
    while cumulative[region] < draw:
        region += np.uint64(1)
    return region


@routine
def _spread_evenly(customers: Customers, units: int, day: int) -> int:
    """Deal units out by share, with nothing random. The odd ones go to other regions each day."""
    turn = 0.001 + 0.998 * (day * _GOLDEN % 1.0)
    count = dealt = 0
    for region in range(len(customers.share)):
        upto = int(units * customers.cumulative[region] + turn)
        if upto > dealt:
            customers.region[count], customers.units[count] = region, upto - dealt
            count, dealt = count + 1, upto
    return count


@routine
def _days_state(stream: np.int64, day: int) -> np.uint64:
    return branch(np.uint64(stream), 8 * day + 8 + DEMAND)


@routine
def _days_total(demand: DailyDemand, state: np.uint64, mirrored: bool) -> tuple[int, np.uint64]:
    if demand.mean < SMALL and demand.excess < SMALL:
        draw, state = next_uniform(state)
        draw = 1 - draw if mirrored else draw
        return by_inversion(demand.mean, demand.excess, demand.chance_of_none, draw), state
    mean = demand.mean
    if demand.excess > 0:
        shock, state = gamma(mean / demand.excess, state, mirrored)
        mean = shock * demand.excess
    return poisson(mean, branch(state, 0) if mirrored else state)  # The same state would repeat its error.
