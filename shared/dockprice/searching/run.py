"""A whole search as a state machine: it says which simulation it wants next, and is told the result.

It is deterministic, so its state is the list of what it was told, and telling a new one the same restores it.
"""

from collections.abc import Generator

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.bound import Bound, lower_bound
from dockprice.searching.choices import Choices, list_choices
from dockprice.searching.conclusion import Validated, conclude
from dockprice.searching.descent import Descent, first_width
from dockprice.searching.journal import Journal
from dockprice.searching.result import Iteration, SearchResult
from dockprice.searching.setup import Setup
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.work import Request, Totals

_CAP_IN_WIDE_GAPS = 3.0
_LOWER_CAPS = 4
_REFINEMENTS = 2
_STAGES = {
    "baseline": "Simulating without costs",
    "step": "Trying costs",
    "correction": "Correcting the sample by the whole catalogue",
    "validation": "Validating on fresh draws",
}


class SearchRun:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._journal = setup, Journal(setup)
        self._chain = build_supply_chain(setup.settings, setup.network)
        self._result: SearchResult | None = None
        self._script = self._search()
        self._request: Request | None = next(self._script)

    @property
    def iterations(self) -> tuple[Iteration, ...]:
        """Every simulation so far."""
        return tuple(self._journal.iterations)

    @property
    def stage(self) -> str:
        """What the next simulation is for, in words."""
        if self._request is None:
            return "Done"
        done = self._journal.iterations
        return f"{len(done)}: {_STAGES[self._request.purpose]}" + (
            f" (wMAPD {done[-1].wmapd:.1%})" if done else ""
        )

    def ask(self) -> Request | None:
        """The next simulation, until it is told. None when the search is done."""
        return self._request

    def tell(self, totals: Totals, seconds: float) -> None:
        """`seconds` is the time since the last `tell`. Only the deadline depends on it."""
        if self._request is None:
            raise RuntimeError("the search is done")
        self._journal.record(self._request, totals, seconds)
        try:
            self._request = self._script.send(totals)
        except StopIteration as end:
            self._request, self._result = None, end.value

    def result(self) -> SearchResult:
        if self._result is None:
            raise RuntimeError("the search is not done")
        return self._result

    def _search(self) -> Generator[Request, Totals, SearchResult]:
        setup, journal, options = self._setup, self._journal, self._setup.settings.search
        width = first_width(setup)
        free = np.zeros(setup.capacity.shape)
        baseline = yield Request(
            free, setup.settings.seed, "full", "baseline", response_width=width, keep_orders=True
        )
        rough = self._bound(baseline, tolerance=2e-3)[1]
        floor = rough.wmapd

        cap = options.max_cost or _CAP_IN_WIDE_GAPS * setup.gaps.wide
        tried = [Validated(0.0, 0, free, free > 0, baseline, journal.iterations[0].wmapd, "")]
        tried.append((yield from self._under(cap, setup.start_costs, floor)))
        if options.trade_off or not self._acceptable(tried[-1]):
            yield from self._lower_caps(tried, floor)
        promoted = min(filter(self._acceptable, tried), key=lambda outcome: outcome.wmapd)
        return conclude(
            journal,
            self._chain,
            tried,
            promoted,
            *self._bound(promoted.totals, tolerance=2e-4, start=rough.pressure),
        )

    def _under(self, cap: float, start: Floats | None, floor: float) -> Generator[Request, Totals, Validated]:
        setup, journal = self._setup, self._journal
        unreachable = ~np.isin(np.arange(len(setup.network.nodes.names)), setup.network.sourcing.node)[
            :, None
        ]
        descent = Descent(journal, cap, start, floor, unreachable)
        best = yield from descent.run()
        found = journal.iterations[best].costs
        costs = _centred(found, cap, ~unreachable & self._level_is_free(unreachable))
        totals = yield Request(costs, setup.settings.seed, "full", "validation", keep_orders=True)
        at_cap = np.abs(found) >= cap * (1 - 1e-6)
        return Validated(
            cap, best, costs, at_cap, totals, journal.iterations[-1].wmapd, descent.stopped_because
        )

    def _lower_caps(self, tried: list[Validated], floor: float) -> Generator[Request, Totals, None]:
        """Go down a ladder of caps, then close in on the highest that keeps availability."""
        options, top = self._setup.settings.search, tried[-1]
        highest = min(top.cap, float(np.abs(top.costs).max()))
        for cap in highest * 3.0 ** -np.arange(1, _LOWER_CAPS + 1):
            if (
                cap == 0
                or not self._journal.has_time_for("full")
                or (self._acceptable(tried[-1]) and not options.trade_off)
            ):
                break
            tried.append((yield from self._under(float(cap), tried[-1].costs, floor)))
        for _ in range(_REFINEMENTS):
            kept = max(outcome.cap for outcome in tried if self._acceptable(outcome))
            too_high = [outcome for outcome in tried if outcome.cap > kept]
            if not too_high or not self._journal.has_time_for("full"):
                break
            above = min(too_high, key=lambda outcome: outcome.cap)
            tried.append((yield from self._under((kept + min(above.cap, highest)) / 2, above.costs, floor)))

    def _acceptable(self, outcome: Validated) -> bool:
        loss, baseline = self._setup.settings.search.max_availability_loss, self._journal.baseline
        assert baseline is not None
        return loss is None or outcome.totals.availability >= baseline.availability * (1 - loss)

    def _level_is_free(self, unreachable: Bools) -> Bools:
        """By week: whether adding one number to every node's cost would change no order."""
        setup = self._setup
        targets = (~np.isnan(self._journal.capacity) & ~setup.capacity.ceiling) | unreachable
        return np.asarray(targets.all(axis=0)) & (setup.same_lead_times and not setup.settings.buying.elastic)

    def _bound(self, totals: Totals, tolerance: float, start: Floats | None = None) -> tuple[Choices, Bound]:
        assert totals.rows.purchases is not None
        journal, elastic = self._journal, self._setup.settings.buying.elastic
        choices = list_choices(totals.rows.purchases, self._chain.deliveries, *journal.capacity.shape)
        return choices, lower_bound(
            choices, totals.in_flight, journal.capacity, journal.ceiling, elastic, tolerance, start
        )


def _centred(costs: Floats, cap: float, movable: Bools) -> Floats:
    """Shift each week's movable costs to a mean of 0, or as near as the cap allows."""
    mean = (costs * movable).sum(axis=0) / np.maximum(movable.sum(axis=0), 1)
    highest, lowest = np.where(movable, costs, -cap).max(axis=0), np.where(movable, costs, cap).min(axis=0)
    return np.clip(costs - movable * np.clip(mean, highest - cap, lowest + cap), -cap, cap)
