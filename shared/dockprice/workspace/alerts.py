"""What went wrong while nobody was looking: in the last morning, or with a message."""

import datetime as dt
from collections.abc import Iterator

from pydantic import BaseModel, Field

from dockprice.base.problems import Problem
from dockprice.report.wording import count, day
from dockprice.workspace import announcements, exports
from dockprice.workspace.mail import messages
from dockprice.workspace.storage import Session
from dockprice.workspace.writing_back import ERP


class Morning(BaseModel):
    """The last time that the workspace ran unattended."""

    day: dt.date
    at: dt.datetime
    has_ended: bool = False
    did: list[str] = []
    alerts: list[Problem] = []
    needs: list[str] = Field(default=[], description="All that then waited for a person")
    book: str | None = Field(default=None, description="The set of files that the orders were then from")


def last_morning(session: Session) -> Morning | None:
    return (found := session.get("morning")) and Morning(**found)


def keep(session: Session, morning: Morning) -> None:
    morning.book = _book(session)
    session.put("morning", morning)


def alerts(session: Session) -> Iterator[Problem]:
    """Those of a morning stand until the next one, or until a person adds a newer export."""
    if (last := last_morning(session)) and last.book == _book(session):
        yield from last.alerts
        if not (last.has_ended or session.space.is_under_way(ERP)):
            yield Problem(f"The morning's run of {day(last.day)} was cut short.", code="morning-cut-short")
    states = [one.state for one in messages.still_open(session)]
    if unknown := states.count("unknown"):
        said = (
            f"{count(unknown, 'message')} to vendors may not have gone, and will not be sent again unasked."
        )
        yield Problem(said, code="message-unknown")
    if drafts := states.count("draft"):
        yield Problem(f"Say whether you have sent {count(drafts, 'draft')}.", code="message-draft")
    if held := announcements.held_up(session):
        said = f"{count(held, 'message')} about agreed changes cannot reach the other systems yet."
        yield Problem(said, code="not-announced")


def _book(session: Session) -> str | None:
    return export.inputs if (export := exports.of_orders(session)) else None
