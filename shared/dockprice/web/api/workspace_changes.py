"""A workspace's changes, from proposed to kept or missed."""

from typing import Literal

from fastapi import APIRouter, Response

from dockprice.base.refusals import Conflict
from dockprice.tables import write_table
from dockprice.tables.verbatim import write_verbatim
from dockprice.web.api.downloads import BYTES, written
from dockprice.web.api.parameters import Find, Most, Skip, TheUser, TheWorkspace, Vendor
from dockprice.web.api.runs import RowNumber
from dockprice.workspace import changes, decisions, erp_file
from dockprice.workspace.models import Decision, OrderChange, Selection, State, Step

router = APIRouter(prefix="/workspaces/{workspace}", tags=["Workspaces"])

_ANSWERED = 100


@router.get("/changes")
def list_workspace_changes(
    space: TheWorkspace,
    state: State | None = None,
    vendor: Vendor = None,
    find: Find = "",
    most: Most = 100,
    skip: Skip = 0,
) -> list[OrderChange]:
    with space.reading() as session:
        return changes.listed(
            session, Selection.model_construct(state=state, vendor=vendor, find=find), most, skip
        )


@router.get("/changes/{number}/history")
def list_steps(space: TheWorkspace, number: RowNumber) -> list[Step]:
    """Each step that a change has taken since it was proposed."""
    with space.reading() as session:
        return changes.steps(session, number)


@router.post("/decisions")
def decide_changes(user: TheUser, space: TheWorkspace, wanted: Decision) -> list[OrderChange]:
    """Take changes a step further. The answer has the first hundred of them, as they then are."""
    with space.writing(user.name) as session:
        return changes.listed(
            session, Selection(changes=decisions.decide(session, wanted)[:_ANSWERED]), _ANSWERED
        )


@router.get("/agreed.{format}", response_class=Response, responses=BYTES)
def download_agreed(space: TheWorkspace, format: Literal["csv", "xlsx"]) -> Response:
    """The lines whose new day is agreed, and is not yet in the ERP."""
    with space.reading() as session:
        return written(f"agreed-{session.today}.{format}", write_table, erp_file.lines(session))


@router.get("/erp/{name}.csv", response_class=Response, responses=BYTES)
def download_for_erp(space: TheWorkspace, name: Literal["update", "update_moves", "by_hand"]) -> Response:
    """The same lines as a file for the ERP to import, and those of them that it cannot import."""
    with space.reading() as session:
        files = erp_file.agreed(session).files
    if files is None:
        raise Conflict(
            "This export's layout does not say what the ERP takes back. Use the list of agreed changes."
        )
    if name == "by_hand":
        return written("by_hand.csv", write_table, files.by_hand)
    if (update := getattr(files, name)) is None:
        raise Conflict(files.instructions)
    return written(f"{name}.csv", write_verbatim, update)
