"""The receipts and orders that a planner would have on file after each week."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.scenario.model import Scenario
from dockprice.scenario.references import floats, ints
from dockprice.searching.result import SearchResult
from dockprice.simulation.result import order_table
from dockprice.simulation.work import Totals
from dockprice.tables import ROW
from dockprice.tracking.comparison import compare
from dockprice.tracking.coverage import Record
from dockprice.tracking.predictions import Prediction
from dockprice.tracking.result import TrackingResult

_NO_TEXT = pl.lit(None, pl.String)


class Filed(NamedTuple):
    """The prediction, orders and receipts of one week in which there was a search."""

    prediction: Prediction
    costs: pl.DataFrame
    orders: pl.DataFrame
    receipts: pl.DataFrame


def file_week(scenario: Scenario, found: SearchResult, played: Totals) -> Filed:
    orders = order_table(scenario.settings, scenario.network, played).select(
        "vendor", "node", "product", date="order_date", units=pl.col("units").cast(pl.Float64), order=_NO_TEXT
    )
    return Filed(Prediction.of(found), found.cost_table, orders, _receipts(scenario, played))


def _receipts(scenario: Scenario, played: Totals) -> pl.DataFrame:
    """The simulator counts receipts by node.

    Each vendor gets its part of the orders that were closed there.
    """
    network, opening, rows = scenario.network, scenario.catalogue.open_orders, played.rows
    assert rows.orders is not None and rows.open_orders is not None
    closed = np.zeros((len(network.vendor_names), len(network.nodes.names)))
    np.add.at(closed, (opening.vendor, opening.node), opening.units)
    for table, sign in (rows.orders, 1), (rows.open_orders, -1):
        np.add.at(closed, (ints(table["vendor"]), ints(table["node"])), sign * floats(table["units"]))
    closed[0] += closed.sum(axis=0) == 0  # A node that got nothing has a row of 0.
    vendor, node = np.nonzero(closed)
    part, by_load = (
        (closed / closed.sum(axis=0))[vendor, node],
        played.received[:, 0].reshape(-1, closed.shape[1]),
    )
    amounts = {
        load.measure: part * by_load[at, node]
        for at, load in enumerate(scenario.capacity.loads)
        if load.flow == "receive" and load.category is None
    }
    names = {
        "vendor": pl.Series(network.vendor_names).gather(vendor),
        "node": pl.Series(network.nodes.names).gather(node),
    }
    return pl.DataFrame(names | amounts).with_columns(
        date=scenario.settings.start, product=_NO_TEXT, order=_NO_TEXT, category=_NO_TEXT
    )


def on_file(weeks: Sequence[Filed], table: str) -> Record:
    """`table` is `orders` or `receipts`."""
    rows = pl.concat(getattr(week, table) for week in weeks).with_row_index(ROW)
    return Record(
        rows, table, weeks[0].prediction.start, weeks[-1].prediction.start + timedelta(days=6), complete=True
    )


def tracked(weeks: Sequence[Filed], with_orders: bool = True) -> TrackingResult:
    orders = on_file(weeks, "orders") if with_orders and any(len(week.orders) for week in weeks) else None
    return compare([week.prediction for week in weeks], on_file(weeks, "receipts"), orders)
