"""Newton's method on a measured response, in a trust region.

The response holds only near the costs that it was measured at. So no cost changes by more than a radius, and
steps are damped, as in the method of Levenberg and Marquardt. A step that does harm tightens both, and one
that helps eases them.

A violation is a limit's use less the limit. The gain is the observed change in it over the predicted one.

The engines measure the response as follows. Suppose that q units would take another route if it became
cheaper by g. They add to the response between the two routes, in the weeks in which they may arrive. If g is
0, they add q / 2τ, and that falls evenly to nothing as g nears 2τ. The width τ thus says what counts as near.
It is 0.1 typical gaps where a node has 10,000 products, and 0.5 where it has 16. The same is done for units
that would go to another warehouse, or be bought in another week. Under a limit on stock, a unit that changes
route also changes the node that keeps it, and a surplus leaves a node that has become too dear. The response
takes a unit to stay for as long as the buyer pays for. It thus gives the change in orders well, but
overstates the change in stock where goods move on sooner. After a correction the costs move little, so the
response is no longer measured, and the last one is used.

Every other route also gets a faint response of 0.02 · q / (g + 2τ), however far off it is. Without that, a
small dock that a large vendor is allowed to use would look unresponsive, be given a large negative cost, and
be flooded.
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
    measures_response, fewest_steps, patience = True, 1, (3, 12)

    def __init__(self, ranges: CostRanges) -> None:
        self._ranges, self._radius, self._gain = ranges, ranges.first_step, 1.0
        self._damping, self._least_damping = FIRST_DAMPING, LEAST_DAMPING
        self._origin: Point | None = None  # of the last step
        self._step = np.zeros(len(ranges.size))

    def restart(self) -> None:
        """A correction holds only near its costs, so they must not drift far for a small gain."""
        self._radius, self._origin = max(self._radius, self._ranges.first_step), None
        self._damping = self._least_damping = self._least_damping * EASING**2

    def step(self, history: list[Point]) -> Floats:
        now, ranges = history[-1], self._ranges
        if self._origin is None or self._learn(self._origin, now):
            self._origin = now
        origin = self._origin
        assert origin.response is not None
        stiffness = sparse.csr_array(-self._gain * (origin.response + origin.response.T) / 2)
        own = stiffness.diagonal().clip(0) + RIDGE * ranges.size / ranges.first_step
        lower = np.maximum(-self._radius, ranges.lowest - origin.costs)
        upper = np.minimum(self._radius, ranges.highest - origin.costs)
        damped = stiffness + sparse.diags_array(self._damping * own)
        self._step = solve_with_prices(damped, origin, lower, upper)
        return origin.costs + self._step - now.costs

    def _learn(self, before: Point, now: Point) -> bool:
        """Whether to go on from `now`. Small harm is often chance, and is no reason to go back."""
        assert before.response is not None and now.response is not None
        step, longest = self._step, np.abs(self._step).max()
        # A step too long does more harm than one too short, so the gain never lengthens one.
        if (predicted := step @ (before.response @ step + now.response @ step) / 2) < 0:
            self._gain = max(step @ (now.use - before.use) / predicted, 1.0)
        is_off, was_off = (np.abs(point.pull(self._ranges)).sum() for point in (now, before))
        harmed = is_off > was_off and not np.isclose(is_off, was_off)
        # Where limits conflict, no step helps until one of their costs reaches its cap.
        too_long = harmed and step @ now.violation < TOO_SHORT * (step @ before.violation)
        self._damping = (
            self._damping * EASING**2 if harmed else max(self._damping / EASING, self._least_damping)
        )
        self._radius = longest / EASING**2 if too_long else max(self._radius, EASING * longest)
        return not too_long or is_off <= EASING * was_off
