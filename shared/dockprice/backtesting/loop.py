"""The closed loop: search, apply the costs for one week, see what comes, and search again.

By default each search plans the scenario's horizon, but at most 5 weeks unless it buys ahead. If the plan
ends sooner, its last week is repeated. A search that buys ahead looks no further than the dated forecasts go.
Real sales have their regions drawn. An error in forecasts, freight or lead times is a lasting factor with
that standard deviation.

From one week to the next, an open order keeps its node but not the warehouses that it was meant for. This
raises availability and freight a little under every control.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dockprice.backtesting.actuals import REAL_TRIAL
from dockprice.backtesting.calendar import costs_a_week_on, next_week
from dockprice.backtesting.forecasts import Forecaster, with_forecasts
from dockprice.backtesting.plans import BookedPlan, expected_arrivals
from dockprice.backtesting.pro_rata import extra_units, with_extra_units
from dockprice.backtesting.promises import Promising
from dockprice.backtesting.real_network import Differences
from dockprice.backtesting.records import Filed, file_week, on_file, tracked
from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress, no_progress
from dockprice.running.api import search
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.calendars import Calendar
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import Network, Scenario, by_week
from dockprice.scenario.settings import Settings
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.compiling import compile_simulator
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request, Rows
from dockprice.tracking.calibration.history import NO_HISTORY, WEEKS_KEPT
from dockprice.tracking.learning import learned

NO_CONTROL, PRO_RATA = "none", "pro-rata"
# Both search by newton: the first on a scenario that learns from receipts, and the second on the real
# network.
LEARNING, INFORMED = "learning", "informed"
NO_DIFFERENCES = Differences()


class Week(NamedTuple):
    """What happened in one week."""

    received: Floats  # [load × node]; for a load that is stored, the stock at the week's end
    flows: Floats  # [Flow]
    costs: Floats  # [load × node, week of the horizon]
    predicted_wmapd: float  # what the search expected over its horizon; NaN with no search
    simulations: int
    expected_wmapd: float = np.nan  # what its costs would really bring, if the real network differs
    filed: Filed | None = None


@dataclass(frozen=True)
class Backtest:
    settings: Settings
    nodes: tuple[str, ...]
    plan: Capacity  # over the weeks played, as it was booked
    controls: dict[str, list[Week]]  # no control first, then each method
    plan_fixed: int | None  # the weeks of notice with which shares became amounts; None if there were none
    forecaster: Forecaster
    differences: Differences = NO_DIFFERENCES
    open_days: Calendar | None = None  # of the nodes
    promising: Promising | None = None


def run_backtest(
    scenario: Scenario,
    demand: Ints,
    horizon: int,
    methods: Sequence[str],
    workers: int | None = None,
    progress: Progress = no_progress,
    plan_fixed: int = 1,
    forecaster: Forecaster | None = None,
    forecast_weeks: int | None = None,
    differences: Differences = NO_DIFFERENCES,
    promising: Promising | None = None,
) -> Backtest:
    """Every control meets the same `demand[product, day]`, plan, forecasts, and lead time and fill draws.

    No search looks beyond `forecast_weeks` from the start, or the last week played if that is later.
    """
    weeks, forecaster = demand.shape[1] // 7, forecaster or Forecaster()
    plan = BookedPlan(scenario.capacity.over_weeks(0, weeks + horizon - 1), plan_fixed)
    first = replace(scenario, settings=settled_settings(scenario)).with_settings(weeks=horizon)
    real = promised = differences.real(scenario.network, scenario.settings.seed)
    if promising:
        real, believed = promising.real(real), promising.believed(first.network, first.settings.seed)
        first = promising.dated(replace(first, network=believed), promised)
    states = dict.fromkeys((NO_CONTROL, *methods), first)
    controls: dict[str, list[Week]] = {control: [] for control in states}
    compile_simulator(first, progress)
    for week in range(weeks):
        forecasts = forecaster.known_at_start(states[NO_CONTROL])
        plan.update(week, with_forecasts(states[NO_CONTROL], forecasts), workers)
        seen = min(horizon, max(forecast_weeks or weeks + horizon, weeks) - week)
        for control, state in states.items():
            show = partial(_show_week, progress, f"Week {week + 1} of {weeks}, control {control}")
            yard = plan.yard([past.received for past in controls[control]], first)
            capacity = plan.booked.over_weeks(week, seen)._replace(yard=yard)
            known = replace(with_forecasts(state, forecasts), capacity=capacity).with_settings(weeks=seen)
            played, closing = _play(
                known, real, any(differences), control, controls[control], demand, workers, show
            )
            controls[control].append(played._replace(costs=by_week(played.costs, horizon)))
            state = next_week(state, closing)
            states[control] = promising.dated(state, promised) if promising else state
    return Backtest(
        first.settings.changed(weeks=weeks),
        scenario.network.nodes.names,
        plan.booked.over_weeks(0, weeks),
        controls,
        plan_fixed if plan.has_shares else None,
        forecaster,
        differences,
        scenario.network.open_days,
        promising,
    )


def _play(
    known: Scenario,
    real: Network,
    differs: bool,
    control: str,
    past: list[Week],
    demand: Ints,
    workers: int | None,
    show: Progress,
) -> tuple[Week, Rows]:
    capacity, week, found = known.capacity, len(past), None
    if control in (NO_CONTROL, PRO_RATA):
        known = known.with_buying(ahead_weeks=0)
    scenario = replace(known, network=real, corrections=None)
    if control not in (NO_CONTROL, PRO_RATA) and capacity.planned.any():
        start = (
            costs_a_week_on(past[-1].costs)[:, : capacity.shape[1]] if past and past[-1].costs.any() else None
        )
        believed = scenario if control == INFORMED else known
        if control == LEARNING:
            believed = _learned(known, past, workers)
        method = "bfgs" if control == "bfgs" else "newton"
        found = search(believed, method=method, warm_start=start, workers=workers, progress=show)
    costs = found.costs if found else np.zeros(capacity.shape)

    engine = CompiledEngine(scenario.settings, scenario.network)
    shards = catalogue_shards(scenario, 1, demand[:, 7 * week : 7 * week + 7])
    request = Request(
        costs,
        scenario.settings.seed,
        weeks=1,
        first_trial=REAL_TRIAL + week,
        keep_orders=bool(found),
        keep_closing=True,
        loads=capacity.loads,
    )
    if control == PRO_RATA and (extra := extra_units(known, workers)).any():
        usual = run_shards(engine, shards, replace(request, keep_decisions=True), workers).rows.decisions
        assert usual is not None
        shards = [with_extra_units(shard, scenario, extra, usual) for shard in shards]
    played = run_shards(engine, shards, request, workers, show)
    stored = np.repeat([load.flow == "store" for load in capacity.loads], capacity.node_count)
    received = np.where(stored, played.arrivals[:, 0], played.received[:, 0])
    if found is None:
        return Week(received, played.flows[0], costs, np.nan, 0), played.rows
    expected = (
        found.plan.wmapd(found.plan.use_of(expected_arrivals(scenario, costs.shape[1], workers, costs)))
        if differs
        else np.nan
    )
    summary, filed = found.summary, file_week(scenario, found, played)
    return Week(
        received, played.flows[0], costs, summary.wmapd_validated, summary.simulations, expected, filed
    ), played.rows


def _learned(scenario: Scenario, past: list[Week], workers: int | None) -> Scenario:
    if not (weeks := [week.filed for week in past if week.filed][-WEEKS_KEPT:]):
        return scenario
    history = NO_HISTORY.with_later(on_file(weeks, "orders"), [week.costs for week in weeks])
    return learned(scenario, history, tracked(weeks).corrections, workers)


def _show_week(progress: Progress, title: str, stage: str, done: float) -> None:
    progress(title, done)
