"""Newton's method on a measured response, in a trust region.

The response holds only near the costs that it was measured at. So no cost changes by more than a radius, and
steps are damped, as in the method of Levenberg and Marquardt.
A step that does harm tightens both, and one that helps eases them.

A violation is a limit's use less the limit. The gain is the observed change in it over the predicted one.
"""

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.searching.box_qp import solve_with_prices
from dockprice.searching.steps import CostRanges, Point

FIRST_DAMPING, LEAST_DAMPING = 0.15, 0.004  # as parts of each limit's response to its own cost
RIDGE = 0.1  # Damping takes each limit to respond by this much more, as a part of itself for a first step.
EASING = 2.0  # Tightening is by the square of this.
TOO_SHORT = 0.8  # A step that leaves this part of the violation along it was too short.


class Newton:
    measures_response, fewest_steps, patience = True, 1, (3, 8)

    def __init__(self, ranges: CostRanges) -> None:
        self._ranges, self._radius, self._damping, self._gain = ranges, 0.0, FIRST_DAMPING, 1.0
        self.restart()

    def restart(self) -> None:
        self._radius = max(self._radius, self._ranges.first_step)
        self._last: Point | None = None

    def step(self, history: list[Point]) -> Floats:
        now, ranges = history[-1], self._ranges
        assert now.response is not None
        if self._last is not None:
            self._learn(self._last, now)
        self._last = now
        stiffness = sparse.csr_array(-self._gain * (now.response + now.response.T) / 2)
        own = stiffness.diagonal().clip(0) + RIDGE * ranges.size / ranges.first_step
        damping = sparse.diags_array(self._damping * own)
        lower = np.maximum(-self._radius, ranges.lowest - now.costs)
        upper = np.minimum(self._radius, ranges.highest - now.costs)
        return solve_with_prices(stiffness + damping, now, lower, upper)

    def _learn(self, before: Point, now: Point) -> None:
        assert before.response is not None and now.response is not None
        step = now.costs - before.costs
        # A step too long does more harm than one too short, so the gain never lengthens one.
        if (predicted := step @ (before.response @ step + now.response @ step) / 2) < 0:
            self._gain = max(step @ (now.use - before.use) / predicted, 1.0)
        is_off, was_off = (np.abs(point.pull(self._ranges)).sum() for point in (now, before))
        harmed, longest = is_off > was_off * (1 + 1e-9), np.abs(step).max()
        # Where limits conflict, no step helps until one of their costs reaches its cap.
        short = step @ now.violation >= TOO_SHORT * (step @ before.violation)
        self._damping = self._damping * EASING**2 if harmed else max(self._damping / EASING, LEAST_DAMPING)
        self._radius = longest / EASING**2 if harmed and not short else max(self._radius, EASING * longest)
