"""Withdraw the changes that the calendar, the closures or the vendors' rules no longer allow."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from dockprice.report.wording import day
from dockprice.workspace import changes
from dockprice.workspace.calendar import Calendar
from dockprice.workspace.storage import DOCKPRICE, Session, Workspace

_PENDING = "is_open AND state IN ('proposed', 'accepted', 'asked', 'agreed', 'written')"


def enforce(session: Session) -> None:
    """To be called after anything that may make a change impossible."""
    rows = changes.stored(session, _PENDING)
    changes.withdraw(session, ((rows[at], why) for at, why in obstacles(session, rows)), DOCKPRICE)
    session.put("enforced-on", session.today)


def catch_up(space: Workspace) -> None:
    """Days pass with nobody changing anything."""
    with space.reading() as session:
        if session.get("enforced-on") == session.today.isoformat():
            return
    with space.writing() as session:
        enforce(session)


def obstacles(session: Session, rows: Sequence[Mapping[str, Any] | Any]) -> Iterator[tuple[int, str]]:
    """The place of each change that cannot be in its `state`, and why."""
    if not rows:
        return
    today = session.today
    days = [date.fromisoformat(row["new_due_on"]) for row in rows]
    ahead = {one for one in days if one >= today}
    calendar = Calendar(
        session, {today, *ahead}, {row["new_node"] for row in rows}, {row["vendor"] for row in rows}
    )
    for at, (row, new) in enumerate(zip(rows, days, strict=True)):
        state, vendor = row["state"], row["vendor"]
        if new < today:
            if state not in ("agreed", "written"):  # Those wait for their receipt.
                yield at, f"{day(new)} has passed" + " with no answer" * (state == "asked")
        elif not calendar.is_open(row["new_node"], new):
            yield at, f"{row['new_node']} is closed on {day(new)}"
        elif not calendar.delivers(vendor, new):
            yield at, f"{vendor} does not deliver on {day(new)}"
        elif state in ("proposed", "accepted"):
            notice = timedelta(max(session.settings.notice, calendar.rule(vendor, "notice_days")))
            first = min(new, date.fromisoformat(row["due_on"]))
            if calendar.rule(vendor, "refuses"):
                yield at, f"the orders of {vendor} are to stay as they are"
            elif first < today + notice * (state == "proposed"):
                yield at, "it is too late to ask"
