"""The compiled searches: annealing, descent and enumeration. They stop on counts, never on the clock.

All of it is in one file, since the cache of machine code notices edits to an entry point's own file only.
"""

import math
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints, Keys
from dockprice.compiling.jit import entry_point, inline, routine

_LONGEST_CHAIN = 4
_OPTIONS_TRIED = 8  # for an order that another has pushed out
_PAIRS_TRIED = 400  # by the descent, for each move that needs room made
_PRICE_TOLERANCE = 1e-12


class State(NamedTuple):
    """A choice, and what makes changing it quick. The first fields are those of `Assignment`."""

    start: Ints
    slot: Ints
    home: Ints
    size: Floats
    cell_start: Ints
    cell: Ints
    load: Ints
    weight: Floats
    price: Floats  # [option]: about 1 for a change
    tolerance: float
    choice: Ints
    excess: Floats  # [cell]: below 0 where there is room
    member_start: Ints  # Slot s holds the `member_count[s]` orders from `members[member_start[s]]` on.
    member_count: Ints
    members: Ints
    member_place: Ints  # [order]
    moved: Ints  # The first `moved_count[0]` are the orders that are not at home.
    moved_count: Ints
    moved_place: Ints  # [order]
    chain: Ints  # [link, 2]: an order and the option that it tries
    random: Keys


def new_chain() -> Ints:
    return np.zeros((_LONGEST_CHAIN, 2), np.int64)


@inline
def _bits(state: State) -> np.uint64:
    """32 random bits, from Knuth's linear congruential generator."""
    state.random[0] = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state.random[0] >> np.uint64(32)


@inline
def _below(state: State, count: int) -> int:
    return np.int64((_bits(state) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@inline
def _effect(state: State, order: int, option: int, sign: float) -> float:
    """The change in overload if the order were put in the option (sign 1), or taken out of it (-1)."""
    slot, change = state.slot[option], 0.0
    for entry in range(state.cell_start[slot], state.cell_start[slot + 1]):
        cell = state.cell[entry]
        before = state.excess[cell]
        after = before + sign * state.size[order, state.load[cell]]
        change += state.weight[cell] * (max(after, 0.0) - max(before, 0.0))
    return change


@inline
def _put(state: State, order: int, option: int, sign: float) -> float:
    """The same, and the cells are changed."""
    slot, change = state.slot[option], 0.0
    for entry in range(state.cell_start[slot], state.cell_start[slot + 1]):
        cell = state.cell[entry]
        before = state.excess[cell]
        state.excess[cell] = after = before + sign * state.size[order, state.load[cell]]
        change += state.weight[cell] * (max(after, 0.0) - max(before, 0.0))
    return change


@routine
def _record(state: State, order: int, option: int) -> None:
    """Bring the choice and its lists into line with cells that have already been changed."""
    old, new, home = state.slot[state.choice[order]], state.slot[option], state.home[order]
    state.member_count[old] -= 1
    last = state.members[state.member_start[old] + state.member_count[old]]
    state.members[state.member_place[order]], state.member_place[last] = last, state.member_place[order]
    place = state.member_start[new] + state.member_count[new]
    state.members[place], state.member_place[order] = order, place
    state.member_count[new] += 1
    if state.choice[order] == home:
        state.moved[state.moved_count[0]], state.moved_place[order] = order, state.moved_count[0]
        state.moved_count[0] += 1
    if option == home:
        state.moved_count[0] -= 1
        last = state.moved[state.moved_count[0]]
        state.moved[state.moved_place[order]], state.moved_place[last] = last, state.moved_place[order]
    state.choice[order] = option


@inline
def _first_link(state: State) -> tuple[int, int]:
    """The move that starts a chain: an order, and another option for it.

    The order is mostly one that has moved, or one whose leaving would lower the overload.
    """
    if state.moved_count[0] and _below(state, 10) < 7:
        order = state.moved[_below(state, state.moved_count[0])]
        if _below(state, 2):
            return order, state.home[order]
    else:
        for _ in range(6):
            order = _below(state, len(state.choice))
            if _effect(state, order, state.choice[order], -1.0) < 0:
                break
    option = state.start[order] + _below(state, state.start[order + 1] - state.start[order] - 1)
    return order, option + (option >= state.choice[order])


@inline
def _pushed_out(state: State, slot: int, links: int, penalty: float) -> int:
    """The best of a few of the slot's orders to move away, or -1. One that has already moved is preferred."""
    best, least = -1, np.inf
    for _ in range(min(state.member_count[slot], 3)):
        order = state.members[state.member_start[slot] + _below(state, state.member_count[slot])]
        score = penalty * _effect(state, order, state.choice[order], -1.0) - state.price[state.choice[order]]
        for link in range(links):
            if state.chain[link, 0] == order:
                score = np.inf
        if score < least:
            best, least = order, score
    return best


@inline
def _best_other(state: State, order: int, penalty: float) -> int:
    """For an order that has been taken out of its slot."""
    first, count = state.start[order], state.start[order + 1] - state.start[order]
    best, least = -1, np.inf
    for tried in range(min(count, _OPTIONS_TRIED + 1)):
        option = first + tried
        if count > _OPTIONS_TRIED:
            option = first + _below(state, count) if tried else state.home[order]
        score = penalty * _effect(state, order, option, 1.0) + state.price[option]
        if option != state.choice[order] and score < least:
            best, least = option, score
    return best


@inline
def _try_chain(state: State, penalty: float, allowance: float) -> None:
    """Move an order, which may push out another, and so on. Keep a chain that costs under `allowance`."""
    order, option = _first_link(state)
    cost, links = penalty * _put(state, order, state.choice[order], -1.0), 0
    while True:
        added = _put(state, order, option, 1.0)
        cost += penalty * added + state.price[option] - state.price[state.choice[order]]
        state.chain[links, 0], state.chain[links, 1] = order, option
        links += 1
        if cost < allowance:
            for link in range(links):
                _record(state, state.chain[link, 0], state.chain[link, 1])
            return
        if links == _LONGEST_CHAIN or cost - penalty * added > allowance + 1:
            break
        order = _pushed_out(state, state.slot[option], links, penalty)
        if order < 0:
            break
        cost += penalty * _put(state, order, state.choice[order], -1.0)
        option = _best_other(state, order, penalty) if cost < allowance + 1 else -1
        if option < 0:
            _put(state, order, state.choice[order], 1.0)
            break
    for link in range(links):
        order = state.chain[link, 0]
        _put(state, order, state.chain[link, 1], -1.0)
        _put(state, order, state.choice[order], 1.0)


@entry_point
def anneal(state: State, steps: int, temperatures: Floats, penalties: Floats) -> None:
    """Take `steps` at each temperature, with overload priced at that stage's penalty."""
    for stage in range(len(temperatures)):
        for _ in range(steps):
            chance = (_bits(state) + 1.0) / 2.0**32
            _try_chain(state, penalties[stage], -temperatures[stage] * math.log(chance))


@inline
def _is_better(state: State, overload: float, price: float) -> bool:
    return overload < -state.tolerance or (overload < state.tolerance / 100 and price < -_PRICE_TOLERANCE)


@routine
def _make_room(state: State, slot: int, mover: int, overload: float, price: float) -> bool:
    """Move an order out of the slot, if that makes the mover's coming an improvement."""
    tried = 0
    for place in range(state.member_start[slot], state.member_start[slot] + state.member_count[slot]):
        order = state.members[place]
        old = state.choice[order]
        if order == mover or overload + _effect(state, order, old, -1.0) > state.tolerance:
            continue
        freed = overload + _put(state, order, old, -1.0)
        for option in range(state.start[order], state.start[order + 1]):
            dearer = price + state.price[option] - state.price[old]
            if option != old and _is_better(state, freed + _effect(state, order, option, 1.0), dearer):
                _put(state, order, option, 1.0)
                _record(state, order, option)
                return True
        _put(state, order, old, 1.0)
        tried += state.start[order + 1] - state.start[order]
        if tried > _PAIRS_TRIED:
            break
    return False


@routine
def _improve(state: State, order: int, in_pairs: bool) -> bool:
    old = state.choice[order]
    if old == state.home[order] and _effect(state, order, old, -1.0) > -state.tolerance:
        return False
    freed = _put(state, order, old, -1.0)
    for option in range(state.start[order], state.start[order + 1]):
        if option != old:
            overload, price = freed + _put(state, order, option, 1.0), state.price[option] - state.price[old]
            if _is_better(state, overload, price) or (
                in_pairs and _make_room(state, state.slot[option], order, overload, price)
            ):
                _record(state, order, option)
                return True
            _put(state, order, option, -1.0)
    _put(state, order, old, 1.0)
    return False


@entry_point
def descend(state: State, passes: int, pairs: bool) -> None:
    """Take every move, and then every pair of moves, that lowers the overload, or else the price."""
    in_pairs = False
    for _ in range(passes):
        improved = False
        for order in range(len(state.choice)):
            improved |= _improve(state, order, in_pairs)
        if not improved and (in_pairs or not pairs):
            return
        in_pairs = not improved


@entry_point
def enumerate_choices(state: State, orders: Ints, bound: float, steps: int, path: Ints, sums: Floats) -> bool:
    """Branch and bound, which leaves the best in `choice`. Returns whether it got to the end.

    The state's lists are not kept up. Each order's least price must be 0. `path` is scratch space by
    `[depth]`, and `sums` by `[depth + 1, 2]`.
    """
    least, cheapest = 0.0, 0.0
    for order in orders:
        least -= _put(state, order, state.choice[order], -1.0)
        cheapest += state.price[state.choice[order]]
    depth, path[0] = 0, state.start[orders[0]] - 1
    for _ in range(steps):
        order = orders[depth]
        path[depth] += 1
        if path[depth] == state.start[order + 1]:
            depth -= 1
            if depth < 0:
                return True
            _put(state, orders[depth], path[depth], -1.0)
            continue
        overload = sums[depth, 0] + _effect(state, order, path[depth], 1.0)
        price = sums[depth, 1] + state.price[path[depth]]
        if not _is_better(state, max(overload, bound) - least, price - cheapest):
            continue
        if depth + 1 == len(orders):
            least, cheapest = overload, price
            for level in range(len(orders)):
                state.choice[orders[level]] = path[level]
        else:
            _put(state, order, path[depth], 1.0)
            depth += 1
            sums[depth, 0], sums[depth, 1], path[depth] = overload, price, state.start[orders[depth]] - 1
    return False
