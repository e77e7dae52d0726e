"""The buying LP, solved exactly.

No node has a bound, so each warehouse takes its cheapest route, and what is left is a continuous knapsack
over the pieces of the warehouses' costs: fill the cheapest pieces until the order is used up.
"""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling.jit import routine, summation
from dockprice.simulation.rules import BREAKS, CHANCE_NEEDED, FIRST_WINS

_PIECES = len(CHANCE_NEEDED)


@routine
def cut_pieces(size: Floats, position: Floats, centre: Floats, sd: Floats, quantity: int) -> None:
    """`size[piece, warehouse]`: the room in each piece above the warehouse's position, up to the quantity."""
    for piece in range(_PIECES - 1):
        low, high = BREAKS[piece - 1], BREAKS[piece]
        for warehouse in range(len(position)):
            start = centre[warehouse] + low * sd[warehouse] if piece else 0.0
            room = centre[warehouse] + high * sd[warehouse] - max(start, position[warehouse])
            size[piece, warehouse] = min(max(room, 0.0), quantity)
    size[_PIECES - 1].fill(quantity)


@routine
def cost_pieces(cost: Floats, route_cost: Floats, stake: float) -> None:
    """Each piece costs more than the one before, by the same amount at every warehouse."""
    worthless = cost[_PIECES - 1]
    for warehouse in range(len(route_cost)):
        worthless[warehouse] = route_cost[warehouse] + stake * FIRST_WINS * np.int32(warehouse)
    for piece in range(_PIECES - 1):
        worth = stake * CHANCE_NEEDED[piece]
        for warehouse in range(len(route_cost)):
            cost[piece, warehouse] = worthless[warehouse] - worth


@routine
def fill_cheapest(size: Floats, cost: Floats, pool: Floats, quantity: float, taken: Floats) -> float:
    """Write each warehouse's units into `taken`, and return the cost of the last unit."""
    cheapest, dearest = _extremes(cost[0])
    count, left = _candidates(size, cost, pool, quantity, cheapest, dearest)
    last_cost, left = _select(pool[0], pool[1], count, left)
    taken.fill(0.0)
    for piece in range(_PIECES):
        if cost[piece, cheapest] > last_cost:
            break
        ties = 0
        for warehouse in range(len(taken)):
            room, price = size[piece, warehouse], cost[piece, warehouse]
            taken[warehouse] += room if price < last_cost else 0.0
            ties += price == last_cost
        for warehouse in range(len(taken) if ties else 0):
            if cost[piece, warehouse] == last_cost:
                part = min(size[piece, warehouse], left)
                taken[warehouse] += part
                left -= part
    return last_cost


@routine
def _extremes(cost: Floats) -> tuple[int, int]:
    """The cheapest and the dearest of the warehouses that can be reached."""
    cheapest, dearest, least, most = 0, 0, np.inf, -np.inf
    for warehouse in range(len(cost)):
        price = cost[warehouse]
        reached = price if price < np.inf else -np.inf
        cheapest, least = warehouse if price < least else cheapest, min(least, price)
        dearest, most = warehouse if reached > most else dearest, max(most, reached)
    return cheapest, dearest


@routine
def _candidates(
    size: Floats, cost: Floats, pool: Floats, quantity: float, cheapest: int, dearest: int
) -> tuple[int, float]:
    """List the pieces that could hold the last unit. Returns their count, and the units left for them.

    Were all warehouses filled piece by piece, the quantity would run out in some piece. The last unit's cost
    lies between that piece's lowest and highest.
    """
    last, left, warehouses = 0, quantity, size.shape[1]
    while (
        last < _PIECES - 1
        and (left := left - _sizes_up_to(size[last], cost[last], warehouses, np.inf)[0]) > 0
    ):
        last += 1
    low, high = cost[last, cheapest], min(cost[last, dearest], cost[_PIECES - 1, cheapest])
    count, left = np.uint64(0), quantity  # Unsigned, so that indexing needs no test of sign.
    for piece in range(_PIECES):
        if cost[piece, cheapest] < low:
            left -= _sizes_up_to(size[piece], cost[piece], warehouses, low)[0]
        overlaps = cost[piece, dearest] >= low and cost[piece, cheapest] <= high
        for warehouse in range(warehouses if overlaps else 0):
            room, price = size[piece, warehouse], cost[piece, warehouse]
            pool[0][count], pool[1][count] = room, price
            count += np.uint64((room > 0) & (price >= low) & (price <= high))
    return int(np.int64(count)), left


@routine
def _select(size: Floats, cost: Floats, count: int, left: float) -> tuple[float, float]:
    """Quickselect by size: the cost at which the quantity runs out, and the units taken at that cost."""
    while True:
        low, middle, high = cost[count // 4], cost[count // 2], cost[count - 1 - count // 4]
        pivot = max(min(low, middle), min(max(low, middle), high))
        below, equal = _sizes_up_to(size, cost, count, pivot)
        if below < left <= below + equal:
            return pivot, left - below
        side, kept = -1.0 if below >= left else 1.0, np.uint64(0)
        for index in range(count):
            room, price = size[index], cost[index]
            size[kept], cost[kept] = room, price
            kept += np.uint64(side * (price - pivot) > 0)
        if kept == 0:  # Rounding left a speck of the quantity over.
            return pivot, equal
        count, left = int(np.int64(kept)), left if side < 0 else left - below - equal


@summation
def _sizes_up_to(size: Floats, cost: Floats, count: int, pivot: float) -> tuple[float, float]:
    below = equal = 0.0
    for index in range(count):
        room, price = size[index], cost[index]
        below += room if price < pivot else 0.0
        equal += room if price == pivot else 0.0
    return below, equal


@routine
def round_to_cases(units: Floats, routes: int, case_pack: int, quantity: int, cases: Ints) -> None:
    """Whole cases by route that sum to the order. The largest remainders get the odd ones."""
    left = quantity // case_pack
    for route in range(routes):
        cases[route] = int(units[route] / case_pack + 1e-9)
        left -= cases[route]
    for _ in range(left):
        chosen, largest = 0, -np.inf
        for route in range(routes):
            remainder = units[route] / case_pack - cases[route]
            if remainder > largest + 1e-7:
                chosen, largest = route, remainder
        cases[chosen] += 1
