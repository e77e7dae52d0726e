"""State the deliveries, their options and the limits as the solver's arrays."""

from collections.abc import Callable

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_starts
from dockprice.scenario.references import ints
from dockprice.scheduling.limits import Limits
from dockprice.scheduling.options import Candidates
from dockprice.scheduling.prices import in_days_moved
from dockprice.scheduling.solver.problem import Assignment, Cells, Options

_DAYS = 2**18  # Days since 1970, from 1900 to 2200, fit in this many once half of it is added.
# The weight of leaving an order on a closed day, beside the least that a unit of overload weighs.
_CLOSED_DAY = 1e-3


def build_assignment(
    deliveries: pl.DataFrame,
    size: Floats,
    candidates: Candidates,
    limits: Limits,
    prices: Callable[[Ints, Ints], Floats] | None,
    holding_rate: float,
) -> Assignment:
    """`prices` gives the capacity costs at some nodes and days, by `[place, load]`.

    The kinds of cell are the loads, then their ceilings above a target, then one for orders left on closed
    days. Such an order has a slot of its own, which counts on the next open day and in that last kind.
    """
    owner, home = candidates.owner, np.flatnonzero(candidates.is_home)
    arrival, closed = candidates.day.copy(), np.zeros(len(owner), bool)
    arrival[home], closed[home] = ints(deliveries["arrival"]), deliveries["closed"].to_numpy()
    keys = (candidates.node * _DAYS + arrival + _DAYS // 2) * 2 + closed
    slots = np.unique(keys)
    slot, node, day = np.searchsorted(slots, keys), slots // 2 // _DAYS, slots // 2 % _DAYS - _DAYS // 2

    money = candidates.freight - candidates.freight[home][owner]
    if prices:
        charges = sum(
            price[slot] * amount[owner] for price, amount in zip(prices(node, day).T, size.T, strict=True)
        )
        money += charges - charges[home][owner]  # type: ignore[index]
    earlier, elsewhere = arrival[home][owner] - arrival, candidates.node != candidates.node[home][owner]
    money = in_days_moved(deliveries, owner, earlier, elsewhere.astype(np.int64), money, holding_rate)

    loads, weights = len(limits.loads), _weights(size, limits)
    place, cell = limits.cells_of(node, day)
    shut = np.flatnonzero(slots % 2)
    place, cell = np.append(place, shut), np.append(cell, len(limits.cells) + np.arange(len(shut)))
    kind = limits.load + loads * ~limits.cells["counted"].to_numpy()
    cells = Cells(
        np.append(limits.limit, np.zeros(len(shut))),
        np.append(limits.load, np.full(len(shut), loads)),
        np.append(weights[limits.load], np.full(len(shut), max(_CLOSED_DAY * weights.min(initial=1), 1e-8))),
        np.append(kind, np.full(len(shut), 2 * loads)),
    )
    return Assignment(
        np.column_stack([size, np.ones(len(size))]),
        home,
        Options(row_starts(owner, len(size)), slot, candidates.day, money, candidates.standing, closed),
        row_starts(place, len(slots)),
        cell[np.argsort(place, kind="stable")],
        cells,
    )


def _weights(size: Floats, limits: Limits) -> Floats:
    """By `[load]`. An average delivery weighs 1 in every measure. A pallet weighs alike in any category."""
    measures = np.array([load.measure for load in limits.loads])
    means = np.array([column[column > 0].mean() if column.any() else 0.0 for column in size.T])
    plain = np.array([load.category is None for load in limits.loads])
    weights = np.ones(len(measures))
    for measure in set(measures):
        own = (measures == measure) & (means > 0)
        if own.any():
            weights[measures == measure] = 1 / means[own & plain if (own & plain).any() else own].mean()
    return weights
