"""The pages of a workspace: today, its changes, and a page for each dock, vendor and order."""

from datetime import timedelta
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from dockprice.base.refusals import Missing
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.web import runs, workspace_grids, workspaces
from dockprice.web.api.parameters import Find, TheStore, TheWorkspace
from dockprice.web.pages import Page
from dockprice.web.rendering import current_workspace, render
from dockprice.workspace import (
    alerts,
    book,
    changes,
    closures,
    editing,
    exports,
    limits,
    proposals,
    receipts,
    validity,
    vendors,
)
from dockprice.workspace.calendar import Calendar
from dockprice.workspace.deliveries import deliveries, vendor_totals
from dockprice.workspace.mail import messages, template
from dockprice.workspace.models import Day, Selection, State
from dockprice.workspace.overview import about_limits, overview
from dockprice.workspace.storage import Session, Workspace

router = APIRouter()

ONE = "/w/{workspace}"
Named = Annotated[str, Query(max_length=5_000)]
# The last event when the page was first shown. A change that has been decided since then stays in its list.
Since = Annotated[int | None, Query(ge=0, le=2**31)]
Side = Literal["before", "after"]
_DOCKS, _ROWS, _CHANGES, _EVENTS = 12, 40, 100, 10


@router.get("/")
def home(
    request: Request, store: TheStore, show: Side = "before", find: Find = "", page: Page = 1
) -> HTMLResponse:
    validity.catch_up(space := Workspace(store.folder.path, current_workspace(request)))
    return today(request, store, space, show, find, page)


@router.get(ONE)
def today(
    request: Request,
    store: TheStore,
    space: TheWorkspace,
    show: Side = "before",
    find: Find = "",
    page: Page = 1,
) -> HTMLResponse:
    # These come first. If they have ended, the workspace then has what they brought.
    under_way = {
        "added": workspaces.newest_files(store.folder, space),
        "schedule": workspaces.newest_run(store, space, "schedule"),
        "replay": workspaces.newest_run(store, space, "replay"),
    }
    with space.reading() as session:
        load, skip = workspace_grids.coming(proposals.load(session), session.today), _DOCKS * (page - 1)
        return render_in(
            request,
            space,
            session,
            "today",
            **under_way,
            now=overview(session),
            has_receipts=receipts.have_come(session),
            has_limits=bool(len(limits.rows(session))),
            has_runs=bool(runs.newest(store, 1)),
            offers=changes.listed(session, Selection(state="countered"), _EVENTS),
            worst=workspace_grids.worst(load),
            overload=workspace_grids.overload(proposals.load(session), session.today),
            grids={
                per: workspace_grids.grid(load, per, show, find, _DOCKS + 1, skip) for per in ("day", "week")
            },
            ahead=workspace_grids.weeks_ahead(store, session.settings.series, session.today, find, _DOCKS),
            show=show,
            find=find,
            page=(page, _DOCKS),
        )


@router.get(f"{ONE}/changes")
def every_change(
    request: Request,
    store: TheStore,
    space: TheWorkspace,
    state: State = "proposed",
    find: Find = "",
    since: Since = None,
    page: Page = 1,
) -> HTMLResponse:
    schedule = workspaces.newest_run(store, space, "schedule")
    with space.reading() as session:
        wanted, export = Selection.model_construct(state=state, find=find), exports.of_orders(session)
        return render_in(
            request,
            space,
            session,
            "changes",
            state=state,
            find=find,
            changes=changes.listed(session, wanted, _CHANGES + 1, _CHANGES * (page - 1), since),
            counts=changes.counts(session),
            matching=changes.counts(session, wanted)[state],
            up_to=changes.highest_number(session),
            how_to_import=export and exports.how_to_import(export),
            schedule=schedule,
            scheduled=proposals.latest(session),
            is_current=proposals.is_current(session),
            page=(page, _CHANGES),
        )


@router.get(f"{ONE}/docks")
def every_dock(request: Request, space: TheWorkspace, find: Find = "", page: Page = 1) -> HTMLResponse:
    with space.reading() as session:
        return render_in(
            request,
            space,
            session,
            "docks",
            **_limits_and_closures(session, _contains("node", find), page),
            docks=editing.docks(session),
            scheduled=proposals.latest(session),
            is_current=proposals.is_current(session),
            disagreements=editing.disagreements(session),
            to_tell=changes.to_tell(session),
            warnings=list(about_limits(session)),
            find=find,
        )


@router.get(f"{ONE}/dock")
def dock(
    request: Request, space: TheWorkspace, name: Named, day: Day | None = None, page: Page = 1
) -> HTMLResponse:
    with space.reading() as session:
        if name not in editing.docks(session):
            raise Missing(f"dock named {name}")
        day = max(day or session.today, session.today)
        first = day - timedelta((day - session.today).days % workspace_grids.DAYS)
        days = [first + timedelta(later) for later in range(workspace_grids.DAYS)]
        calendar = Calendar(session, days, [name], stated=limits.rows(session).filter(node=name))
        zeros = (
            limits.rows(session).filter(node=name, limit=0).select(pl.col("date").alias("from"), to="date")
        )
        shut = pl.concat([closures.rows(session).filter(node=name).select("from", "to"), zeros])
        figures = proposals.load(session).drop("limit")
        cells = calendar.cells.join(figures, on=[*LIMIT_KEY, "date"], how="left", nulls_equal=True)
        expected = pl.max_horizontal("expected_on", session.today) == day
        found = deliveries(session, (pl.col("expected_at") == name) & expected & pl.col("state").is_null())
        return render_in(
            request,
            space,
            session,
            "dock",
            **_limits_and_closures(session, pl.col("node") == name, 1),
            name=name,
            docks=[name],
            day=day,
            days={one: calendar.is_open(name, one) for one in days},
            reopenable=[one for one in days if len(shut.filter(pl.col("from") <= one, pl.col("to") >= one))],
            cells=cells.sort("date", *LIMIT_KEY).to_dicts(),
            risk=workspace_grids.risk,
            is_current=proposals.is_current(session),
            to_tell=[one for one in changes.to_tell(session) if one.new_node == name],
            deliveries=found.slice(_CHANGES * (page - 1), _CHANGES + 1).to_dicts(),
            measure=_measure(session, name),
            deliveries_page=(page, _CHANGES),
            events=session.history(_EVENTS, about=name),
            earlier=first - timedelta(len(days)) if first > session.today else None,
            later=first + timedelta(len(days)),
        )


@router.get(f"{ONE}/vendors")
def every_vendor(request: Request, space: TheWorkspace, find: Find = "", page: Page = 1) -> HTMLResponse:
    with space.reading() as session:
        found = vendor_totals(session).filter(_contains("vendor", find)).slice(_ROWS * (page - 1), _ROWS + 1)
        found = found.with_columns(vendors.rules_for(session, found["vendor"])["refuses"])
        return render_in(
            request, space, session, "vendors", vendors=found.to_dicts(), find=find, page=(page, _ROWS)
        )


@router.get(f"{ONE}/vendor")
def vendor(request: Request, space: TheWorkspace, name: Named, page: Page = 1) -> HTMLResponse:
    with space.reading() as session:
        if not (totals := vendor_totals(session, name).to_dicts()):
            raise Missing(f"vendor named {name}")
        wanted = Selection(vendor=name)
        return render_in(
            request,
            space,
            session,
            "vendor",
            name=name,
            totals=totals[0],
            changes=changes.listed(session, wanted, _ROWS + 1, _ROWS * (page - 1)),
            counts=changes.counts(session, wanted),
            up_to=changes.highest_number(session),
            rules=vendors.own_rules(session, name),
            is_due=bool(messages.waiting(session, name)),
            closures=closures.rows(session).filter(pl.col("to") >= session.today, vendor=name).to_dicts(),
            deliveries=deliveries(session, pl.col("vendor") == name).head(_ROWS + 1).to_dicts(),
            measure=_measure(session),
            events=session.history(_EVENTS, about=name),
            page=(page, _ROWS),
        )


@router.get(f"{ONE}/order")
def order(request: Request, space: TheWorkspace, number: Named) -> HTMLResponse:
    with space.reading() as session:
        own, lines = pl.col("order") == number, book.lines(session).filter(book.IS_OPEN)
        found = changes.of_order(session, number)
        content = {
            "deliveries": deliveries(session, own).head(_CHANGES).to_dicts(),
            "receipts": receipts.rows(session).filter(own).tail(_CHANGES).to_dicts(),
            "changes": found,
        }
        alike = lines.filter(_contains("order", number))["order"].unique().sort()
        return render_in(
            request,
            space,
            session,
            "order",
            **content,
            number=number,
            alike=list(alike[:_ROWS]),
            lines=lines.filter(own).drop_nulls("product").head(_CHANGES).to_dicts(),
            steps={one.number: changes.steps(session, one.number) for one in found},
            measure=_measure(session),
        )


@router.get(f"{ONE}/settings")
def settings(request: Request, space: TheWorkspace) -> HTMLResponse:
    with space.reading() as session:
        return render_in(
            request,
            space,
            session,
            "settings",
            exports=exports.remembered(session)[::-1],
            words=template.current(session),
            placeholders=template.PLACEHOLDERS,
            morning=alerts.last_morning(session),
        )


@router.get(f"{ONE}/history")
def history(request: Request, space: TheWorkspace, page: Page = 1) -> HTMLResponse:
    with space.reading() as session:
        events = session.history(_CHANGES + 1, _CHANGES * (page - 1))
        return render_in(request, space, session, "history", events=events, page=(page, _CHANGES))


def render_in(
    request: Request, space: Workspace, session: Session, name: str, /, **content: Any
) -> HTMLResponse:
    shared = {"today": session.today, "settings": session.settings, "last_event": session.last_event()}
    return render(request, f"workspace/{name}.html", space=space.name, **shared, **content)


def _limits_and_closures(session: Session, which: pl.Expr, page: int) -> dict[str, Any]:
    """Those that have not passed. Of a target and a ceiling for the same days, the lower counts."""
    current = (pl.coalesce("date", pl.col("week") + timedelta(6)) >= session.today).fill_null(True)
    rows = limits.rows(session).filter(which, current).sort("limit").unique(limits.KEY, keep="first")
    shut = closures.rows(session).filter(which, pl.col("to") >= session.today).drop_nulls("node")
    return {
        "limits": rows.sort("node", "date", "week", *limits.KEY)
        .slice(_ROWS * (page - 1), _ROWS + 1)
        .to_dicts(),
        "limits_file": limits.LIMITS.file_name(session),
        "closures": shut.head(_ROWS + 1).to_dicts(),
        "page": (page, _ROWS),
    }


def _measure(session: Session, node: str | None = None) -> str | None:
    """The one in which deliveries are shown."""
    stated = limits.rows(session).filter(pl.col("measure") != "deliveries")
    found = [
        *stated.filter(pl.col("node").eq_missing(node))["measure"],
        *stated["measure"],
        session.get("measure"),
    ]
    return None if found[0] == "deliveries" else found[0]


def _contains(column: str, find: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.contains(find.lower(), literal=True)
