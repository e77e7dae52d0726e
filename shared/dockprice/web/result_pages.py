"""The pages of a run."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import groupby, islice
from typing import Any, Literal

import polars as pl
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from dockprice.web import comparing, decisions, new_limits, runs, tracking_pages
from dockprice.web.api.parameters import Find, TheRun, TheStore, Vendor
from dockprice.web.api.runs import RowNumber
from dockprice.web.models import Id, LimitRow, Run
from dockprice.web.pages import Page
from dockprice.web.rendering import mark, render
from dockprice.web.store import Store
from dockprice.web.views import View

router = APIRouter(prefix="/runs/{run_id}")

_LIMITS, _EDITED, _ORDERS, _CHANGES, _COMPARED, _WORST = 40, 20, 50, 100, 15, 10


@router.get("")
def overview(
    request: Request,
    store: TheStore,
    run: TheRun,
    show: Literal["before", "after"] = "after",
    find: Find = "",
    page: Page = 1,
) -> HTMLResponse:
    if run.progress.status != "done":
        return _unfinished(request, store, run)
    if run.kind == "track":
        return tracking_pages.of_run(request, store, run)
    if run.kind == "replay":
        return _replay(request, store, run)
    view = View.of(store.folder, run)
    limits = view.worst_first(find)
    shown = limits[_LIMITS * (page - 1) :][: _LIMITS + 1]
    missed = (
        cell
        for cell in view.largest_misses().iter_rows(named=True)
        if mark(cell["off_after"], cell["limit"], run.kind).style != "fine"
    )
    worst, by_cause = list(islice(missed, _WORST + 1)), defaultdict(list)
    for cell in worst[:_WORST]:
        by_cause[cell["cause"], cell.get("remedy")].append(cell)
    return render(
        request,
        "run.html",
        files=runs.file_names(store, run),
        run=run,
        view=view,
        show=show,
        find=find,
        page=(page, _LIMITS),
        limits=shown,
        grid=_by_place(view.weeks, shown, "week"),
        worst=worst,
        worst_by_cause=by_cause.values(),
        most=_WORST,
        changes=decisions.listed(store.folder, run, 0) if run.kind == "schedule" else None,
        basis=runs.basis(store, run),
        later=decisions.later_runs(store.folder, run),
        today=runs.today_for(store, run) if run.kind == "schedule" else None,
        dearest=view.cells.drop_nulls("cost")
        .top_k(1, by=pl.col("cost").abs())
        .filter(pl.col("cost") != 0)
        .to_dicts(),
    )


@router.get("/limits/{row}/{week}")
def behind(
    request: Request,
    store: TheStore,
    run: TheRun,
    row: RowNumber,
    week: date,
    vendor: Vendor = None,
    page: Page = 1,
) -> HTMLResponse:
    view = View.of(store.folder, run)
    return render(
        request,
        "behind.html",
        run=run,
        view=view,
        behind=view.behind(row, week, _ORDERS + 1, _ORDERS * (page - 1), vendor),
        grid=_by_place(view.weeks, [view.limit(row)], "week"),
        chart=view.chart(row),
        vendor=vendor,
        page=(page, _ORDERS),
    )


@router.get("/limits")
def limits(
    request: Request, store: TheStore, run: TheRun, find: Find = "", page: Page = 1, typed: Id | None = None
) -> HTMLResponse:
    """`typed` is a repeat of this run that did not finish, whose limits are to be typed in again."""
    if run.progress.status != "done":
        return _unfinished(request, store, run)
    view = View.of(store.folder, run)
    found = view.worst_first(find)[_EDITED * (page - 1) :][: _EDITED + 1]
    return render(
        request,
        "limits.html",
        run=run,
        view=view,
        find=find,
        page=(page, _EDITED),
        limits=found,
        usual=new_limits.usual_limits(view, run),
        changed={(one.of.label, one.date): one.limit for one in run.changed_limits},
        typed=[one for one in runs.get(store, typed).changed_limits if one not in run.changed_limits]
        if typed
        else [],
        kinds=dict(view.cells.group_by("row").agg(pl.col("kind").drop_nulls().unique().sort()).rows()),
        grid=_by_place(
            view.cells.select("row", "date", "limit", "off_after", "suggested_limit"), found, "date"
        ),
    )


@router.get("/changes")
def changes(
    request: Request,
    store: TheStore,
    run: TheRun,
    find: Find = "",
    decision: Literal["", "accepted", "rejected", "undecided"] = "",
    page: Page = 1,
) -> HTMLResponse:
    if run.progress.status != "done":
        return _unfinished(request, store, run)
    found = decisions.listed(store.folder, run, _CHANGES + 1, _CHANGES * (page - 1), find, decision or None)
    by_vendor = groupby(found.changes[:_CHANGES], lambda change: change.vendor or "")
    return render(
        request,
        "changes.html",
        run=run,
        changes=found,
        later=decisions.later_runs(store.folder, run),
        by_vendor=[(vendor, list(own)) for vendor, own in by_vendor],
        find=find,
        decision=decision,
        page=(page, _CHANGES),
    )


@router.get("/compare")
def compare(request: Request, store: TheStore, run: TheRun, other: Id | None = None) -> HTMLResponse:
    """By default with the run that it repeats, or else with the newest other."""
    if run.progress.status != "done":
        return _unfinished(request, store, run)
    choices = [one for one in runs.newest_of_kind(store, run.kind, 50) if one.headline and one.id != run.id]
    ids = [one.id for one in choices]
    other = other or (run.parent if run.parent in ids else next(iter(ids), None))
    first = runs.get(store, other) if other else None
    content: dict[str, Any] = {"comparison": None}
    if first and not first.progress.open:
        found = comparing.compare(store.folder, first, run, 200)
        labels = list(dict.fromkeys(one.label for one in found.differences))[:_COMPARED]
        sides = []
        for one in (first, run):
            view = View.of(store.folder, one)
            by_label = {limit.label: limit for limit in view.limits.values()}
            shown = [by_label[label] for label in labels if label in by_label]
            sides.append((one, view, shown, _by_place(view.weeks, shown, "week")))
        content = {"comparison": found, "sides": sides}
    content["changes"] = decisions.listed(store.folder, run, 0) if run.kind == "schedule" else None
    return render(request, "compare.html", run=run, first=first, choices=choices, **content)


def _unfinished(request: Request, store: Store, run: Run) -> HTMLResponse:
    return render(request, "unfinished.html", run=run, basis=runs.basis(store, run))


def _replay(request: Request, store: TheStore, run: TheRun) -> HTMLResponse:
    from dockprice.replaying.result import ReplaySummary  # The server starts without the solver.
    from dockprice.report.replay import text

    summary = ReplaySummary.model_validate_json(
        (store.folder.of_run(run.id) / "files" / "summary.json").read_bytes()
    )
    return render(
        request,
        "replay.html",
        run=run,
        summary=summary,
        text=text,
        files=runs.file_names(store, run),
        basis=runs.basis(store, run),
    )


def _by_place(cells: pl.DataFrame, limits: Sequence[LimitRow], when: str) -> dict[tuple[int, date], dict]:
    rows = cells.filter(pl.col("row").is_in([limit.row for limit in limits])).to_dicts()
    return {(cell["row"], cell[when]): cell for cell in rows}
