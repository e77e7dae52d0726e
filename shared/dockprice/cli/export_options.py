"""The options that settle what an export of sales means."""

from typing import Annotated

import typer

Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=VALUE[,VALUE]",
        help="Keep only these rows, or with != the others; sales.COLUMN for one file. Repeatable.",
    ),
]
Period = Annotated[
    str | None,
    typer.Option(metavar="LENGTH", help="What one row of the sales covers: day, week, month or quarter."),
]
SalesSign = Annotated[
    str | None,
    typer.Option(metavar="SIGN", help="positive, or negative where the sales are a stock ledger's issues."),
]
