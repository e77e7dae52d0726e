"""Linear programmes in which orders may be split: the lower bound, and the search's starting point."""

import highspy
import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_owners, rows_of
from dockprice.scheduling.solver.problem import Assignment

_OVERLOAD_PRICE = 1000.0  # in changed orders, of an average order's worth of overload
_MOST_OPTIONS = 300_000  # A larger relaxation offers only the largest orders of each slot.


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
        home = problem.home[first] - options.start[first] + start[:-1]
        least = _minimise(matrix, room, np.ones(len(room)), np.zeros(len(taken)), owner, home)[1]
        if (size == size.round()).all() and (room[cells] == room[cells].round()).all():
            least = np.ceil(least - 1e-6)
        bounds[kind] = least + (size - fitting).sum()
    return bounds


def rounded_relaxation(problem: Assignment, price: Floats) -> Ints:
    """The choice that gives each order the option which holds most of it. `price` is by `[option]`."""
    orders = _offered(problem)
    start, taken = rows_of(problem.options.start, orders)
    owner, weight = row_owners(start), problem.cells.weight
    place, cell, amount = problem.entries(taken, orders[owner])
    room = problem.cells.room - problem.use(problem.home) + problem.use(problem.home[orders], orders)
    matrix = sparse.csc_array((amount * weight[cell], (cell, place)), (len(room), len(taken)))
    home = problem.home[orders] - problem.options.start[orders] + start[:-1]
    penalty = np.full(len(room), _OVERLOAD_PRICE)
    shares = _minimise(matrix, room * weight, penalty, price[taken], owner, home)[0]
    choice = problem.home.copy()
    choice[orders] = taken[np.lexsort((-shares.round(6), owner))[start[:-1]]]
    return choice


def _offered(problem: Assignment) -> Ints:
    counts = np.diff(problem.options.start)
    if counts.sum() <= _MOST_OPTIONS:
        return np.arange(len(counts))
    place, cell, amount = problem.entries(problem.home, np.arange(len(counts)))
    worth = amount * problem.cells.weight[cell] * np.where(problem.excess(problem.home)[cell] > 0, 4, 1)
    ranked = np.argsort(-np.bincount(place, worth, len(counts)), kind="stable")
    return np.sort(ranked[: max(np.searchsorted(counts[ranked].cumsum(), _MOST_OPTIONS), 1)])


def _minimise(
    matrix: sparse.csc_array, room: Floats, penalty: Floats, price: Floats, owner: Ints, home: Ints
) -> tuple[Floats, float]:
    """Each option's share of its owner, and the penalty paid. `matrix` is by `[cell, option]`.

    The variables are the shares that leave home, so the simplex method starts from the book as it is, and
    takes about as many steps as there are moves.
    """
    away = np.flatnonzero(home[owner] != np.arange(len(owner)))
    cells, origin = len(room), home[owner[away]]
    leaving = sparse.csc_array(
        (np.ones(len(away)), owner[away], np.arange(len(away) + 1)), (len(home), len(away))
    )
    change = sparse.vstack([matrix[:, away] - matrix[:, origin], leaving], format="csc")
    change.eliminate_zeros()
    columns, rows = len(away) + cells, cells + len(home)
    highs = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "presolve": "off",
        "simplex_dual_edge_weight_strategy": 1,
    }.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(columns, rows, change.nnz + cells, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
        np.append(price[away] - price[origin], penalty),
        np.zeros(columns),
        np.full(columns, np.inf),
        np.full(rows, -np.inf),
        np.append(room - matrix[:, home].sum(axis=1), np.ones(len(home))),
        np.append(change.indptr, change.nnz + 1 + np.arange(cells)).astype(np.int32),
        np.append(change.indices, np.arange(cells)).astype(np.int32),
        np.append(change.data, -np.ones(cells)),
        np.zeros(columns, np.int32),
    )
    highs.run()
    shares, values = np.zeros(len(owner)), np.zeros(columns)
    if (
        highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    ):  # Otherwise nothing moves, and 0 is a bound.
        values = np.array(highs.getSolution().col_value)
    shares[away] = values[: len(away)]
    shares[home] = 1 - np.bincount(owner, shares)
    return shares, float((values[len(away) :] * penalty).sum())
