"""Read the files of history: sales, purchase orders, durations, sites and queries."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.estimation import specs
from dockprice.tables import ROW, Column, ReadOptions, Table, TableSpec, read_table
from dockprice.tables.headers import check_column_names
from dockprice.tables.names import folded
from dockprice.tables.reading import Readable

Warn = Callable[[Iterable[Problem]], None]

_MOST_UNREADABLE = 0.1
_STILL_OPEN = (
    r"(?i)^(open|pending|outstanding|in transit|on order|not (yet )?(delivered|received)|tb[acd]|-+)$"
)


def ignore_warnings(warnings: Iterable[Problem]) -> None:
    """The default for callers that show none."""


def checked_options(options: ReadOptions | None, tables: Sequence[TableSpec]) -> ReadOptions:
    """Refuse a `--column` that names nothing. A column may be named by one of its synonyms."""
    options = options or ReadOptions()
    own = {column.name for spec in tables for column in spec.columns}
    synonyms = {
        folded(word): c.name for spec in reversed(tables) for c in spec.columns for word in c.synonyms
    }
    columns = {
        name if name in own else synonyms.get(folded(name), name): h for name, h in options.columns.items()
    }
    options = replace(options, columns=columns)
    if problems := check_column_names(options, tables):
        raise InputError(problems)
    return options


def read_sales(
    source: Readable, options: ReadOptions | None = None, warn: Warn = ignore_warnings
) -> pl.DataFrame:
    """A few unusable lines are a warning, and keep their place with nulls. More than a tenth are an error."""
    table = read_table(source, specs.SALES, options)
    for name in ("product", "date", "units"):
        unusable, message = pl.col(name).is_null(), f"is empty or cannot be read as the {name}"
        if table.frame[name].null_count() > _MOST_UNREADABLE * len(table.frame):
            table.refuse(unusable, message, name)
        table.warn(unusable, f"{message}, so the line is left out", name)
    return _finished(table, warn, ["price"])


def read_purchase_orders(
    source: Readable, options: ReadOptions | None = None, warn: Warn = ignore_warnings
) -> pl.DataFrame:
    """An empty delivery date means an open order. Other text there sets `unreadable_delivery`."""
    table = read_table(source, specs.PURCHASE_ORDERS, options)
    if table.unread.get("delivered_on"):
        written = _delivery_text(source, table.headers["delivered_on"], options or ReadOptions())
        unreadable = pl.col("delivered_on").is_null() & ~pl.lit(written).str.contains(_STILL_OPEN)
        table.frame = table.frame.with_columns(unreadable_delivery=unreadable)
    return _finished(table, warn, ["units", "received", "unit_cost"])


def read_durations(
    source: Readable, options: ReadOptions | None = None, warn: Warn = ignore_warnings
) -> pl.DataFrame:
    table = read_table(source, specs.HISTORY, options)
    table.warn(pl.col("minutes").is_null(), "is empty, so the row is left out", "minutes")
    return _finished(table, warn).drop_nulls("minutes")


def read_sites(
    source: Readable, options: ReadOptions | None = None, warn: Warn = ignore_warnings
) -> pl.DataFrame:
    table = read_table(source, specs.SITES, options)
    table.drop_repeats(["site"])
    for cells in table.frame.drop("site").select(pl.col(pl.String)):
        numbers = cells.cast(pl.Float64, strict=False)
        if numbers.count() >= 0.8 * cells.count() > 0:
            message = "is not a number like the rest of its column, so it is taken as empty"
            table.warn(numbers.is_null() & cells.is_not_null(), message, cells.name)
            table.frame = table.frame.with_columns(numbers)
    return _finished(table, warn)


def read_queries(
    source: Readable, options: ReadOptions | None = None, warn: Warn = ignore_warnings
) -> pl.DataFrame:
    """Other columns are kept, as text."""
    return _finished(read_table(source, specs.QUERIES, options), warn)


def _delivery_text(source: Readable, header: str, options: ReadOptions) -> pl.Series:
    """The delivery column as it was written, from a second reading that keeps the same rows."""
    spec = replace(
        specs.PURCHASE_ORDERS, columns=(*specs.PURCHASE_ORDERS.columns, Column("text", required=False))
    )
    both = {f"{spec.name}.{name}": header for name in ("delivered_on", "text")}
    return read_table(source, spec, ReadOptions(both).over(options)).frame["text"]


def _finished(table: Table, warn: Warn, optional: Sequence[str] = ()) -> pl.DataFrame:
    table.raise_errors()
    unread = [(name, count) for name in optional if (count := table.unread.get(name))]
    notes = [
        table.problem(f"cells that cannot be read are taken as empty: {n:,}", None, name)
        for name, n in unread
    ]
    warn([*table.warnings, *notes])
    return table.frame.drop(ROW)
