"""`dockprice erp`: read from an ERP, and write a schedule's dates back."""

from typing import TYPE_CHECKING

import typer

from dockprice.cli import search_options as option
from dockprice.cli.option_groups import takes
from dockprice.operations import erp as operation
from dockprice.operations.erp import PullOptions, PushOptions

if TYPE_CHECKING:
    import polars as pl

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


@_writes
def push(*, given: PushOptions) -> None:
    """Write a schedule's changes to the ERP that its orders were pulled from."""
    from dockprice.cli.terminal import progress_bar

    with progress_bar() as progress:
        outcomes = operation.push(given, progress)
    _finish(outcomes)


@_writes
def undo(*, given: PushOptions) -> None:
    """Take back what a push wrote."""
    from dockprice.cli.terminal import progress_bar

    with progress_bar() as progress:
        outcomes = operation.undo(given, progress)
    _finish(outcomes)


def _finish(outcomes: "pl.DataFrame") -> None:
    from dockprice.cli.terminal import say
    from dockprice.connectors.pushing import NOT_DONE
    from dockprice.report.pushed import pushed_text

    say(pushed_text(outcomes))
    if (outcomes["outcome"] == "would write").any():
        say("Nothing has been written. Give --write to write it.")
    raise typer.Exit(int(outcomes["outcome"].is_in(NOT_DONE).any()))
