"""The labour plan as the planner knew it each week. Crews are booked in units, before the goods come."""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.sampling.shards import catalogue_shards, quick_trials
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import Scenario
from dockprice.searching.adherence import Plan
from dockprice.searching.dock_costs import DockCosts
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request


def expected_arrivals(
    scenario: Scenario, weeks: int, workers: int | None, costs: Floats | float = 0.0
) -> Floats:
    """From what is known at the scenario's start."""
    scenario, capacity = scenario.with_settings(weeks=weeks), scenario.capacity
    shards = catalogue_shards(scenario, quick_trials(scenario), independent=True)
    request = Request(
        costs + np.zeros((capacity.shape[0], weeks)), scenario.settings.seed, loads=capacity.loads
    )
    return run_shards(CompiledEngine(scenario.settings, scenario.network), shards, request, workers).arrivals


class BookedPlan:
    """Turns a plan's shares into amounts `notice` weeks before each week, from the arrivals then expected."""

    def __init__(self, plan: Capacity, notice: int) -> None:
        self._stated, self._notice = plan, notice
        self.has_shares = not np.isnan(plan.share).all()
        self.booked = plan._replace(units=plan.units.copy(), share=plan.share * np.nan)

    def update(self, week: int, uncontrolled: Scenario, workers: int | None) -> None:
        """At the start of this week. Amounts that are not yet due to be fixed are estimates."""
        if not self.has_shares:
            return
        weeks = min(max(uncontrolled.settings.weeks, self._notice + 1), self.booked.shape[1] - week)
        first = self._notice if week else 0
        if first < weeks:
            arrivals = expected_arrivals(uncontrolled, weeks, workers)
            amounts = self._stated.over_weeks(week, weeks).in_units(arrivals)
            self.booked.units[:, week + first : week + weeks] = amounts[:, first:]

    def yard(self, received: list[Floats], first: Scenario) -> Floats | None:
        """What waits at each limit after the weeks in which this came. None where no limit has a price."""
        arrivals = np.column_stack([*received, np.zeros(self.booked.shape[0])])
        plan = Plan.of(self.booked.over_weeks(0, len(received) + 1), arrivals)
        docks = DockCosts.of(plan, first.network.open_days, first.settings.start)
        return None if docks is None else docks.queue(plan.without_costs[:, :, None])[:, -1, 0]
