"""The compiled part: each world's loads and queues, and what a move does to their mean cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dockprice.base.arrays import Floats, Ints, Keys
from dockprice.compiling.jit import entry_point, inline, routine
from dockprice.receiving.docks import NEXT, Docks, work_period
from dockprice.simulation.draws import branch, next_uniform

_NOTHING = 1e-9  # of a queue
# Most orders are on quiet days. One is passed over if, in so many worlds, its leaving would free less than
# this part of what it must.
_FIRST_WORLDS, _PROMISING = 48, 0.3
# Two orders are moved at once only where a day has few trucks. Elsewhere single moves do as well.
_MOST_NEIGHBOURS, _MOST_PAIRED_OPTIONS = 10, 16


class Prices(NamedTuple):
    """By `[period]`, of one unit."""

    overload: Floats
    overtime: Floats
    waiting: Floats


class Worlds(NamedTuple):
    """A choice, and what comes of it in each world. A slot is a node on a day.

    An outcome is twice the place of an order's shift in `landing`, plus 1 if it comes short.
    """

    start: Ints  # Order i has the options `start[i]:start[i + 1]`.
    slot: Ints  # [option]
    choice: Ints  # [order]
    outcome: NDArray[np.uint8]  # [order, world]
    size: Floats  # [order, short or not, load]
    landing: (
        Ints  # [slot, shift]: where it arrives. Arrivals at a count in `period[period_start[a]:…[a + 1]]`.
    )
    period_start: Ints
    period: Ints
    counts: Ints  # [period]: the load that it counts
    docks: Docks
    prices: Prices
    load: Floats  # [period, world]
    queue: Floats  # [period, world], when the period begins
    effort: Ints  # [1]: the worlds that have been looked at so far, for one order each


class Changes(NamedTuple):
    """What changing costs, and how much of it is allowed."""

    stay: Ints  # [order]: the option that is no change, or -1
    price: Floats  # [option]; that of staying is 0
    least_price: Floats  # [order]: of any change to it
    calls: Ints  # [order]: a shipment counts as its orders
    calls_left: Ints  # [1]
    hope: Floats  # [order]: the most that a call was last seen to gain, beyond its price
    tolerance: float


@entry_point
def draw_outcomes(keys: Keys, seed: int, kind: Ints, up_to: Floats, outcome: NDArray[np.uint8]) -> None:
    """`up_to` is cumulative, by `[kind, outcome]`. An order gets each in its due part of the worlds."""
    worlds = outcome.shape[1]
    for order in range(len(keys)):
        offset, stream = next_uniform(branch(keys[order], seed))
        drawn = 0
        for world in range(worlds):
            while up_to[kind[order], drawn] * worlds <= world + offset:
                drawn += 1
            chance, stream = next_uniform(stream)
            other = int(chance * (world + 1))
            outcome[order, world] = outcome[order, other]
            outcome[order, other] = drawn


@entry_point
def add_up_loads(worlds: Worlds, orders: Ints) -> None:
    for order in orders:
        slot = worlds.slot[worlds.choice[order]]
        for world in range(worlds.load.shape[1]):
            outcome = worlds.outcome[order, world]
            arrival = worlds.landing[slot, outcome >> 1]
            for entry in range(worlds.period_start[arrival], worlds.period_start[arrival + 1]):
                period = worlds.period[entry]
                worlds.load[period, world] += worlds.size[order, outcome & 1, worlds.counts[period]]


@inline
def _cost(worlds: Worlds, period: int, queue: float, load: float) -> tuple[float, float]:
    """The queue that is left, and the cost."""
    left, overtime, waiting = work_period(worlds.docks, period, queue, load)
    prices, overload = worlds.prices, max(load - worlds.docks.limit[period], 0.0)
    return left, (
        prices.overload[period] * overload
        + prices.overtime[period] * overtime
        + prices.waiting[period] * waiting
    )


@inline
def _add(worlds: Worlds, period: int, world: int, amount: float, keep: bool) -> float:
    """The change in one world's cost, followed for as long as the queue differs."""
    load, queue = worlds.load[period, world], worlds.queue[period, world]
    new_load, new_queue, change = load + amount, queue, 0.0
    docks = worlds.docks
    if keep:
        worlds.load[period, world] = new_load
    if queue < _NOTHING and max(load, new_load) <= docks.limit[period]:
        return 0.0
    while True:
        left, cost = _cost(worlds, period, queue, load)
        new_left, new_cost = _cost(worlds, period, new_queue, new_load)
        change += new_cost - cost
        more = new_left - left
        if abs(more) < _NOTHING:
            return change
        period += 1
        # On a day that ends with a queue either way, the difference only waits. A full dock has many in a
        # row.
        while docks.days[period] == 1 and docks.followed_by[period] == NEXT:
            if worlds.queue[period + 1, world] - docks.yard[period + 1] < max(-more, 0.0) + _NOTHING:
                break
            change += worlds.prices.waiting[period] * more
            if keep:
                worlds.queue[period, world] += more
            period += 1
        load, queue = worlds.load[period, world], worlds.queue[period, world]
        new_load, new_queue = load, max(queue + more, 0.0)
        if keep:
            worlds.queue[period, world] = new_queue


@routine
def _sum(
    worlds: Worlds, order: int, option: int, sign: float, keep: bool, count: int, enough: float
) -> float:
    """The change in the mean cost of the first `count` worlds, from putting the order in (sign 1) or taking
    it out. It is infinite as soon as it is clearly more than `enough`."""
    slot, change = worlds.slot[option], 0.0
    worlds.effort[0] += count
    for world in range(count):
        outcome = worlds.outcome[order, world]
        arrival = worlds.landing[slot, outcome >> 1]
        for entry in range(worlds.period_start[arrival], worlds.period_start[arrival + 1]):
            period = worlds.period[entry]
            amount = sign * worlds.size[order, outcome & 1, worlds.counts[period]]
            change += _add(worlds, period, world, amount, keep)
        if change > enough * min(count, _FIRST_WORLDS + 1.25 * world):
            return np.inf
    return change / count


@inline
def _put(worlds: Worlds, order: int, option: int, sign: float) -> float:
    return _sum(worlds, order, option, sign, True, worlds.load.shape[1], np.inf)


@routine
def _freed(worlds: Worlds, order: int, needed: float) -> float:
    """By its leaving. A figure well under `needed` is rough."""
    option, count = worlds.choice[order], worlds.load.shape[1]
    rough = -_sum(worlds, order, option, -1.0, False, min(count, _FIRST_WORLDS), np.inf)
    return rough if rough < _PROMISING * needed else -_sum(worlds, order, option, -1.0, False, count, np.inf)


@routine
def _move(worlds: Worlds, order: int, option: int) -> float:
    """Returns the gain."""
    freed = -_put(worlds, order, worlds.choice[order], -1.0)
    worlds.choice[order] = option
    return freed - _put(worlds, order, option, 1.0)


@entry_point
def try_moves(worlds: Worlds, orders: Ints, options: Ints, keep: bool, gains: Floats) -> None:
    """The gain of each move: after those before it if they are kept, and otherwise by itself."""
    for step in range(len(orders)):
        old = worlds.choice[orders[step]]
        gains[step] = _move(worlds, orders[step], options[step])
        if not keep:
            _move(worlds, orders[step], old)


@routine
def _change(worlds: Worlds, changes: Changes, order: int, option: int) -> float:
    """Move it, and return the gain beyond the price."""
    old, stay = worlds.choice[order], changes.stay[order]
    changes.calls_left[0] += changes.calls[order] * (int(option == stay) - int(old == stay))
    return _move(worlds, order, option) + changes.price[old] - changes.price[option]


@routine
def _best_other(
    worlds: Worlds, changes: Changes, order: int, needed: float, toll: float
) -> tuple[int, float]:
    """Its best other option and the gain beyond the price. Staying gains `toll` more.

    The option is -1 if none gains over `needed`, and the gain is then no more than is returned.
    """
    old, stay = worlds.choice[order], changes.stay[order]
    if old == stay:
        freed = _freed(worlds, order, changes.least_price[order] + needed + toll)
        if freed - changes.least_price[order] <= needed + toll:
            return -1, freed - changes.least_price[order]
    now = changes.price[old] - _put(worlds, order, old, -1.0)
    best, least = -1, now - needed
    for option in range(worlds.start[order], worlds.start[order + 1]):
        price = changes.price[option] - toll * (option == stay)
        if option != old and price < least and (option == stay or old != stay or _can_call(changes, order)):
            cost = price + _sum(worlds, order, option, 1.0, False, worlds.load.shape[1], least - price)
            if cost < least:
                best, least = option, cost
    _put(worlds, order, old, 1.0)
    return best, now - least


@inline
def _can_call(changes: Changes, order: int) -> bool:
    return changes.calls[order] <= changes.calls_left[0]


@entry_point
def move_singly(worlds: Worlds, changes: Changes, orders: Ints, level: float) -> int:
    """Make each order's best move, as if every call cost `level` more. Returns how many were made."""
    moves = 0
    for order in orders:
        toll, stays = level * changes.calls[order], worlds.choice[order] == changes.stay[order]
        if stays and not _can_call(changes, order):
            continue
        option, gain = _best_other(worlds, changes, order, changes.tolerance, toll)
        changes.hope[order] = gain / changes.calls[order] if stays else 0.0
        if option >= 0 and (gain > toll or not stays):
            _change(worlds, changes, order, option)
            changes.hope[order] = level * (option == changes.stay[order])
            moves += 1
    return moves


@routine
def _make_way(
    worlds: Worlds, changes: Changes, mover: int, gain: float, neighbours: Ints, first: int, last: int
) -> bool:
    """Move one of the neighbours, if the two moves together gain."""
    for place in range(first, last):
        order = neighbours[place]
        old, option = worlds.choice[order], changes.stay[order]
        # Where the mover's call is one too many, only a change that is taken back can pay for it.
        if order == mover or changes.calls[order] < -changes.calls_left[0]:
            continue
        if changes.calls_left[0] >= 0:
            option, _ = _best_other(worlds, changes, order, changes.tolerance - gain, 0.0)
        if option >= 0 and option != old:
            if gain + _change(worlds, changes, order, option) > changes.tolerance:
                return True
            _change(worlds, changes, order, old)
    return False


@entry_point
def move_in_pairs(
    worlds: Worlds, changes: Changes, orders: Ints, slot_start: Ints, members: Ints, effort: int
) -> int:
    """Move an order, and another out of its way. Slot s held `members[slot_start[s]:slot_start[s + 1]]`."""
    moves = 0
    for order in orders:
        if worlds.effort[0] > effort:
            break
        old, first, last = worlds.choice[order], worlds.start[order], worlds.start[order + 1]
        if slot_start[worlds.slot[old] + 1] - slot_start[worlds.slot[old]] > 2 * _MOST_NEIGHBOURS:
            continue
        needed = changes.least_price[order] - changes.price[old]
        if last - first > _MOST_PAIRED_OPTIONS or _freed(worlds, order, needed) <= max(needed, 0.0):
            continue
        for option in range(first, last):
            low, high = slot_start[worlds.slot[option]], slot_start[worlds.slot[option] + 1]
            if option != old and 0 < high - low <= _MOST_NEIGHBOURS:
                if _make_way(
                    worlds, changes, order, _change(worlds, changes, order, option), members, low, high
                ):
                    moves += 1
                    break
                _change(worlds, changes, order, old)
    return moves
