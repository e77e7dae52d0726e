"""Ask for costs, simulate them anywhere, and tell the arrivals."""

import warnings
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from threadpoolctl import ThreadpoolController

from dockprice.base.arrays import Bools, Floats
from dockprice.base.problems import InputError
from dockprice.searching.adherence import planned_units, wmapd
from dockprice.searching.bfgs import Bfgs
from dockprice.searching.newton import Newton
from dockprice.searching.steps import CostRanges, Method, Point

CAP_IN_FIRST_STEPS = 25
NO_RESPONSE = "newton needs a response matrix and none was measured, so the search fell back on bfgs"

_libraries = ThreadpoolController()
one_thread = _libraries.wrap(limits=1, user_api="blas")  # BLAS's last digits depend on its thread count.


class Candidate(NamedTuple):
    iteration: int
    costs: Floats
    arrivals: Floats
    wmapd: float
    misfit: float  # wMAPD, plus a half for each unit of room under a ceiling that has a cost


class CostSearch:
    """The search for costs, apart from whoever simulates them.

    Args:
        capacity: Units by `[node, week]`; NaN where there is no constraint, and so no cost.
        method: `newton` needs the response matrix in `tell`. Without it, it warns and becomes `bfgs`.
        first_step: The size of the first change in a cost: about the usual gap between two nodes' costs.
        max_cost: The cap on the size of a cost. Either of these two, left out, follows from the other.
        ceiling: True where capacity is a ceiling and not a target. Its cost is never negative.
        start: The first costs to try, such as last week's. Zeros by default.
        fixed: True where the cost must stay 0.
    """

    def __init__(
        self,
        capacity: ArrayLike,
        method: Literal["newton", "bfgs"] = "newton",
        first_step: float | None = None,
        max_cost: float | None = None,
        *,
        ceiling: ArrayLike = False,
        start: ArrayLike = 0.0,
        fixed: ArrayLike = False,
    ) -> None:
        self._capacity = np.array(capacity, float)
        if np.isinf(self._capacity).any() or (self._capacity < 0).any():
            raise InputError("capacity must be 0 or more, or NaN where there is no constraint")
        if method not in ("newton", "bfgs"):
            raise InputError(f"method is {method!r}; it must be 'newton' or 'bfgs'")
        if not all(value is None or 0 < value < np.inf for value in (first_step, max_cost)):
            raise InputError("first_step and max_cost must be numbers above 0")
        first_step = first_step or (max_cost / CAP_IN_FIRST_STEPS if max_cost else 0.1)
        max_cost = max_cost or first_step * CAP_IN_FIRST_STEPS

        self.method = method
        self._ceiling: Bools = np.broadcast_to(np.asarray(ceiling, bool), self._capacity.shape)
        self._free = ~np.isnan(self._capacity) & ~np.asarray(fixed, bool)
        size = self._capacity[self._free]
        size = np.maximum(size, 0.05 * size.mean() if size.any() else 1.0)
        highest = np.full(len(size), max_cost)
        self._ranges = CostRanges(size, np.where(self._ceiling[self._free], 0, -highest), highest, first_step)
        self._method: Method = Newton(self._ranges) if method == "newton" else Bfgs(self._ranges)
        self._history: list[Point] = []
        self._best: Candidate | None = None
        self._next: Floats | None = self._within_ranges(
            self._checked("start", np.broadcast_to(start, self._free.shape))[self._free]
        )

    @property
    def best(self) -> Candidate:
        """The iteration with the least `misfit` so far, which need not be the last."""
        if self._best is None:
            raise RuntimeError("there is no best iteration until tell() has been called")
        return self._best

    @one_thread
    def ask(self) -> Floats:
        """The costs to simulate next. They stay the same until `tell` is called."""
        if self._next is None:
            step = self._method.step(self._history) if self._free.any() else 0.0
            self._next = self._within_ranges(self._history[-1].costs + step)
        costs = np.zeros_like(self._capacity)
        costs[self._free] = self._next
        return costs

    def tell(self, arrivals: ArrayLike, response: ArrayLike | sparse.sparray | None = None) -> None:
        """Give the arrivals under the costs last asked for.

        `response[h, k]` is d arrivals[h] / d costs[k], dense or sparse, with node-weeks flattened in C order.
        """
        if self._next is None:
            raise RuntimeError("call ask() before each tell()")
        arrivals = self._checked("arrivals", arrivals)
        if response is None and self.method == "newton":
            warnings.warn(NO_RESPONSE, stacklevel=2)
            self.method, self._method = "bfgs", Bfgs(self._ranges)
        slopes = self._free_part(response) if self.method == "newton" else None
        candidate = self._candidate(self.ask(), arrivals)
        if self._best is None or candidate.misfit < self._best.misfit:
            self._best = candidate
        if len(self._history) > 1:  # Only the last two responses are ever used, and they can be large.
            self._history[-2] = self._history[-2]._replace(response=None)
        self._history.append(Point(self._next, (arrivals - self._capacity)[self._free], slopes))
        self._next = None

    def correct(self, arrivals: ArrayLike, response: ArrayLike | sparse.sparray | None = None) -> None:
        """Give truer arrivals for the best costs so far, such as the whole catalogue's after a sample's.

        The search goes on from there, and expects later arrivals to be corrected by the same difference.
        """
        shift = (self._checked("arrivals", arrivals) - self.best.arrivals)[self._free]
        self._history = [point._replace(violation=point.violation + shift) for point in self._history]
        self._next, self._best = self.best.costs[self._free], None
        self._method.restart()
        self.tell(arrivals, response)

    def _candidate(self, costs: Floats, arrivals: Floats) -> Candidate:
        """Any cost that is high enough keeps a ceiling, but only the least such cost wastes no freight."""
        room = np.where(self._ceiling & self._free, np.maximum(self._capacity - arrivals, 0), 0)
        priced = np.minimum(10 * costs / self._ranges.first_step, 1)
        wasted = float((room * priced).sum()) / planned_units(self._capacity)
        error = wmapd(arrivals, self._capacity, self._ceiling)
        return Candidate(len(self._history), costs, arrivals, error, error + wasted / 2)

    def _within_ranges(self, costs: Floats) -> Floats:
        return np.clip(costs, self._ranges.lowest, self._ranges.highest)

    def _checked(self, name: str, values: ArrayLike) -> Floats:
        array = np.array(values, float)
        if array.shape != self._capacity.shape:
            raise InputError(
                f"{name} has the shape {array.shape}; it must have capacity's, {self._capacity.shape}"
            )
        if not np.isfinite(array[~np.isnan(self._capacity)]).all():
            raise InputError(f"{name} must be finite wherever there is a capacity")
        return array

    def _free_part(self, response: ArrayLike | sparse.sparray | None) -> sparse.csr_array:
        matrix, size = sparse.csr_array(response, dtype=float), self._capacity.size
        if matrix.shape != (size, size) or not np.isfinite(matrix.data).all():
            raise InputError(f"response must be a {size} by {size} matrix of finite numbers")
        cells = np.flatnonzero(self._free)
        return matrix[cells][:, cells]
