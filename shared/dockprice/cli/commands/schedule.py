"""`dockprice schedule`: purchase orders in, changed purchase orders out."""

from collections.abc import Iterable
from pathlib import Path

import typer

from dockprice.base.problems import InputError, Problem
from dockprice.cli import search_options as option
from dockprice.cli.front import writing_into
from dockprice.cli.option_groups import takes
from dockprice.cli.reading_options import reads_exports
from dockprice.operations import schedule as operation
from dockprice.operations.schedule import ScheduleOptions
from dockprice.report.schedule import OPTIONAL_FILES
from dockprice.tables.options import ReadOptions

schedules = takes("given", ScheduleOptions, arguments=["orders"])


def register(app: typer.Typer) -> None:
    app.command()(schedule)


@reads_exports
@schedules
def schedule(
    out: option.Out, workers: option.Workers = None, *, given: ScheduleOptions, options: ReadOptions
) -> None:
    """Move as few purchase orders as it takes to keep each dock within its limits."""
    from dockprice.report.schedule.text import schedule_text

    refuse_overwriting(given, out)
    with writing_into(out, options, workers, OPTIONAL_FILES) as (front, folder):
        result = operation.schedule(given, front, folder)
    say_scheduled(schedule_text(result), out)


def refuse_overwriting(
    given: object, out: Path, written: Iterable[str] = ("orders.csv", *OPTIONAL_FILES)
) -> None:
    """No file among the options may be one of those that the command writes, or removes."""
    outputs = [out / name for name in written if (out / name).exists()]
    for path in vars(given).values():
        if isinstance(path, Path) and path.exists() and any(map(path.samefile, outputs)):
            message = "would be replaced by the output; write into another folder"
            raise InputError(Problem(message, str(path), code="output-over-input"))


def say_scheduled(text: str, out: Path) -> None:
    from dockprice.cli.terminal import say

    say(f"{text}\n\nThe changes are in {out / 'changes.xlsx'}, and the report is {out / 'report.html'}.")
