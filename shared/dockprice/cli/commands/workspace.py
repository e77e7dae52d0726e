"""`dockprice workspace`: the planner's day without the pages."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.base.refusals import Missing
from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_exports
from dockprice.cli.workspace_place import Place, finish, in_workspace
from dockprice.tables.options import ReadOptions

if TYPE_CHECKING:
    from dockprice.web.models import Inputs
    from dockprice.web.store import Store
    from dockprice.workspace.storage import Workspace

Model = TypeVar("Model")
_DAY: dict[str, Any] = {"metavar": "YYYY-MM-DD", "formats": ["%Y-%m-%d"]}
_HOLDS = {"limits": "capacity"} | {name: name for name in ("orders", "receipts", "closures", "vendors")}
_FILES = ("agreed.csv", "update.csv", "by_hand.csv")

Vendor = Annotated[str | None, typer.Option(metavar="NAME", help="A vendor, as the export names it.")]
Dock = Annotated[str | None, typer.Option(metavar="NAME", help="A dock, as the export names it.")]
InState = Annotated[
    str | None,
    typer.Option("--state", metavar="STATE", help="Only changes in it, such as proposed or asked."),
]
First = Annotated[datetime, typer.Argument(help="The first day.", **_DAY)]
Last = Annotated[datetime | None, typer.Argument(help="The last day, if there are several.", **_DAY)]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Keep orders, limits and changes from day to day.")
    for command in (add, today, schedule, changes, decide, close, open_days, set_options, export):
        group.command(command.__name__.partition("_")[0])(command)
    app.add_typer(group, name="workspace")


@reads_exports
@in_workspace
def add(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Each is known by its headers.")],
    holds: Annotated[
        str | None, typer.Option(metavar="TABLE", help=f"What one file holds: {', '.join(_HOLDS)}.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Take the files as they are read, unasked.")] = False,
    workers: option.Workers = None,
    *,
    place: Place,
    options: ReadOptions,
) -> None:
    """Add exports, limits, closed days or vendors' rules, and schedule."""
    from dockprice.cli.terminal import say
    from dockprice.cli.workspace_text import show_sample
    from dockprice.web import inputs
    from dockprice.web.history import own_name
    from dockprice.workspace import proposals

    if holds and (holds not in _HOLDS or len(files) > 1):
        raise InputError(
            f"is for one file, and is one of {', '.join(_HOLDS)}", code="bad-option", setting="holds"
        )
    if absent := [path for path in files if not path.is_file()]:
        raise InputError(Problem("is not a file", str(path), code="missing-file") for path in absent)
    (store, space), said = place.open(create=True), set[Problem]()
    given = _upload(store, space, files, _HOLDS.get(holds or ""), options)
    finish(store, given.id, workers, said)
    if samples := inputs.get(store.folder, given.id).to_confirm:
        for sample in samples:
            show_sample(sample)
        if not (yes or (sys.stdin.isatty() and typer.confirm("Is that right?", err=True))):
            raise InputError(
                "nothing was taken",
                Remedy("yes", "true", when="if the reading is right"),
                code="not-confirmed",
            )
        finish(store, inputs.confirm(store.folder, own_name(), given.id).id, workers, said)
    given = inputs.get(store.folder, given.id)
    for sentence in given.taken or ["These files are for a search. Start it on the pages."]:
        say(sentence)
    if given.schedule:
        _wait_for_schedule(store, space, given.schedule, workers, said)
    elif given.taken:
        with space.reading() as session:
            say(f"Nothing is scheduled. {proposals.lacking(session)}")


@in_workspace
def today(*, place: Place) -> None:
    """Say how things stand, and what needs a person."""
    from dockprice.cli.workspace_text import show_today
    from dockprice.workspace.overview import overview

    with place.open()[1].reading() as session:
        show_today(overview(session))


@in_workspace
def schedule(workers: option.Workers = None, *, place: Place) -> None:
    """Propose changes anew, around those that have been decided."""
    from dockprice.web import workspaces
    from dockprice.web.history import own_name

    store, space = place.open()
    _wait_for_schedule(store, space, workspaces.start(store, space, own_name()).id, workers, set())


@in_workspace
def changes(
    state: InState = None,
    vendor: Vendor = None,
    find: Annotated[str, typer.Option(metavar="TEXT", help="A part of a name or an order's number.")] = "",
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10**9, help="The most to list.")] = 100,
    *,
    place: Place,
) -> None:
    """List changes, each with its number."""
    from dockprice.cli.terminal import note
    from dockprice.cli.workspace_text import show_changes
    from dockprice.workspace.changes import counts, listed
    from dockprice.workspace.models import Selection

    wanted = _checked(Selection, state=state, vendor=vendor, find=find)
    with place.open()[1].reading() as session:
        found, total = listed(session, wanted, limit), sum(counts(session, wanted).values())
    show_changes(found)
    if total > limit or not total:
        note(f"These are {limit:,} of {total:,}." if total else "There are no such changes.")


@in_workspace
def decide(
    action: Annotated[
        str,
        typer.Argument(help="accept, reject, reopen, ask, agree, refuse, counter, write, withdraw or told."),
    ],
    numbers: Annotated[list[int] | None, typer.Argument(help="Of the changes. Or give --state.")] = None,
    state: InState = None,
    vendor: Vendor = None,
    day: Annotated[datetime | None, typer.Option(help="The day that the vendor offers.", **_DAY)] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    *,
    place: Place,
) -> None:
    """Take changes a step further. All of it is done, or nothing."""
    from dockprice.cli.terminal import say
    from dockprice.cli.workspace_text import show_changes
    from dockprice.web.history import own_name
    from dockprice.workspace import decisions
    from dockprice.workspace.changes import listed
    from dockprice.workspace.models import Decision, Selection

    if numbers and vendor is not None:
        raise InputError("give the changes' numbers or a vendor, and not both", code="conflicting-options")
    if not (numbers or state):
        raise InputError(
            "say which changes are meant", Remedy("state", when="if not by number"), code="bad-option"
        )
    chosen = {"changes": numbers or None, "state": state, "vendor": vendor}
    wanted = _checked(Decision, action=action, day=day and day.date(), note=note, **chosen)
    with place.open()[1].writing(own_name()) as session:
        done = decisions.decide(session, wanted)
        found = listed(session, Selection.model_construct(changes=done), len(done))
    if vendor is not None and not done:
        raise Missing(f"{state} change for {vendor}")
    show_changes(found) if done else say("There are no such changes.")


@in_workspace
def close(first: First, last: Last = None, dock: Dock = None, vendor: Vendor = None, *, place: Place) -> None:
    """Close a dock or a vendor on some days. Changes to those days are withdrawn."""
    from dockprice.workspace import editing

    _edit(place.open()[1], editing.close, _closure(first, last, dock, vendor))


@in_workspace
def open_days(
    first: First, last: Last = None, dock: Dock = None, vendor: Vendor = None, *, place: Place
) -> None:
    """Take closed days back."""
    from dockprice.workspace import editing

    _edit(place.open()[1], editing.reopen, _closure(first, last, dock, vendor))


@in_workspace
def set_options(
    options: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUE...", help="With no value, the default holds again."),
    ] = None,
    *,
    place: Place,
) -> None:
    """Change the options of the workspace's schedules, or list them."""
    from dockprice.cli.terminal import say
    from dockprice.workspace import editing
    from dockprice.workspace.models import Settings

    defaults, stated = Settings().model_dump(), {}
    for text in options or ():
        name, sign, value = text.partition("=")
        if not sign or (name := name.replace("-", "_")) not in defaults:
            raise InputError(
                f"{text!r} is not NAME=VALUE for one of {', '.join(defaults)}", code="bad-option"
            )
        stated[name] = value or defaults[name]
    wanted = _checked(Settings, **stated)
    space = place.open(create=bool(stated))[1]
    if stated:
        return _edit(space, editing.change_settings, wanted)
    with space.reading() as session:
        for name, now in session.settings:
            say(f"{name}={'' if now is None else now}")


@in_workspace
def export(out: option.Out, *, place: Place) -> None:
    """Write the changes that are agreed and not yet in the ERP: as a list, and as the ERP imports them."""
    from dockprice.cli.terminal import say, show_warnings
    from dockprice.report.wording import count
    from dockprice.tables import output_folder, write_table
    from dockprice.tables.verbatim import write_verbatim
    from dockprice.workspace import erp_file

    with place.open()[1].reading() as session:
        files, lines = erp_file.agreed(session).files, erp_file.lines(session)
    listed, update, by_hand = _FILES
    with output_folder(out, _FILES) as folder:
        write_table(lines, folder / listed)
        if files and files.update is not None:
            write_verbatim(files.update, folder / update)
        if files and len(files.by_hand):
            write_table(files.by_hand, folder / by_hand)
    say(f"{out / listed} has {count(len(lines), 'line')}.")
    if files and len(lines):
        show_warnings(files.warnings)
        say(files.instructions)
        if len(files.by_hand):
            say(f"{out / by_hand} has {count(len(files.by_hand), 'line')} to change by hand.")


def _upload(
    store: "Store", space: "Workspace", files: list[Path], role: Any, options: ReadOptions
) -> "Inputs":
    """A saved layout goes with the files, since the job may be done by a server in another folder."""
    from dockprice.exports.layouts import built_in_names
    from dockprice.web import workspaces
    from dockprice.web.history import own_name
    from dockprice.web.models import Reading

    roles, stated = [role for _ in files], vars(options) | {"columns": dict(options.columns)}
    if options.layout and options.layout not in built_in_names():
        if not Path(options.layout).is_file():
            raise InputError(
                "names neither a built-in layout nor a file", code="unknown-name", setting="layout"
            )
        files, roles = [*files, Path(options.layout)], [*roles, "layout"]
        del stated["layout"]
    reading = _checked(Reading.of, **stated)
    with ExitStack() as opened:
        uploads = [(path.name, opened.enter_context(path.open("rb"))) for path in files]
        return workspaces.add_files(store.folder, space, own_name(), uploads, roles=roles, reading=reading)


def _wait_for_schedule(
    store: "Store", space: "Workspace", run: str, workers: int | None, said: set[Problem]
) -> None:
    from dockprice.cli.terminal import say
    from dockprice.report.wording import count
    from dockprice.workspace.changes import counts

    say(f"{finish(store, run, workers, said).answer['headline'].rstrip('.')}.")
    with space.reading() as session:
        say(f"To decide: {count(counts(session)['proposed'], 'change')}.")


def _closure(first: datetime, last: datetime | None, dock: str | None, vendor: str | None) -> Any:
    from dockprice.workspace.models import Closure

    return _checked(Closure, node=dock, vendor=vendor, first=first.date(), last=last and last.date())


def _edit(space: "Workspace", edit: Callable[..., None], wanted: Any) -> None:
    """Then say what the history now has of it, and which changes it has made impossible."""
    from dockprice.cli.terminal import say
    from dockprice.cli.workspace_text import show_changes
    from dockprice.web.history import own_name
    from dockprice.workspace import editing
    from dockprice.workspace.changes import withdrawn_since

    with editing.editing(space, own_name()) as session:
        last = session.last_event()
        edit(session, wanted)
        done = session.history(session.last_event() - last)
    for step in done:
        say(f"{step.by} {step.did}.")
    if not done:
        say("That changes nothing.")
    with space.reading() as session:
        show_changes(withdrawn_since(session, last))


def _checked(model: Callable[..., Model], **stated: Any) -> Model:
    from pydantic import ValidationError

    try:
        return model(**stated)
    except ValidationError as error:
        faults = (f"{one['loc'][0]} is {str(one['input'])[:80]!r}: {one['msg']}" for one in error.errors())
        raise InputError(Problem(fault, code="bad-option") for fault in faults) from None
