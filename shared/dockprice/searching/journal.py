"""What a search has learnt so far."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.adherence import Plan
from dockprice.searching.dock_costs import DockCosts
from dockprice.searching.freight import in_worlds, possible_uses
from dockprice.searching.ranges import surprises
from dockprice.searching.result import Iteration
from dockprice.searching.setup import Setup
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import FREIGHT, Request, Totals


@dataclass
class Journal:
    setup: Setup
    chain: SupplyChain
    iterations: list[Iteration] = field(default_factory=list)
    baseline: Totals | None = None
    by_draw: Floats | None = None  # as in `Totals`, under the costs that were last validated

    @cached_property
    def plan(self) -> Plan:
        assert self.baseline is not None
        return Plan.of(self.setup.capacity, self.baseline.arrivals)

    @cached_property
    def docks(self) -> DockCosts | None:
        return DockCosts.of(self.plan, self.setup.network.open_days, self.setup.settings.start)

    @cached_property
    def priced(self) -> Bools:
        return self.docks.priced if self.docks else np.zeros(self.plan.amount.shape, bool)

    @property
    def needs_ranges(self) -> bool:
        """Whether costs are tuned on what may really come, and not on its mean alone."""
        return bool(self.setup.capacity.prices or self.setup.settings.search.ceiling_chance)

    @property
    def tuning_seed(self) -> int:
        """Costs are tuned on other draws than the baseline and the validation, which share the scenario's."""
        return self.setup.settings.seed ^ 0x5DEECE66D

    def request(self, costs: Floats, population: str, purpose: str, width: float = 0.0) -> Request:
        """For these costs by limit. `width` is τ, in typical gaps."""
        setup, tuning = self.setup, purpose in ("step", "correction")
        return Request(
            setup.capacity.members.T @ costs,
            self.tuning_seed if tuning else setup.settings.seed,
            population,
            purpose,
            response_width=width * setup.gaps.typical,
            ahead_width=width * setup.gaps.holding,
            keep_orders=not tuning or self.needs_ranges,
            loads=setup.capacity.loads,
        )

    def record(
        self,
        request: Request,
        costs: Floats,
        totals: Totals,
        seconds: float,
        correction: Floats | float = 0.0,
    ) -> Floats:
        """Returns the expected use. `correction` is the full catalogue's use less a sample's."""
        self.baseline = self.baseline or totals
        # What is in flight is known exactly, so a sample estimates new orders only.
        use = self.plan.use_of(self.baseline.in_flight + totals.new_arrivals) + correction
        self.iterations.append(
            Iteration(request.purpose, request.population, self.plan.wmapd(use), seconds, costs, use)
        )
        return use

    def record_draws(self, drawn: Totals, seconds: float) -> None:
        """Of the last simulation's costs, under each draw of freight."""
        self.by_draw, last = drawn.by_draw, self.iterations[-1]
        wmapd = np.mean(
            [self.plan.wmapd(use) for use in possible_uses(self.plan, last.arrivals, self.by_draw)]
        )
        self.iterations.append(Iteration(FREIGHT, FREIGHT, float(wmapd), seconds, last.costs, last.arrivals))

    def real(self, use: Floats, totals: Totals) -> Floats:
        """`[row, week, world]`: what may really come, where a simulation with these totals expects `use`."""
        uses = possible_uses(self.plan, use, self.by_draw if totals.by_draw is None else totals.by_draw)
        by_chance = surprises(self.chain, self.plan, totals)
        return (in_worlds(uses, by_chance.shape[2]) + by_chance).clip(0)

    def with_margin(self, use: Floats, real: Floats) -> Floats:
        """With what to leave free under each ceiling that has no price, to hold as often as was asked."""
        chance = self.setup.settings.search.ceiling_chance
        if chance is None:
            return use
        return np.where(
            self.plan.ceiling & ~self.priced, np.maximum(np.quantile(real, chance, axis=2), use), use
        )

    def noise(self, totals: Totals) -> float:
        """A simulation's standard errors, as a wMAPD. They do not count where a limit has room for them."""
        plan = self.plan
        use, error = (
            plan.use_of(totals.arrivals),
            np.sqrt(plan.use_of(totals.sampling_variance + totals.trial_variance)),
        )
        at_risk = (plan.off(use + 2 * error) != 0) | (plan.off(use - 2 * error) != 0)
        return float((error * plan.scale)[plan.counted & at_risk].sum()) / plan.units

    def has_time_for(self, population: str) -> bool:
        """Whether one more such simulation would leave time for the validation before the deadline."""
        deadline, full = self.setup.settings.search.deadline, self.iterations[0].seconds
        validation = full + (0 if self.by_draw is None else self.iterations[1].seconds)
        like = [done.seconds for done in self.iterations if done.population == population] or [full / 2]
        spent = sum(done.seconds for done in self.iterations)
        return deadline is None or spent + like[-1] + validation <= deadline
