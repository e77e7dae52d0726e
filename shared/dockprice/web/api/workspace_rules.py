"""What a workspace's schedules keep to: limits, closed days, vendors' rules and options."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from dockprice.web.api.parameters import Most, Skip, TheUser, TheWorkspace
from dockprice.web.api.runs import RowNumber
from dockprice.web.models import User
from dockprice.workspace import changes, closures, editing, limits, vendors
from dockprice.workspace.models import (
    Choice,
    Closure,
    LimitChange,
    OrderChange,
    Settings,
    Shift,
    VendorChange,
)
from dockprice.workspace.storage import Workspace

router = APIRouter(prefix="/workspaces/{workspace}", tags=["Workspaces"])

Rows = list[dict[str, Any]]


class Edited(BaseModel):
    withdrawn: list[OrderChange] = Field(description="The decided changes that this has made impossible")


@router.get("/settings")
def get_settings(space: TheWorkspace) -> Settings:
    with space.reading() as session:
        return session.settings


@router.patch("/settings")
def change_settings(user: TheUser, space: TheWorkspace, wanted: Settings) -> Edited:
    return _edited(space, user, editing.change_settings, wanted)


@router.get("/limits")
def list_limits(space: TheWorkspace, most: Most = 1000, skip: Skip = 0) -> Rows:
    """Rows of a table of limits. `by` is who typed a row, or null if it is as the file has it."""
    with space.reading() as session:
        return limits.rows(session).slice(skip, most).to_dicts()


@router.post("/limits")
def change_limit(user: TheUser, space: TheWorkspace, wanted: LimitChange) -> Edited:
    """Add, change or remove a row. It holds whatever later files say."""
    return _edited(space, user, limits.change, wanted)


@router.post("/limits/guess")
def guess_limits(user: TheUser, space: TheWorkspace) -> Edited:
    """From the last weeks' receipts, or else from the orders."""
    return _edited(space, user, editing.guess_limits)


@router.post("/disagreements/{number}")
def settle_disagreement(user: TheUser, space: TheWorkspace, number: RowNumber, wanted: Choice) -> Edited:
    """Choose between what was typed and what a file says."""
    return _edited(space, user, editing.choose, number, wanted.use == "file")


@router.get("/closures")
def list_closures(space: TheWorkspace, most: Most = 1000, skip: Skip = 0) -> Rows:
    with space.reading() as session:
        return closures.rows(session).drop("row").slice(skip, most).to_dicts()


@router.post("/closures")
def close_days(user: TheUser, space: TheWorkspace, wanted: Closure) -> Edited:
    return _edited(space, user, editing.close, wanted)


@router.post("/openings")
def open_days(user: TheUser, space: TheWorkspace, wanted: Closure) -> Edited:
    """Take closed days back."""
    return _edited(space, user, editing.reopen, wanted)


@router.post("/shifts")
def add_shift(user: TheUser, space: TheWorkspace, wanted: Shift) -> Edited:
    """Raise all of a dock's limits on one day. A closed day opens, with that shift alone."""
    return _edited(space, user, editing.add_shift, wanted)


@router.get("/vendors")
def list_vendor_rules(space: TheWorkspace, most: Most = 1000, skip: Skip = 0) -> Rows:
    with space.reading() as session:
        return vendors.rows(session).slice(skip, most).to_dicts()


@router.post("/vendors")
def change_vendor_rules(user: TheUser, space: TheWorkspace, wanted: VendorChange) -> Edited:
    return _edited(space, user, vendors.change, wanted)


def _edited(space: Workspace, user: User, edit: Callable[..., None], *arguments: Any) -> Edited:
    with editing.editing(space, user.name) as session:
        last = session.last_event()
        edit(session, *arguments)
    with space.reading() as session:
        return Edited(withdrawn=changes.withdrawn_since(session, last))
