"""A made-up book of purchase orders, and daily limits in pallets for its nodes."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

_FIRST_MONDAY = date(2027, 1, 4)
_WEEKDAY_WEIGHTS = (2.1, 1.1, 0.8, 0.7, 1.2)
_FULL_TRUCK = 33  # pallets


def write_order_book(folder: Path, orders: int, nodes: int, weeks: int = 6) -> Path:
    """Writes orders.csv and capacity.csv into a new folder.

    Mondays are heavy, each node has its busy weeks, and its limit is a quarter above its mean day.
    """
    draw = np.random.default_rng(0)
    node = draw.integers(nodes, size=orders)
    busy = np.kron(draw.lognormal(0, 0.15, (nodes, weeks)), _WEEKDAY_WEIGHTS).cumsum(axis=1)
    workday = (draw.random(orders)[:, None] * busy[node, -1:] > busy[node]).sum(axis=1)
    pallets = np.ceil(draw.lognormal(1.5, 0.95, orders)).clip(1, _FULL_TRUCK).astype(int)
    names = pl.Series([f"DC{index:04}" for index in range(nodes)])
    book = {
        "order": [f"PO{index:07}" for index in range(orders)],
        "vendor": [f"V{index:03}" for index in draw.integers(300, size=orders)],
        "node": names[node],
        "due_on": np.datetime64(_FIRST_MONDAY) + workday // 5 * 7 + workday % 5,
        "pallets": pallets,
        "locked": np.where(draw.random(orders) < 0.15, "yes", "no"),
    }
    mean_day = np.bincount(node, pallets, nodes) / (5 * weeks)
    limits = {
        "node": names,
        "measure": "pallets",
        "per": "day",
        "limit": (1.25 * mean_day).round().astype(int),
    }
    folder.mkdir()
    pl.DataFrame(book).write_csv(folder / "orders.csv")
    pl.DataFrame(limits).write_csv(folder / "capacity.csv")
    return folder
