"""Find each vendor's row in a table that may spell it in another way, or have a row for all others."""

import polars as pl

from dockprice.tables import Table
from dockprice.tables.names import folded, suggestion
from dockprice.tables.table import shown

ANY_VENDOR = "*"


def places_of_vendors(names: pl.Series, known: pl.Series) -> pl.Series:
    """Each name's place among the `known`, or null. It may be spelt in another way, if only one fits."""
    exact = {name: place for place, name in enumerate(known)}
    alike: dict[str, int | None] = {}
    for name, place in exact.items():
        key = plain_name(name)
        alike[key] = None if key in alike else place
    return pl.Series([exact.get(name, alike.get(plain_name(name))) for name in names], dtype=pl.Int64)


def plain_name(name: str) -> str:
    return (folded(name.removesuffix(".0")) or name).lstrip("0")


def own_rows(table: Table, vendors: pl.Series) -> pl.Series:
    """Each vendor's place in the table, or else that of `*`. A row that looks misspelt gets a warning."""
    names = table.frame["vendor"]
    rows = places_of_vendors(vendors, names)
    others = vendors.filter(rows.is_null()).to_list()
    unused = table.frame.filter(~pl.int_range(pl.len()).is_in(rows.implode()), pl.col("vendor") != ANY_VENDOR)
    hints = {name: suggestion(name, others) for name in unused["vendor"].head(200)}
    if len(unused) < (names != ANY_VENDOR).sum():
        unused = unused.filter(pl.col("vendor").is_in([name for name, hint in hints.items() if hint]))
    table.warn(
        unused,
        lambda row: f"no order names {shown(row['vendor'])}, so its row is not used{hints[row['vendor']]}",
        "vendor",
        code="unknown-name",
    )
    return rows.fill_null(names.index_of(ANY_VENDOR)) if ANY_VENDOR in names else rows
