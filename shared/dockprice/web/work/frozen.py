"""Give a workspace's run its own copy of all that it reads, and give the workspace its proposals."""

from typing import cast

from dockprice.exports.layouts.files import LAYOUT_FILE
from dockprice.scheduling.result import ScheduleResult
from dockprice.tables import write_table
from dockprice.tables.writing import with_whole_numbers
from dockprice.web import runs
from dockprice.web.models import File, Options, Reading, Role, Run
from dockprice.web.work.task import Task
from dockprice.workspace import overview, proposals, saving, validity
from dockprice.workspace.proposals import Frozen
from dockprice.workspace.storage import Workspace

# Their cells have types, so that an export's decimal mark or order of dates is not applied to them.
_NAMES = {
    "capacity": "workspace-limits.xlsx",
    "closures": "workspace-closures.xlsx",
    "vendors": "workspace-vendors.xlsx",
    "receipts": "workspace-receipts.parquet",
    "decided": "workspace-decided.parquet",
}
_OUR_RECEIPTS = "\n[receipts]\nguess_others = true\n"


def freeze(task: Task) -> Frozen | None:
    """The run's record then names these files and options. A what-if has those of the run that it repeats."""
    run = runs.get(task.store, task.job.subject)
    if run.workspace is None or run.parent:
        return None
    space = Workspace(task.store.folder.path, run.workspace)
    validity.catch_up(space)
    task.progress("Copying the workspace", 0)
    with space.reading() as session:
        frozen = proposals.freeze(session, past=run.kind == "replay")
        task.warnings += overview.about_limits(session) if "capacity" in frozen.tables else ()
    sources = runs.Sources(key=run.id)
    for role, rows in frozen.tables.items():
        write_table(with_whole_numbers(rows), path := task.scratch / _NAMES[role])
        sources.files.append(task.store.folder.keep_file(path, cast(Role, role)))
    if export := frozen.export:
        (path := task.scratch / LAYOUT_FILE).write_text(export.layout + _OUR_RECEIPTS, encoding="utf-8")
        orders = File(**export.model_dump(include={"name", "digest", "bytes", "sheet"}), role="orders")
        sources.files = [orders, *sources.files, task.store.folder.keep_file(path, "layout")]
        sources.reading = Reading.of(**export.reading)
    run.options = Options(**frozen.options)
    runs.rewrite(task.store.folder, run, sources)
    return frozen


def propose(task: Task, run: Run, frozen: Frozen, result: ScheduleResult) -> None:
    space = Workspace(task.store.folder.path, str(run.workspace))
    task.progress("Counting what has been saved", 0)
    saving.recount(space)
    with space.writing() as session:
        proposals.take(session, run.id, frozen, result, task.answer["headline"])
