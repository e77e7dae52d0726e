"""The rows of the files that a pull writes.

Units are the product's base units, weights are kilograms and volumes cubic metres, each for the whole row.
A node is its warehouse's name, and a date is the day at that dock. A product is its code, or else its name.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Literal, get_args

import polars as pl

TableName = Literal["orders", "receipts", "sales", "stock"]
TABLES: tuple[TableName, ...] = get_args(TableName)
# Values in the ERP's own terms, which JSON can hold, by record and field:
# {"stock.move,7": {"planned_date": "2027-01-11"}}
Records = dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True, slots=True)
class _Goods:
    order: str
    # The ERP's id of the order's line. It outlives confirmation and back-orders, and receipts have it too.
    line: str
    vendor: str
    product: str
    node: str
    ordered_on: date | None
    due_on: date | None
    units: float
    weight: float | None = None
    volume: float | None = None
    unit_cost: float | None = None  # of a base unit, in the company's currency


@dataclass(frozen=True, kw_only=True, slots=True)
class Line(_Goods):
    """What is left of an order's line. If that comes in several parts, each is a `Line`."""

    status: Literal["draft", "open", "locked"]
    shipment: str | None = None  # only where several orders can share one
    email: str | None = None  # the vendor's
    erp_key: str  # by which `look_up` finds this part again. It starts with a letter, so that it stays text.
    erp_line_day: date | None = None  # where the order's line has a day that its receipt does not follow
    # The rest is not written to the file, and only `look_up` needs to fill it.
    # All that a move of the line could write, as it is now. Lines that share a record all have it.
    records: Records = field(default_factory=dict)
    own: Any = None  # whatever else the connector's `moved`, `write` and `note` need


@dataclass(frozen=True, kw_only=True, slots=True)
class Receipt(_Goods):
    """Goods from a vendor that have come to a dock. `due_on` is the day on which they were last expected."""

    received_on: date


@dataclass(frozen=True, kw_only=True, slots=True)
class Sale:
    """Goods that went to a customer from a warehouse. Returns are negative."""

    product: str
    node: str | None
    date: date
    units: float
    price: float | None = None  # of a base unit, in the company's currency


@dataclass(frozen=True, kw_only=True, slots=True)
class Stock:
    """What is on hand now. Rows for the same product and node add up."""

    product: str
    node: str
    units: float


_ROWS: dict[TableName, type] = {"orders": Line, "receipts": Receipt, "sales": Sale, "stock": Stock}
_TYPES = {
    **dict.fromkeys(("ordered_on", "due_on", "received_on", "date", "erp_line_day"), pl.Date),
    **dict.fromkeys(("units", "weight", "volume", "unit_cost", "price"), pl.Float64),
}


def frame_of(table: TableName, rows: Sequence[object]) -> pl.DataFrame:
    names = [one.name for one in fields(_ROWS[table]) if one.name not in ("records", "own")]
    columns = (pl.Series(n, [getattr(row, n) for row in rows], _TYPES.get(n, pl.String)) for n in names)
    return pl.DataFrame(list(columns)).with_columns(pl.col(pl.Float64).round(6))
