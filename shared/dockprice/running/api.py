"""`simulate` and `search`, in one process."""

import time
import warnings
from dataclasses import replace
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
from dockprice.scenario.costs import read_costs
from dockprice.scenario.loading import load_scenario
from dockprice.scenario.model import Network, Scenario
from dockprice.scenario.settings import Settings
from dockprice.searching.adherence import wmapd
from dockprice.searching.cost_search import NO_RESPONSE
from dockprice.searching.result import SearchResult
from dockprice.searching.run import SearchRun
from dockprice.searching.setup import Setup, set_up_search
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.result import SimulationResult, SimulationSummary, flow_table, order_table
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Engine, Request, Shard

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
) -> SimulationResult:
    """Simulate the whole catalogue under these costs: an array by `[node, week]`, a costs file or its table.

    A `policy` of your own runs on the reference engine. `progress(stage, part_done)` is called along the way.
    """
    scenario = _loaded(scenario).with_settings(seed=seed, trials=trials)
    engine = engine or ("reference" if policy else "compiled")
    if engine not in ("compiled", "reference") or (policy and engine == "compiled"):
        raise InputError(f"engine is {engine!r}; it must be 'compiled' or, with a policy, 'reference'")
    settings, trials = settled_settings(scenario), scenario.settings.trials or 1
    policy = policy or (Policy() if engine == "reference" else None)
    request = Request(_cost_array(scenario, 0.0 if costs is None else costs), settings.seed, keep_orders=True)
    shards = catalogue_shards(scenario, trials)
    totals = run_shards(
        _engine(settings, scenario.network, policy), shards, request, 1 if policy else workers, progress
    )

    capacity = scenario.capacity.in_units(totals.arrivals)
    summary = SimulationSummary(
        engine=engine,
        products=len(scenario.catalogue),
        trials=trials,
        seed=settings.seed,
        preferred_node_availability=totals.availability,
        fill_rate=totals.fill_rate,
        freight_cost=totals.freight,
        wmapd=None
        if np.isnan(capacity).all()
        else wmapd(totals.arrivals, capacity, scenario.capacity.ceiling),
        arriving_after_horizon=round(totals.after_horizon, 6),
    )
    return SimulationResult(
        nodes=scenario.network.nodes.names,
        weeks=tuple(settings.week_starts),
        summary=summary,
        arrivals=totals.arrivals,
        in_flight=totals.in_flight,
        standard_error=np.sqrt(totals.trial_variance) if trials > 1 else np.full_like(capacity, np.nan),
        flows=flow_table(settings, totals),
        orders=order_table(settings, scenario.network, totals),
    )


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
    **options: Any,
) -> SearchResult:
    """Find the costs that bring arrivals to the plan.

    `options` are those under `[search]` in the settings, such as `method`, `sample` and `max_cost`.
    Each simulation is saved in the `checkpoint` folder, from which the same call resumes.
    """
    started = time.monotonic()
    scenario = _loaded(scenario).with_settings(seed=seed, trials=trials).with_search(**options)
    notes: list[str] = []
    if policy and emulator:
        raise InputError("give a policy or an emulator, not both")
    if policy:
        scenario, notes = _for_policy(scenario)
    progress("Choosing the sample and the trials", 0)
    setup, shards = set_up_search(
        scenario, None if warm_start is None else _cost_array(scenario, warm_start, True)
    )
    engine, identity = _engine(setup.settings, setup.network, policy), type(policy).__qualname__.encode()
    if emulator:
        from dockprice.emulation.hybrid.engine import EmulatedEngine, emulator_notes
        from dockprice.emulation.models.files import load_emulator

        model = load_emulator(Path(emulator)) if isinstance(emulator, Path | str) else emulator
        engine, identity = EmulatedEngine(setup.settings, setup.network, model), model.to_bytes()
        notes += emulator_notes(model, scenario)
    setup = replace(setup, notes=(*setup.notes, *notes))
    saved = Checkpoint(Path(checkpoint), identity, setup, *shards["full"]) if checkpoint else None
    return _drive(setup, shards, engine, 1 if policy else workers, saved, progress, started)


def _drive(
    setup: Setup,
    shards: dict[str, list[Shard]],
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


def _cost_array(scenario: Scenario, costs: Costs, warm_start: bool = False) -> Floats:
    if isinstance(costs, pl.DataFrame | Path | str):
        found: list[Problem] = []
        array = read_costs(costs, scenario, warm_start=warm_start, warn=found.extend)
        for problem in found:
            warnings.warn(str(problem), stacklevel=3)
        return array
    array, shape = np.array(costs, float), scenario.capacity.shape
    if array.shape not in ((), shape) or not np.isfinite(array).all():
        raise InputError(f"costs must be finite numbers by [node, week], {shape}, with nodes sorted by name")
    return array + np.zeros(shape)
