"""A SQLite file with a format version, which several threads and processes may use."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from dockprice.base.problems import InputError, Problem


class SqliteFile:
    """A new one is given its `parts`, and an older one those that it lacks. Each is what follows CREATE."""

    def __init__(self, path: Path, version: int, parts: Iterable[str]) -> None:
        self._file = path
        try:
            with self.reading() as connection:
                if _version(connection) == version:
                    return
                connection.execute("PRAGMA journal_mode = WAL")
            self._set_up(version, parts)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(Problem(f"cannot be opened: {error}", str(path), code="damaged-file")) from None

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._file, timeout=30, isolation_level=None)) as connection:
            connection.row_factory = sqlite3.Row
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, committed unless the block raises."""
        with self.reading() as connection:
            connection.execute("PRAGMA wal_autocheckpoint = 50")  # pages, so that the log stays small
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    @contextmanager
    def held_open(self) -> Iterator[None]:
        """SQLite then keeps its two side files, so it can still be read when the disk is full."""
        with self.reading() as connection:
            _version(connection)
            yield

    def _set_up(self, version: int, parts: Iterable[str]) -> None:
        with self.writing() as connection:
            if (found := _version(connection)) > version:
                message = f"has format version {found}, from a later release of Dockprice; upgrade this one"
                raise InputError(Problem(message, str(self._file), code="later-release"))
            for part in parts:
                connection.execute(
                    "CREATE " + re.sub("(TABLE|INDEX|TRIGGER|VIEW) ", r"\1 IF NOT EXISTS ", part, count=1)
                )
            connection.execute(f"PRAGMA user_version = {version}")


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]
