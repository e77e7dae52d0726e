"""Fill the pages' templates, which draw with the reports' own parts."""

import hashlib
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, PrefixLoader
from markupsafe import Markup

from dockprice.exports.layouts import built_in_names
from dockprice.operations.controls import controls
from dockprice.operations.prepare import PrepareOptions
from dockprice.report.page import new_environment
from dockprice.report.search import saving
from dockprice.report.wording import day, measure_label, number, percent
from dockprice.scenario.calendars import WEEKDAYS
from dockprice.scenario.limits import amount_text
from dockprice.tables.options import ReadOptions
from dockprice.web import assets
from dockprice.web.inputs import MOST_FILES
from dockprice.web.models import Role
from dockprice.web.runs import OPTIONS
from dockprice.web.views import ON_PLAN, is_on_plan, part_off
from dockprice.web.workspaces import DEMO
from dockprice.workspace import limits, storage
from dockprice.workspace.models import OrderChange, WorkspaceOptions

_COOKIE = "dockprice-workspace"
_FAR_OFF = 0.2
_OPTIONS = {
    "reading": ReadOptions,
    "prepare": PrepareOptions,
    "workspace": WorkspaceOptions,
    **{str(kind): one for kind, one in OPTIONS.items()},
}
_ROLES: dict[str, dict[Role, str]] = {
    "To schedule": {
        "orders": "Purchase orders to schedule",
        "capacity": "Limits of the docks",
        "closures": "Closed days",
        "delivery_shifts": "Chances of early and late deliveries",
        "layout": "A saved layout (layout.toml)",
    },
    "A scenario, to search": {
        "workbook": "Workbook with a sheet for each table",
        "settings": "Settings (scenario.toml)",
        "nodes": "Docks and other sites",
        "regions": "Regions",
        "products": "Products",
        "vendors": "Vendors",
        "sourcing": "Sourcing",
        "forecasts": "Forecasts",
        "lanes": "Lanes",
        "inventory": "Inventory",
        "open_orders": "Open orders",
        "demand_shares": "Demand shares",
        "lead_times": "Lead times",
        "arrival_corrections": "Arrival corrections, from a calibration",
        "freight_draws": "Draws of freight, from a calibration",
        "corrections": "Corrections, from plan against actual",
    },
    "History, to make a scenario from": {
        "sales": "Sales",
        "purchase_orders": "Past purchase orders, as placed",
        "stockouts": "Days out of stock",
    },
    "Other": {"receipts": "Receipts: past deliveries", "answers": "A vendor's answers", "unused": "Not used"},
}


class Mark(NamedTuple):
    """How a cell of a grid shows its distance from the limit: by sign and figure, and only then by colour."""

    style: str
    text: str
    spoken: str


def render(request: Request, template: str, **content: object) -> HTMLResponse:
    return _render(request, f"web/{template}", content)


def render_report(request: Request, template: str, frame: str, **content: object) -> HTMLResponse:
    """A report's own template, inside one of ours."""
    return _render(request, template, content | {"frame": f"web/{frame}"})


def _render(request: Request, template: str, content: dict[str, object]) -> HTMLResponse:
    def here(**changes: object) -> str:
        """This page's address, with some of its query changed."""
        query = {**request.query_params, "token": None, **changes}
        return "?" + urlencode({name: value for name, value in query.items() if value is not None})

    shared = {"here": here, "path": request.scope["path"]}
    if user := getattr(request.state, "user", None):
        state = request.app.state
        shared |= {"user": user, "access": state.access, "on_services": bool(state.store.services)}
        owner = getattr(content.get("run") or content.get("inputs"), "workspace", None)
        shared |= {"spaces": storage.names(state.store.folder.path)}
        shared |= {"space": owner or current_workspace(request)}
    response = HTMLResponse(_environment().get_template(template).render(shared | content))
    if "space" in content and "workspace" in request.path_params:
        response.set_cookie(_COOKIE, str(content["space"]), httponly=True)
    return response


def current_workspace(request: Request) -> str:
    """The one that this browser last opened. At first it is the demo, if nothing else has been begun."""
    home = request.app.state.store.folder.path
    known = storage.names(home)
    if (chosen := request.cookies.get(_COOKIE)) in known:
        return str(chosen)
    with storage.Workspace(home).reading() as session:
        return DEMO if DEMO in known and not session.last_event() else storage.DEFAULT


@lru_cache(4096)
def mark(off: float, limit: float | None, kind: str) -> Mark:
    """A schedule's cell shows an amount, and a search's a part of the limit."""
    if limit is None:
        return Mark("none", "–", "no limit")
    part = part_off(off, limit)
    if is_on_plan(off, limit, kind):
        return Mark("fine", "✓", "within the limit" if kind == "schedule" else "on plan")
    side, sign = ("over", "▲") if off > 0 else ("under", "▼")
    by = amount_text(abs(off)) if kind == "schedule" or not limit or part >= 10 else percent(part, 0)
    far = part >= (ON_PLAN if kind == "schedule" else _FAR_OFF)
    return Mark(f"{side}{' far' * far}", f"{sign}\u00a0{by}", f"{by} {side}")


@lru_cache(1024)
def weekday(value: date, year: bool = False) -> str:
    return f"{WEEKDAYS[value.weekday()][:3].title()} {day(value, year)}".replace(" ", "\u00a0")


def long_day(value: date) -> str:
    return f"{WEEKDAYS[value.weekday()].title()} {day(value)}"


def with_days(text: str) -> str:
    """A sentence from a result's table, with its dates as the pages write them."""
    return re.sub(r"\b20\d\d-\d\d-\d\d$", lambda found: weekday(date.fromisoformat(found[0])), text)


def by_vendor(changes: Iterable[OrderChange]) -> list[tuple[str | None, list[OrderChange]]]:
    return [(vendor, list(own)) for vendor, own in groupby(changes, lambda change: change.vendor)]


def digest(text: str) -> str:
    """For an element's id."""
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def exact_number(value: float | None) -> str:
    """A field's script reads it back as the same number."""
    return "" if value is None else f"{Decimal(repr(value)).normalize():,f}"


def moment(when: datetime) -> Markup:
    """The page's script turns it into the reader's own time."""
    when = when.astimezone(UTC)
    return Markup('<time datetime="{}">{} UTC</time>').format(
        when.isoformat(timespec="seconds"), f"{day(when.date())}, {when:%H:%M}"
    )


def file_size(size: int) -> str:
    return f"{number(size / 10**6, 1)} MB" if size >= 10**6 else f"{number(max(size / 1000, 1))} kB"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def of_docks(message: str) -> str:
    """The terminal names the column `node`. On a page its header is chosen, so its meaning is what counts."""
    return re.sub(r"^has no column node\b", "has no column for the dock", message)


def plain_number(value: float | None) -> str:
    """As a field takes it."""
    return "" if value is None else f"{value:.{0 if abs(value) >= 100 else 2}f}".removesuffix(".00")


def load_templates() -> None:
    """So that no page waits for its template to be compiled."""
    for name in _environment().list_templates(["html"]):
        if name.startswith(("web/", "templates/parts", "tracking/")):
            _environment().get_template(name)


@cache
def _environment() -> Environment:
    environment = new_environment(PrefixLoader({"web": PackageLoader("dockprice.web")}))
    for words in (
        weekday,
        moment,
        file_size,
        sentence,
        of_docks,
        plain_number,
        exact_number,
        long_day,
        with_days,
        by_vendor,
        digest,
        measure_label,
    ):
        environment.filters[words.__name__] = words
    environment.filters["limit_label"] = limits.label
    environment.globals.update(
        mark=mark, roles=_ROLES, money_header=saving.HEADER, most_files=MOST_FILES, asset=assets.address
    )
    offered = environment.globals["controls"] = {use: controls(model) for use, model in _OPTIONS.items()}
    reading, text = (
        offered["reading"],
        "A built-in one. To use a saved one, add its file. If empty, the headers tell.",
    )
    reading["layout"] = reading["layout"]._replace(help=text, choices=tuple(built_in_names()))
    environment.auto_reload = False
    return environment
