"""The options that `track` and `publish receipts` share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def _day(name: str, text: str) -> object:
    return typer.Option(
        name, metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help=text, show_default="the file's own"
    )


Orders = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The orders really placed, which tell the causes apart.")
]
FirstDay = Annotated[datetime | None, _day("--from", "The first day that the receipts cover.")]
LastDay = Annotated[datetime | None, _day("--to", "The last day that the files cover.")]
