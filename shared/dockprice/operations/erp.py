"""From an ERP to files, and from a schedule's folder back to the ERP."""

import hashlib
import json
from contextlib import suppress
from dataclasses import MISSING, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from dockprice.base.options import file_option, option
from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress
from dockprice.connectors.address import TIMEOUT, Access

if TYPE_CHECKING:
    import polars as pl

    from dockprice.connectors.folder import Warn
    from dockprice.connectors.rows import TableName

_OPTIONAL = ("receipts", "sales", "stock")


@dataclass(frozen=True, kw_only=True)
class _Connection:
    address: str = option(
        MISSING,
        "Such as tryton+https://user@host/database. The secret is in DOCKPRICE_ERP_SECRET.",
        "ADDRESS",
    )
    timeout: int = option(int(TIMEOUT), "How long to wait for each answer.", "SECONDS", least=1, most=86400)

    @property
    def access(self) -> Access:
        return Access.from_environment(self.timeout)


@dataclass(frozen=True, kw_only=True)
class PullOptions(_Connection):
    since: date | None = option(None, "The first day of receipts and sales.", otherwise="all of them")
    without: tuple[str, ...] = option((), "A table to leave out.", "TABLE", choices=_OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class PushOptions(_Connection):
    result: Path | None = file_option(
        "The folder that a schedule wrote from pulled orders.",
        "RESULT",
        otherwise="a workspace's agreed changes",
    )
    write: bool = option(False, "Change the ERP. Without this, only say what would be done.")


def pull(given: PullOptions, folder: Path, progress: Progress, warn: "Warn") -> "dict[TableName, int]":
    from dockprice.connectors import pulling
    from dockprice.connectors.rows import TABLES

    if set(given.without) - set(_OPTIONAL):
        raise InputError(f"must be one of {', '.join(_OPTIONAL)}", code="bad-option", setting="without")
    tables = [name for name in TABLES if name not in given.without]
    return pulling.pull(
        given.address,
        folder,
        since=given.since,
        tables=tables,
        access=given.access,
        progress=progress,
        warn=warn,
    )


def push(given: PushOptions, result: Path, progress: Progress) -> "pl.DataFrame":
    """The outcome of each line that the schedule changes."""
    import polars as pl

    from dockprice.connectors import pushing

    rows = _scheduled_rows(result)
    _refuse_edited_changes(result)
    rows = rows.filter(pl.any_horizontal(pl.all().str.strip_chars() != ""))
    if "overdue_since" in rows and "new_due_on" in rows:  # Such a line's new day is a guess, and no change.
        rows = rows.with_columns(pl.when(pl.col("overdue_since").is_null()).then("new_due_on"))
    journal = _journal_of(result)
    ends = pushing.push(
        given.address, rows, given.write, journal=journal, access=given.access, progress=progress
    )
    return ends.filter(pl.col("outcome") != "unchanged")


def undo(given: PushOptions, result: Path, progress: Progress) -> "pl.DataFrame":
    """`result` may also be a journal, such as that of an earlier schedule in the same folder."""
    from dockprice.connectors import pushing

    journal = result if result.is_file() else _journal_of(result)
    return pushing.undo(given.address, journal, given.write, access=given.access, progress=progress)


def _refuse_edited_changes(result: Path) -> None:
    """A push reads orders.csv, so what was struck from the list of changes would be written all the same."""
    from dockprice.tables import Column, TableSpec, read_table

    listed, summary = result / "changes.csv", result / "summary.json"
    if not (listed.is_file() and summary.is_file()):
        return
    columns = (
        Column("due_on", "date"),
        Column("new_due_on", "date"),
        Column("days_moved", "integer", minimum=-400),
    )
    if not (stated := json.loads(summary.read_bytes()).get("orders_moved")):
        return
    with suppress(InputError):
        rows = read_table(listed, TableSpec("changes", columns)).frame
        days = (rows["new_due_on"] - rows["due_on"]).dt.total_days()
        if len(rows) == stated and (days == rows["days_moved"]).all():
            return
    message = "has been edited, but a push reads orders.csv; schedule again, and edit new_due_on there"
    raise InputError(Problem(message, str(listed), code="edited-changes"))


def _scheduled_rows(result: Path) -> "pl.DataFrame":
    from dockprice.tables import ReadOptions, TableSpec
    from dockprice.tables.reading import read_grid
    from dockprice.tables.verbatim import verbatim

    return verbatim(
        read_grid(_orders_of(result), TableSpec("orders", (), others="raw"), ReadOptions())
    ).named()


def _journal_of(result: Path) -> Path:
    """Each schedule has its own, so that an undo takes back only the latest of those in one folder."""
    digest = hashlib.sha256(_orders_of(result).read_bytes()).hexdigest()[:10]
    return result / "erp" / f"journal-{digest}.jsonl"


def _orders_of(result: Path) -> Path:
    if not ((result / "orders.csv").is_file() and (result / "changes.csv").is_file()):
        raise InputError(Problem("is not a folder that a schedule wrote", str(result), code="not-a-schedule"))
    return result / "orders.csv"
