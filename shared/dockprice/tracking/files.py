"""Read the receipts, and the orders that were really placed.

- A reversal takes its receipt back. So does a negative row that cancels one of its order, or lessens it on
  the same day. A return to the vendor is left out, because the dock still did the work.
- A status such as `Open` or `In transit` stops the reading until you choose the rows with `--where`. So does
  a day that is there twice.
- Rows for nodes that the scenario lacks are left out, with a warning. Receipts that cover no week of any
  search are an error.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.exports.account import examples
from dockprice.exports.filters import check_filters_applied
from dockprice.exports.options import ExportOptions, checked_options
from dockprice.exports.orders.columns import PLACED_ORDERS, RECEIPTS
from dockprice.exports.orders.opening import OrderExport
from dockprice.exports.orders.records import read_arrivals, read_placed_orders
from dockprice.scenario.limits import MEASURES
from dockprice.scenario.references import Names, resolve
from dockprice.tables import ROW, ReadOptions, Table
from dockprice.tables.names import folded
from dockprice.tables.reading import Readable
from dockprice.tracking.coverage import Record


def read_records(
    receipts: Readable, orders: Readable | None, options: ReadOptions, first: date | None, last: date | None
) -> tuple[Record, Record | None]:
    options, meaning = checked_options(options, [RECEIPTS.nameable, PLACED_ORDERS.nameable]), ExportOptions()
    came = read_receipts(receipts, options, meaning, first, last)
    placed = None if orders is None else read_orders(orders, options, meaning, None, last)
    check_filters_applied(meaning)
    return came, placed


def read_receipts(
    source: Readable,
    options: ReadOptions | None = None,
    meaning: ExportOptions | None = None,
    first: date | None = None,
    last: date | None = None,
) -> Record:
    """`node, date, units, vendor, product, order, category`, and each other measure that the file has."""
    export = read_arrivals(source, options, meaning or ExportOptions())
    dates, longest = (
        export.frame["date"].drop_nulls().unique(),
        export.frame.get_column("days", default=pl.Series([1])).max(),
    )
    if longest not in (None, *range(1, 8)) or (len(dates) > 1 and (dates.dt.day() == 1).all()):
        message = "holds totals of more than a week each; receipts are needed by the day or the week"
        export.stop(message, "date", code="wrong-export")
    if weekly := longest not in (None, 1):
        start, end = export.frame.select(
            pl.col("date").min(), end=pl.col("date").max() + pl.duration(days=6)
        ).row(0)
        first, last = first or start, last or end
        export.update(date=pl.col("date") + pl.duration(days=3))
    measures = list(filter(export.has, MEASURES[1:]))
    for measure in measures:
        message = f"is empty, so that week's {measure} are not known"
        export.table.warn(pl.col(measure).is_null(), message, measure, code="empty-cell")
    names = ["node", "date", "units", "vendor", "product", "order", "category", *measures]
    return replace(_record(export, names, first, last), weekly=weekly)


def read_orders(
    source: Readable,
    options: ReadOptions | None = None,
    meaning: ExportOptions | None = None,
    first: date | None = None,
    last: date | None = None,
) -> Record:
    """`vendor, node, date, units, product, order`. The date is that of the order."""
    export = read_placed_orders(source, options, meaning or ExportOptions())
    return _record(export, ["vendor", "node", "date", "units", "product", "order"], first, last)


def with_names(record: Record, column: str, known: Sequence[str] | pl.Series, consequence: str) -> Record:
    """With these names spelt as the scenario spells them, and a warning for those that it lacks."""
    names, cells = (
        pl.Series(column, known, pl.String).unique().sort(),
        record.rows[column].drop_nulls().unique().sort(),
    )
    table = Table(cells.to_frame().with_columns(written=cells).with_row_index(ROW), record.file)
    resolve(table, column, Names(column, names), unknown_is_error=False)
    found = dict(table.frame.drop_nulls(f"_{column}").select("written", column).rows())
    if strangers := [cell for cell in cells if cell not in found]:
        alike = pl.DataFrame({"name": names, "key": [folded(name) for name in names]}).filter(
            pl.col("key").is_unique()
        )
        by_key = dict(zip(alike["key"], alike["name"], strict=True))
        found |= {cell: by_key[folded(cell)] for cell in strangers if folded(cell) in by_key}
    if unknown := [cell for cell in cells if cell not in found]:
        if not found and column == "node":
            message = f"has none of the docks {examples(names)}; its own are {examples(unknown)}"
            raise InputError(Problem(message, record.file, code="unknown-name"))
        rows = record.rows.filter(pl.col(column).is_in(unknown))
        noun = "dock" if column == "node" else column
        message = (
            f"{rows['units'].sum():,.0f} units are for {noun}s that the scenario lacks "
            f"({examples(unknown)}), so {consequence}"
        )
        record.warnings.append(Problem(message, record.file, int(rows[ROW][0]), code="unknown-name"))
    return replace(record, rows=record.rows.with_columns(pl.col(column).replace(found)))


def _record(export: OrderExport, names: list[str], first: date | None, last: date | None) -> Record:
    inside = pl.col("date").is_between(first or date.min, last or date.max)
    unpadded = pl.col("order").str.replace(r"^0+(\d)", "$1")
    rows, warnings = export.frame.select(ROW, *names).filter(inside).with_columns(unpadded), list[Problem]()
    export.finished(warnings.extend)
    if not len(rows):
        why = (
            " between the dates given"
            if len(export.frame)
            else f" that count. {export.account.readings[0].sentence}"
        )
        export.stop("has no rows" + why.rstrip(".") * bool(len(export.rows.cells)), code="empty-table")
    reading = export.account.readings[0]
    return Record(
        rows, export.table.file, first, last, warnings, complete=bool(first and last), reading=reading
    )
