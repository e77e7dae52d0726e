"""The data folder: one SQLite file, uploads by their SHA-256, and a folder of results for each run."""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO, cast

from dockprice.base.problems import InputError, Problem
from dockprice.tables import output_file
from dockprice.web.models import File, Role

FORMAT_VERSION = 2  # Its records may hold more options than version 1's, which it reads as they are.

_TABLES = (
    "inputs (id TEXT PRIMARY KEY, record TEXT NOT NULL)",
    "runs (id TEXT PRIMARY KEY, record TEXT NOT NULL, sources TEXT NOT NULL)",
    """jobs (number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, subject TEXT NOT NULL,
        status TEXT NOT NULL DEFAULT 'queued', stage TEXT, done REAL NOT NULL DEFAULT 0,
        findings TEXT NOT NULL DEFAULT '{}', answer TEXT NOT NULL DEFAULT '{}', UNIQUE (subject, kind))""",
    "decisions (run TEXT, number INTEGER, decision TEXT NOT NULL, who TEXT, PRIMARY KEY (run, number))",
    "approvals (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
    "events (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
)


def new_id() -> str:
    return secrets.token_hex(6)


class Folder:
    """Safe to use from several threads and processes."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path.absolute(), path.absolute() / "web.sqlite3"
        for inner in ("uploads", "runs"):
            (path / inner).mkdir(parents=True, exist_ok=True)
        try:
            self._set_up()
        except sqlite3.DatabaseError as error:
            raise InputError(
                Problem(f"cannot be opened: {error}", str(self._file), code="damaged-file")
            ) from None

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._file, timeout=30, isolation_level=None)) as connection:
            connection.row_factory = sqlite3.Row
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, committed unless the block raises."""
        with self.reading() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    def keep(self, name: str, content: IO[bytes], role: Role | None = None) -> File:
        digest = hashlib.file_digest(cast(BufferedIOBase, content), "sha256").hexdigest()
        content.seek(0)
        with output_file(self.upload(digest), durable=True) as path, path.open("wb") as file:
            while chunk := content.read(2**20):
                file.write(chunk)
        return File(name=name, digest=digest, bytes=self.upload(digest).stat().st_size, role=role)

    def keep_file(self, path: Path, role: Role) -> File:
        with path.open("rb") as content:
            return self.keep(path.name, content, role)

    def upload(self, digest: str) -> Path:
        return self.path / "uploads" / digest

    def of_run(self, run_id: str) -> Path:
        """`files` in it is what the command of the same name writes, and `view` is what the pages show."""
        return self.path / "runs" / run_id

    def _set_up(self) -> None:
        with self.reading() as connection:
            connection.execute("PRAGMA journal_mode = WAL")
        with self.writing() as connection:
            found = connection.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT_VERSION:
                message = f"has format version {found}, from a later release of Dockprice; upgrade this one"
                raise InputError(Problem(message, str(self._file), code="later-release"))
            if not found:
                for table in _TABLES:
                    connection.execute(f"CREATE TABLE {table}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
