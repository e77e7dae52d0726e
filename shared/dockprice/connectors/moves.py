"""The changes that a push is asked for, in the groups that must move together."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.stamps import DELIVERY, FACTS
from dockprice.tables.texts import as_text, tidy_names

LINE_DAY = "erp_line_day"
_DATES = ("due_on", "new_due_on")
COLUMNS = ("order", "line", "node", "new_node", *_DATES, *FACTS, "erp_key", "erp_stamp", "erp_system")


class Place(NamedTuple):
    node: str
    day: date | None

    def __str__(self) -> str:
        return f"{self.day or 'no day'} at {self.node}"


class Move(NamedTuple):
    key: str
    order: str
    line: str
    old: Place
    new: Place  # the same, for a line that stays
    fingerprint: str
    unlisted: int  # how many lines of its delivery were pulled, but are not among the moves
    facts: dict[str, str | None]  # as they were pulled


def tidy(cells: pl.Series, from_csv: bool = True) -> pl.Series:
    return tidy_names(as_text(cells), from_csv=from_csv, keep_marks=True)


def read_moves(frame: pl.DataFrame, system: str) -> list[Move]:
    """One for each row. An empty `new_node` or `new_due_on` stands for the old one."""
    if missing := [name for name in COLUMNS if name not in frame]:
        message = f"the orders did not come from a pull, since they lack {', '.join(missing)}"
        raise InputError(message, code="not-pulled")
    cells = pl.DataFrame([tidy(frame[name]) for name in COLUMNS])
    line_days = frame.get_column(LINE_DAY, default=pl.Series([None] * len(frame), dtype=pl.String))
    cells = cells.with_columns(tidy(line_days).str.head(10).alias(LINE_DAY))
    _refuse(cells["erp_key"].is_null(), "erp_key", "is empty, so the line is not from a pull", "not-pulled")
    _refuse(~cells["erp_stamp"].str.contains(r"^s\w+-\d{1,9}$"), "erp_stamp", "is not a pull's", "not-pulled")
    _refuse(~cells["erp_key"].is_first_distinct(), "erp_key", "repeats an earlier row", "duplicate-row")
    if other := set(cells["erp_system"]) - {system}:
        message = f"the orders were pulled from {other.pop()}, so they cannot be pushed to {system}"
        raise InputError(message, code="other-erp")
    for name in _DATES:
        days = cells[name].str.head(10).str.to_date("%Y-%m-%d", strict=False)
        _refuse(days.is_null() & cells[name].is_not_null(), name, "is not a date like 2027-01-31", "bad-date")
        cells = cells.with_columns(days)
    stamp = pl.col("erp_stamp").str.split("-").list
    cells = cells.with_columns(
        fingerprint=stamp.first(), unlisted=stamp.last().cast(pl.Int64) - pl.len().over(DELIVERY)
    )
    return [
        Move(
            row["erp_key"],
            row["order"],
            row["line"],
            Place(row["node"], row["due_on"]),
            Place(row["new_node"] or row["node"], row["new_due_on"] or row["due_on"]),
            row["fingerprint"],
            row["unlisted"],
            {name: row[name] for name in (*FACTS, LINE_DAY)},
        )
        for row in cells.iter_rows(named=True)
    ]


def deliveries(moves: list[Move]) -> list[list[Move]]:
    """The lines that change, by shipment, or else by order and day. An order changes its node as a whole."""
    changing = [move for move in moves if move.new != move.old]
    elsewhere = {move.order for move in changing if move.new.node != move.old.node}
    groups: dict[object, list[Move]] = defaultdict(list)
    for move in changing:
        day = None if move.order in elsewhere else move.old
        groups[move.facts["shipment"] or (move.order, day)].append(move)
    return list(groups.values())


def _refuse(faulty: pl.Series, column: str, fault: str, code: str) -> None:
    if rows := faulty.fill_null(True).arg_true().head(5).to_list():
        raise InputError(Problem(fault, "orders.csv", row + 2, column, code=code) for row in rows)
