"""The steps under one cost cap: on the sample, corrected by the whole catalogue, until a stopping rule holds.

A cold search starts from no costs, and a warm one from earlier costs.

The baseline cannot serve as a correction: the sample's error under costs has little in common with its error
under none.
"""

from collections.abc import Generator, Iterator
from typing import TypeVar

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.journal import Journal
from dockprice.searching.optimiser import Optimiser
from dockprice.searching.setup import Setup
from dockprice.searching.steps import Curves
from dockprice.simulation.work import Request, Totals

_ITERATIONS = 30
_CLOSE = 0.0005  # A search stops within this of the plan, however little noise there is.
_NOISE = 0.5  # A misfit or a gain below this part of a simulation's noise is not worth a step.
_PROGRESS = 0.05  # Steps that close less than this part of the gap to the bound have stalled.
_WIDENING = 0.25  # τ is the nodes for each product, to this power.
_UNDERSTATED = 1.3  # Most gaps are far below τ, so the engines' response is too low by about this factor.

Found = TypeVar("Found")
Script = Generator[Request, tuple[Totals, float], Found]  # It is sent each simulation's totals and seconds.


def most_iterations(setup: Setup) -> int:
    return setup.settings.search.iterations or _ITERATIONS


def response_width(setup: Setup) -> float:
    """τ, in typical gaps: a unit counts as responsive if a change of cost of about τ would move it.

    The fewer products a node has, the wider it must be to hold enough.
    """
    return float(min(len(setup.network.nodes.names) / setup.products, 1) ** _WIDENING)


def _common_levels(journal: Journal, fixed: Bools) -> Iterator[Bools]:
    """The limits of each load that has a price at every node in every week."""
    plan, capacity = journal.plan, journal.plan.capacity
    for load in range(0 if journal.setup.settings.buying.elastic else len(capacity.loads)):
        own = (np.arange(len(fixed)) // capacity.node_count == load)[:, None] & ~plan.stored & ~fixed
        own = np.broadcast_to(own, plan.amount.shape)
        if own.any() and journal.priced[own].all():
            yield own


class Descent:
    def __init__(
        self,
        journal: Journal,
        caps: Floats,
        start: Floats | None,
        bound: float,
        fixed: Bools,
        iterations: int,
    ) -> None:
        """`caps` are by limit and per unit, and `fixed` marks the limits whose cost stays 0."""
        assert journal.baseline is not None
        setup, options = journal.setup, journal.setup.settings.search
        self._journal, self._bound, self._cold = journal, bound, start is None
        # A cold search's first step has no costs, so it does not count as an iteration.
        self._left = iterations + self._cold
        self._population = "sample" if setup.sampled_products < setup.products else "full"
        first_step, start = (
            options.first_step or setup.gaps.typical,
            np.zeros_like(caps) if start is None else start,
        )
        self._search = Optimiser(
            journal.plan, options.method, first_step, caps, start, fixed, list(_common_levels(journal, fixed))
        )
        self._told: list[int] = []  # the journal's iteration for each of the search's
        self._correction: Floats | float = 0.0  # the whole catalogue's use less the sample's
        self._corrected = False
        self._response: sparse.csr_array | None = None  # the last that was measured
        self._noise = 0.0  # of the last simulation
        self._close = max(_CLOSE, _NOISE * journal.noise(journal.baseline))
        self.stopped_because = ""

    def run(self) -> Script[int]:
        """Returns the journal's best iteration."""
        kept = 1 + self._search.stepper.fewest_steps  # for a correction and the steps after it
        if self._population == "sample" and self._left - self._cold >= 2 * kept:
            yield from self._corrected_steps(kept)
        else:
            yield from self._steps(0)
        return self._told[self._search.best.iteration] if self._told else 0

    def _corrected_steps(self, kept: int) -> Script[None]:
        """Each round of steps leaves half of the simulations for the rounds after it."""
        yield from self._steps(max(kept, self._left // 2))
        if (yield from self._correct()):
            start, noise = self._search.best.misfit, self._noise
            yield from self._steps(max(kept, self._left // 2) if self._left > kept else 0)
            # A correction holds only near the costs that it was measured at.
            if _NOISE * (start - self._search.best.misfit) > noise and self._left >= kept:
                yield from self._correct()
            elif self.stopped_because != "iterations":
                return
        yield from self._steps(0)

    def _correct(self) -> Script[bool]:
        """Simulate the whole catalogue under the best costs, if there are any, and there is time."""
        journal, search = self._journal, self._search
        if not (self._told and search.best.costs.any() and journal.has_time_for("full")):
            return False
        sampled = journal.iterations[self._told[search.best.iteration]].arrivals - self._correction
        self._correction, self._corrected = 0.0, True
        search.correct(*(yield from self._simulate(search.best.costs, "full", "correction")))
        self._correction = journal.iterations[-1].arrivals - sampled
        return True

    def _steps(self, kept: int) -> Script[None]:
        """Step until a rule says to stop, or only `kept` simulations are left."""
        search = self._search
        misfits = [search.best.misfit] if self._told else []
        while not (reason := self._reason_to_stop(misfits, kept)):
            told = search.tell(*(yield from self._simulate(search.ask(), self._population, "step")))
            misfits.append(told.misfit)
        self.stopped_because = reason

    def _reason_to_stop(self, misfits: list[float], kept: int) -> str:
        """`misfits` are those of the steps so far. The bound alone never ends a search."""
        if misfits:
            best, plan = self._search.best, self._journal.plan
            if self._journal.priced.any():  # The bound knows no prices.
                gap = best.misfit
            else:  # A ceiling that has a cost and is left with room is not settled either.
                gap = best.wmapd + best.misfit - plan.weighted(best.arrivals).sum() / plan.units - self._bound
            # The sample alone cannot tell costs apart more finely than its noise.
            settled = kept and not self._corrected and gap <= _NOISE * self._noise
            if min(misfits) <= self._close or settled:
                return "converged"
            patience = self._search.stepper.patience[int(gap > self._noise)]
            progress = min(misfits[:-patience], default=np.inf) - min(misfits)
            if progress < max(_NOISE * self._close, _PROGRESS * gap):
                return "converged" if gap <= self._close else "stalled"
        if self._left <= kept:
            return "iterations"
        return "" if self._journal.has_time_for(self._population) else "deadline"

    def _simulate(
        self, costs: Floats, population: str, purpose: str
    ) -> Script[tuple[Floats, sparse.csr_array | None, Curves | None]]:
        """The use that the search is to bring to the plan, its response, and how priced limits give way."""
        journal = self._journal
        # From the first correction on, costs move too little to change the response.
        measures = self._search.stepper.measures_response and not self._corrected
        request = journal.request(costs, population, purpose, response_width(journal.setup) * measures)
        totals, seconds = yield request
        use = journal.record(request, costs, totals, seconds, self._correction)
        self._left, self._noise = self._left - 1, journal.noise(totals)
        self._told.append(len(journal.iterations) - 1)
        if totals.response is not None:
            self._response = _UNDERSTATED * totals.response
        if not journal.needs_ranges:
            return use, self._response, None
        real, docks = journal.real(use, totals), journal.docks
        return journal.with_margin(use, real), self._response, docks.curves(use, real) if docks else None
