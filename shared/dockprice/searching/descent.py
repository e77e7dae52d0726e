"""The steps under one cost cap: on the sample, corrected by the whole catalogue, until a stopping rule holds.

τ is the width of the response: a unit counts as responsive if a change of cost of about τ would move it.

A cold search starts from no costs, and a warm one from earlier costs.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.journal import Journal
from dockprice.searching.optimiser import Optimiser
from dockprice.searching.setup import Setup
from dockprice.searching.steps import Curves
from dockprice.simulation.work import Request, Totals

_ITERATIONS = 30
_CLOSE = 0.0005  # A search stops within this of the plan, or within half of the catalogue's noise.
_NEAR = 0.02  # Within this of the bound, newton gives up sooner when it stalls.
_FAR = 2.0  # Steps that gain this many times the catalogue's noise after a correction call for another.
_GROWING = 1.2  # Costs that rise by this factor in a step have not settled.
_NARROWING = 0.6  # of τ, at each step
_LEAST_AFTER_HALVING = 0.1  # τ is halved with the step, down to this part of itself.
FIRST_WIDTH = 0.8  # τ at first, in typical gaps. A much wider one understates the response.

Found = TypeVar("Found")


class _Effort(NamedTuple):
    after_correction: int  # the fewest steps that are kept for after it
    patience: tuple[int, int]  # steps without progress, near the bound and far from it


_EFFORT = {"newton": _Effort(1, (3, 8)), "bfgs": _Effort(5, (12, 12))}


Script = Generator[Request, tuple[Totals, float], Found]  # It is sent each simulation's totals and seconds.


def most_iterations(setup: Setup) -> int:
    return setup.settings.search.iterations or _ITERATIONS


def _narrowest(setup: Setup) -> float:
    """The least τ, as a part of the first.

    The fewer products a node has, the wider it must be to hold enough.
    """
    return float(np.clip(4 * np.sqrt(len(setup.network.nodes.names) / setup.products), 0.15, _NARROWING))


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
        setup, options = journal.setup, journal.setup.settings.search
        self._journal, self._bound, self._cold = journal, bound, start is None
        self._effort = _EFFORT[options.method]
        # A cold search's first step has no costs, so it does not count as an iteration.
        self._left = iterations + self._cold
        self._population = "sample" if setup.sampled_products < setup.products else "full"
        first_step, start = (
            options.first_step or setup.gaps.typical,
            np.zeros_like(caps) if start is None else start,
        )
        self._search = Optimiser(journal.plan, options.method, first_step, caps, start, fixed)
        self._told: list[int] = []  # the journal's iteration for each of the search's
        self._width = 1.0 if self._cold else _NARROWING**3  # of the first τ
        self._correction: Floats | float = 0.0  # the whole catalogue's use less the sample's
        self._corrected = False
        self._response: sparse.csr_array | None = None  # the last that was measured
        self._noise = 0.0  # of the last simulation
        self._close = max(_CLOSE, journal.noise(journal.baseline) / 2) if journal.baseline else _CLOSE
        self.stopped_because = ""

    @property
    def misfit(self) -> float:
        """Of the best costs so far."""
        return self._search.best.misfit if self._told else np.inf

    def run(self) -> Script[int]:
        """Returns the journal's best iteration."""
        kept, tries = 1 + self._effort.after_correction, self._left - self._cold
        if self._population == "sample" and tries >= 2 * kept:
            yield from self._corrected_steps(kept, tries)
        else:
            yield from self._steps(0)
        return self._told[self._search.best.iteration] if self._told else 0

    def _corrected_steps(self, kept: int, tries: int) -> Script[None]:
        """`kept` is the simulations that a correction and the steps after it need."""
        yield from self._steps(max(kept, tries // 2))
        if (yield from self._correct()):
            start, noise, for_another = self._search.best.wmapd, self._noise, kept + tries // 5
            yield from self._steps(for_another if self._left > kept + for_another else 0)
            # A correction holds only near the costs that it was measured at.
            if start - self._search.best.wmapd > _FAR * noise and self._left >= kept:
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
            best = self._search.best
            # A ceiling that has a cost and is left with room is not settled either.
            wasted = best.misfit - self._journal.plan.weighted(best.arrivals).sum() / self._journal.plan.units
            gap = best.wmapd + wasted - self._bound
            # The correction holds only near the costs that it was measured at, so it waits until they settle.
            waiting = kept and not self._corrected and self._search.method == "newton"
            settled = waiting and gap <= self._noise * (0.5 if self._cold else 1.5)
            if min(misfits) <= self._close or settled:
                return "converged"
            patience = self._effort.patience[int(gap > _NEAR)]
            progress = max(self._close / 2, gap / 20)
            if (
                len(misfits) > patience
                and min(misfits[:-patience]) - min(misfits) < progress
                and not self._costs_grew(patience)
            ):
                return "converged" if gap <= self._close else "stalled"
        if self._left <= kept:
            return "iterations"
        return "" if self._journal.has_time_for(self._population) else "deadline"

    def _costs_grew(self, steps: int) -> bool:
        """Costs on their way to the cap upset their neighbours, which take some steps to recover."""
        journal = self._journal
        sizes = np.array(
            [
                np.abs(journal.iterations[at].costs / journal.plan.scale).sum()
                for at in self._told[-steps - 1 :]
            ]
        )
        return bool((sizes[1:] > _GROWING * sizes[:-1]).any())

    def _simulate(
        self, costs: Floats, population: str, purpose: str
    ) -> Script[tuple[Floats, sparse.csr_array | None, Curves | None]]:
        """The use that the search is to bring to the plan, and its response.

        τ narrows as steps shrink, since the response that matters is the mean one over the next step.
        """
        journal = self._journal
        width = max(self._width, _narrowest(journal.setup)) * FIRST_WIDTH * (self._search.method == "newton")
        width *= max(0.5**self._search.halvings, _LEAST_AFTER_HALVING)
        # From the first correction on, costs move too little to change the response.
        measures = not self._corrected
        request = journal.request(costs, population, purpose, width * measures)
        totals, seconds = yield request
        use = journal.record(request, costs, totals, seconds, self._correction)
        self._left, self._width, self._noise = self._left - 1, self._width * _NARROWING, journal.noise(totals)
        self._told.append(len(journal.iterations) - 1)
        self._response = totals.response if measures else self._response
        if not journal.needs_ranges:
            return use, self._response, None
        real, docks = journal.real(use, totals), journal.docks
        return journal.with_margin(use, real), self._response, docks.curves(use, real) if docks else None
