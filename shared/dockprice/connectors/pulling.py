"""Save what a source holds as the files that the other commands read."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from pathlib import Path

import polars as pl

from dockprice.base.problems import Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.connectors.address import Access, Address
from dockprice.connectors.folder import Folder, Warn
from dockprice.connectors.interface import Erp
from dockprice.connectors.opening import connect
from dockprice.connectors.rows import TABLES, TableName, frame_of
from dockprice.connectors.stamps import stamped
from dockprice.exports.export import ignore_warnings
from dockprice.tables import output_folder
from dockprice.tables.writing import with_whole_numbers, write_pages

FILES = tuple(f"{name}.csv" for name in (*TABLES, "purchases"))


def pull(
    address: str,
    folder: Path | str,
    *,
    since: date | None = None,
    tables: Collection[TableName] = TABLES,
    access: Access | None = None,
    progress: Progress = no_progress,
    warn: Warn = ignore_warnings,
) -> dict[TableName, int]:
    """Writes all of `tables` that the source has, or none, and returns the number of rows in each.

    `since` is the first day of receipts and sales. `access` is by default that of the environment. An ERP's
    orders and receipts also go into purchases.csv, for the commands that want them in one file. An older file
    that is not written again is removed, so that the folder never mixes two pulls. A watched folder's
    files keep their own endings, so `find_table` finds them, and `warn` hears if one is not new.
    """
    place, counts, lines = Address.parse(address), {}, None
    outdated = list(FILES)
    with output_folder(folder, outdated) as new, connect(place, access) as source:
        wanted = [name for name in TABLES if name in tables and name in source.tables]
        for done, name in enumerate(wanted):
            progress(f"Reading {name}", done / len(wanted))
            if isinstance(source, Folder):
                counts[name], older = source.copy(name, new, Path(folder), warn)
                outdated += set(older) - set(FILES)
                continue
            pages: Iterable[pl.DataFrame] = source.pages(name, since)
            if name == "orders" and isinstance(source, Erp):
                pages = [lines := stamped(pl.concat(pages), place.system)]
                warn(_two_days(lines))
            elif name == "receipts" and isinstance(source, Erp):
                pages = (page.with_columns(erp_system=pl.lit(place.system)) for page in pages)
            counts[name] = write_pages(map(with_whole_numbers, pages), new / f"{name}.csv")
        if lines is not None and "receipts" in counts:
            placed = lines.filter(pl.col("status") != "draft").with_columns(received_on=None)
            placed = with_whole_numbers(placed.select(*frame_of("receipts", []).columns, "erp_system"))
            write_pages([placed], shutil.copyfile(new / "receipts.csv", new / "purchases.csv"))
    return counts


def _two_days(lines: pl.DataFrame) -> Iterator[Problem]:
    orders = lines.filter(pl.col("erp_line_day") != pl.col("due_on"))["order"].unique(maintain_order=True)
    if len(orders):
        named = ", ".join(orders.head(3)) + f" and {len(orders) - 3:,} more" * (len(orders) > 3)
        message = f"a line and its receipt have different days in {named}; the receipt's is used"
        yield Problem(message, "orders.csv", code="two-days")
