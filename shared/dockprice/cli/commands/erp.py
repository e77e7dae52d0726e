"""`dockprice erp`: read from an ERP, and write a schedule's dates back."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from dockprice.base.problems import InputError
from dockprice.cli import search_options as option
from dockprice.cli.option_groups import takes
from dockprice.cli.workspace_place import Place, in_workspace
from dockprice.operations import erp as operation
from dockprice.operations.erp import PullOptions, PushOptions

if TYPE_CHECKING:
    import polars as pl

    from dockprice.workspace.storage import Workspace

_writes = takes("given", PushOptions, arguments=["address", "result"])


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Read orders from an ERP, and write new dates back.")
    for command in (pull, push, undo):
        group.command()(command)
    app.add_typer(group, name="erp")


@takes("given", PullOptions, arguments=["address"])
def pull(out: option.Out, *, given: PullOptions) -> None:
    """Save the ERP's open orders, receipts, sales and stock as files that the other commands read."""
    from dockprice.cli.terminal import progress_bar, say, show_warnings
    from dockprice.report.wording import count
    from dockprice.tables.sources import list_tables

    with progress_bar() as progress:
        counts = operation.pull(given, out, progress, show_warnings)
    for name, rows in counts.items():
        file = next(one for title, one in list_tables(out) if title == name)
        say(f"{file} has {count(rows, 'row')}.")


@in_workspace
@_writes
def push(*, given: PushOptions, place: Place) -> None:
    """Write a schedule's changes, or a workspace's agreed ones, to the ERP that its orders came from."""
    from dockprice.cli.terminal import progress_bar
    from dockprice.web.history import own_name
    from dockprice.workspace import writing_back

    with progress_bar() as progress, _source(given.result, place) as source:
        if isinstance(source, Path):
            outcomes = operation.push(given, source, progress)
        else:
            outcomes = writing_back.push(
                source, given.address, given.access, given.write, own_name(), progress=progress
            )
    _finish(outcomes)


@in_workspace
@_writes
def undo(*, given: PushOptions, place: Place) -> None:
    """Take back what a push wrote. For a workspace, that is all of the last day on which it wrote."""
    from dockprice.cli.terminal import progress_bar
    from dockprice.workspace.writing_back import last_journal

    with progress_bar() as progress, _source(given.result, place) as source:
        outcomes = operation.undo(
            given, source if isinstance(source, Path) else last_journal(source), progress
        )
    _finish(outcomes)


@contextmanager
def _source(result: Path | None, place: Place) -> "Iterator[Path | Workspace]":
    """A workspace, with its turn at the ERP, or else `result`. A workspace's runs hold only proposals."""
    from dockprice.web.workspaces import owner_of
    from dockprice.workspace.writing_back import BUSY, ERP

    if result and place != Place():
        raise InputError("give a schedule's folder or a workspace, and not both", code="conflicting-options")
    source = (owner_of(result) or result) if result else place.open()[1]
    with nullcontext() if isinstance(source, Path) else source.turn(ERP, 2, BUSY):
        yield source


def _finish(outcomes: "pl.DataFrame") -> None:
    from dockprice.cli.terminal import say
    from dockprice.connectors.pushing import NOT_DONE
    from dockprice.report.pushed import pushed_text

    say(pushed_text(outcomes))
    if (outcomes["outcome"] == "would write").any():
        say("Nothing has been written. Give --write to write it.")
    raise typer.Exit(int(outcomes["outcome"].is_in(NOT_DONE).any()))
