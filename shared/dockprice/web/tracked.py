"""Plan against actual: what runs have found, and what the services made of published receipts."""

from functools import lru_cache
from pathlib import Path

from dockprice.base.packing import pack, unpack
from dockprice.base.refusals import Conflict, Missing
from dockprice.tracking.result import TrackingResult
from dockprice.web import runs
from dockprice.web.models import Run, Tracked
from dockprice.web.store import Store

_FILE = "tracking.dockprice"


def write_tracked_view(result: TrackingResult, folder: Path) -> None:
    folder.mkdir()
    (folder / _FILE).write_bytes(pack(result))


def of_run(store: Store, run: Run) -> tuple[Tracked, TrackingResult]:
    if run.kind != "track" or run.progress.status != "done":
        raise Conflict("This is not a finished comparison with receipts.")
    result = _opened(store.folder.of_run(run.id) / "view" / _FILE)
    return Tracked(run=run.id, series=run.series, at=run.created_at, summary=result.summary), result


def of_series(store: Store, name: str) -> tuple[Tracked, TrackingResult]:
    if not (found := store.services and store.services.tracking(name)):
        raise Missing(f"comparison with published receipts in the series {name}")
    return found


def newest(store: Store, most: int) -> list[Tracked]:
    done = [run for run in runs.newest_of_kind(store, "track", most) if run.progress.status == "done"]
    found = [of_run(store, run)[0] for run in done] + (store.services.trackings() if store.services else [])
    return sorted(found, key=lambda one: one.at, reverse=True)[:most]


@lru_cache(32)
def _opened(path: Path) -> TrackingResult:
    return unpack(path.read_bytes(), TrackingResult)
