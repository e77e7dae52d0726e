"""The data folder: one SQLite file, uploads by their SHA-256, and a folder of results for each run."""

import hashlib
import secrets
from io import BufferedIOBase
from pathlib import Path
from typing import IO, cast

from dockprice.base.sqlite_file import SqliteFile
from dockprice.tables import output_file
from dockprice.web.models import File, Role

# Version 2 has more options in its records. Version 3 has `pruned`, and reports as `reports.py` stores them.
FORMAT_VERSION = 3

_TABLES = (
    "inputs (id TEXT PRIMARY KEY, record TEXT NOT NULL)",
    "runs (id TEXT PRIMARY KEY, record TEXT NOT NULL, sources TEXT NOT NULL)",
    """jobs (number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, subject TEXT NOT NULL,
        status TEXT NOT NULL DEFAULT 'queued', stage TEXT, done REAL NOT NULL DEFAULT 0,
        findings TEXT NOT NULL DEFAULT '{}', answer TEXT NOT NULL DEFAULT '{}', UNIQUE (subject, kind))""",
    "decisions (run TEXT, number INTEGER, decision TEXT NOT NULL, who TEXT, PRIMARY KEY (run, number))",
    "approvals (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
    "events (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
    "pruned (id TEXT PRIMARY KEY, at TEXT NOT NULL, who TEXT NOT NULL)",
)


def new_id() -> str:
    return secrets.token_hex(6)


class Folder(SqliteFile):
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        for inner in ("uploads", "runs"):
            (path / inner).mkdir(parents=True, exist_ok=True)
        super().__init__(self.path / "web.sqlite3", FORMAT_VERSION, (f"TABLE {one}" for one in _TABLES))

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

    def scratch(self, job: int) -> Path:
        return self.path / "scratch" / str(job)

    def of_run(self, run_id: str) -> Path:
        """`files` in it is what the command of the same name writes, and `view` is what the pages show."""
        return self.path / "runs" / run_id
