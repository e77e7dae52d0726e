"""A whole search as a state machine: it says which simulation it wants next, and is told the result.

It is deterministic, so its state is the list of what it was told, and telling a new one the same restores it.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.adherence import Plan
from dockprice.searching.bound import Bound, lower_bound
from dockprice.searching.choices import Choices, list_choices
from dockprice.searching.conclusion import Validated, conclude
from dockprice.searching.descent import Descent, Script, most_iterations
from dockprice.searching.dock_costs import other_money
from dockprice.searching.freight import possible_uses
from dockprice.searching.journal import Journal
from dockprice.searching.optimiser import one_thread
from dockprice.searching.result import Iteration, SearchResult
from dockprice.searching.setup import Setup
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.work import FREIGHT, Request, Totals

_CAP_IN_WIDE_GAPS = 3.0
_LOWER_CAPS = 4
_REFINEMENTS = 2
_STAGES = {
    "baseline": "Simulating without costs",
    "step": "Trying costs",
    "correction": "Correcting the sample by the whole catalogue",
    "validation": "Validating on fresh draws",
    FREIGHT: "Simulating each draw of freight",
}


class SearchRun:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._journal = Journal(setup, build_supply_chain(setup.settings, setup.network))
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
        last = f" ({done[-1].wmapd:.1%} off plan)" if self._request.purpose == "step" else ""
        return f"{len(done)}: {_STAGES[self._request.purpose]}{last}"

    def ask(self) -> Request | None:
        """The next simulation, until it is told. None when the search is done."""
        return self._request

    def tell(self, totals: Totals, seconds: float) -> None:
        """`seconds` is the time since the last `tell`. Only the deadline depends on it."""
        if self._request is None:
            raise RuntimeError("the search is done")
        totals = totals.corrected(self._setup.corrections, self._setup.capacity.loads)
        try:
            self._request = self._script.send((totals, seconds))
        except StopIteration as end:
            self._request, self._result = None, end.value

    def result(self) -> SearchResult:
        if self._result is None:
            raise RuntimeError("the search is not done")
        return self._result

    def _search(self) -> Script[SearchResult]:
        setup, options = self._setup, self._setup.settings.search
        free = yield from self._validated(0.0, 0, np.zeros(setup.capacity.units.shape), "baseline")
        rough = self._bound(free.totals, tolerance=2e-3)[1]

        # `cap` is for the limits that weigh most, and the others get a part of it.
        plan = self._journal.plan
        cap = options.max_cost or self._worth * float(plan.weight[plan.planned].max())
        start = None if setup.start_costs is None else _by_limit(plan, setup.start_costs)
        tried = [free, (yield from self._under(cap, start, rough.wmapd))]
        if (
            self._journal.needs_ranges
            and free.totals.by_draw is not None
            and self._journal.has_time_for("full")
        ):
            # The ranges were those with no costs, which leave far less to the freight.
            tried[1] = yield from self._under(cap, tried[1].costs, rough.wmapd)
        if options.trade_off or not self._acceptable(tried[-1]):
            yield from self._lower_caps(tried, rough.wmapd)
        promoted = min(filter(self._acceptable, tried), key=lambda outcome: outcome.misfit)
        # The bound cannot put off an order that was bought ahead. With buying ahead, it therefore starts from
        # the orders with no costs.
        ordered = free if setup.settings.buying.ahead_weeks else promoted
        bound = self._bound(ordered.totals, tolerance=2e-4, start=rough.pressure)
        return conclude(self._journal, tried, promoted, *bound)

    def _validated(self, cap: float, iteration: int, costs: Floats, purpose: str) -> Script[Validated]:
        journal, setup = self._journal, self._setup
        request = journal.request(costs, "full", purpose)
        totals, seconds = yield request
        use, plan = journal.record(request, costs, totals, seconds), journal.plan
        if setup.network.freight_draws is not None:
            journal.record_draws(
                *(yield Request(request.costs, request.seed, FREIGHT, FREIGHT, loads=request.loads))
            )
            totals = replace(totals, by_draw=journal.by_draw)
        real = journal.real(use, totals) if journal.needs_ranges else use[:, :, None]
        uses = [journal.with_margin(one, real) for one in possible_uses(plan, use, totals.by_draw)]
        misfit, money = float(np.mean([plan.weighted(one)[~journal.priced].sum() for one in uses])), {}
        if journal.docks:
            others = other_money(totals.flows, setup.settings.economics.holding_rate)
            money = {name: float(part.sum()) for name, part in (journal.docks.money(real) | others).items()}
            misfit += (journal.docks.weighed(real) + sum(money[name] for name in others)) / self._worth
        at_cap = np.zeros(costs.shape, bool)
        return Validated(
            cap, iteration, costs, at_cap, totals, journal.iterations[-1].wmapd, misfit, "", money
        )

    @cached_property
    def _worth(self) -> float:
        """Of a unit less off the limits that weigh least, if they have no price.

        By default it is enough to move any unit, even to the dock where it then costs most.
        """
        journal, plan, baseline = self._journal, self._journal.plan, self._journal.baseline
        if cap := self._setup.settings.search.max_cost:
            return cap / float(plan.weight[plan.planned].max())
        dearest = 0.0
        if journal.docks and baseline:
            curves = journal.docks.curves(plan.without_costs, journal.real(plan.without_costs, baseline))
            dearest = np.abs(curves.cost / plan.scale[np.nonzero(curves.priced)[0]]).max(initial=0)
        return _CAP_IN_WIDE_GAPS * self._setup.gaps.wide + float(dearest)

    def _under(self, cap: float, start: Floats | None, bound: float) -> Script[Validated]:
        journal, plan, capacity = self._journal, self._journal.plan, self._setup.capacity
        allowed = np.isin(
            np.arange(capacity.shape[0]) % capacity.node_count, self._setup.network.sourcing.node
        )
        unreachable = (plan.use_of(allowed[:, None].astype(float)) == 0) & ~plan.stored
        caps = cap * np.where(journal.priced, 1, plan.weight / plan.weight[plan.planned].max())
        descent = Descent(journal, caps, start, bound, unreachable, most_iterations(self._setup))
        best = yield from descent.run()
        found = journal.iterations[best].costs
        costs = _centred(found, caps, ~unreachable & self._level_is_free(unreachable))
        validated = yield from self._validated(cap, best, costs, "validation")
        at_cap = np.abs(found) / plan.scale >= caps * (1 - 1e-6)
        return validated._replace(at_cap=at_cap, stopped_because=descent.stopped_because)

    def _lower_caps(self, tried: list[Validated], bound: float) -> Script[None]:
        """Try ever lower caps, and then close in on the highest that keeps availability."""
        options, top = self._setup.settings.search, tried[-1]
        highest = min(top.cap, float(np.abs(top.costs / self._journal.plan.scale).max()))
        for cap in highest * 3.0 ** -np.arange(1, _LOWER_CAPS + 1):
            if (
                cap == 0
                or not self._journal.has_time_for("full")
                or (self._acceptable(tried[-1]) and not options.trade_off)
            ):
                break
            tried.append((yield from self._under(float(cap), tried[-1].costs, bound)))
        for _ in range(_REFINEMENTS):
            kept = max(outcome.cap for outcome in tried if self._acceptable(outcome))
            too_high = [outcome for outcome in tried if outcome.cap > kept]
            if not too_high or not self._journal.has_time_for("full"):
                break
            above = min(too_high, key=lambda outcome: outcome.cap)
            tried.append((yield from self._under((kept + min(above.cap, highest)) / 2, above.costs, bound)))

    def _acceptable(self, outcome: Validated) -> bool:
        loss, baseline = self._setup.settings.search.max_availability_loss, self._journal.baseline
        assert baseline is not None
        return loss is None or outcome.totals.availability >= baseline.availability * (1 - loss)

    def _level_is_free(self, unreachable: Bools) -> Bools:
        """By week: whether adding one number to every node's cost would change no order."""
        setup, buying = self._setup, self._setup.settings.buying
        plain = len(setup.capacity.units) == setup.capacity.node_count
        fixed_totals = setup.same_lead_times and not buying.elastic and not buying.ahead_weeks
        held = self._journal.plan.target & ~self._journal.priced
        return np.asarray((held | unreachable).all(axis=0)) & (plain and fixed_totals)

    def _bound(self, totals: Totals, tolerance: float, start: Floats | None = None) -> tuple[Choices, Bound]:
        assert totals.rows.purchases is not None
        journal, elastic = self._journal, self._setup.settings.buying.elastic
        choices = list_choices(totals.rows.purchases, journal.chain, self._setup.capacity.loads)
        return choices, lower_bound(choices, totals.settled, journal.plan, elastic, tolerance, start)


@one_thread
def _by_limit(plan: Plan, prices: Floats) -> Floats:
    """Costs for the limits that add up to these costs by node, as nearly as they can."""
    if not plan.capacity.further:
        return prices
    costs = np.zeros_like(plan.amount)
    for week in np.flatnonzero(plan.planned.any(axis=0)):
        rows = np.flatnonzero(plan.planned[:, week])
        ends = np.where(plan.ceiling[rows, week], 0, -np.inf), np.where(plan.floor[rows, week], 0, np.inf)
        costs[rows, week] = optimize.lsq_linear(plan.members[rows].T, prices[:, week], ends).x
    return np.where(np.abs(costs) > 1e-3 * np.abs(prices).max(), costs, 0)


def _centred(costs: Floats, caps: Floats, movable: Bools) -> Floats:
    """Shift each week's movable costs to a mean of 0, or as near as the cap allows."""
    mean = (costs * movable).sum(axis=0) / np.maximum(movable.sum(axis=0), 1)
    least, most = (
        np.where(movable, costs - caps, -np.inf).max(axis=0),
        np.where(movable, costs + caps, np.inf).min(axis=0),
    )
    return np.where(movable, np.clip(costs - np.clip(mean, least, most), -caps, caps), costs)
