"""Push a workspace's agreed changes to the ERP, and record what became of each."""

import json
from pathlib import Path
from sqlite3 import Row

import polars as pl

from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.connectors import pushing
from dockprice.connectors.address import Access, Address
from dockprice.connectors.opening import refuse_read_only
from dockprice.report.wording import day
from dockprice.workspace import changes, decisions, erp_file, validity
from dockprice.workspace.settling import SET_BACK
from dockprice.workspace.storage import Session, Workspace

ERP = "erp"  # the work for which mornings and pushes take turns
BUSY = "A morning or a push is already under way in this workspace."
_NOT_WRITTEN = "It could not be put into the ERP"
_DOUBTED = "state = 'agreed' AND (earlier = 'written' OR for_planner NOT LIKE ?)"
_READ_BACK = ("written", "already so")


def push(
    space: Workspace,
    address: str,
    access: Access,
    write: bool,
    by: str,
    unattended: bool = False,
    progress: Progress = no_progress,
) -> pl.DataFrame:
    """The outcome of each line. The caller has the turn for `ERP`.

    An `unattended` push leaves what someone has set back in the ERP, and what the planner must check.
    """
    refuse_read_only(Address.parse(address))
    validity.catch_up(space)
    with space.reading() as session:
        agreed, stopped = erp_file.agreed(session), session.settings.today
        today = None if stopped else session.today
        doubted = changes.stored(session, _DOUBTED, f"{_NOT_WRITTEN}%") if unattended else []
    held, journal = [row["number"] for row in doubted], journals(space) / f"journal-{session.today}.jsonl"
    rows = agreed.rows.with_columns(agreed.numbers.alias("change")).filter(~pl.col("change").is_in(held))
    if len(rows):
        ends = pushing.push(
            address, rows, write, journal=journal, today=today, access=access, progress=progress
        )
    else:
        ends = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in pushing.Outcome._fields)
    if write:
        with space.writing(by) as session:
            _record(session, ends)
            _leave(session, {row["number"]: row["for_planner"] or SET_BACK for row in doubted})
    return ends


def journals(space: Workspace) -> Path:
    """One for each day, so that an undo takes back only that day's."""
    return space.folder / "erp"


def last_journal(space: Workspace) -> Path:
    if not (found := sorted(journals(space).glob("journal-*.jsonl"))):
        raise InputError("this workspace has written nothing, so nothing can be undone", code="no-journal")
    return found[-1]


def _record(session: Session, ends: pl.DataFrame) -> None:
    """A person may have decided otherwise while the ERP was being written."""
    undone = ends.filter(~pl.col("outcome").is_in(_READ_BACK))
    reasons, days = dict(undone["change", "why"].rows()), dict(ends["change", "new_due_on"].rows())
    written: list[Row] = []
    left = {}
    for row in changes.stored(session, changes.NUMBERED, json.dumps(list(days))):
        number = row["number"]
        is_wanted = row["state"] in ("agreed", "written") and row["new_due_on"] == str(days[number])
        if number in reasons and is_wanted:
            left[number] = f"{_NOT_WRITTEN}: {reasons[number]}."
        elif number not in reasons and not is_wanted:
            left[number] = f"The ERP has just been given {day(days[number])}. Check which day holds."
        elif number not in reasons and row["state"] == "agreed":
            written.append(row)
    changes.step(session, written, "written", decisions.RULES["write"].did)
    _leave(session, left)


def _leave(session: Session, for_planner: dict[int, str]) -> None:
    session.many("UPDATE changes SET for_planner = ?2 WHERE number = ?1", for_planner.items())
