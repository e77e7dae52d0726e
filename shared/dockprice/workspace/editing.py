"""Changes to what a schedule must keep to. Each withdraws the order changes that it makes impossible."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

import polars as pl

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict, Missing
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.tables import ReadOptions
from dockprice.workspace import book, closures, limits, receipts, validity
from dockprice.workspace.calendar import Calendar
from dockprice.workspace.limits import LIMITS
from dockprice.workspace.models import (
    SERIES,
    Closure,
    Disagreement,
    LimitChange,
    LimitValues,
    Settings,
    Shift,
)
from dockprice.workspace.storage import Session, Workspace
from dockprice.workspace.typed import Row
from dockprice.workspace.vendors import VENDORS

_WORKING_DAYS = 5


@contextmanager
def editing(space: Workspace, by: str) -> Iterator[Session]:
    with space.writing(by) as session:
        yield session
        session.outdate()
        validity.enforce(session)


def change_settings(session: Session, wanted: Settings) -> None:
    old, stated = session.settings.model_dump(), wanted.model_dump(exclude_unset=True)
    ReadOptions(time_zone=stated.get("time_zone"))  # It refuses a zone that does not exist.
    if not re.fullmatch(SERIES, stated.get("series", old["series"])):
        raise InputError("a series is named by one word of letters, digits and hyphens", code="bad-option")
    said = [
        f"{name.replace('_', ' ')} from {_shown(old[name])} to {_shown(value)}"
        for name, value in stated.items()
        if value != old[name]
    ]
    if said:
        session.put("settings", session.get("settings", {}) | stated)
        session.forget_settings()
        session.record(f"changed the options: {', '.join(said)}")


def close(session: Session, wanted: Closure) -> None:
    if wanted.node and wanted.node not in docks(session):
        raise Missing(f"dock named {wanted.node}")
    closures.close(session, wanted)


def reopen(session: Session, wanted: Closure) -> None:
    """A date's limit of 0 closes a dock as well, so it gives way to the usual one."""
    closures.reopen(session, wanted)
    last = wanted.last or wanted.first
    shut = limits.rows(session).filter(
        pl.col("node").eq_missing(wanted.node), pl.col("date").is_between(wanted.first, last), limit=0
    )
    for row in shut.unique(limits.KEY).to_dicts():
        _set_limit(session, row, row["date"], _usual(session, row))


def add_shift(session: Session, wanted: Shift) -> None:
    """On a closed day, the dock opens for that shift alone."""
    own = limits.rows(session).filter(node=wanted.node).unique(LIMIT_KEY, maintain_order=True)
    if not len(own):
        raise Conflict(f"{wanted.node} has no limit to which a shift could be added.")
    calendar = Calendar(session, [wanted.date])
    is_open = calendar.is_open(wanted.node, wanted.date)
    closures.reopen(session, Closure(node=wanted.node, first=wanted.date))
    cells = calendar.cells.filter(node=wanted.node).filter(
        (pl.col("per") == "week") | (pl.col("date") == wanted.date)
    )
    now = {tuple(key): limit for *key, limit in cells.select(*LIMIT_KEY, "limit").rows()}
    for row in own.to_dicts():
        is_weekly, had = row["per"] == "week", now.get(tuple(row[name] for name in LIMIT_KEY))
        if had is not None or not (is_open or is_weekly):
            shift = _usual(session, row) * wanted.percent / 100 / (_WORKING_DAYS if is_weekly else 1)
            _set_limit(session, row, wanted.date, round((had or 0) * (is_open or is_weekly) + shift, 2))


def guess_limits(session: Session) -> None:
    """From the last weeks' receipts, as a replay does, or else from the coming weeks' orders."""
    from dockprice.replaying import warm_up

    if LIMITS.file_name(session) not in ("", limits.GUESS):
        raise Conflict("The limits come from a file, so there is nothing to guess.")
    lines, until = receipts.rows(session).drop_nulls("node"), session.today
    if len(lines):
        until = lines.select(pl.col("received_on").max()).item() + timedelta(1)
    if not len(lines) or lines.select(pl.col("received_on").min()).item() > until - timedelta(14):
        lines = book.lines(session).filter(pl.col("state").is_null(), pl.col("due_on") >= session.today)
        lines = lines.with_columns(received_on="due_on", filled=pl.lit(1.0))
        if not len(lines):
            raise Conflict("There are no orders or receipts from which to guess.")
        until = min(
            session.today + timedelta(warm_up.WARM_UP),
            lines.select(pl.col("due_on").max()).item() + timedelta(1),
        )
    exported = session.get("measure", "deliveries")
    measure = exported if exported in lines and not lines[exported].null_count() else "deliveries"
    limits.take_file(
        session, limits.read_file(warm_up.guess_limits(lines, measure, until), ReadOptions())[0], limits.GUESS
    )
    session.record("had the limits guessed")


def disagreements(session: Session) -> list[Disagreement]:
    return [found for table in (LIMITS, VENDORS) for _, found in table.disagreements(session)]


def choose(session: Session, number: int, use_file: bool) -> None:
    for table in LIMITS, VENDORS:
        for cell, found in (one for one in table.disagreements(session) if one[0].number == number):
            if use_file:
                table.forget(session, cell.key, cell.field)
            else:
                table.set(session, cell.key, cell.field, cell.value)
            chosen = f"{found.in_file}, from {found.file}" if use_file else f"{found.typed}, as typed"
            session.record(
                f"chose {chosen}, for t{found.about[1:]}", cell.key.get("node") or cell.key["vendor"]
            )
            return limits.rebuild(session)
    raise Conflict("That has been settled already.")


def docks(session: Session) -> list[str]:
    ordered = book.lines(session).filter(book.IS_OPEN)["node"].drop_nulls().unique()
    return sorted({*limits.rows(session)["node"], *ordered})


def _usual(session: Session, key: Row) -> float:
    own = limits.rows(session).filter(
        *(pl.col(name).eq_missing(key[name]) for name in LIMIT_KEY), pl.col("limit") > 0
    )
    found = own.select(
        pl.coalesce(pl.col("limit").filter(limits.UNDATED).max(), pl.col("limit").median())
    ).item()
    if found is None:
        raise InputError(f"{key['node']} has no usual limit to go by; type one in", code="no-limits")
    return found


def _set_limit(session: Session, key: Row, on: date, limit: float) -> None:
    own = {name: key[name] for name in LIMIT_KEY}
    limits.change(session, LimitChange(**own, date=on, values=LimitValues(limit=limit)))


def _shown(value: object) -> str:
    return (
        "none"
        if value is None
        else {True: "yes", False: "no"}[value]
        if isinstance(value, bool)
        else str(value)
    )
