"""From the inventory table to its arrays. It is by far the longest, so a large one is read in parts.

Negative stock is read as 0, fractions are rounded to the nearest unit, and rows for the same product and node
are added. Each of these warns.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from dockprice.scenario.model import Inventory
from dockprice.scenario.references import Names, days_from
from dockprice.tables import ROW, Table, parts

_UNITS = pl.col("units")


def keyed_rows(rows: pl.DataFrame, start: date) -> pl.DataFrame:
    """`ROW`, `units`, and a `key` that holds the rest of each row, in the order in which rows are sorted."""
    place = pl.col("_product").cast(pl.Int64) * 2**16 + pl.col("_node")
    ready = days_from(start, "available_on").clip(0).fill_null(0)
    state = ready * 2 + pl.col("to_place").eq_missing("yes")
    key = place * 2**18 + state  # Dates end in 2200, so a day fits in 17 bits.
    return rows.lazy().select(ROW, _UNITS.clip(0), key=key).collect(engine="streaming")


def condensed(tables: Iterable[Table], names: Mapping[str, Names], start: date) -> tuple[Table, pl.DataFrame]:
    """From the parts of a file: a table of the rows that a check may speak of, and all the `keyed_rows`.

    The first are those with negative stock, and each node's first row with any stock.
    """
    notable, keyed = [], []
    for table in tables:
        rows = table.frame.with_columns(
            names[name].positions(table.frame[name]).alias(f"_{name}") for name in ("product", "node")
        )
        narrow = keyed_rows(rows, start).cast({"units": pl.Int32}, strict=False).rechunk()
        if any(column.has_nulls() for column in narrow):  # An unknown name, or billions of units.
            raise parts.ReadItWhole
        keyed.append(narrow)
        # Copying the names frees the text of the part's other rows.
        notable.append(table.frame.filter(_is_notable()).with_columns(pl.col(pl.String) + ""))
    notable_rows = pl.concat(notable).filter(_is_notable())
    return replace(table, frame=notable_rows), pl.concat(keyed, rechunk=False)


def _is_notable() -> pl.Expr:
    return (_UNITS < 0) | pl.when(_UNITS > 0).then("node").is_first_distinct()


def build_inventory(table: Table, products: int) -> Inventory:
    """The table holds `keyed_rows`, and is emptied. Rows for the same place, such as its bins, all count."""
    if not _is_rising(table.frame["key"]):
        table.frame = table.frame.sort("key")
        if (repeat := table.frame["key"].diff() == 0).any():
            rows = table.frame.sort("key", ROW).with_columns(_first=pl.col(ROW).shift()).filter(repeat)
            table.warn(
                rows.sort(ROW),
                "duplicate of the product and dock of row {_first}; their units are added",
                code="duplicate-row",
            )
            table.frame = table.frame.sort("key", "units")
    count = len(table.frame)
    whole: DTypeLike = np.int32 if table.frame["units"].dtype == pl.Int32 else np.int64
    node, units, ready_day = (np.empty(count, whole) for _ in range(3))
    sizes, to_place = np.zeros(products + 1, np.int64), np.empty(count, bool)
    for first in range(0, count, parts.PART_ROWS):
        part, table.frame = table.frame[: parts.PART_ROWS], table.frame[parts.PART_ROWS :]
        keys, these = part["key"].to_numpy(), slice(first, first + len(part))
        node[these], units[these] = (keys >> 18) & (2**16 - 1), part["units"].to_numpy()
        ready_day[these], to_place[these] = (keys >> 1) & (2**17 - 1), keys & 1
        owner = keys >> 34
        sizes[owner[0] + 1 : owner[-1] + 2] += np.bincount(owner - owner[0])
    return Inventory(np.cumsum(sizes), node, units, ready_day, to_place)


def _is_rising(keys: pl.Series) -> bool:
    starts = range(0, len(keys), parts.PART_ROWS)
    return all((keys.slice(first, parts.PART_ROWS + 1).diff() > 0).all() for first in starts)
