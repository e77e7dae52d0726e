"""Who did what."""

import getpass
from datetime import UTC, datetime
from sqlite3 import Connection

from dockprice.base.refusals import Gone, Missing
from dockprice.report.wording import day
from dockprice.web.models import Event


def now() -> datetime:
    return datetime.now(UTC)


def own_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "planner"


def note(
    connection: Connection, by: str, did: str, run: str | None = None, inputs: str | None = None
) -> None:
    event = Event(at=now(), by=by, did=did, run=run, inputs=inputs)
    connection.execute("INSERT INTO events (record) VALUES (?)", (event.model_dump_json(),))


def newest(connection: Connection, most: int) -> list[Event]:
    rows = connection.execute("SELECT record FROM events ORDER BY number DESC LIMIT ?", (most,))
    return [Event.model_validate_json(record) for (record,) in rows]


def missing(connection: Connection, noun: str, subject: str) -> Missing:
    """The refusal for a run or a set of files that is not there."""
    row = connection.execute("SELECT at, who FROM pruned WHERE id = ?", (subject,)).fetchone()
    if row is None:
        return Missing(f"{noun} {subject}")
    return Gone(f"This {noun} was pruned by {row['who']} on {day(datetime.fromisoformat(row['at']).date())}.")
