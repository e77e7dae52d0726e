"""Tell other systems of each agreement, and of its end. A message is stored before it is sent."""

import json
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from sqlite3 import Row

import polars as pl
from pydantic import TypeAdapter

from dockprice.messaging.messages import AgreementChanged
from dockprice.workspace import book, changes
from dockprice.workspace.storage import Session, Workspace

_AGREED = ("agreed", "written")
_AS_BEFORE = ("kept", "missed", "gone")  # The truck has come, or may have.
_AT_ONCE = 1000
_STORED = TypeAdapter(AgreementChanged)


def announce(space: Workspace, send: Callable[[Sequence[AgreementChanged]], None]) -> int:
    """Returns how many were sent. If `send` raises, they go the next time, with the same ids."""
    with space.reading() as session:
        if session.get("announced") == session.last_event() and not _unsent(session):
            return 0
    sent = 0
    with space.turn("announcing", 30, "Another process is announcing the agreed changes."):
        with space.writing() as session:
            _collect(session)
            due = _unsent(session)
        while due:
            try:
                send(due)
            except OSError:
                with space.writing() as session:
                    session.put("announcing-fails", True)
                raise
            with space.writing() as session:
                session.sql(
                    "UPDATE announcements SET is_sent = 1 WHERE NOT is_sent AND number <= ?",
                    (due[-1].sequence,),
                )
                session.put("announcing-fails", False)
                sent, due = sent + len(due), _unsent(session)
    return sent


def held_up(session: Session) -> int:
    query = "SELECT count(*) FROM announcements WHERE is_sent = 0"
    return session.sql(query).fetchone()[0] if session.get("announcing-fails") else 0


def _unsent(session: Session) -> list[AgreementChanged]:
    query = "SELECT record FROM announcements WHERE is_sent = 0 ORDER BY number LIMIT ?"
    return [_STORED.validate_json(record) for (record,) in session.sql(query, (_AT_ONCE,))]


def _collect(session: Session) -> None:
    """One for each change that now stands otherwise than its last message said."""
    since = f"{changes.CHANGED_SINCE} ORDER BY is_open, number"
    rows = [
        row
        for row in changes.stored(session, since, session.get("announced", 0))
        if row["state"] not in _AS_BEFORE
    ]
    ids = [one for row in rows for one in json.loads(row["lines"])]
    lines = (
        book.lines(session).filter(pl.col("id").is_in(ids)).select("id", "line", "schedule_line", "product")
    )
    known = {line.pop("id"): line for line in lines.to_dicts()}
    sequence = session.sql("SELECT coalesce(max(number), 0) FROM announcements").fetchone()[0]
    for row in rows:
        query = "SELECT record FROM announcements WHERE change = ? ORDER BY number DESC"
        last = (found := session.sql(query, (row["number"],)).fetchone()) and _STORED.validate_json(found[0])
        said = str(last.new_due_on) if last and last.agreed else None
        if said != (row["new_due_on"] if row["state"] in _AGREED else None):
            sequence += 1
            own = [known[one] for one in json.loads(row["lines"]) if one in known]
            record = _STORED.dump_json(_message(session, row, sequence, own)).decode()
            session.sql("INSERT INTO announcements VALUES (?, ?, 0, ?)", (sequence, row["number"], record))
    session.put("announced", session.last_event())


def _message(session: Session, row: Row, sequence: int, lines: list[dict]) -> AgreementChanged:
    return AgreementChanged(
        event_id=f"{session.identity()}-{sequence}",
        change_id=f"{session.identity()}-{row['number']}",
        sequence=sequence,
        workspace=session.space.name,
        agreed=row["state"] in _AGREED,
        announced_at=datetime.now(UTC).replace(microsecond=0),
        lines=lines,
        **{name: row[name] for name in ("vendor", "order", "shipment", "node", "new_node", "note")},
        due_on=date.fromisoformat(row["due_on"]),
        new_due_on=date.fromisoformat(row["new_due_on"]),
    )
