"""The pages of plan against actual. They are the report of `track`, in the pages' own frame."""

from contextlib import suppress

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from dockprice.base.refusals import Refused
from dockprice.report.tracking.page import tracking_content
from dockprice.web import runs, tracked
from dockprice.web.api.parameters import TheStore
from dockprice.web.models import Run, Series
from dockprice.web.rendering import render, render_report
from dockprice.web.store import Store

router = APIRouter(prefix="/tracking")

_LISTED = 20


@router.get("")
def every_comparison(request: Request, store: TheStore) -> HTMLResponse:
    searches = [run for run in runs.newest_of_kind(store, "search", _LISTED) if run.headline]
    own = {run.id: run for run in runs.newest_of_kind(store, "track", _LISTED)}
    return render(
        request,
        "tracking.html",
        found=tracked.newest(store, _LISTED),
        runs=own,
        has_searches=bool(searches),
        offers_demo=any(run.made_up for run in searches) and not any(run.made_up for run in own.values()),
    )


@router.get("/{series}")
def published(request: Request, store: TheStore, series: Series) -> HTMLResponse:
    found, result = tracked.of_series(store, series)
    content = tracking_content(result)
    return render_report(request, "tracking/page.html", "tracked.html", run=None, found=found, **content)


def of_run(request: Request, store: Store, run: Run) -> HTMLResponse:
    content = tracking_content(tracked.of_run(store, run)[1]) | {"warnings": ()}  # The run has them.
    content |= {"files": runs.file_names(store, run), "basis": runs.basis(store, run)}
    content["searches"] = searches = []
    for one in run.searches:
        with suppress(Refused):  # The services may have pruned it.
            searches.append(runs.get(store, one))
    content["corrected_searches"] = [
        one for one in runs.newest_of_kind(store, "search", _LISTED) if one.corrections_from == run.id
    ]
    return render_report(request, "tracking/page.html", "tracked.html", run=run, **content)
