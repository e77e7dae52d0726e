"""Start a catalogue from the stock and open orders that a simulation of it ended with."""

from dataclasses import replace
from typing import Any

import polars as pl

from dockprice.scenario.model import Catalogue, Inventory, OpenOrders, row_starts
from dockprice.simulation.work import Rows


def with_closing(catalogue: Catalogue, rows: Rows) -> Catalogue:
    """The catalogue with the stock and open orders that a simulation of it ended with."""
    assert rows.stock is not None and rows.open_orders is not None
    inventory = _as_table(Inventory, rows.stock, catalogue.names)
    return replace(
        catalogue, inventory=inventory, open_orders=_as_table(OpenOrders, rows.open_orders, catalogue.names)
    )


def _as_table(kind: type[Inventory] | type[OpenOrders], rows: pl.DataFrame, names: pl.Series) -> Any:
    keys = ["product", *(name for name in kind._fields[1:] if name != "units")]
    rows = rows.with_columns(pl.col("product").cast(pl.Enum(names)).to_physical().cast(pl.Int64))
    rows = rows.group_by(keys).agg(pl.col("units").sum()).sort(keys)
    start = row_starts(rows["product"].to_numpy(), len(names))
    return kind._make([start, *(rows[name].to_numpy(writable=True) for name in kind._fields[1:])])
