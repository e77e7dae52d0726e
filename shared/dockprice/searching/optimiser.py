"""The search for a cost on each limit of a plan: ask for costs, and tell the use that they bring.

Sometimes only the differences between a week's costs matter, and they are then reported centred on 0. That is
so if every node has a target in plain units, if nothing is bought ahead, and if no choice of node or vendor
changes a lead time. Otherwise a week's level matters too, since a slower route moves units into the next
week, and it is left as found. A node that no vendor delivers to has a cost of 0.

A very high cost keeps arrivals under any ceiling, but it turns away more orders than necessary. The search
therefore prefers the lowest cost that holds the ceiling. To do so, it counts unused room under a ceiling that
has a cost as half a miss. Floors are treated in the same way.
"""

import warnings
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import ThreadpoolController

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.adherence import Plan
from dockprice.searching.bfgs import Bfgs
from dockprice.searching.newton import Newton
from dockprice.searching.steps import CostRanges, Curves, Method, Point

NO_RESPONSE = "newton needs a response matrix and none was measured, so the search fell back on bfgs"

_libraries = ThreadpoolController()
one_thread = _libraries.wrap(limits=1, user_api="blas")  # BLAS's last digits depend on its thread count.


class Candidate(NamedTuple):
    iteration: int
    costs: Floats
    arrivals: Floats
    wmapd: float
    # How far off plan it is with the limits' weights, plus half of the room at ceilings and floors that have
    # a cost. A limit with a price counts as far as its use is from that at which its cost is right.
    misfit: float


class Optimiser:
    """Arrays are by `[row, week]` of the plan, in each row's measure. The steps themselves are in units.

    `first_step` and `caps` are costs per unit, and `fixed` is True where the cost must stay 0. Each of
    `common` marks limits with prices, such that adding one number to all their costs changes no order.
    """

    def __init__(
        self,
        plan: Plan,
        method: Literal["newton", "bfgs"],
        first_step: float,
        caps: Floats,
        start: Floats,
        fixed: Bools,
        common: Sequence[Bools] = (),
    ) -> None:
        self.plan, self.method = plan, method
        self._free = free = plan.planned & ~fixed
        self._scale = np.broadcast_to(plan.scale, free.shape)[free]
        size = plan.size[free] * self._scale
        size = np.maximum(size, 0.05 * size.mean() if size.any() else 1.0)
        lowest, highest = np.where(plan.ceiling, 0, -caps)[free], np.where(plan.floor, 0, caps)[free]
        self._ranges = CostRanges(size, lowest, highest, first_step)
        self.stepper: Method = Newton(self._ranges) if method == "newton" else Bfgs(self._ranges)
        self._common = [limits[free] for limits in common]
        self._history: list[Point] = []
        self._best: Candidate | None = None
        self._next: Floats | None = np.clip(start[free] / self._scale, lowest, highest)

    @property
    def best(self) -> Candidate:
        """The iteration with the least `misfit` so far, which need not be the last."""
        if self._best is None:
            raise RuntimeError("there is no best iteration until tell() has been called")
        return self._best

    @one_thread
    def ask(self) -> Floats:
        if self._next is None:
            step = self.stepper.step(self._history) if self._free.any() else 0.0
            self._next = np.clip(self._history[-1].costs + step, self._ranges.lowest, self._ranges.highest)
        costs = np.zeros_like(self.plan.amount)
        costs[self._free] = self._next * self._scale
        return costs

    def tell(self, use: Floats, response: sparse.csr_array | None, curves: Curves | None = None) -> Candidate:
        """`response` is d arrivals / d costs, for the rows that arrivals have, flattened in C order."""
        if self._next is None:
            raise RuntimeError("call ask() before each tell()")
        if response is None and self.stepper.measures_response:
            warnings.warn(NO_RESPONSE, stacklevel=3)
            self.method, self.stepper = "bfgs", Bfgs(self._ranges)
        slopes = self._between_limits(response) if self.stepper.measures_response else None
        units, violation = (one[self._free] * self._scale for one in (use, use - self.plan.amount))
        point = Point(self._next, units, violation, slopes)
        point = self._with_prices(point, curves) if curves else point
        self._next = point.costs
        candidate = self._candidate(point, use)
        if self._best is None or candidate.misfit < self._best.misfit:
            self._best = candidate
        if self._history:  # Old responses are not used, and they can be large.
            self._history[-1] = self._history[-1]._replace(response=None)
        self._history.append(point)
        self._next = None
        return candidate

    def correct(self, use: Floats, response: sparse.csr_array | None, curves: Curves | None = None) -> None:
        """Give a truer use for the best costs so far. Later ones must be corrected by the same difference."""
        shift = (use - self.best.arrivals)[self._free] * self._scale
        self._history = [point._replace(violation=point.violation + shift) for point in self._history]
        self._next, self._best = self._history[self.best.iteration].costs, None
        self.stepper.restart()
        self.tell(use, response, curves)

    def _with_prices(self, point: Point, given: Curves) -> Point:
        """A common level of costs needs no trial, so it is set at once to what the prices call for."""
        priced, kept, ranges = given.priced[self._free], self._free[given.priced], self._ranges
        scale, stiffness = self._scale[priced, None], ranges.size[priced] / ranges.first_step
        curves = Curves(priced, given.change[kept] * scale, given.cost[kept] / scale)

        def at(costs: Floats) -> Point:
            violation, own = point.violation.copy(), costs[priced]
            violation[priced] = stiffness * (curves.crossing(own, 0 * own, stiffness) - own)
            return point._replace(costs=costs, violation=violation, curves=curves)

        def excess(rise: float, costs: Floats, limits: Bools) -> float:
            return float(at(costs + rise * limits).violation[limits & priced].sum())

        costs = point.costs
        for limits in self._common:
            least, most = (ranges.lowest - costs)[limits].max(), (ranges.highest - costs)[limits].min()
            if excess(least, costs, limits) <= 0:
                rise = least
            elif excess(most, costs, limits) >= 0:
                rise = most
            else:
                rise = optimize.brentq(excess, least, most, (costs, limits), xtol=1e-6 * ranges.first_step)
            costs = costs + rise * limits
        return at(costs)

    def _candidate(self, point: Point, use: Floats) -> Candidate:
        """Score these costs.

        Any cost that is high enough keeps a ceiling, but only the least wastes no freight.
        """
        plan, costs = self.plan, self.ask()
        room = np.abs(np.nan_to_num(use - plan.amount) - plan.off(use)) * plan.scale
        wasted = room * np.minimum(10 * np.abs(costs) / plan.scale / self._ranges.first_step, 1)
        misfit = plan.weighted(use) + wasted / 2
        if point.curves:
            misfit[self._free] = np.where(
                point.curves.priced, np.abs(point.pull(self._ranges)), misfit[self._free]
            )
        return Candidate(len(self._history), costs, use, plan.wmapd(use), float(misfit.sum()) / plan.units)

    def _between_limits(self, response: sparse.csr_array | None) -> sparse.csr_array:
        weeks = sparse.eye_array(self._free.shape[1])
        counts = sparse.kron(self.plan.members, weeks, format="csr")[np.flatnonzero(self._free)]
        counts = sparse.diags_array(self._scale) @ counts
        return sparse.csr_array(counts @ response @ counts.T)
