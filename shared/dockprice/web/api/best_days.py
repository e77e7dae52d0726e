"""Which day for a new order."""

from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from dockprice.base.refusals import Conflict
from dockprice.scenario.vendor_names import ANY_VENDOR
from dockprice.scheduling.new_order.question import BestDay, BestDays, NewOrder
from dockprice.scheduling.new_order.ranking import best_days
from dockprice.scheduling.new_order.record import Record
from dockprice.web.api.parameters import TheRun, TheStore, TheWorkspace
from dockprice.web.folder import Folder
from dockprice.web.views import ROOM, check_done
from dockprice.workspace import limits, proposals
from dockprice.workspace.calendar import Calendar
from dockprice.workspace.storage import Session

router = APIRouter(tags=["New orders"])

TheOrder = Annotated[NewOrder, Query()]


class WorkspaceDays(BestDays):
    run: str = Field(description="The schedule that was used")
    is_current: bool = Field(description="False if the day or the workspace has changed since it was made")


@router.get("/runs/{run_id}/best-days")
def list_best_days(store: TheStore, run: TheRun, order: TheOrder) -> BestDays:
    """The best days for a new order, beside this schedule's orders as they stood before its proposals."""
    check_done(run)
    if run.kind != "schedule":
        raise Conflict("Only a schedule knows the docks' days.")
    return best_days(_record(store.folder, run.id), order)


@router.get("/workspaces/{workspace}/best-days")
def list_workspace_best_days(store: TheStore, space: TheWorkspace, order: TheOrder) -> WorkspaceDays:
    """The best days for a new order, by the latest schedule. Days that have passed or closed are left out."""
    with space.reading() as session:
        if not (last := proposals.latest(session)):
            raise Conflict(proposals.lacking(session) or "This workspace has no schedule yet.")
        # The workspace takes a schedule only once its results are stored.
        found = best_days(_record(store.folder, last.run), order, session.today)
        if found.days and not proposals.is_current(session):
            found.days = _still_open(session, order.dock, found.vendor or order.vendor, found.days)
        return WorkspaceDays(**dict(found), run=last.run, is_current=proposals.is_current(session))


def _still_open(session: Session, dock: str, vendor: str | None, days: list[BestDay]) -> list[BestDay]:
    vendor, own = vendor or ANY_VENDOR, limits.rows(session).filter(node=dock)
    calendar = Calendar(session, (one.day for one in days), [dock], [vendor], own)
    first = session.today + timedelta(max(session.settings.notice, calendar.rule(vendor, "notice_days")))
    return [
        one
        for one in days
        if one.day >= first and calendar.is_open(dock, one.day) and calendar.delivers(vendor, one.day)
    ]


def _record(folder: Folder, run_id: str) -> Record:
    if not (path := folder.of_run(run_id) / "view" / ROOM).exists():
        raise Conflict("An earlier release made this schedule. Run it again.")
    return _opened(path)


@lru_cache(8)
def _opened(path: Path) -> Record:
    return Record(path)
