"""The steps under one cost cap: on the sample, corrected by a full pass, until a stopping rule holds."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.cost_search import CostSearch
from dockprice.searching.journal import Journal
from dockprice.searching.setup import Setup
from dockprice.simulation.work import Request, Totals

_CLOSE = 0.0005  # Within this of the bound, or half the catalogue's own noise, is as good as it gets.
_NEAR = 0.02  # Within this, newton gives up sooner when it stalls.
_NARROWING = 0.6  # of τ, at each step


class _Effort(NamedTuple):
    iterations: int
    after_correction: int  # the fewest steps that are kept for after it
    patience: tuple[int, int]  # steps without progress, near the bound and far from it


_EFFORT = {"newton": _Effort(20, 1, (3, 6)), "bfgs": _Effort(30, 5, (12, 12))}


def first_width(setup: Setup) -> float:
    """τ for the first response. A kernel much wider than the typical gap reads it too low."""
    return 0.8 * setup.gaps.typical if setup.settings.search.method == "newton" else 0.0


def _narrowest(setup: Setup) -> float:
    """Of the first τ. The fewer products a node has, the wider a kernel must be to hold enough of them."""
    return float(np.clip(4 * np.sqrt(len(setup.network.nodes.names) / setup.products), 0.15, _NARROWING))


class Descent:
    def __init__(
        self, journal: Journal, max_cost: float, start: Floats | None, floor: float, fixed: Bools
    ) -> None:
        """`floor` is the lower bound, and `fixed` the node-weeks whose cost could change nothing."""
        setup, options = journal.setup, journal.setup.settings.search
        self._journal, self._floor, self._cold = journal, floor, start is None
        self._effort = _EFFORT[options.method]
        self._left = options.iterations or self._effort.iterations
        self._population = "sample" if setup.sampled_products < setup.products else "full"
        self._search = CostSearch(
            journal.capacity,
            options.method,
            options.first_step or setup.gaps.typical,
            max_cost,
            ceiling=journal.ceiling,
            start=0.0 if start is None else start,
            fixed=fixed,
        )
        self._told: list[int] = []  # the journal's iteration for each of the search's
        self._width = 1.0 if self._cold else _NARROWING**2  # of the first τ
        self._noise = 0.0  # of the last simulation
        self._close = max(_CLOSE, journal.noise(journal.baseline) / 2) if journal.baseline else _CLOSE
        self.stopped_because = ""

    def run(self) -> Generator[Request, Totals, int]:
        """Returns the journal's best iteration."""
        journal, search = self._journal, self._search
        assert journal.baseline is not None
        journal.correction = 0.0
        # bfgs learns from differences, which must not be between the catalogue and a sample of it.
        if self._cold and (search.method == "newton" or self._population == "full"):
            search.tell(journal.baseline.arrivals, journal.baseline.response)
            self._told.append(0)
        kept = 1 + self._effort.after_correction
        correcting = self._population == "sample" and self._left >= 2 * kept
        yield from self._steps(max(kept, self._left // 2) if correcting else 0)
        if correcting and self._best() > 0 and journal.has_time_for("full"):
            totals = yield self._request(search.best.costs, "full", "correction")
            journal.correction = totals.arrivals - search.best.arrivals
            search.correct(totals.arrivals, totals.response)
            self._note(totals)
            yield from self._steps(0)
        return self._best()

    def _best(self) -> int:
        return self._told[self._search.best.iteration] if self._told else 0

    def _steps(self, kept: int) -> Generator[Request, Totals, None]:
        """Step until a rule says to stop, or only `kept` simulations are left."""
        search = self._search
        gaps = [search.best.misfit - self._floor] if self._told else []
        while not (reason := self._reason_to_stop(gaps, kept)):
            totals = yield self._request(search.ask(), self._population, "step")
            search.tell(self._journal.iterations[-1].arrivals, totals.response)
            self._note(totals)
            gaps.append(search.best.misfit - self._floor)
        self.stopped_because = reason

    def _note(self, totals: Totals) -> None:
        self._noise = self._journal.noise(totals)
        self._told.append(len(self._journal.iterations) - 1)

    def _reason_to_stop(self, gaps: list[float], kept: int) -> str:
        """`gaps` are from the best so far to the bound, after each step."""
        gap = gaps[-1] if gaps else np.inf
        # The correction holds only near the costs that it was measured at, so it waits until they settle.
        settled = self._noise * (0.5 if self._cold else 1.5)
        if gap <= max(self._close, settled if kept and self._search.method == "newton" else 0):
            return "converged"
        patience = self._effort.patience[int(gap > _NEAR)]
        if len(gaps) > patience and gaps[-1 - patience] - gap < max(self._close / 2, gap / 20):
            return "stalled"
        if self._left <= kept:
            return "iterations"
        return "" if self._journal.has_time_for(self._population) else "deadline"

    def _request(self, costs: Floats, population: str, purpose: str) -> Request:
        """τ narrows as steps shrink, since the response that matters is the mean one over the next step."""
        setup = self._journal.setup
        self._left -= 1
        self._width = max(_NARROWING * self._width, _narrowest(setup))
        width = self._width * first_width(setup)
        return Request(costs, self._journal.tuning_seed, population, purpose, response_width=width)
