"""`dockprice replay`: what scheduling past orders would have saved."""

from pathlib import Path

import typer

from dockprice.cli import search_options as option
from dockprice.cli.commands.schedule import refuse_overwriting
from dockprice.cli.front import writing_into
from dockprice.cli.option_groups import takes
from dockprice.cli.reading_options import reads_exports
from dockprice.operations import replay as operation
from dockprice.operations.replay import ReplayOptions
from dockprice.tables.options import ReadOptions

WRITTEN = ("load.csv", "changes.csv", "learned/vendors.csv")
replays = takes("given", ReplayOptions, arguments=["history"])


def register(app: typer.Typer) -> None:
    app.command()(replay)


@reads_exports
@replays
def replay(
    out: option.Out, workers: option.Workers = None, *, given: ReplayOptions, options: ReadOptions
) -> None:
    """Play your past orders again, and see what scheduling them each morning would have saved."""
    from dockprice.report.replay.text import replay_text

    refuse_overwriting(given, out, WRITTEN)
    with writing_into(out, options, workers) as (front, folder):
        result = operation.replay(given, front, folder)
    say_replayed(replay_text(result), out)


def say_replayed(text: str, out: Path) -> None:
    from dockprice.cli.terminal import say

    say(f"{text}\n\nThe report is {out / 'report.html'}.")
