"""Plan against actual."""

from fastapi import APIRouter

from dockprice.tracking.result import TrackingResult
from dockprice.web import corrections, runs, tracked
from dockprice.web.api.parameters import Most, TheRun, TheStore, TheUser
from dockprice.web.models import Run, Series, Tracked, TrackedWeeks

router = APIRouter(tags=["Plan against actual"])


@router.get("/tracking")
def list_tracking(store: TheStore, most: Most = 20) -> list[Tracked]:
    """The newest first. To make another, upload receipts and start a run of the kind `track`."""
    return tracked.newest(store, most)


@router.get("/tracking/{series}")
def get_published_tracking(store: TheStore, series: Series) -> TrackedWeeks:
    """What the services made of the receipts that were last published to a series."""
    return _with_weeks(*tracked.of_series(store, series))


@router.get("/runs/{run_id}/tracking")
def get_tracking(store: TheStore, run: TheRun) -> TrackedWeeks:
    """What a run of the kind `track` found."""
    return _with_weeks(*tracked.of_run(store, run))


@router.put("/runs/{run_id}/corrections")
def offer_corrections(store: TheStore, user: TheUser, run: TheRun) -> Run:
    """Have the next search of the tracked series take these corrections, in place of any others."""
    runs.offer_corrections(store, user.name, run)
    return runs.get(store, run.id)


@router.delete("/runs/{run_id}/corrections")
def take_back_corrections(store: TheStore, user: TheUser, run: TheRun) -> Run:
    """No further search takes them. Those that have started keep them."""
    corrections.offer(store.folder, user.name, run, None)
    return runs.get(store, run.id)


def _with_weeks(found: Tracked, result: TrackingResult) -> TrackedWeeks:
    return TrackedWeeks(**dict(found), weeks=result.tracking.to_dicts())
