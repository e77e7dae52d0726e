"""Save what a source holds as the files that the other commands read."""

from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path

import polars as pl

from dockprice.base.progress import Progress, no_progress
from dockprice.connectors.address import Access, Address
from dockprice.connectors.interface import Erp
from dockprice.connectors.opening import connect
from dockprice.connectors.rows import TABLES, TableName
from dockprice.connectors.stamps import stamped
from dockprice.tables import output_folder
from dockprice.tables.writing import write_pages


def pull(
    address: str,
    folder: Path | str,
    *,
    since: date | None = None,
    tables: Collection[TableName] = TABLES,
    access: Access | None = None,
    progress: Progress = no_progress,
) -> dict[TableName, int]:
    """Writes all of `tables` that the source has, or none, and returns the number of rows in each.

    `since` is the first day of receipts and sales. `access` is by default that of the environment. An older
    file of a table that is not written is removed, so that the folder never mixes two pulls.
    """
    place, counts = Address.parse(address), {}
    with output_folder(folder, [f"{name}.csv" for name in TABLES]) as new, connect(place, access) as source:
        wanted = [name for name in TABLES if name in tables and name in source.tables]
        for done, name in enumerate(wanted):
            progress(f"Reading {name}", done / len(wanted))
            pages: Iterable[pl.DataFrame] = source.pages(name, since)
            if name == "orders" and isinstance(source, Erp):
                pages = [stamped(pl.concat(pages), place.system)]
            counts[name] = write_pages(pages, new / f"{name}.csv")
    return counts
