"""A workspace is one SQLite file, so a change to its book and to its changes is made whole or not at all."""

import io
import json
import re
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
from filelock import FileLock, Timeout
from pydantic_core import to_json

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict, Missing
from dockprice.base.sqlite_file import SqliteFile
from dockprice.workspace.models import Settings, Step

FORMAT_VERSION = 1
DEFAULT = "default"
NAME = r"^[a-z0-9][a-z0-9-]{0,39}$"
DOCKPRICE = "Dockprice"  # who does what no person did

_TABLES = (
    "facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "frames (name TEXT PRIMARY KEY, version TEXT NOT NULL, parquet BLOB NOT NULL)",
    """typed (number INTEGER PRIMARY KEY AUTOINCREMENT, part TEXT NOT NULL, key TEXT NOT NULL,
        field TEXT NOT NULL, value TEXT NOT NULL, file_said TEXT NOT NULL, who TEXT NOT NULL,
        UNIQUE (part, key, field))""",
    """changes (number INTEGER PRIMARY KEY AUTOINCREMENT, state TEXT NOT NULL, is_open INTEGER NOT NULL,
        lines TEXT NOT NULL, vendor TEXT, "order" TEXT, shipment TEXT, node TEXT NOT NULL,
        due_on TEXT NOT NULL, first_due_on TEXT NOT NULL, new_node TEXT NOT NULL, new_due_on TEXT NOT NULL,
        offered_on TEXT, came_on TEXT, size TEXT NOT NULL, reason TEXT, gain REAL, run TEXT NOT NULL,
        proposed_on TEXT NOT NULL, since TEXT NOT NULL, "by" TEXT, note TEXT, earlier TEXT,
        names TEXT NOT NULL, amounts TEXT, for_vendor TEXT, for_planner TEXT,
        to_tell TEXT AS (nullif(trim(
            coalesce('Tell ' || coalesce(vendor, 'the vendor') || ' that ' || for_vendor || '. ', '')
            || coalesce(for_planner, '')), '')))""",
    """messages (number INTEGER PRIMARY KEY AUTOINCREMENT, state TEXT NOT NULL, vendor TEXT NOT NULL,
        "to" TEXT, subject TEXT NOT NULL, body TEXT NOT NULL, at TEXT NOT NULL, "by" TEXT NOT NULL, why TEXT,
        event INTEGER NOT NULL, requests TEXT NOT NULL, notices TEXT NOT NULL)""",
    """announcements (number INTEGER PRIMARY KEY AUTOINCREMENT, change INTEGER NOT NULL,
        is_sent INTEGER NOT NULL, record TEXT NOT NULL)""",
    "events (number INTEGER PRIMARY KEY, at TEXT NOT NULL, who TEXT NOT NULL, did TEXT NOT NULL, about TEXT)",
    "steps (change INTEGER, event INTEGER, state TEXT NOT NULL, PRIMARY KEY (change, event)) WITHOUT ROWID",
)
_INDEXES = (
    "changes (state, vendor)",
    "changes (is_open)",
    'changes ("order")',
    "changes (vendor)",
    "changes (to_tell)",
    "steps (event)",
    "events (about)",
    "messages (state)",
    "messages (vendor)",
    "announcements (change)",
    "announcements (is_sent)",
)
_FILE = "workspace.sqlite3"
_CACHED = 24
_frames: dict[tuple[Path, str], tuple[str, pl.DataFrame]] = {}  # the version of each that was last read


class Session:
    """One transaction, on behalf of one person."""

    def __init__(self, connection: sqlite3.Connection, space: "Workspace", by: str) -> None:
        self.sql, self.space, self.home, self.by = connection.execute, space, space.home, by
        self.many = connection.executemany

    def get(self, name: str, default: Any = None) -> Any:
        row = self.sql("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else default

    def put(self, name: str, value: Any) -> None:
        self.sql("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, to_json(value).decode()))

    def frame(self, name: str, schema: Any = None) -> pl.DataFrame:
        """One that has never been kept is empty, with this `schema`."""
        if not (row := self.sql("SELECT version FROM frames WHERE name = ?", (name,)).fetchone()):
            return pl.DataFrame(schema=schema)
        found = _frames.get(key := (self.space.folder, name))
        if found is None or found[0] != row[0]:
            if len(_frames) >= _CACHED:
                _frames.clear()
            content = self.sql("SELECT parquet FROM frames WHERE name = ?", (name,)).fetchone()[0]
            found = _frames[key] = row[0], pl.read_parquet(content)
        return found[1]

    def keep(self, name: str, frame: pl.DataFrame) -> None:
        frame.rechunk().write_parquet(content := io.BytesIO())
        values = name, secrets.token_hex(8), content.getvalue()
        self.sql("INSERT OR REPLACE INTO frames VALUES (?, ?, ?)", values)

    def record(self, did: str, about: str | None = None, by: str | None = None) -> int:
        """Add to the history. `about` is a dock's or a vendor's name, on whose page it is then shown."""
        values = datetime.now(UTC).isoformat(), by or self.by, did, about
        return self.sql("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", values).lastrowid or 0

    def last_event(self) -> int:
        return self.sql("SELECT coalesce(max(number), 0) FROM events").fetchone()[0]

    def history(self, most: int, skip: int = 0, about: str | None = None) -> list[Step]:
        """The newest first."""
        query = """SELECT at, who AS "by", did FROM events WHERE ?1 IS NULL OR about = ?1
            ORDER BY number DESC LIMIT ?2 OFFSET ?3"""
        return [Step(**row) for row in self.sql(query, (about, most, skip))]

    def identity(self) -> str:
        """Tells this workspace from any other of the same name. The first call needs to write."""
        if not (found := self.get("identity")):
            self.put("identity", found := secrets.token_hex(4))
        return found

    def outdate(self) -> None:
        """Say that a schedule would now come out differently."""
        self.put("revision", self.get("revision", 0) + 1)

    def forget_settings(self) -> None:
        """After they have changed."""
        for name in "settings", "today":
            vars(self).pop(name, None)

    @cached_property
    def settings(self) -> Any:
        return Settings(**self.get("settings", {}))

    @cached_property
    def today(self) -> date:
        zone = self.settings.time_zone
        return self.settings.today or datetime.now(ZoneInfo(zone) if zone else None).date()


class Workspace:
    """`home` is the folder that also holds the uploads and the runs. The default one always exists."""

    def __init__(self, home: Path, name: str = DEFAULT, create: bool = False) -> None:
        if not re.fullmatch(NAME, name):
            message = f"{name!r} cannot be a workspace's name; use small letters, digits and hyphens"
            raise InputError(message, code="bad-option")
        self.home, self.name, path = home, name, home / "workspaces" / name / _FILE
        if not (create or name == DEFAULT or path.exists()):
            raise Missing(f"workspace named {name}")
        self.folder = path.parent
        self.folder.mkdir(parents=True, exist_ok=True)
        indexes = (f"INDEX index_{at} ON {columns}" for at, columns in enumerate(_INDEXES))
        self._file = SqliteFile(path, FORMAT_VERSION, [*(f"TABLE {one}" for one in _TABLES), *indexes])

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """All that is read in the block is of one moment."""
        with self._file.reading() as connection:
            connection.execute("BEGIN")
            yield Session(connection, self, DOCKPRICE)

    @contextmanager
    def writing(self, by: str = DOCKPRICE) -> Iterator[Session]:
        with self._file.writing() as connection:
            yield Session(connection, self, by)

    def held_open(self) -> AbstractContextManager[None]:
        return self._file.held_open()

    @contextmanager
    def turn(self, work: str, seconds: float, busy: str) -> Iterator[None]:
        """For work outside a transaction that only one process may do at a time. A kill ends its turn."""
        try:
            lock = FileLock(self.folder / f"{work}.lock").acquire(timeout=seconds)
        except Timeout:
            raise Conflict(busy) from None
        with lock:
            yield

    def is_under_way(self, work: str) -> bool:
        with suppress(Conflict), self.turn(work, 0, ""):
            return False
        return True


def names(home: Path) -> list[str]:
    return sorted({DEFAULT, *(path.parent.name for path in home.glob(f"workspaces/*/{_FILE}"))})
