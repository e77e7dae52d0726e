"""Workspaces: their files, their runs, and how things stand."""

from typing import Any, Literal

from fastapi import APIRouter, Response

from dockprice.base.refusals import Missing
from dockprice.web import inputs, workspaces
from dockprice.web.api.downloads import BYTES, attachment
from dockprice.web.api.inputs import Uploads, as_uploads
from dockprice.web.api.parameters import Most, Skip, TheStore, TheUser, TheWorkspace, WorkspaceName
from dockprice.web.models import Asked, Id, Inputs, Run
from dockprice.workspace import exports, proposals, storage
from dockprice.workspace.models import Export, Step
from dockprice.workspace.overview import Overview, overview

router = APIRouter(tags=["Workspaces"])
ONE = "/workspaces/{workspace}"


class WorkspaceRun(Asked):
    kind: Literal["schedule", "replay"] = "schedule"


@router.get("/workspaces")
def list_workspaces(store: TheStore) -> list[str]:
    """Their names. The one named `default` is always there."""
    return storage.names(store.folder.path)


@router.put(ONE)
def create_workspace(store: TheStore, workspace: WorkspaceName) -> Overview:
    """For another company or network. One that exists stays as it is."""
    return get_workspace(storage.Workspace(store.folder.path, workspace, create=True))


@router.get(ONE)
def get_workspace(space: TheWorkspace) -> Overview:
    """How things stand today, and what needs a person."""
    with space.reading() as session:
        return overview(session)


@router.post(f"{ONE}/files", status_code=202)
def add_to_workspace(store: TheStore, user: TheUser, space: TheWorkspace, files: Uploads) -> Inputs:
    """Add exports, limits, closed days or vendors' rules.

    Ask for the set until its status has ended. It then has `taken`, or `to_confirm`, or problems.
    """
    return workspaces.add_files(store.folder, space, user.name, as_uploads(files))


@router.post("/inputs/{inputs_id}/confirmation", status_code=202)
def confirm_reading(store: TheStore, user: TheUser, inputs_id: Id) -> Inputs:
    """Say that a workspace has read these files rightly, and may take them."""
    return inputs.confirm(store.folder, user.name, inputs_id)


@router.post(f"{ONE}/runs", status_code=202)
def start_workspace_run(store: TheStore, user: TheUser, space: TheWorkspace, wanted: WorkspaceRun) -> Run:
    """Schedule the order book around what has been decided, or replay the receipts."""
    return workspaces.start(store, space, user.name, wanted.kind)


@router.get(f"{ONE}/load")
def list_load(space: TheWorkspace, most: Most = 1000, skip: Skip = 0) -> list[dict[str, Any]]:
    """Each limit on each day or week, before and after the last schedule's proposals."""
    with space.reading() as session:
        return proposals.load(session).slice(skip, most).to_dicts()


@router.get(f"{ONE}/exports")
def list_exports(space: TheWorkspace) -> list[Export]:
    """The last export with each set of headers, and its layout."""
    with space.reading() as session:
        return exports.remembered(session)


@router.get(f"{ONE}/exports/{{digest}}/layout.toml", response_class=Response, responses=BYTES)
def download_layout(space: TheWorkspace, digest: str) -> Response:
    for one in (one for one in list_exports(space) if one.digest == digest):
        return attachment("layout.toml", f"format_version = 1\n\n{one.layout}".encode())
    raise Missing("such export")


@router.delete(f"{ONE}/exports/{{digest}}")
def forget_layout(user: TheUser, space: TheWorkspace, digest: str) -> list[Export]:
    """The next file with these headers is read afresh. The orders and receipts stay."""
    with space.writing(user.name) as session:
        exports.forget(session, digest)
        return exports.remembered(session)


@router.get(f"{ONE}/history")
def list_workspace_history(space: TheWorkspace, most: Most = 100, skip: Skip = 0) -> list[Step]:
    """Who did what in it, the newest first."""
    with space.reading() as session:
        return session.history(most, skip)
