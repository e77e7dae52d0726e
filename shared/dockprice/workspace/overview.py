"""How things stand today, and what needs a person."""

import datetime as dt
from collections.abc import Iterator

import polars as pl
from pydantic import BaseModel, Field

from dockprice.base.problems import Problem
from dockprice.exports.account import examples
from dockprice.report.wording import count, day
from dockprice.workspace import alerts, book, changes, editing, exports, limits, proposals
from dockprice.workspace.models import Disagreement, OrderChange, Saving
from dockprice.workspace.proposals import Scheduled
from dockprice.workspace.storage import Session

_LISTED = 50
_OLD_EXPORT = dt.timedelta(4)  # A long weekend is not worth a warning.
_AHEAD = dt.timedelta(28)  # for which limits should be known


class Unanswered(BaseModel):
    vendor: str | None
    changes: int
    asked_on: dt.date
    first_day: dt.date = Field(description="The first that one of its changes concerns")


class Overview(BaseModel):
    today: dt.date
    export: str | None = Field(description="The name of the file that the order book was read from")
    exported_on: dt.date | None
    open_lines: int
    scheduled: Scheduled | None
    is_current: bool = Field(description="Whether nothing has changed since that schedule")
    counts: dict[str, int] = Field(description="Of all the changes, by state")
    to_tell: list[OrderChange] = Field(description="The first of the changes that leave someone to be told")
    to_tell_count: int
    unanswered: list[Unanswered]
    disagreements: list[Disagreement]
    warnings: list[Problem]
    saving: Saving | None
    saving_fault: str | None = Field(description="Why the saving cannot be counted")


def overview(session: Session) -> Overview:
    export, told = (
        exports.of_orders(session),
        changes.to_tell(session),
    )
    asked = session.sql(
        """SELECT vendor, count(*) AS changes, min(since) AS asked_on,
        min(min(due_on, new_due_on)) AS first_day
        FROM changes WHERE state = 'asked' GROUP BY vendor ORDER BY first_day, asked_on, vendor"""
    )
    return Overview(
        today=session.today,
        export=export.name if export else None,
        exported_on=export.taken_on if export else None,
        open_lines=book.lines(session)["state"].null_count(),
        scheduled=proposals.latest(session),
        is_current=proposals.is_current(session),
        counts=changes.counts(session),
        to_tell=told[:_LISTED],
        to_tell_count=len(told),
        unanswered=[Unanswered(**row) for row in asked],
        disagreements=editing.disagreements(session),
        warnings=list(warnings(session)),
        saving=session.get("saving"),
        saving_fault=session.get("saving-fault"),
    )


def warnings(session: Session) -> Iterator[Problem]:
    yield from alerts.alerts(session)
    export, lines = exports.of_orders(session), book.lines(session).filter(book.IS_OPEN)
    if export and session.today - export.taken_on > _OLD_EXPORT:
        yield Problem(f"The orders are those of {day(export.taken_on)}. Add a new export.", code="old-export")
    yield from about_limits(session)
    if unexpected := lines["state"].count():
        message = (
            f"No room is kept for {count(unexpected, 'line')} with no date, or long overdue. "
            "Close them in the ERP, or give them a date."
        )
        yield Problem(message, code="stale-order")


def about_limits(session: Session) -> Iterator[Problem]:
    lines, stated = book.lines(session).filter(pl.col("state").is_null()), limits.rows(session)
    if guessed := limits.guessed(session):
        yield Problem(
            f"The limits of {examples(guessed)} are a guess. Type in your own.", code="limit-guessed"
        )
    if len(stated) and (free := sorted(set(lines["node"].unique()) - set(stated["node"]))):
        yield Problem(f"There is no limit for {examples(free)}, so any amount fits there.", code="no-limit")
    ending = limits.running_out(session, session.today + _AHEAD)
    for last in sorted({last for _, last in ending}):
        names = examples([limits.label(key) for key, own in ending if own == last], 3)
        message = f"There is no limit for {names} after {day(last)}, so any amount fits then."
        yield Problem(message, code="limit-runs-out")
