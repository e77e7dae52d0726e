"""Decide a column's decimal mark or date order: from its own cells, then the file's, then the settings.

Where nothing settles it:

- In a comma-separated file, `1.234` has a decimal point.
- `03.04.2027` is day-first, with a warning.
- In a column of whole units, `1,234` is a thousand and more, with a warning.
- Any other number or date with two readings is refused. So is a column that mixes day-first and month-first.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.tables.dates import ORDERS
from dockprice.tables.numbers import marks_shown, two_ways
from dockprice.tables.options import setting
from dockprice.tables.spec import Column
from dockprice.tables.table import ROW, Table, shown

_ORDER_NAMES = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


@dataclass
class Readings:
    """A column's text `cells`, and the ways to read each distinct one."""

    table: Table
    column: Column
    cells: pl.Series
    distinct: pl.DataFrame

    def first(self, among: pl.DataFrame) -> dict[str, Any]:
        """The readings and the row of the first cell that is among these."""
        index = self.cells.is_in(among["text"].implode()).arg_true()[0]
        found = among.filter(pl.col("text") == self.cells[index]).row(0, named=True)
        return found | {ROW: self.table.frame[ROW][index]}

    def refuse(self, row: dict[str, Any], message: str, *remedies: Remedy, code: str) -> None:
        self.table.errors.append(
            self.table.problem(message, row[ROW], self.column.name, *remedies, code=code)
        )

    def warn(self, row: dict[str, Any], message: str, *remedies: Remedy, code: str) -> None:
        self.table.warnings.append(
            self.table.problem(message, row[ROW], self.column.name, *remedies, code=code)
        )

    def spread(self, value: pl.Expr) -> pl.Series:
        """A value for each cell, from an expression on the distinct readings."""
        pairs = self.distinct.select("text", value.alias("value"))
        return self.cells.to_frame("text").join(pairs, on="text", how="left", maintain_order="left")["value"]


def decimal_mark(
    own: Readings, marks_in_file: Callable[[], set[str]], given: str | None, point_is_usual: bool
) -> str:
    """`point_is_usual` in files where nobody writes `1.234` for a thousand and more."""
    marks, unclear = marks_shown(own.distinct), two_ways(own.distinct)
    if len(marks) == 2:
        row = own.first(own.distinct.filter(pl.col(".").is_null() & pl.col(",").is_not_null()))
        own.warn(
            row,
            f"{shown(row['text'])} is read as {shown(row[','])}, though other cells have a point",
            code="mixed-decimal-marks",
        )
    if not len(unclear):
        return "."
    if len(marks) == 1:
        return marks.pop()
    in_file = marks_in_file()
    if given:
        return given if marks or len(in_file) != 1 else next(iter(in_file))
    if len(in_file) == 1:
        return next(iter(in_file))
    if not in_file and point_is_usual and not unclear["text"].str.contains(",").any():
        return "."
    row = own.first(unclear)
    whole = [mark for mark in ".," if (unclear[mark] == unclear[mark].round()).all()]
    if own.column.kind == "integer" and len(whole) == 1 and not _always_three_decimals(own):
        other = setting("decimal_mark", "point", "comma", when="if that is wrong")
        own.warn(
            row, f"{shown(row['text'])} is read as {shown(row[whole[0]])}", other, code="decimal-mark-guessed"
        )
        return whole[0]
    own.refuse(
        row,
        f"{shown(row['text'])} could be {shown(row['.'])} or {shown(row[','])}",
        setting("decimal_mark", "point", "comma"),
        code="ambiguous-number",
    )
    return whole[0] if whole else "."


def _always_three_decimals(own: Readings) -> bool:
    """Some systems print every quantity so, and where fractions are allowed that may be the case here."""
    return own.column.rounded and len(two_ways(own.distinct)) == own.distinct["."].count()


def orders_possible(distinct: pl.DataFrame, given: str | None) -> set[str]:
    """The orders that read the most cells. A short year is taken to lead only as in `27-01-04`."""
    open_cells = distinct.filter(pl.col("gap").is_not_null())
    year_may_lead = given == "ymd" or (open_cells["gap"] == "-").all()
    counts = {order: open_cells[order].count() for order in ORDERS if order != "ymd" or year_may_lead}
    return {order for order, count in counts.items() if count == max(counts.values())}


def date_order(own: Readings, in_file: Iterable[set[str]], given: str | None) -> str:
    orders = orders_possible(own.distinct, given)
    if "ymd" not in orders and _refuse_mixture(own):
        return "dmy"
    shared = orders.intersection(*in_file) or orders
    if given in orders:
        return str(given)
    first, *others = sorted(shared)
    unclear = own.distinct.filter(pl.any_horizontal(False, *(pl.col(first) != pl.col(o) for o in others)))
    if not len(unclear):
        if given and len(open_cells := own.distinct.filter(pl.col("gap").is_not_null())):
            message = (
                f"the dates can only be {_ORDER_NAMES[first]}, so they are not read {_ORDER_NAMES[given]}"
            )
            own.warn(own.first(open_cells), message, code="date-order-overruled")
        return first
    row = own.first(unclear)
    names = [_ORDER_NAMES[order] for order in sorted(shared)]
    if first == "dmy" and (unclear["gap"] == ".").all():
        other = setting("date_order", *names, when="if that is wrong")
        own.warn(
            row, f"{shown(row['text'])} is read as {row['dmy']:%d %B %Y}", other, code="date-order-guessed"
        )
    else:
        ways = " or ".join(dict.fromkeys(f"{row[order]:%d %B %Y}" for order in sorted(shared) if row[order]))
        own.refuse(
            row, f"{shown(row['text'])} could be {ways}", setting("date_order", *names), code="ambiguous-date"
        )
    return first


def _refuse_mixture(own: Readings) -> bool:
    day_first = own.distinct.filter(pl.col("dmy").is_not_null() & pl.col("mdy").is_null())
    month_first = own.distinct.filter(pl.col("mdy").is_not_null() & pl.col("dmy").is_null())
    if not len(day_first) or not len(month_first):
        return False
    day, month = own.first(day_first), own.first(month_first)
    own.refuse(
        max(day, month, key=lambda row: row[ROW]),
        f"mixes day-first dates ({shown(day['text'])} in row {day[ROW]}) and month-first dates "
        f"({shown(month['text'])} in row {month[ROW]}), which no date order can settle; "
        "write them all one way, best as 2027-01-31",
        code="mixed-date-orders",
    )
    return True
