"""Make up the demo's files, and start a run on them."""

from pathlib import Path
from typing import cast

from dockprice.backtesting.actuals import REAL_TRIAL
from dockprice.generating.retailer import generate_for_docks
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.costs import read_costs
from dockprice.scenario.node_weeks import node_weeks
from dockprice.scenario.settings_file import SETTINGS_FILE
from dockprice.scenario.writing import write_scenario
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request
from dockprice.tables import write_table
from dockprice.web import inputs, runs
from dockprice.web.demo import RECEIPTS, SERIES, Story, played_search
from dockprice.web.models import NewRun, Role
from dockprice.web.work.task import Task
from dockprice.web.workspaces import DEMO
from dockprice.workspace.storage import Workspace


def demo(task: Task) -> None:
    folder, made = task.store.folder, task.scratch / "made"
    given = inputs.get(folder, task.job.subject)
    wanted = None
    if given.name == RECEIPTS:
        _write_receipts(task, made)
    else:
        _write_retailer(task, made)
        wanted = NewRun(kind="search", inputs=given.id, series=SERIES)
    given.files = [
        folder.keep_file(path, cast(Role, "settings" if path.name == SETTINGS_FILE else path.stem))
        for path in sorted(made.iterdir())
    ]
    if wanted:
        runs.start_on(task.store, given.by, wanted, given)
    with folder.writing() as connection:
        inputs.save(connection, given)


def _write_retailer(task: Task, folder: Path) -> None:
    with Workspace(task.store.folder.path, DEMO).reading() as session:
        start = Story.of(session).monday
    scenario, lead_times = generate_for_docks(start, task.workers, task.progress)
    write_scenario(scenario, folder, lead_time_moments=lead_times)


def _write_receipts(task: Task, folder: Path) -> None:
    """One draw of demand, lead times and fill rates that the search has not seen."""
    run, services = played_search(task.store), task.store.services
    scenario = task.scenario_of(run.id)
    files = task.store.folder.of_run(run.id) / "files"
    costs = services.result(run.id).costs if services else read_costs(files / "costs.csv", scenario)
    settings, loads = settled_settings(scenario), scenario.capacity.loads
    request = Request(costs, settings.seed, first_trial=REAL_TRIAL, loads=loads)
    engine, shards = CompiledEngine(settings, scenario.network), catalogue_shards(scenario, 1)
    received = run_shards(engine, shards, request, task.workers, task.progress).received
    cells = node_weeks(scenario.network.nodes.names, loads, settings.week_starts)
    folder.mkdir()
    write_table(
        cells.select("node", "week", units=received.ravel().round().astype(int)), folder / "receipts.csv"
    )
