"""Delete old runs and sets of files, and the uploads that only they held."""

import json
import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from dockprice.report.wording import count
from dockprice.web import approvals, history
from dockprice.web.folder import Folder
from dockprice.web.models import Prune, Pruned
from dockprice.web.store import Store
from dockprice.workspace.pruning import in_use

_RECORDED_WITHIN = timedelta(hours=1)  # An upload is stored before the record that names it.

Records = dict[str, dict[str, Any]]


def prune(store: Store, by: str, wanted: Prune) -> Pruned:
    """Age counts from the last thing that was done with a run or a set."""
    folder, now = store.folder, history.now()
    before = now - timedelta(days=wanted.older_than)
    with (folder.reading if wanted.dry_run else folder.writing)() as connection:
        runs, sets = _runs(connection), _sets(connection)
        kept = _in_use(store, connection) | _touched_since(connection, runs | sets, before)
        if store.services:  # Their own pruning comes first.
            searches = (one for one, run in runs.items() if one not in kept and run["kind"] == "search")
            kept |= {one for one in searches if store.services.get(one)}
        kept = _with_all_they_need(kept, runs | sets)
        old_runs, old_sets = sorted(runs.keys() - kept), sorted(sets.keys() - kept)
        stored_before = min(before, now - _RECORDED_WITHIN)
        uploads = [
            path
            for path in (folder.path / "uploads").iterdir()
            if path.name not in kept and _is_older(path, stored_before)
        ]
        results = (path for one in old_runs for path in folder.of_run(one).rglob("*"))
        found = Pruned(
            runs=old_runs, inputs=old_sets, uploads=len(uploads), bytes=_size([*results, *uploads])
        )
        if wanted.dry_run or not (old_runs or old_sets or uploads):
            return found
        _forget(connection, [*old_runs, *old_sets], by, now)
        what = f"{count(len(old_runs), 'run')} and {count(len(uploads), 'uploaded file')}"
        history.note(connection, by, f"pruned {what} that had not been used for {wanted.older_than:g} days")
    for one in old_runs:  # If this is cut short, the next start ends it.
        shutil.rmtree(folder.of_run(one), ignore_errors=True)
    for path in uploads:
        if _is_older(path, stored_before):  # It may have been uploaded again since.
            path.unlink(missing_ok=True)
    return found


def pruned_ids(folder: Folder) -> set[str]:
    """Of runs and of sets of files."""
    with folder.reading() as connection:
        return {one for (one,) in connection.execute("SELECT id FROM pruned")}


def _runs(connection: Connection) -> Records:
    """With the searches of the services whose results were fetched, wherever they were started."""
    fetched = connection.execute("SELECT subject FROM jobs WHERE kind = 'fetch'").fetchall()
    rows = connection.execute("SELECT id, record, sources FROM runs").fetchall()
    own = {one: json.loads(record) | json.loads(sources) for one, record, sources in rows}
    return {one: {"kind": "search"} for (one,) in fetched} | own


def _sets(connection: Connection) -> Records:
    """With the files that were prepared from them."""
    sets = {one: json.loads(record) for one, record in connection.execute("SELECT id, record FROM inputs")}
    for one, answer in connection.execute("SELECT subject, answer FROM jobs WHERE kind = 'check'"):
        if one in sets:
            sets[one]["prepared"] = json.loads(answer).get("prepared", [])
    return sets


def _in_use(store: Store, connection: Connection) -> set[str]:
    """Any search that was ever approved can be rolled back to, and is tracked unless others are chosen."""
    unfinished = connection.execute("SELECT subject FROM jobs WHERE status IN ('queued', 'running')")
    approved = {one.run for one in approvals.every(store)}
    return {one for (one,) in unfinished} | approved | in_use(store.folder.path)


def _touched_since(connection: Connection, records: Records, before: datetime) -> set[str]:
    query = """SELECT coalesce(json_extract(record, '$.run'), json_extract(record, '$.inputs')) AS subject,
        max(json_extract(record, '$.at')) FROM events GROUP BY subject"""
    moments = [*connection.execute(query), *((one, own.get("created_at")) for one, own in records.items())]
    return {one for one, at in moments if one and at and datetime.fromisoformat(at) >= before}


def _with_all_they_need(kept: set[str], records: Records) -> set[str]:
    """Ids and digests. Schedules that repeat one another share their decisions, so they stay together."""
    related = defaultdict(list)
    for one, own in records.items():
        if own.get("kind") == "schedule" and own.get("parent"):
            related[one].append(own["parent"])
            related[own["parent"]].append(one)
    found, waiting = set[str](), [*kept]
    while waiting:
        if (one := waiting.pop()) not in found:
            found.add(one)
            own = records.get(one, {})
            waiting += filter(None, [own.get("inputs"), own.get("scenario_of"), *related[one]])
            waiting += own.get("searches", [])
            waiting += (
                file["digest"] for name in ("files", "prepared", "standing") for file in own.get(name) or ()
            )
    return found


def _forget(connection: Connection, ids: list[str], by: str, now: datetime) -> None:
    for table, key in ("runs", "id"), ("inputs", "id"), ("jobs", "subject"), ("decisions", "run"):
        connection.executemany(f"DELETE FROM {table} WHERE {key} = ?", [(one,) for one in ids])
    marks = [(one, now.isoformat(), by) for one in ids]
    connection.executemany("INSERT OR REPLACE INTO pruned VALUES (?, ?, ?)", marks)


def _is_older(path: Path, moment: datetime) -> bool:
    with suppress(FileNotFoundError):
        return path.is_file() and path.stat().st_mtime < moment.timestamp()
    return False


def _size(paths: Iterable[Path]) -> int:
    return sum(path.stat().st_size for path in paths if path.is_file())
