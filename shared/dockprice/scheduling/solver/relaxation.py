"""Linear programmes in which orders may be split: the lower bound, and the search's starting point."""

import highspy
import numpy as np
from scipy import sparse

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.model import row_owners, rows_of
from dockprice.scheduling.solver.problem import Assignment

_OVERLOAD_PRICE = 1000.0  # in changed orders, of an average order's worth of overload
_MOST_OPTIONS = 400_000  # In a larger programme, only some of the orders may move.
_MOST_EXACT = 10_000  # options
_SETTINGS: dict[str, int | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
}


def lower_bounds(problem: Assignment, kinds: int) -> Floats:
    """By `[kind]` of cell, an overload that no choice gets under, even if it cares for that kind alone.

    Orders that have the same options are one divisible lot here, so the programme is small.
    """
    options, bounds = problem.options, np.zeros(kinds)
    marks = np.random.default_rng(0).integers(2**63, size=len(problem.cell_start), dtype=np.uint64)
    signature = np.add.reduceat(marks[options.slot], options.start[:-1])
    _, first, lot = np.unique(signature, return_index=True, return_inverse=True)
    start, taken = rows_of(options.start, first)
    owner = row_owners(start)
    place, cell, _ = problem.entries(taken, first[owner])
    for kind in np.unique(problem.cells.kind[problem.excess(problem.home) > 0]):
        own = problem.cells.kind[cell] == kind
        places, cells = place[own], cell[own]
        room, size = problem.cells.room, problem.size[:, problem.cells.load[cells[0]]]
        # What an order has beyond the largest room among its options is over wherever it goes.
        widest = np.full(len(taken), -np.inf)
        np.maximum.at(widest, places, room[cells])
        widest = np.maximum.reduceat(np.where(widest < 0, np.inf, widest), start[:-1])
        fitting = np.minimum(size, widest[lot])
        amount = np.bincount(lot, fitting)[owner[places]]
        matrix = sparse.csc_array((amount, (cells, places)), (len(room), len(taken)))
        least = _least_overload(matrix, room, start, problem.home[first] - options.start[first] + start[:-1])
        if (size == size.round()).all() and (room[cells] == room[cells].round()).all():
            least = np.ceil(least - 1e-6)
        bounds[kind] = least + (size - fitting).sum()
    return bounds


def _least_overload(matrix: sparse.csc_array, room: Floats, start: Ints, home: Ints) -> float:
    """Any price from 0 to 1 on each cell proves a bound, so the programme that finds them may be rough."""
    price = np.zeros(matrix.shape[1])
    if len(price) > _MOST_EXACT:  # With nothing to choose between ties, the simplex method stalls.
        price[:] = 1e-5 * matrix.data.mean()
        price[home] = 0
    duals = _minimise(matrix, room, 1.0, price, start, home)[1].clip(0, 1)
    bounds = (
        np.minimum.reduceat(matrix.T @ prices, start[:-1]).sum() - (prices * room).sum()
        for prices in (duals, duals.round(2))
    )
    return max(0.0, *bounds)


def rounded_relaxation(problem: Assignment, price: Floats) -> Ints:
    """The choice that gives each order the option which holds most of it. `price` is by `[option]`."""
    start, (room, _, weight, _) = problem.options.start, problem.cells
    owner = row_owners(start)
    place, cell, amount = problem.entries(np.arange(len(owner)), owner)
    matrix = sparse.csc_array((amount * weight[cell], (cell, place)), (len(room), len(owner)))
    shares = _minimise(matrix, room * weight, _OVERLOAD_PRICE, price, start, problem.home)[0]
    return np.lexsort((-shares.round(6), owner))[start[:-1]]


def _offered(at_home: sparse.csc_array, spare: Floats, start: Ints) -> Bools:
    """By `[order]`: all of them, or else the largest, and above all those in overloaded cells."""
    ranked = np.argsort(-(at_home.T @ np.where(spare < 0, 3.0, 1.0)), kind="stable")
    offered = np.zeros(len(ranked), bool)
    offered[ranked[np.diff(start)[ranked].cumsum() <= _MOST_OPTIONS]] = True
    return offered


def _minimise(
    matrix: sparse.csc_array, room: Floats, penalty: float, price: Floats, start: Ints, home: Ints
) -> tuple[Floats, Floats]:
    """Each option's share of its order, and the worth of room in each cell. `matrix` is `[cell, option]`.

    The variables are the shares that leave home, so the simplex method starts from the book as it is, and
    takes about as many steps as there are moves.
    """
    owner, at_home = row_owners(start), matrix[:, home]
    spare = room - at_home.sum(axis=1)
    away = np.flatnonzero((home[owner] != np.arange(len(owner))) & _offered(at_home, spare, start)[owner])
    cells, origin = len(room), home[owner[away]]
    leaving = sparse.csc_array(
        (np.ones(len(away)), owner[away], np.arange(len(away) + 1)), (len(home), len(away))
    )
    change = sparse.vstack([matrix[:, away] - matrix[:, origin], leaving], format="csc")
    change.eliminate_zeros()
    columns, rows = len(away) + cells, cells + len(home)
    highs = highspy.Highs()
    for name, value in _SETTINGS.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(columns, rows, int(change.nnz) + cells),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        np.append(price[away] - price[origin], np.full(cells, penalty)),
        np.zeros(columns),
        np.full(columns, np.inf),
        np.full(rows, -np.inf),
        np.append(spare, np.ones(len(home))),
        np.append(change.indptr, change.nnz + 1 + np.arange(cells)).astype(np.int32),
        np.append(change.indices, np.arange(cells)).astype(np.int32),
        np.append(change.data, -np.ones(cells)),
        np.zeros(columns, np.int32),
    )
    highs.run()
    shares, duals = np.zeros(len(owner)), np.zeros(cells)
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:  # Otherwise the searches start from home.
        solution = highs.getSolution()
        shares[away], duals[:] = solution.col_value[: len(away)], np.negative(solution.row_dual[:cells])
    shares[home] = 1 - np.bincount(owner, shares)
    return shares, duals
