"""What commands print. Results go to standard output; progress, warnings and errors to standard error."""

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(value: object) -> str:
    """Text that cannot move the cursor or change colours, whatever a user's file held."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(value))


def say(message: object) -> None:
    print(plain(message), flush=True)


def note(message: object) -> None:
    print(plain(message), file=sys.stderr)


def show_warnings(warnings: Iterable[object]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Python's warnings look like any other, while this lasts."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: show_warnings([message])
        yield


def show_errors(errors: Iterable[object]) -> None:
    for error in errors:
        note(f"error: {error}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table whose first column is a label and whose others are figures."""
    table = Table(box=None, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(plain(name)), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    Console().print(table)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields `show(stage, part_done)`. Where there is no terminal, each stage prints one line."""
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=1)

    def show(stage: str, done: float) -> None:
        if not console.is_terminal and plain(stage) != bar.tasks[0].description:
            note(stage)
        bar.update(task, description=plain(stage), completed=done)

    if console.is_terminal:
        with bar:
            yield show
    else:
        yield show
