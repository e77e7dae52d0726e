"""Newton's method on a measured response.

The response holds only near the costs that it was measured at, so four things keep a step safe. Damping
shortens it; `caution` scales that, falls while steps go well, and rises again late in the search. A radius
limits each cost's change, and grows while steps reach it. A node-week that overshoots is made stiffer. A step
that overshoots as a whole is halved.

A violation is a limit's use less the limit. The gain is the observed change over the predicted one.
"""

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.searching.steps import CostRanges, Point

DAMPING = 0.2  # as a part of each node-week's response to its own cost
RIDGE = 0.03  # further damping, as a part of the limit for a change of one first step
EASING = 5.0  # Both are divided by this after each step that helps,
LEAST_CAUTION = 0.02  # down to this part of themselves.
LEAST_WARM_CAUTION = 0.3  # Costs that barely move arrivals then stay near last week's, and do not swing.
MOST_CAUTION = 10.0  # They are multiplied again after a step that does not help, up to this.
# Where a plan cannot be met, costs drift towards their cap for ever, and each step upsets what was on plan.
# So after this many steps the least caution grows by a factor at each, until it is 1.
BOLD_STEPS, SETTLING = 10, 1.6
# From then on, a step that does harm also limits every cost's change to this part of its longest one.
SHRINKING = 0.25
CLEAR_GAIN = 0.9  # A step that leaves less than this part of the violation doubles that limit again.
FIRST_RADIUS = 1.5  # in first steps
GROWTH = 1.8
TRUSTED = 0.55  # A step that leaves less than this part of the violation widens every radius.
FIRST_GAIN = 1.6  # The first step's wide τ understates the response, so that starts with this gain.
GAINS = 1.2, 3.0  # The gain stays within these, as a step too long does more harm than one too short.
OVERSHOOT = 0.3  # The part of a violation that may come back with the other sign.
TOO_SHORT = 0.8  # A step that leaves this part of the violation along it was too short.


class Newton:
    def __init__(self, ranges: CostRanges) -> None:
        self._ranges, self.halvings = ranges, 0
        self._radius = np.full(len(ranges.size), FIRST_RADIUS * ranges.first_step)
        self._longest = np.inf  # of all radii
        self._stiffening = np.zeros(len(ranges.size))
        self._caution, self._least_caution = 1.0, LEAST_CAUTION
        self._gain = FIRST_GAIN  # observed over predicted change
        self._origin: Point | None = None  # of the last Newton step
        self._bracket: tuple[Floats, Floats] | None = None  # costs too short and too far along it

    def restart(self) -> None:
        self._radius = np.maximum(self._radius, self._ranges.first_step)
        self._origin = self._bracket = None

    def step(self, history: list[Point]) -> Floats:
        now = history[-1]
        if len(history) == 1 and now.costs.any():
            self._least_caution = LEAST_WARM_CAUTION
        if self._origin is not None:
            if (halfway := self._bisect(self._origin, now)) is not None:
                self.halvings += 1
                return halfway - now.costs
            self._learn(self._origin, now, settling=len(history) > BOLD_STEPS)
        if len(history) > BOLD_STEPS:
            self._least_caution = min(self._least_caution * SETTLING, 1.0)
            self._caution = max(self._caution, self._least_caution)
        self._origin, self._bracket = now, None
        return self._newton_step(now)

    def _bisect(self, origin: Point, now: Point) -> Floats | None:
        """Go back along a step that overshot, as happens where many products flip at one cost.

        The violation along the step is the slope of the concave dual, so it has one change of sign.
        """
        step = now.costs - origin.costs
        slope, first_slope = step @ now.violation, step @ origin.violation
        if abs(slope) <= OVERSHOOT * first_slope or (slope > 0 and self._bracket is None) or first_slope <= 0:
            return None
        short, far = self._bracket or (origin.costs, now.costs)
        self._bracket = short, far = (now.costs, far) if slope > 0 else (short, now.costs)
        return (short + far) / 2 if np.abs(far - short).max() > 1e-3 * np.abs(step).max() else None

    def _learn(self, before: Point, now: Point, settling: bool) -> None:
        assert before.response is not None and now.response is not None
        step, change = now.costs - before.costs, now.violation - before.violation
        predicted = (before.response @ step + now.response @ step) / 2
        if step @ predicted < 0:
            self._gain = float(np.clip((step @ change) / (step @ predicted), *GAINS))
        overshot = now.violation * np.sign(before.violation) < -OVERSHOOT * np.abs(before.violation)
        self._radius *= np.where((np.abs(step) > 0.9 * self._radius) & ~overshot, GROWTH, 1)
        is_off, was_off = (np.abs(point.pull(self._ranges)).sum() for point in (now, before))
        left = is_off / (was_off or 1)
        self._radius *= GROWTH if left < TRUSTED else 1
        if settling and left > 1:
            self._longest = max(SHRINKING * np.abs(step).max(), self._ranges.first_step)
        elif left < CLEAR_GAIN:
            self._longest *= 2
        self._stiffening = np.where(overshot, 1.5 * self._stiffening + 0.5, self._stiffening / 2)
        worse = overshot & (np.abs(now.violation) > np.abs(before.violation))
        self._radius[worse] = np.maximum(self._radius[worse] / 2, self._ranges.first_step / 4)
        if self._bracket is not None:
            return
        # Where limits conflict, no step helps until one of their costs reaches its cap.
        if left < 1 or step @ now.violation > TOO_SHORT * (step @ before.violation) > 0:
            self._caution = max(self._caution / EASING, self._least_caution)
        else:
            self._caution = min(self._caution * EASING, MOST_CAUTION)

    def _newton_step(self, now: Point) -> Floats:
        assert now.response is not None
        ranges = self._ranges
        stiffness = sparse.csr_array(-self._gain * (now.response + now.response.T) / 2)
        own = np.maximum(stiffness.diagonal(), 0)
        damping = self._caution * (DAMPING * own + RIDGE * ranges.size / ranges.first_step)
        # Stiffening resists a change in a node-week's arrivals, not in its cost. A whole region's costs can
        # then still move together, which is how imbalances between regions are mended.
        resistance = self._stiffening / (own + damping)

        def times(step: Floats) -> Floats:
            fall = stiffness @ step
            return fall + damping * step + stiffness @ (resistance * fall)

        radius = np.minimum(self._radius, self._longest)
        lower = np.maximum(-radius, ranges.lowest - now.costs)
        upper = np.minimum(radius, ranges.highest - now.costs)
        sums = abs(stiffness) @ np.ones(len(own))
        most = sums + damping + abs(stiffness) @ (resistance * sums)
        step = ahead = np.zeros(len(own))
        pace = 0
        tol = 1e-4 * np.abs(now.pull(ranges)).sum()
        for _ in range(1000):
            fall = times(ahead)
            new = ahead + (now.violation - fall) / most
            if now.curves:
                p = now.curves.priced
                new[p] = now.curves.crossing((now.costs + ahead)[p], -fall[p], most[p]) - now.costs[p]
            new = new.clip(lower, upper)
            if np.abs(new - ahead) @ most <= tol:
                return new
            pace = pace + 1 if ((new - ahead) * most) @ (new - step) > 0 else 0
            step, ahead = new, new + pace / (pace + 3) * (new - step)
        return step
