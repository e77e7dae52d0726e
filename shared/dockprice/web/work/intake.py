"""Read files that were dropped on a workspace, and take them in unless there is something to ask."""

from dataclasses import replace
from typing import Any, cast

from dockprice.base.problems import InputError, Problem
from dockprice.base.refusals import Conflict
from dockprice.operations.controls import chosen
from dockprice.report.wording import count
from dockprice.tables import ReadOptions, Source
from dockprice.web import inputs, workspaces
from dockprice.web.models import File, Inputs, Role
from dockprice.web.work.answer_sheets import read_sheets
from dockprice.web.work.roles import ONLY_IN_A_SCENARIO
from dockprice.web.work.task import Task
from dockprice.workspace import closures, exports, intake, limits, proposals, vendors
from dockprice.workspace.editing import editing
from dockprice.workspace.mail import answers
from dockprice.workspace.samples import sample
from dockprice.workspace.storage import Session, Workspace

_FOR_A_SEARCH = {*ONLY_IN_A_SCENARIO, "sales", "workbook", "corrections"}
_TABLES: dict[str, Any] = {"capacity": limits, "closures": closures, "vendors": vendors}
_EXPORTS: tuple[intake.Role, ...] = ("orders", "receipts")
_USED = {*_TABLES, *_EXPORTS, "answers"}


def with_known_roles(task: Task, given: Inputs, guessed: list[File]) -> list[File] | None:
    """Headers that the workspace knows count for more than a name. None if the files are for a search."""
    folder, options = task.store.folder, chosen(ReadOptions, given.reading)
    stated = {file.label for file in given.files if file.role}
    files = [
        file.model_copy(update={"role": "orders"})
        if file.role in ("purchase_orders", "open_orders")
        else file
        for file in guessed
    ]
    with Workspace(folder.path, str(given.workspace)).reading() as session:
        for file in (file for file in files if file.label not in stated):
            source = Source(folder.upload(file.digest), file.sheet)
            known = intake.known_roles(session, source, options)
            if not known and file.role not in (*_TABLES, "answers", "layout", "workbook"):
                known = ["receipts"] if intake.are_receipts(session, source, options) else []
            free = [role for role in known if role not in {other.role for other in files}]
            if free and file.role not in known:
                file.role = free[0]
    roles = {file.role for file in files}
    return None if _FOR_A_SEARCH & roles and "answers" not in roles else files


def take_in(task: Task, given: Inputs) -> None:
    """All the files are taken, or none."""
    space, files = (
        Workspace(task.store.folder.path, str(given.workspace)),
        {one.role: one for one in given.files},
    )
    for file in (one for one in given.files if one.role not in (*_USED, "layout", "unused")):
        task.warnings.append(Problem("is not used by a workspace", file.label, code="file-not-used"))
    if not files.keys() & _USED:
        message = (
            "None of these files has orders, receipts, limits, closed days, or vendors' rules or answers."
        )
        raise InputError(f"{message} Say what each holds.", code="missing-table")
    tables = {}
    for role in (role for role in _TABLES if role in files):
        tables[role], warnings = _TABLES[role].read_file(task.files.table(role), task.files.options_for(role))
        task.warnings += warnings
    with space.reading() as session:
        reads = _read_exports(task, given, session, tables.get("capacity"))
        sheets = read_sheets(task.store.folder, given, session)
    if any(one.questions for one in reads) and not given.confirmed_by:
        task.answer["to_confirm"] = [sample(one).model_dump(mode="json") for one in reads]
        return
    with editing(space, given.confirmed_by or given.by) as session:
        _refuse_if_overtaken(task, given, session)
        said: list[str] = []
        if sheets:  # These come first, since an export may already show what they agree to.
            said, warnings = answers.record(session, sheets.answers)
            task.warnings += [*sheets.warnings, *warnings]
        for role, rows in tables.items():
            _TABLES[role].take_file(session, rows, name := files[cast(Role, role)].label)
            session.record(f"added {name}, with {count(len(rows), 'row')} of {_TABLES[role].WHAT}")
            said.append(f"{name} has {count(len(rows), 'row')} of {_TABLES[role].WHAT}.")
        task.answer["taken"] = said + intake.take(session, reads)
        lacking = proposals.lacking(session)
    if not lacking:
        task.answer["schedule"] = workspaces.start(task.store, space, given.by).id


def _refuse_if_overtaken(task: Task, given: Inputs, session: Session) -> None:
    """A pull may have waited for a person, or its morning may have been killed."""
    last = exports.of_orders(session) if given.pulled else None
    if last and inputs.get(task.store.folder, last.inputs).created_at > given.created_at:
        raise Conflict("Newer orders have been taken since these were pulled.")


def _read_exports(task: Task, given: Inputs, session: Session, new_limits: Any) -> list[intake.Read]:
    reads: list[intake.Read] = []
    options = replace(chosen(ReadOptions, given.reading), layout=task.files.options_for().layout)
    reader = intake.Reader(session, limits.rows(session) if new_limits is None else new_limits, given.pulled)
    for role in _EXPORTS:
        for file in (one for one in given.files if one.role == role):
            source = task.files.table(role)
            assert source
            reads.append(reader.read(intake.Upload(file.name, file.digest, source, given.id), role, options))
            task.warnings += reads[-1].warnings
    return reads
