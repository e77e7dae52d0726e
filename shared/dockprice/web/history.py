"""Who did what."""

from datetime import UTC, datetime
from sqlite3 import Connection

from dockprice.web.models import Event


def now() -> datetime:
    return datetime.now(UTC)


def note(
    connection: Connection, by: str, did: str, run: str | None = None, inputs: str | None = None
) -> None:
    event = Event(at=now(), by=by, did=did, run=run, inputs=inputs)
    connection.execute("INSERT INTO events (record) VALUES (?)", (event.model_dump_json(),))


def newest(connection: Connection, most: int) -> list[Event]:
    rows = connection.execute("SELECT record FROM events ORDER BY number DESC LIMIT ?", (most,))
    return [Event.model_validate_json(record) for (record,) in rows]
