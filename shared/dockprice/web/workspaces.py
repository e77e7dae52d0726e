"""The runs and the sets of files that belong to a workspace."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dockprice.base.refusals import Conflict
from dockprice.report.wording import day
from dockprice.web import history, inputs, runs
from dockprice.web.folder import Folder
from dockprice.web.models import Inputs, Kind, Run
from dockprice.web.store import Store
from dockprice.workspace import proposals, receipts
from dockprice.workspace.storage import Workspace

DEMO = "demo"


def add_files(
    folder: Folder, space: Workspace, by: str, uploads: Sequence[inputs.Upload], **stated: Any
) -> Inputs:
    """They are read in the background, and taken unless there is something to ask."""
    return inputs.create(folder, by, "", uploads, workspace=space.name, made_up=space.name == DEMO, **stated)


def start(store: Store, space: Workspace, by: str, kind: Kind = "schedule") -> Run:
    """A run takes its copy of the workspace when its turn comes, so one that is still waiting will do."""
    with space.reading() as session:
        today, series, has_history = session.today, session.settings.series, receipts.have_come(session)
        lacking = proposals.lacking(session)
    if kind == "replay":
        lacking = None if has_history else "A replay needs past orders, with the days due and received."
    if lacking:
        raise Conflict(lacking)
    if (last := newest_run(store, space, kind)) and last.progress.status == "queued":
        return last
    name = f"Schedule of {day(today)}" if kind == "schedule" else f"Replay of the history up to {day(today)}"
    run = Run(
        id="",
        kind=kind,
        name=name,
        series=series,
        by=by,
        created_at=history.now(),
        made_up=space.name == DEMO,
        workspace=space.name,
    )
    return runs.add(store, run, runs.Sources())


def newest_run(store: Store, space: Workspace, kind: Kind) -> Run | None:
    """Of its own, and not of the what-ifs that were made from them."""
    query = """SELECT id FROM runs WHERE json_extract(record, '$.workspace') = ?
        AND json_extract(record, '$.kind') = ? AND json_extract(record, '$.parent') IS NULL
        ORDER BY rowid DESC"""
    with store.folder.reading() as connection:
        row = connection.execute(query, (space.name, kind)).fetchone()
    return row and runs.get(Store(store.folder), row[0])


def owner_of(path: Path) -> Workspace | None:
    """The workspace whose folder this is, or one of whose runs wrote it."""
    inner = path.resolve()
    for home in (home for home in inner.parents if (home / "web.sqlite3").is_file()):
        match inner.relative_to(home).parts:
            case ("workspaces", name):
                return Workspace(home, name)
            case ("runs", run_id, *_) if name := runs.get(Store(Folder(home)), run_id).workspace or "":
                return Workspace(home, name)
    return None


def newest_files(folder: Folder, space: Workspace) -> Inputs | None:
    query = "SELECT id FROM inputs WHERE json_extract(record, '$.workspace') = ? ORDER BY rowid DESC"
    with folder.reading() as connection:
        row = connection.execute(query, (space.name,)).fetchone()
        return row and inputs.find(connection, row[0])
