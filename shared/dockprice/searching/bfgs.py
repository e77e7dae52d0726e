"""Bloem et al., Algorithm 2: sequential quadratic programming on a BFGS estimate of the response.

It departs from the paper where that cannot be run as written:

- Equation 7 is read as outer products, with Powell's damping where the curvature has the wrong sign.
- The strict inequality of 8c is ≤.
- Each step is solved by HiGHS, which is given the negated matrix, scaled to a diagonal of ones and with a
  little added to that diagonal. Its answer is checked. SciPy's L-BFGS-B takes over if it fails, and above
  1,000 limits.
- It gets the same cap, correction and validation as `newton`.
"""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.searching.box_qp import HIGHS_LARGEST, solve_by_descent, solve_by_highs
from dockprice.searching.steps import CostRanges, Point

LARGEST_STEP = 3.0  # in first steps
DECAY = 0.92
MEMORY = 3  # How many earlier iterations the bisection limit looks at.


class Bfgs:
    """Holds minus the response as a diagonal plus signed outer products, which stays small on any network."""

    measures_response, fewest_steps, patience = False, 5, (12, 12)

    def __init__(self, ranges: CostRanges) -> None:
        self._ranges = ranges
        self._diagonal = np.zeros(0)  # until two simulations give it
        self._vectors = np.zeros((0, len(ranges.size)))
        self._signs = np.zeros(0)
        self._steps = 0

    def step(self, history: list[Point]) -> Floats:
        now, ranges = history[-1], self._ranges
        self._steps += 1
        if len(history) > 1:
            self._learn(now.costs - history[-2].costs, history[-2].violation - now.violation)
        lower, upper = self._bounds(history)
        if not len(self._diagonal):
            relative = now.violation / np.maximum(ranges.size, ranges.size + now.violation)
            movable = np.abs(relative[lower < upper])
            typical = movable.mean() if movable.any() else 1.0
            return np.clip(ranges.first_step * np.clip(relative / typical, -1, 1), lower, upper)
        pull = now.pull(ranges)
        if len(lower) <= HIGHS_LARGEST:
            matrix = np.diag(self._diagonal) + (self._vectors.T * self._signs) @ self._vectors
            if (step := solve_by_highs(matrix, pull, lower, upper)) is not None:
                return step
        return solve_by_descent(
            self._times, self._diagonal + self._signs @ self._vectors**2, pull, lower, upper
        )

    def restart(self) -> None:
        self._steps //= 2

    def _times(self, x: Floats) -> Floats:
        return self._diagonal * x + (self._signs * (self._vectors @ x)) @ self._vectors

    def _learn(self, step: Floats, fall: Floats) -> None:
        """`fall` is the drop in violation that `step` brought."""
        if not step.any():
            return
        if not len(self._diagonal):
            self._diagonal = self._first_diagonal(step, fall)
            return
        predicted = self._times(step)
        curvature = step @ predicted
        if step @ fall < 0.2 * curvature:  # Powell's damping keeps the matrix positive definite.
            part = 0.8 * curvature / (curvature - step @ fall)
            fall = part * fall + (1 - part) * predicted
        self._vectors = np.vstack(
            [self._vectors, fall / np.sqrt(step @ fall), predicted / np.sqrt(curvature)]
        )
        self._signs = np.append(self._signs, [1, -1])

    def _first_diagonal(self, step: Floats, fall: Floats) -> Floats:
        """Each node-week's own slope, kept near that of all together, since its neighbours moved too."""
        size = self._ranges.size
        pooled = max(float(step @ fall / (step**2 @ size)), 0.01 / self._ranges.first_step) * size
        own = np.divide(fall, step, out=pooled.copy(), where=step != 0)
        return np.clip(own, pooled / 2, pooled * 2)

    def _bounds(self, history: list[Point]) -> tuple[Floats, Floats]:
        """Constraints 8b and 8c: the decaying limit, the bisection limit, sign consistency, and the cap."""
        now, ranges = history[-1], self._ranges
        direction = np.where(now.violation >= 0, 1.0, -1.0)
        reach = np.full(len(direction), LARGEST_STEP * ranges.first_step * DECAY ** (self._steps - 1))
        for earlier in history[-1 - MEMORY : -1]:
            ahead = direction * (earlier.costs - now.costs)
            reach = np.where(
                (direction * earlier.violation < 0) & (ahead > 0), np.minimum(reach, ahead / 2), reach
            )
        end = np.clip(direction * reach, ranges.lowest - now.costs, ranges.highest - now.costs)
        return np.minimum(end, 0), np.maximum(end, 0)
