"""`simulate` and `search`, in one process."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from dockprice.base.arrays import Floats
from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.running.checkpoint import Checkpoint
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.corrections import with_corrections
from dockprice.scenario.costs import read_costs
from dockprice.scenario.loading import load_scenario
from dockprice.scenario.model import Network, Scenario
from dockprice.scenario.settings import Settings
from dockprice.searching.adherence import Plan
from dockprice.searching.optimiser import NO_RESPONSE
from dockprice.searching.result import SearchResult
from dockprice.searching.run import SearchRun
from dockprice.searching.setup import Setup, set_up_search
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.freight_draws import for_each_draw
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.result import SimulationResult, SimulationSummary, flow_table, order_table
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Engine, Request, Shard, Totals

if TYPE_CHECKING:
    from dockprice.emulation.models.emulator import Emulator

Costs = ArrayLike | pl.DataFrame | Path | str
_POLICY_TRIALS = 3_000  # in all: a pass of the reference engine then takes well under a minute


def simulate(
    scenario: Scenario | Path | str,
    costs: Costs | None = None,
    *,
    seed: int | None = None,
    trials: int | None = None,
    engine: Literal["compiled", "reference"] | None = None,
    policy: Policy | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
    ahead_weeks: int | None = None,
    split_large_orders: bool | None = None,
    measure_noise: bool = False,
) -> SimulationResult:
    """Simulate the whole catalogue under these costs: an array by `[node, week]`, a costs file or its table.

    A `policy` of your own runs on the reference engine. `progress(stage, part_done)` is called along the way.
    `measure_noise` takes another pass with a search's many trials, to tell how much of the wMAPD is noise.
    """
    stated = _loaded(scenario).with_buying(ahead_weeks=ahead_weeks, split_large_orders=split_large_orders)
    scenario = stated.with_settings(seed=seed, trials=trials)
    engine = engine or ("reference" if policy else "compiled")
    if engine not in ("compiled", "reference") or (policy and engine == "compiled"):
        raise InputError(
            f"engine is {engine!r}; it must be 'compiled' or, with a policy, 'reference'", code="bad-option"
        )
    settings, trials = settled_settings(scenario), scenario.settings.trials or 1
    own_policy, policy = policy, policy or (Policy() if engine == "reference" else None)
    capacity, costs = scenario.capacity, _cost_array(scenario, 0.0 if costs is None else costs)
    request = Request(costs, settings.seed, keep_orders=True, loads=capacity.loads)
    simulator = _engine(settings, scenario.network, policy)
    # Several trials are for a mean, so they are drawn as a search draws them.
    shards = catalogue_shards(scenario, trials, independent=trials > 1)
    run = _corrected(
        scenario, partial(run_shards, simulator, shards, workers=1 if policy else workers, progress=progress)
    )
    totals = run(request)

    adherence: dict[str, Any] = {"wmapd": None}
    if capacity.planned.any():
        plan = _plan(scenario, request, totals, run)
        use = plan.use_of(totals.arrivals)
        misses = plan.misses(use, scenario.network.nodes.names, tuple(settings.week_starts))
        adherence = {
            "wmapd": plan.wmapd(use),
            "over": misses.over,
            "under": misses.under,
            "worst": misses.worst,
        }
        if measure_noise and not own_policy:
            settled = _wmapd_as_searched(stated.with_settings(seed=seed), request, workers, progress)
            adherence |= {"wmapd_as_searched": settled, "wmapd_noise": adherence["wmapd"] - settled}
    summary = SimulationSummary(
        engine=engine,
        products=len(scenario.catalogue),
        trials=trials,
        seed=settings.seed,
        preferred_node_availability=totals.availability,
        fill_rate=totals.fill_rate,
        freight_cost=totals.freight,
        arriving_after_horizon=round(totals.after_horizon, 6),
        holding_cost=totals.holding(settings.economics.holding_rate),
        **adherence,
    )
    return SimulationResult(
        nodes=scenario.network.nodes.names,
        weeks=tuple(settings.week_starts),
        summary=summary,
        arrivals=totals.arrivals,
        in_flight=totals.in_flight,
        standard_error=np.sqrt(totals.trial_variance) * (1.0 if trials > 1 else np.nan),
        flows=flow_table(settings, totals),
        orders=order_table(settings, scenario.network, totals),
        loads=capacity.loads,
    )


def _corrected(scenario: Scenario, run: Callable[[Request], Totals]) -> Callable[[Request], Totals]:
    return lambda request: run(request).corrected(scenario.corrections, request.loads)


def _plan(scenario: Scenario, request: Request, totals: Totals, run: Callable[[Request], Totals]) -> Plan:
    """Shares and ceilings are measured against what arrives with no costs, which may take a second pass."""
    plan = Plan.of(scenario.capacity, totals.arrivals)
    if request.costs.any() and plan.needs_baseline:
        free = run(replace(request, costs=np.zeros_like(request.costs), keep_orders=False))
        return Plan.of(scenario.capacity, free.arrivals)
    return plan


def _wmapd_as_searched(
    scenario: Scenario, request: Request, workers: int | None, progress: Progress
) -> float:
    """With the trials and the draws of a search's validation."""
    setup, shards = set_up_search(scenario)
    engine, request = CompiledEngine(setup.settings, setup.network), replace(request, keep_orders=False)
    stage = "Measuring the noise"
    run = _corrected(
        scenario, partial(run_shards, engine, shards["full"], workers=workers, progress=progress, stage=stage)
    )
    plan = _plan(scenario, request, totals := run(request), run)
    return plan.wmapd(plan.use_of(totals.arrivals))


def search(
    scenario: Scenario | Path | str,
    *,
    seed: int | None = None,
    trials: int | None = None,
    warm_start: Costs | None = None,
    policy: Policy | None = None,
    emulator: "Emulator | Path | str | None" = None,
    workers: int | None = None,
    checkpoint: Path | str | None = None,
    progress: Progress = no_progress,
    ahead_weeks: int | None = None,
    split_large_orders: bool | None = None,
    corrections: pl.DataFrame | Path | str | None = None,
    **options: Any,
) -> SearchResult:
    """Find the costs that bring arrivals to the plan.

    `options` are those under `[search]` in the settings, such as `method`, `sample` and `max_cost`.
    Each simulation is saved in the `checkpoint` folder, from which the same call resumes.
    `corrections` are those of `track`.
    """
    started = time.monotonic()
    scenario = _loaded(scenario).with_settings(seed=seed, trials=trials).with_search(**options)
    scenario = scenario.with_buying(ahead_weeks=ahead_weeks, split_large_orders=split_large_orders)
    if corrections is not None:
        scenario = with_corrections(scenario, corrections, warn=_warn)
    notes: list[str] = []
    if policy and emulator:
        raise InputError("give a policy or an emulator, not both", code="conflicting-options")
    if policy:
        scenario, notes = _for_policy(scenario)
    progress("Choosing the sample and the trials", 0)
    setup, shards = set_up_search(
        scenario, None if warm_start is None else _cost_array(scenario, warm_start, True)
    )
    build: Callable[[Network], Engine] = partial(_engine, setup.settings, policy=policy)
    identity: Policy | bytes | None = policy
    if emulator:
        from dockprice.emulation.hybrid.engine import EmulatedEngine, emulator_notes
        from dockprice.emulation.models.files import load_emulator

        model = load_emulator(Path(emulator)) if isinstance(emulator, Path | str) else emulator
        build, identity = partial(EmulatedEngine, setup.settings, emulator=model), model.to_bytes()
        notes += emulator_notes(model, scenario)
    setup = replace(setup, notes=(*setup.notes, *notes))
    saved = Checkpoint(Path(checkpoint), setup, shards["full"], identity) if checkpoint else None
    if saved and (cause := saved.why_not_resumed()):
        warnings.warn(f"the checkpoint is not resumed, and the search starts again: {cause}", stacklevel=2)
    engine = for_each_draw(build, setup.network)
    return _drive(setup, shards, engine, 1 if policy else workers, saved, progress, started)


def _drive(
    setup: Setup,
    shards: dict[str, Sequence[Shard]],
    engine: Engine,
    workers: int | None,
    saved: Checkpoint | None,
    progress: Progress,
    since: float,
) -> SearchResult:
    run = SearchRun(setup)
    while (request := run.ask()) is not None:
        if saved and (told := saved.recall(len(run.iterations), request)):
            progress("Resuming from the checkpoint", 0)
            run.tell(*told)
            since = time.monotonic()
            continue
        totals = run_shards(engine, shards[request.population], request, workers, progress, run.stage)
        since, seconds = time.monotonic(), time.monotonic() - since
        if saved:
            saved.keep(len(run.iterations), request, totals, seconds)
        run.tell(totals, seconds)
    return run.result()


def _loaded(scenario: Scenario | Path | str) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def _engine(settings: Settings, network: Network, policy: Policy | None) -> Engine:
    return ReferenceEngine(settings, network, policy) if policy else CompiledEngine(settings, network)


def _for_policy(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """A user's policy has no measured response, and is too slow for the trials that a target error takes."""
    notes = []
    if scenario.settings.search.method == "newton":
        warnings.warn(NO_RESPONSE, stacklevel=3)
        notes.append(f"With a policy of your own, {NO_RESPONSE}.")
    if scenario.settings.trials is None:
        scenario = scenario.with_settings(
            trials=int(np.clip(_POLICY_TRIALS // len(scenario.catalogue), 1, 20))
        )
        notes.append(
            f"Trials of each product: {scenario.settings.trials}, as a policy is slow. Set trials for more."
        )
    return scenario.with_search(method="bfgs"), notes


def _warn(problems: Sequence[Problem]) -> None:
    for problem in problems:
        warnings.warn(str(problem), stacklevel=4)


def _cost_array(scenario: Scenario, costs: Costs, warm_start: bool = False) -> Floats:
    if isinstance(costs, pl.DataFrame | Path | str):
        return read_costs(costs, scenario, warm_start=warm_start, warn=_warn)
    array, shape = np.array(costs, float), scenario.capacity.shape
    if array.shape == (scenario.capacity.node_count, shape[1]):  # Costs per plain unit alone.
        array = np.pad(array, ((0, shape[0] - len(array)), (0, 0)))
    if array.shape not in ((), shape) or not np.isfinite(array).all():
        raise InputError(
            f"costs must be finite numbers by [node, week], {shape}, with nodes sorted by name",
            code="bad-option",
        )
    return array + np.zeros(shape)
