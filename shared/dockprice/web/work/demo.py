"""Make up the demo's files, and start a run on them."""

from pathlib import Path
from typing import cast

from dockprice.generating.order_book import write_order_book
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.settings_file import SETTINGS_FILE
from dockprice.scenario.writing import write_scenario
from dockprice.web import inputs, runs
from dockprice.web.demo import RETAILER, SERIES
from dockprice.web.models import NewRun, Options, Role
from dockprice.web.work.task import Task

_PRODUCTS, _NODES, _WEEKS, _ERROR = 4_000, 12, 6, 0.02
_ORDERS, _DOCKS = 2_000, 4


def demo(task: Task) -> None:
    folder, made = task.store.folder, task.scratch / "made"
    given = inputs.get(folder, task.job.subject)
    if given.name == RETAILER:
        _write_retailer(task, made)
        wanted = NewRun(kind="search", inputs=given.id, series=SERIES)
    else:
        write_order_book(made, _ORDERS, _DOCKS)
        wanted = NewRun(kind="schedule", inputs=given.id, series=SERIES, options=Options(late=1))
    given.files = [
        folder.keep_file(path, cast(Role, "settings" if path.name == SETTINGS_FILE else path.stem))
        for path in sorted(made.iterdir())
    ]
    runs.start_on(task.store, given.by, wanted, given)
    with folder.writing() as connection:
        inputs.save(connection, given)


def _write_retailer(task: Task, folder: Path) -> None:
    scenario, lead_times = generate_scenario(_PRODUCTS, _NODES, _WEEKS, 0, task.workers, task.progress)
    write_scenario(scenario.with_search(target_error=_ERROR), folder, lead_time_moments=lead_times)
