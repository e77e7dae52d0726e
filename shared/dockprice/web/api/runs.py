"""Runs and their results."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path
from fastapi.responses import FileResponse, Response

from dockprice.base.refusals import Missing
from dockprice.web import comparing, decisions, runs, workspaces
from dockprice.web.api.downloads import BYTES, download, show_report
from dockprice.web.api.parameters import Most, Skip, TheRun, TheStore, TheUser, Vendor
from dockprice.web.models import Again, Basis, Behind, Cell, Comparison, Id, NewRun, Outcome, Run, WeekCell
from dockprice.web.reports import REPORT
from dockprice.web.views import View
from dockprice.workspace.storage import Workspace

router = APIRouter(prefix="/runs", tags=["Runs"])

RowNumber = Annotated[int, Path(ge=0, le=2**31)]


@router.get("")
def list_runs(store: TheStore, most: Most = 100, skip: Skip = 0) -> list[Run]:
    """The runs, the newest first."""
    return runs.newest(store, most, skip)


@router.post("", status_code=202)
def start_run(store: TheStore, user: TheUser, wanted: NewRun) -> Run:
    """Start a run. It goes on in the background; ask for it until its status has ended."""
    return runs.start(store, user.name, wanted)


@router.get("/{run_id}")
def get_run(run: TheRun) -> Run:
    """A run and its progress. Its results can be read once this says that it is done."""
    return run


@router.post("/{run_id}/cancel")
def cancel_run(store: TheStore, user: TheUser, run_id: Id) -> Run:
    return runs.cancel(store, user.name, run_id)


@router.post("/{run_id}/again", status_code=202)
def run_again(store: TheStore, user: TheUser, run_id: Id, wanted: Again) -> Run:
    """Start a new run like this one, with some limits changed.

    In a schedule, rejected orders stay where they are, accepted changes hold, and the rest is scheduled anew.
    """
    if (run := runs.get(store, run_id)).workspace and not (run.parent or wanted.limits):
        return workspaces.start(store, Workspace(store.folder.path, run.workspace), user.name, run.kind)
    return runs.again(store, user.name, run_id, wanted)


@router.get("/{run_id}/basis")
def get_basis(store: TheStore, run: TheRun) -> Basis:
    """The files as they were when it started, its weeks, and whether limits were guessed or missing."""
    return runs.basis(store, run)


@router.get("/{run_id}/basis/{digest}", response_class=FileResponse, responses=BYTES)
def download_given_file(store: TheStore, run: TheRun, digest: str) -> FileResponse:
    sources = runs.sources_of(store, run)
    for file in (
        *sources.files,
        *(sources.standing or ()),
        *(table for table in sources.prepared if table.role != "unused"),
    ):
        if file.digest == digest:
            return download(store.folder.upload(digest), file.name)
    raise Missing("such file")


@router.get("/{run_id}/outcome")
def get_outcome(store: TheStore, run: TheRun) -> Outcome:
    """The headline figures, and the limits by their row numbers."""
    return View.of(store.folder, run).outcome


@router.get("/{run_id}/weeks")
def list_weeks(store: TheStore, run: TheRun) -> list[WeekCell]:
    """Each limit in each week."""
    return [WeekCell(**row) for row in View.of(store.folder, run).weeks.to_dicts()]


@router.get("/{run_id}/limits/{row}")
def list_cells(store: TheStore, run: TheRun, row: RowNumber) -> list[Cell]:
    """One limit's days, or its weeks."""
    view = View.of(store.folder, run)
    return [Cell(**cell) for cell in view.cells.filter(row=view.limit(row).row).sort("date").to_dicts()]


@router.get("/{run_id}/limits/{row}/{week}")
def look_behind(
    store: TheStore,
    run: TheRun,
    row: RowNumber,
    week: date,
    vendor: Vendor = None,
    most: Most = 100,
    skip: Skip = 0,
) -> Behind:
    """Why a limit is missed in a week, and the vendors and orders behind it."""
    return View.of(store.folder, run).behind(row, week, most, skip, vendor)


@router.get("/{run_id}/comparison/{other_id}")
def compare_runs(store: TheStore, run: TheRun, other_id: Id, most: Most = 100) -> Comparison:
    return comparing.compare(store.folder, run, runs.get(store, other_id), most)


@router.get("/{run_id}/files")
def list_files(store: TheStore, run: TheRun) -> list[str]:
    """The names of the files that the command of the same name writes."""
    return runs.file_names(store, run)


@router.get("/{run_id}/files/{name:path}", response_class=FileResponse, responses=BYTES)
def download_file(store: TheStore, run: TheRun, name: str) -> Response:
    if name not in list_files(store, run):
        raise Missing("such file")
    if name.startswith("erp/update"):
        decisions.check_erp_file(store.folder, run)
    path = store.folder.of_run(run.id) / "files" / name
    return show_report(store.folder, path) if path.name == REPORT else download(path, path.name)
