"""State the deliveries, their options and the limits as the solver's arrays."""

from collections.abc import Callable

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_starts, rows_of
from dockprice.scenario.references import ints
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import Limits
from dockprice.scheduling.options import Candidates
from dockprice.scheduling.prices import in_days_moved
from dockprice.scheduling.solver.problem import Assignment, Cells, Options


def build_assignment(
    deliveries: pl.DataFrame,
    size: Floats,
    candidates: Candidates,
    limits: Limits,
    days: OpenDays,
    prices: Callable[[Ints, Ints], Floats] | None,
    holding_rate: float,
) -> Assignment:
    """`prices` gives the capacity costs at some nodes and days, by `[place, load]`.

    The kinds of cell are the loads, and then their ceilings above a target. A delivery that cannot stay has
    its nearest option as its home.
    """
    owner, start = candidates.owner, row_starts(candidates.owner, len(size))
    slot, node, day = days.numbered(candidates.node, candidates.arrival)
    own_node, own_day = ints(deliveries["_node"]), ints(deliveries["arrival"])
    money = candidates.freight
    if prices:
        for price, own, amount in zip(prices(node, day).T, prices(own_node, own_day).T, size.T, strict=True):
            money = money + (price[slot] - own[owner]) * amount[owner]
    earlier, elsewhere = own_day[owner] - candidates.arrival, candidates.node != own_node[owner]
    money = in_days_moved(deliveries, owner, earlier, elsewhere, money, holding_rate)

    forced, home = np.ones(len(size), bool), np.zeros(len(size), np.int64)
    forced[owner[candidates.stays]] = False
    home[~forced] = np.flatnonzero(candidates.stays)
    firsts, own = rows_of(start, np.flatnonzero(forced))
    cost = money[own] + np.abs(candidates.day[own] - ints(deliveries["due"])[owner[own]])
    home[forced] = own[np.lexsort((cost, owner[own]))[firsts[:-1]]]
    # The solver counts days moved from home.
    money[own] = cost - np.abs(candidates.day[own] - candidates.day[home][owner[own]])

    place, cell = limits.cells_of(node, day)
    kind = limits.load + len(limits.loads) * ~limits.cells["counted"].to_numpy()
    return Assignment(
        size,
        home,
        forced,
        Options(start, slot, candidates.day, money, candidates.standing),
        row_starts(place, len(node)),
        cell,
        Cells(limits.limit, limits.load, load_weights(size, limits)[limits.load], kind),
    )


def load_weights(size: Floats, limits: Limits) -> Floats:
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
