"""Minimise ½ x·A·x − pull·x within bounds, where A is minus the response and so positive definite."""

from collections.abc import Callable

import highspy
import numpy as np
from scipy import optimize, sparse

from dockprice.base.arrays import Floats
from dockprice.searching.steps import Point

HIGHS_LARGEST = 1000  # HiGHS's active-set method slows sharply past this many variables.


def solve_by_descent(
    times: Callable[[Floats], Floats], diagonal: Floats, pull: Floats, lower: Floats, upper: Floats
) -> Floats:
    """By L-BFGS-B. `times(x)` is A·x."""
    scale = _scale(diagonal, pull)
    norm = float(np.max(scale**2 * diagonal))

    def objective(scaled: Floats) -> tuple[float, Floats]:
        x = scale * scaled
        curved = times(x)
        return float(x @ (curved / 2 - pull)) / norm, scale * (curved - pull) / norm

    bounds = optimize.Bounds(lower / scale, upper / scale)
    options = {"maxiter": 500, "ftol": 1e-13, "gtol": 1e-8}
    found = optimize.minimize(
        objective, np.zeros(len(pull)), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.clip(scale * found.x, lower, upper)


def solve_with_prices(matrix: sparse.csr_array, now: Point, lower: Floats, upper: Floats) -> Floats:
    """The change in costs from `now`, where a limit with a price gives way along its curve.

    This is Beck and Teboulle's accelerated proximal gradient method (FISTA), restarted when it turns back.
    """
    # A diagonal that is at least as stiff as the matrix, in any direction.
    stiffest = abs(matrix).sum(axis=1)
    step = ahead = np.zeros(len(lower))
    first, run = None, 0
    for _ in range(1000):
        fall = matrix @ ahead
        new = ahead + (now.violation - fall) / stiffest
        if now.curves:
            at = now.curves.priced
            new[at] = now.curves.crossing((now.costs + ahead)[at], -fall[at], stiffest[at]) - now.costs[at]
        new = new.clip(lower, upper)
        unmet = stiffest * (new - ahead)
        first = first or np.abs(unmet).sum()
        if np.abs(unmet).sum() <= 1e-4 * first:
            return new
        run = run + 1 if unmet @ (new - step) > 0 else 0
        step, ahead = new, new + run / (run + 3) * (new - step)
    return step


def solve_by_highs(matrix: Floats, pull: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """None if HiGHS gives up or its answer is not optimal, as can happen on a nearly singular matrix."""
    count, scale = len(pull), _scale(np.diag(matrix), pull)
    norm = float(np.max(scale**2 * np.diag(matrix)))
    hessian = matrix * np.outer(scale, scale) / norm + 1e-7 * np.eye(count)
    linear, low, high = -pull * scale / norm, lower / scale, upper / scale
    triangle = sparse.csc_array(np.tril(hessian))

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    # The iteration limit ends a cycle the same way on every machine. The clock is only a last resort.
    solver.setOptionValue("qp_iteration_limit", 6 * count + 50)
    solver.setOptionValue("time_limit", 120.0)
    solver.addVars(count, low, high)
    solver.changeColsCost(count, np.arange(count, dtype=np.int32), linear)
    solver.passHessian(
        count,
        triangle.nnz,
        int(highspy.HessianFormat.kTriangular),
        triangle.indptr,
        triangle.indices,
        triangle.data,
    )
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    x = np.array(solver.getSolution().col_value)
    unmoved = np.abs(np.clip(x - (hessian @ x + linear), low, high) - x).max() < 1e-4
    return np.clip(scale * x, lower, upper) if unmoved else None


def _scale(diagonal: Floats, pull: Floats) -> Floats:
    """Units of x in which A has a unit diagonal and the typical pull is 1, in any currency."""
    root = np.sqrt(diagonal)
    return (float(np.mean(np.abs(pull) / root)) or 1.0) / root
