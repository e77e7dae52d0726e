"""What the commands for the services share: their options, and connections that close."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.serving.extras import require

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from dockprice.serving.client import Client

SeriesOption = Annotated[
    str,
    typer.Option("--series", metavar="NAME", help="The weekly series, if you plan more than one network."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
WaitOption = Annotated[bool, typer.Option("--wait", help="Stay until it has finished.")]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Wait, and write the files that `search` writes.")
]


@contextmanager
def connect() -> Iterator["Client"]:
    """A client that is connected to the database and the broker."""
    require("services")
    from dockprice.serving.client import Client

    client = Client()
    with closing(client.database):
        yield client


@contextmanager
def transaction() -> Iterator["Connection"]:
    """A transaction that needs no broker, so that runs can be read and promoted while that is down."""
    require("services")
    from dockprice.serving.environment import DatabaseSettings, read_environment

    with closing(read_environment(DatabaseSettings).database()) as database:
        database.ensure_tables(upgrade=False)
        with database.begin() as connection:
            yield connection


def moment(when: datetime | None) -> str:
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if when else ""


def say_columns(rows: Sequence[Sequence[object]]) -> None:
    """Left-aligned and never folded, so that ids can be copied and scripts can cut the lines."""
    from dockprice.cli.terminal import plain, say

    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
