"""The pages that are not about one run's results."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from dockprice.web import approvals, corrections, inputs, pruning, runs
from dockprice.web.api.parameters import TheStore, TheUser
from dockprice.web.models import Id, Prune
from dockprice.web.rendering import render
from dockprice.workspace.models import MEANINGS

router = APIRouter()

Page = Annotated[int, Query(ge=1, le=100_000)]
_RUNS, _INPUTS, _EVENTS = 20, 10, 100


@router.get("/runs")
def every_run(request: Request, store: TheStore, page: Page = 1, files_page: Page = 1) -> HTMLResponse:
    """Each list is fetched one row longer than is shown, to tell whether it goes on."""
    return render(
        request,
        "runs.html",
        runs=runs.newest(store, _RUNS + 1, _RUNS * (page - 1)),
        sets=inputs.newest(store.folder, _INPUTS + 1, _INPUTS * (files_page - 1)),
        pages={"runs": (page, _RUNS), "sets": (files_page, _INPUTS)},
    )


@router.get("/inputs/{inputs_id}")
def set_of_files(request: Request, store: TheStore, inputs_id: Id) -> HTMLResponse:
    found, today = inputs.get(store.folder, inputs_id), date.today()
    is_current = found.orders_due and found.orders_due[0] <= today <= found.orders_due[1]
    with store.folder.reading() as connection:
        waiting = corrections.waiting(connection)
    return render(
        request,
        "inputs.html",
        inputs=found,
        meanings=MEANINGS,
        series=runs.usual_series(store, found),
        corrections=waiting,
        today=today if is_current and not found.made_up else None,
        searches=[run for run in runs.newest_of_kind(store, "search", 30) if run.headline]
        if "track" in found.ready_for
        else [],
        approved={one.run for one in approvals.every(store)},
    )


@router.get("/costs")
def costs(request: Request, store: TheStore, page: Page = 1) -> HTMLResponse:
    found, recent = approvals.every(store), runs.newest_of_kind(store, "search", 100)
    approved = {one.run for one in found}
    return render(
        request,
        "costs.html",
        in_force=[one for one in found if one.in_force],
        approvals=found[_RUNS * (page - 1) :][: _RUNS + 1],
        page=(page, _RUNS),
        runs={run.id: run for run in recent},
        waiting=[run for run in recent if run.headline and not run.what_if and run.id not in approved][:5],
    )


@router.get("/history")
def history(
    request: Request,
    store: TheStore,
    user: TheUser,
    page: Page = 1,
    older_than: Annotated[int | None, Query(ge=0, le=36_500)] = None,
) -> HTMLResponse:
    """With `older_than`, it also says what pruning would delete."""
    would_go = None
    if older_than is not None and user.may_approve:
        would_go = pruning.prune(store, user.name, Prune(older_than=older_than, dry_run=True))
    events = approvals.with_other_events(store, _EVENTS + 1, _EVENTS * (page - 1))
    return render(
        request,
        "history.html",
        events=events,
        page=(page, _EVENTS),
        pruned=pruning.pruned_ids(store.folder),
        older_than=older_than,
        would_go=would_go,
    )
