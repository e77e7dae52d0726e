"""A folder in which a system leaves its exports: `folder:///srv/exports?orders=po_*.csv&stock=stock*`."""

import filecmp
import math
import os
import re
import shutil
import time
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from pathlib import Path

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.address import Access, Address, bad_address
from dockprice.connectors.rows import TABLES, TableName
from dockprice.tables import ROW, ReadOptions, TableSpec
from dockprice.tables.reading import read_grid
from dockprice.tables.sources import Source, file_format, list_tables

Warn = Callable[[Iterable[Problem]], None]
_LIMITS = {"max_days": 3.0, "quiet_seconds": 10.0}
_ANY_TABLE = TableSpec("export", (), others="raw")


class Folder:
    """Its files are taken as they are, so that a layout reads them and can write the system's update file."""

    def __init__(self, address: Address, access: Access) -> None:
        address.allow_options(*TABLES, *_LIMITS)
        if address.host or address.scheme or not address.path:
            raise bad_address("is not of the form folder:///srv/exports, with three slashes")
        self._path, self._timeout = Path(re.sub(r"^/(?=[A-Za-z]:)", "", address.path)), access.timeout
        self._patterns = {name: address.options[name].lower() for name in TABLES if name in address.options}
        self.tables = {"orders", *self._patterns}
        self.max_days, self._quiet = (_limit(address, name) for name in _LIMITS)

    def copy(self, table: TableName, new: Path, last: Path, warn: Warn) -> tuple[int, list[str]]:
        """Copies the newest complete export into `new`. `last` is the folder of the pull before.

        Returns its number of rows, and the names of the files in `last` that it replaces.
        """
        try:
            if not self._path.is_dir():
                raise InputError(Problem("is not a folder", str(self._path), code="missing-file"))
            if last.exists() and last.samefile(self._path):
                raise InputError(
                    Problem("is the folder that is watched", str(last), code="unwritable-output")
                )
            file, copy = self._newest(table, new, warn)
            older = [one.path for name, one in list_tables(last) if name == table] if last.exists() else []
            if any(filecmp.cmp(copy, one, shallow=False) for one in older):
                warn([Problem("is the same as at the last pull", str(file), code="nothing-new")])
        except OSError as error:
            where = str(error.filename or self._path)
            raise InputError(
                Problem(f"cannot be read: {error.strerror}", where, code="unreadable-file")
            ) from None
        try:
            return _count_rows(copy), [one.name for one in older]
        except InputError as error:
            raise InputError(
                Problem(one.message, str(file), one.row, code=one.code) for one in error.problems
            ) from None

    def close(self) -> None:
        pass

    def _newest(self, table: TableName, new: Path, warn: Warn) -> tuple[Path, Path]:
        files = {one.path: one.path.name[len(name) :] for name, one in list_tables(self._path)}
        found = [file for file in files if file.is_file() and self._holds(table, file.name.lower())]
        for file in sorted(found, key=lambda file: (file.stat().st_mtime, file.name), reverse=True):
            if (days := (time.time() - file.stat().st_mtime) / 86_400) > self.max_days:
                message = f"is the newest complete export of {table}, but is {days:.1f} days old"
                raise InputError(
                    Problem(f"{message}; max_days is {self.max_days:g}", str(file), code="old-export")
                )
            copy = new / f"{table}{files[file].lower()}"
            if self._copy_when_still(file, copy):
                return file, copy
            copy.unlink(missing_ok=True)
            warn(
                [
                    Problem(
                        "is empty or still being written, so it is passed over",
                        str(file),
                        code="unfinished-export",
                    )
                ]
            )
        raise InputError(Problem(f"has no complete export of {table}", str(self._path), code="no-export"))

    def _holds(self, table: TableName, name: str) -> bool:
        """With no pattern of their own, the orders are whatever the other tables leave."""
        if table in self._patterns:
            return fnmatchcase(name, self._patterns[table])
        return not any(fnmatchcase(name, pattern) for pattern in self._patterns.values())

    def _copy_when_still(self, file: Path, copy: Path) -> bool:
        deadline = time.monotonic() + self._timeout
        while True:
            before = file.stat()
            # A program that copies a file may give it the original's time from the start, but not its ctime.
            age = time.time() - max(before.st_mtime, before.st_ctime)
            time.sleep(min(max(self._quiet - age, 0), self._quiet))
            shutil.copyfile(file, copy)
            if _state(file.stat()) == _state(before):
                return before.st_size > 0
            if time.monotonic() > deadline:
                return False


def _state(stat: os.stat_result) -> tuple[int, ...]:
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def _limit(address: Address, name: str) -> float:
    try:
        value = float(address.options.get(name, _LIMITS[name]))
    except ValueError:
        value = math.nan
    if not 0 <= value <= 100_000:
        raise bad_address(f"must give {name} as a number from 0 to 100000")
    return value


def _count_rows(file: Path) -> int:
    """Below the header, on all sheets. Any code page serves for counting."""
    sources = [one for _, one in list_tables(file)] if file_format(file) == "workbook" else [Source(file)]
    rows = 0
    for source in sources:
        try:
            cells = read_grid(source, _ANY_TABLE, ReadOptions(encoding="latin-1")).cells.drop(ROW)
            rows += len(cells.filter(pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "")))
        except InputError as error:
            if error.problems[0].code != "empty-table":
                raise
    return rows
