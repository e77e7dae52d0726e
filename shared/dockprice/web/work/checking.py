"""Read a set of files as a run would, and say what is wrong with them and what they are enough for."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from typing import Any, cast

from dockprice.base.problems import InputError, Problem
from dockprice.operations.controls import chosen
from dockprice.operations.prepare import PrepareOptions, prepare
from dockprice.report.wording import count, day
from dockprice.scenario.overview import overview
from dockprice.scenario.settings_file import SETTINGS_FILE
from dockprice.scenario.specs import SPECS
from dockprice.tables import ReadOptions
from dockprice.web import inputs
from dockprice.web.models import File, Inputs, Role
from dockprice.web.reports import REPORT, take_out_script
from dockprice.web.sources import Sources
from dockprice.web.work.answer_sheets import sheets_among
from dockprice.web.work.history import to_learn_from, to_replay
from dockprice.web.work.intake import take_in, with_known_roles
from dockprice.web.work.roles import why_unreadable, with_roles
from dockprice.web.work.standing_rules import with_standing_rules
from dockprice.web.work.task import Task

_NOTHING_TO_DO = (
    "These files are not enough to start on. A schedule needs orders and limits, a search needs a "
    "scenario or sales, plan against actual needs receipts, and a replay needs past orders with the days due "
    "and received. Say what each file holds, or add files."
)


def check(task: Task) -> None:
    given = inputs.get(task.store.folder, task.job.subject)
    task.progress("Reading the files", 0)
    options = chosen(ReadOptions, given.reading)
    sheets = sheets_among(task.store.folder, given)
    others = [file for file in given.files if file.label not in {sheet.label for sheet in sheets}]
    guessed = with_roles(task.store.folder, others, options) + sheets
    for_workspace = with_known_roles(task, given, guessed) if given.workspace else None
    given.files = for_workspace or guessed
    task.answer = {
        "files": [file.model_dump() for file in given.files],
        "ready_for": [],
        "overview": {},
        "days": {},
    }
    _check_roles(task, given.files, options)
    files = task.lay_out(Sources.of(given))
    if files.table("layout") and options.layout:
        message = "A layout is chosen, and one of the files is another. Take one of them back."
        raise InputError(message, code="conflicting-options")
    if for_workspace:
        return take_in(task, given)
    if files.table("sales"):
        given.prepared = _prepare(task, given)
        task.answer["prepared"] = [file.model_dump() for file in given.prepared]
        files = task.lay_out(Sources.of(given))
    if given.workspace and files.has_scenario:
        files = task.lay_out(with_standing_rules(task, Sources.of(given)))
    for wanted, read in (
        (files.has_scenario, _scenario),
        (not files.table("sales"), _history),
        (files.table("orders"), _orders),
        (files.table("receipts"), _receipts),
    ):
        if wanted:
            with _going_on(task):
                read(task)
    if task.errors:
        task.answer["ready_for"] = []
    elif not task.answer["ready_for"]:
        raise InputError(_NOTHING_TO_DO, code="missing-table")


@contextmanager
def _going_on(task: Task) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        task.fail(error)


def _check_roles(task: Task, files: list[File], options: ReadOptions) -> None:
    for role, times in Counter(file.role for file in files).items():
        if times > 1 and role not in ("unused", "answers"):
            names = " and ".join(file.label for file in files if file.role == role)
            raise InputError(
                f"{names} are both taken as {role}. Say what each holds, or set one to Not used.",
                code="duplicate-table",
            )
    roles = {file.role for file in files}
    for file in files:
        if file.role == "unused":
            fault = why_unreadable(task.store.folder, file, options)
            said = f"is not used: {fault}" if fault else "is not used; if it should be, say what it holds"
            task.warnings.append(Problem(said, file.label, code="file-not-used"))
        if file.role in ("purchase_orders", "stockouts") and not roles & {"sales", "receipts", "workbook"}:
            task.warnings.append(
                Problem(
                    "is history, which is used only together with sales or receipts",
                    file.label,
                    code="file-not-used",
                )
            )


def _ready(task: Task, kind: str | None, **facts: Any) -> None:
    task.answer["ready_for"] += [kind] * bool(kind)
    task.answer["overview"] |= facts


def _scenario(task: Task) -> None:
    scenario = task.files.scenario()
    task.warnings += scenario.warnings
    task.answer["days"]["search"] = scenario.settings.start, scenario.settings.week_starts[-1] + timedelta(6)
    _ready(task, "search" if scenario.capacity.planned.any() else None, **overview(scenario))


def _orders(task: Task) -> None:
    from dockprice.scheduling.inputs import read_inputs
    from dockprice.scheduling.vendor_sources import VendorSources

    orders, (capacity, scenario, closures, options) = task.files.table("orders"), task.files.for_schedule()
    if capacity is None:
        message = "There are orders, but no limits to keep. Add a file with each dock's limits."
        if "replay" not in task.answer["ready_for"] and not task.files.table("receipts"):
            raise InputError(message, code="no-limits")
        task.warnings.append(Problem(f"{message} Only a schedule needs them.", code="no-limits"))
        return
    assert orders is not None
    # Today is chosen later, with the run, so no order is overdue yet.
    receipts, options = to_learn_from(task.files, options)
    stated = task.files.about_vendors()
    about = VendorSources(
        stated["vendors"], None if stated["delivery_shifts"] else receipts, stated["delivery_shifts"]
    )
    read = read_inputs(orders, capacity, scenario, None, closures, options, False, date.min, about)
    if task.files.table("receipts") and not (read.history or read.shifts):
        message = (
            "The receipts lack the day that was due, so a schedule cannot learn from them when trucks come."
        )
        task.warnings.append(Problem(message, code="file-not-used"))
    if read.history:
        _ready(
            task,
            None,
            **{"Learned from": count(read.history.lines.frame["received_on"].count(), "past line")},
        )
    task.warnings += read.warnings
    lines = read.book.lines.frame
    text = f"{count(len(lines), 'open line')} for {count(lines['node'].n_unique(), 'dock')}"
    if len(lines):
        first, last = task.answer["orders_due"] = lines["due_on"].sort().gather([0, -1]).to_list()
        task.answer["days"]["schedule"] = first, last
        text += f", due from {day(first)} to {day(last)}"
    _ready(task, "schedule", Orders=text)


def _receipts(task: Task) -> None:
    from dockprice.web.work.tracking import describe_receipts

    try:
        _ready(task, "track", Receipts=describe_receipts(task))
    except InputError:  # Past deliveries need no amounts to be learned from.
        if not {"Learned from", "History"} & task.answer["overview"].keys():
            raise


def _history(task: Task) -> None:
    """Any file with days due and days received may be replayed. One that cannot be still has its own use."""
    from dockprice.exports.orders.columns import PAST_ORDERS
    from dockprice.exports.orders.past_lines import read_past_lines
    from dockprice.scheduling.inputs import read_inputs

    if found := to_replay(task.files):
        (source, options), capacity = found, task.files.table("capacity")
        with suppress(InputError):
            if capacity:
                book = read_inputs(source, capacity, None, None, None, options, False, past=True).book
            else:
                book = read_past_lines(source, PAST_ORDERS, options, only_node="Dock")
                book.lines.raise_errors()
            came = book.lines.frame["received_on"].drop_nulls().sort()
            task.answer["days"]["replay"] = came[0], came[-1]
            _ready(
                task,
                "replay",
                History=f"{count(len(came), 'line')} that came from {day(came[0])} to {day(came[-1])}",
            )


def _prepare(task: Task, given: Inputs) -> list[File]:
    """As `dockprice prepare` does. The scenario's tables and the review are kept like uploads."""
    files, out = task.files, task.scratch / "new"
    history = {role: files.path(role) for role in ("sales", "purchase_orders", "inventory", "stockouts")}
    wanted = chosen(PrepareOptions, given.reading, network=files.network, **history)
    if wanted.start is None:
        raise InputError(
            "A scenario will be made from the sales. Choose the first day to plan.", code="missing-setting"
        )
    out.mkdir()
    front = task.front(files.options_for(*SPECS, "sales", "purchase_orders", "stockouts"))
    prepared, _ = prepare(wanted, front, out)
    # Reading the new tables finds their warnings again, under the names that the user can open.
    task.warnings[:] = [one for one in task.warnings if one not in prepared.scenario.warnings]
    roles = {f"{name}.csv": name for name in SPECS} | {SETTINGS_FILE: "settings"}
    sizes, keep = {path: path.stat().st_size for path in sorted(out.iterdir())}, task.store.folder.keep_file
    take_out_script(task.store.folder, out / REPORT)
    return [
        keep(path, cast(Role, roles.get(path.name, "unused"))).model_copy(update={"bytes": size})
        for path, size in sizes.items()
    ]
