"""The closed loop: search, apply the costs for one week, see what comes, and search again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dockprice.backtesting.actuals import REAL_TRIAL
from dockprice.backtesting.calendar import costs_a_week_on, next_week
from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress, no_progress
from dockprice.running.api import search
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import Scenario
from dockprice.scenario.settings import Settings
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

NO_CONTROL = "none"


class Week(NamedTuple):
    """One week as it fell."""

    received: Floats  # [node]
    flows: Floats  # [Flow]
    costs: Floats  # [node, week of the horizon]
    predicted_wmapd: float  # what the search expected over its horizon; NaN with no control
    simulations: int


@dataclass(frozen=True)
class Backtest:
    settings: Settings
    nodes: tuple[str, ...]
    plan: Capacity  # over the weeks played
    controls: dict[str, list[Week]]  # no control first, then each method


def run_backtest(
    scenario: Scenario,
    demand: Ints,
    horizon: int,
    methods: Sequence[str],
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Backtest:
    """Every control meets the same `demand[product, day]`, and the same lead time and fill draws."""
    weeks, plan = demand.shape[1] // 7, scenario.capacity
    first = replace(scenario, settings=settled_settings(scenario), capacity=plan.over_weeks(0, horizon))
    first = first.with_settings(weeks=horizon)
    controls = {
        control: list(play(first, plan, demand, control, workers, progress))
        for control in (NO_CONTROL, *methods)
    }
    return Backtest(
        first.settings.changed(weeks=weeks), scenario.network.nodes.names, plan.over_weeks(0, weeks), controls
    )


def play(
    scenario: Scenario, plan: Capacity, demand: Ints, control: str, workers: int | None, progress: Progress
) -> Iterator[Week]:
    engine, costs = (
        CompiledEngine(scenario.settings, scenario.network),
        np.zeros(scenario.capacity.shape),
    )
    weeks = demand.shape[1] // 7
    for week in range(weeks):
        show = partial(_show_week, progress, f"Control {control}, week {week + 1} of {weeks}")
        predicted, simulations = np.nan, 0
        if control != NO_CONTROL and scenario.capacity.planned.any():
            start = costs_a_week_on(costs) if costs.any() else None
            found = search(scenario, method=control, warm_start=start, workers=workers, progress=show)
            costs, predicted, simulations = (
                found.costs,
                found.summary.wmapd_validated,
                found.summary.simulations,
            )
        else:
            costs = np.zeros_like(costs)
        shards = catalogue_shards(scenario, 1, demand[:, 7 * week : 7 * week + 7])
        request = Request(
            costs, scenario.settings.seed, weeks=1, first_trial=REAL_TRIAL + week, keep_closing=True
        )
        fell = run_shards(engine, shards, request, workers, show)
        yield Week(fell.received[:, 0], fell.flows[0], costs, predicted, simulations)
        plan = plan.over_weeks(1, plan.shape[1])
        scenario = next_week(scenario, fell.rows, plan)


def _show_week(progress: Progress, week: str, stage: str, done: float) -> None:
    progress(week, done)
