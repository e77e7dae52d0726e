"""Which day for a new order."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query

from dockprice.base.refusals import Conflict
from dockprice.scheduling.new_order.question import BestDays, NewOrder
from dockprice.scheduling.new_order.ranking import best_days
from dockprice.scheduling.new_order.record import Record
from dockprice.web.api.parameters import TheRun, TheStore
from dockprice.web.folder import Folder
from dockprice.web.models import Run
from dockprice.web.views import ROOM, check_done

router = APIRouter(tags=["New orders"])

TheOrder = Annotated[NewOrder, Query()]


@router.get("/runs/{run_id}/best-days")
def list_best_days(store: TheStore, run: TheRun, order: TheOrder) -> BestDays:
    """The best days for a new order, beside this schedule's orders as they stood before its proposals."""
    return best_days(_record(store.folder, run), order)


def _record(folder: Folder, run: Run) -> Record:
    check_done(run)
    if not (path := folder.of_run(run.id) / "view" / ROOM).exists():
        is_old = run.kind == "schedule"
        raise Conflict(
            "An earlier release made this schedule. Run it again." if is_old else "This is no schedule."
        )
    return _opened(path)


@lru_cache(8)
def _opened(path: Path) -> Record:
    return Record(path)
