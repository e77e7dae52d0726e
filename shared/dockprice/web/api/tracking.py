"""Plan against actual."""

from fastapi import APIRouter

from dockprice.tracking.result import TrackingResult
from dockprice.web import tracked
from dockprice.web.api.parameters import Most, TheRun, TheStore
from dockprice.web.models import Series, Tracked, TrackedWeeks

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


def _with_weeks(found: Tracked, result: TrackingResult) -> TrackedWeeks:
    return TrackedWeeks(**dict(found), weeks=result.tracking.to_dicts())
