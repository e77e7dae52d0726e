"""The queue of long work. It is a table, so a restart loses none of it."""

import json
from collections.abc import Collection, Sequence
from sqlite3 import Connection, Row
from typing import Any, Literal, NamedTuple

from dockprice.web.models import Finding, Progress

# `submit` hands a search to the services, and `fetch` writes the files of one that they have finished.
# `demo` makes up files, and `play` takes the demo's workspace through its weeks.
JobKind = Literal["demo", "play", "check", "search", "schedule", "replay", "track", "submit", "fetch"]


class Job(NamedTuple):
    number: int
    kind: JobKind
    subject: str  # the id of the inputs or of the run
    progress: Progress
    answer: dict[str, Any]


def add(connection: Connection, kind: JobKind, subject: str) -> None:
    """It takes the place of an earlier job of this kind and subject, which stops if it is running."""
    connection.execute("INSERT OR REPLACE INTO jobs (kind, subject) VALUES (?, ?)", (kind, subject))


def latest(connection: Connection, subject: str) -> Job | None:
    query = "SELECT * FROM jobs WHERE subject = ? ORDER BY number DESC LIMIT 1"
    return _job(connection.execute(query, (subject,)).fetchone())


def running(connection: Connection, number: int) -> Job | None:
    query = "SELECT * FROM jobs WHERE number = ? AND status = 'running'"
    return _job(connection.execute(query, (number,)).fetchone())


def oldest_queued(connection: Connection, kinds: Collection[JobKind]) -> int | None:
    queued = connection.execute("SELECT number, kind FROM jobs WHERE status = 'queued' ORDER BY number")
    return next((number for number, kind in queued.fetchall() if kind in kinds), None)


def next_of(connection: Connection, subject: str) -> int | None:
    query = "SELECT min(number) FROM jobs WHERE subject = ? AND status = 'queued'"
    return connection.execute(query, (subject,)).fetchone()[0]


def start(connection: Connection, number: int) -> bool:
    query = "UPDATE jobs SET status = 'running', stage = 'Starting' WHERE number = ? AND status = 'queued'"
    return connection.execute(query, (number,)).rowcount > 0


def report(connection: Connection, number: int, stage: str, done: float) -> None:
    query = "UPDATE jobs SET stage = ?, done = ? WHERE number = ? AND status = 'running'"
    connection.execute(query, (stage, done, number))


def end(
    connection: Connection,
    number: int,
    errors: Sequence[Finding] = (),
    warnings: Sequence[Finding] = (),
    answer: dict[str, Any] | None = None,
) -> bool:
    """False if the job was cancelled or replaced meanwhile."""
    ended = Progress(status="failed" if errors else "done", errors=list(errors), warnings=list(warnings))
    query = """UPDATE jobs SET status = ?, stage = NULL, done = 1, findings = ?, answer = ?
        WHERE number = ? AND status = 'running'"""
    findings = ended.model_dump_json(include={"errors", "warnings"})
    values = ended.status, findings, json.dumps(answer or {}, default=str), number
    return connection.execute(query, values).rowcount > 0


def disk_trouble(error: BaseException) -> str:
    """Why a job failed, in one line."""
    cause = getattr(error, "strerror", None) or " ".join(str(error).split())
    return f"The server could not store its work ({cause}). Its disk may be full. Try again when it has room."


def cancel(connection: Connection, subject: str) -> bool:
    query = """UPDATE jobs SET status = 'cancelled', stage = NULL
        WHERE subject = ? AND status IN ('queued', 'running')"""
    return connection.execute(query, (subject,)).rowcount > 0


def requeue_interrupted(connection: Connection) -> None:
    connection.execute("UPDATE jobs SET status = 'queued', stage = NULL, done = 0 WHERE status = 'running'")


def _job(row: Row | None) -> Job | None:
    if row is None:
        return None
    progress = Progress(
        status=row["status"], stage=row["stage"], done=row["done"], **json.loads(row["findings"])
    )
    return Job(row["number"], row["kind"], row["subject"], progress, json.loads(row["answer"]))
