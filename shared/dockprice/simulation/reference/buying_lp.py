"""The buying LP, as HiGHS solves it.

    minimise    Σ route_cost[r, w] · x[r, w]  −  Σ worth[k] · y[k, w]
    subject to  Σ x = quantity
                Σ_r x[r, w] = Σ_k y[k, w]     for each warehouse w
                0 ≤ y[k, w] ≤ room[k, w],  0 ≤ x

x is what comes down route r for warehouse w, and y is how far it fills piece k of the warehouse's cost.
"""

import threading

import highspy
import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.simulation.levels import local_sd
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.rules import BREAKS, CHANCE_NEEDED, FIRST_WINS

_SCALE = 1e4  # Costs are in this many parts of the stake, so that FIRST_WINS is far above HiGHS's tolerance.
_threads = threading.local()


def pieces(review: Review) -> tuple[Floats, Floats]:
    """By `[piece, warehouse]`: the room above the position, and the cost of a unit there, in stakes."""
    sd = local_sd(review.cover_mean, review.cover_variance, review.demand_share)
    breaks = review.cover_mean * review.demand_share + review.early + BREAKS[:, None] * sd
    room = np.diff(np.maximum(breaks - review.warehouse_position, 0), axis=0, prepend=0, append=np.inf)
    return room, FIRST_WINS * np.arange(len(sd)) - CHANCE_NEEDED[:, None]


def solve_buying_lp(review: Review, quantity: int) -> Floats:
    routes, warehouses = review.route_cost.shape
    room, piece_cost = pieces(review)
    open_route = np.isfinite(review.route_cost)
    route_cost = np.where(open_route, review.route_cost - review.route_cost.min(), 0) / review.stake
    cost = _SCALE * np.concatenate([route_cost, piece_cost]).ravel()
    upper = np.concatenate([np.where(open_route, np.inf, 0), room]).ravel()

    solver, columns = _solver(routes, warehouses), np.arange(len(cost), dtype=np.int32)
    solver.changeColsCost(len(cost), columns, cost)
    solver.changeColsBounds(len(cost), columns, np.zeros(len(cost)), upper)
    solver.changeRowBounds(warehouses, quantity, quantity)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS found no optimum for {review.product} on day {review.day}")
    units = np.array(solver.getSolution().col_value[: routes * warehouses]).reshape(routes, warehouses)
    return np.maximum(units, 0)


def _solver(routes: int, warehouses: int) -> highspy.Highs:
    """One model of each shape for each thread. It starts from the basis that it last ended on."""
    solvers = vars(_threads).setdefault("solvers", {})
    if (routes, warehouses) not in solvers:
        count, identity = len(CHANCE_NEEDED), sparse.eye_array(warehouses)
        balance = sparse.hstack([identity] * routes + [-identity] * count)
        total = np.repeat([1.0, 0.0], [routes * warehouses, count * warehouses])
        matrix = sparse.vstack([balance, sparse.csr_array(total[None])], format="csr")
        solver, (rows, columns) = highspy.Highs(), matrix.shape
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.addVars(columns, np.zeros(columns), np.zeros(columns))
        solver.addRows(
            rows, np.zeros(rows), np.zeros(rows), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        solvers[routes, warehouses] = solver
    return solvers[routes, warehouses]


def forget_bases() -> None:
    """A shard starts cold, so that its last digits do not depend on which shard the thread ran before."""
    vars(_threads).clear()
