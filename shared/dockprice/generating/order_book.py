"""A made-up book of purchase orders, and daily limits in pallets for its nodes."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.exports.layouts.files import LAYOUT_FILE

_FIRST_MONDAY = date(2027, 1, 4)
_WEEKDAY_WEIGHTS = (2.1, 1.1, 0.8, 0.7, 1.2)
_FULL_TRUCK = 33  # pallets
_ROOM = 1.25  # a limit, over the mean day

DOCKS = ("Ashby Cross", "Brindle Park", "Calder Quay", "Dunmere", "Elmstow")
_FAMILIES = "Aldwyke Bexmoor Corvale Dellwyn Farrowby Glenmarsh Harlowe Kestwick Larkmead Norbrook"
_TRADES = "Bakery Beverages Dairy Hardware Homeware Paper Produce Textiles Toys"
VENDORS = tuple(
    " ".join(pair) for pair in list(product(_FAMILIES.split(), _TRADES.split()))[::2] if pair[1] != "Toys"
)
DAYS_LATE, CHANGE_COST = 1, 25  # what its planner allows, and what a call to a vendor costs
_WEEKS_BACK, _WEEKS_AHEAD = 10, 5  # in an export
_SHIFTS = (-1, 0, 1, 2, 3)  # working days late
_PUNCTUAL, _TARDY = (0.03, 0.88, 0.06, 0.02, 0.01), (0.02, 0.5, 0.26, 0.14, 0.08)
_TARDY_EVERY = 5  # vendors
_FORGETS, _CANCELLED, _FIRM = 0.07, 0.01, 0.1  # of orders


def write_order_book(folder: Path, orders: int, nodes: int, weeks: int = 6) -> Path:
    """Writes orders.csv and capacity.csv into a new folder.

    Mondays are heavy, each node has its busy weeks, and its limit is a quarter above its mean day.
    """
    draw = np.random.default_rng(0)
    node, workday, pallets = _drawn(draw, orders, nodes, weeks)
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
        "limit": (_ROOM * mean_day).round().astype(int),
    }
    folder.mkdir()
    pl.DataFrame(book).write_csv(folder / "orders.csv")
    pl.DataFrame(limits).write_csv(folder / "capacity.csv")
    return folder


@dataclass(frozen=True)
class MadeUpErp:
    """A retailer whose orders never end. A week's orders are the same whenever they are asked for."""

    monday: date  # from which its weeks are numbered
    docks: Sequence[str] = DOCKS
    vendors: Sequence[str] = VENDORS
    weekly_orders: int = 320

    # How `export` is read, and what the ERP takes back.
    LAYOUT = """format_version = 1

[orders.columns]
order = "PO"
vendor = "Supplier"
node = "Site"
ordered_on = "Order date"
due_on = "Due date"
received_on = "Received date"
pallets = "Pallets"

[[orders.rows]]
headers = "Status"
open = "Open"
locked = "Firm"
received = "Received"
cancelled = "Cancelled"

[[orders.update]]
how = "Import update.csv into the made-up ERP's list of purchase orders."
keys.PO = "PO"
dates = "Due date"
"""

    def write(self, folder: Path) -> None:
        """Its first Monday's files, in a new folder. The orders have every column of `write_order_book`."""
        layout = tomllib.loads(self.LAYOUT)["orders"]
        names = {header: name for name, header in layout["columns"].items()}
        rows = self.export(self.monday).filter(pl.col("Status") != "Cancelled").rename(names)
        locked = pl.when(Status="Firm").then(pl.lit("yes")).otherwise(pl.lit("no")).alias("locked")
        folder.mkdir()
        rows.select(
            "order", "vendor", "node", "due_on", "pallets", locked, "ordered_on", "received_on"
        ).write_csv(folder / "orders.csv")
        self.limits().write_csv(folder / "capacity.csv")
        (folder / LAYOUT_FILE).write_text(
            "format_version = 1\n\n[orders]\nguess_others = true\n\n[[orders.update]]\n"
            f'how = "{layout["update"][0]["how"]}"\nkeys.order = "order"\ndates = "due_on"\n'
        )

    def limits(self) -> pl.DataFrame:
        weeks = pl.concat(self._week(week) for week in range(-_WEEKS_BACK, 0))
        limit = pl.col("Pallets").sum() * _ROOM / (5 * _WEEKS_BACK)
        return (
            weeks.group_by(node="Site")
            .agg(limit=(limit / 5).round().cast(int) * 5)
            .with_columns(measure=pl.lit("pallets"), per=pl.lit("day"), kind=pl.lit("ceiling"))
            .with_columns(over_cost=9, overtime_share=0.2, wait_cost=14)
            .sort("node")
        )

    def export(
        self, today: date, agreed: pl.DataFrame | None = None, weeks_back: int = _WEEKS_BACK
    ) -> pl.DataFrame:
        """As it stands in the morning. `agreed` has the columns `order`, `new_due_on` and `asked_on`.

        A truck is as late for a new day as it would have been for its old one. A few keep the old one.
        """
        now = (today - self.monday).days // 7
        rows = pl.concat(self._week(week) for week in range(now - weeks_back, now + _WEEKS_AHEAD))
        if agreed is None:
            agreed = pl.DataFrame(schema={"order": pl.String, "new_due_on": pl.Date, "asked_on": pl.Date})
        rows = rows.join(agreed, left_on="PO", right_on="order", how="left", maintain_order="left")
        due, luck = pl.coalesce("new_due_on", "Due date"), pl.col("luck")
        meant = pl.when(luck > 1 - _FORGETS).then("Due date").otherwise(due)
        came = pl.max_horizontal(
            meant.dt.add_business_days(pl.col("shift"), roll="forward"),
            pl.col("asked_on").dt.add_business_days(1, roll="backward"),
        )
        status = (
            pl.when(luck < _CANCELLED, pl.col("Due date") - today < pl.duration(weeks=1))
            .then(pl.lit("Cancelled"))
            .when(came < today)
            .then(pl.lit("Received"))
            .when(luck.is_between(0.5, 0.5 + _FIRM))
            .then(pl.lit("Firm"))
            .otherwise(pl.lit("Open"))
        )
        return rows.select(
            *("PO", "Supplier", "Site", "Order date"),
            due.alias("Due date"),
            "Pallets",
            status.alias("Status"),
            pl.when(status == "Received").then(came).alias("Received date"),
        )

    def _week(self, week: int) -> pl.DataFrame:
        """Docks and vendors that come later in their lists are smaller."""
        count, serial = self.weekly_orders, week + 500
        draw = np.random.default_rng(serial)
        node, workday, pallets = _drawn(draw, count, len(self.docks), 1)
        vendor = (draw.random(count) ** 1.4 * len(self.vendors)).astype(int)
        punctual, tardy = (draw.choice(_SHIFTS, count, p=chances) for chances in (_PUNCTUAL, _TARDY))
        monday = np.datetime64(self.monday) + 7 * week
        rows = {
            "PO": [f"PO{serial * count + index}" for index in range(count)],
            "Supplier": pl.Series(self.vendors)[vendor],
            "Site": pl.Series(self.docks)[node],
            "Order date": monday - 7 * _WEEKS_AHEAD + draw.integers(5, size=count),
            "Due date": monday + workday,
            "Pallets": pallets,
            "shift": np.where(vendor % _TARDY_EVERY == 2, tardy, punctual),
            "luck": draw.random(count),
        }
        return pl.DataFrame(rows).filter(draw.random(count) > 0.5 * node / len(self.docks))


def _drawn(draw: np.random.Generator, orders: int, nodes: int, weeks: int) -> tuple[np.ndarray, ...]:
    """Each order's node, working day and pallets."""
    node = draw.integers(nodes, size=orders)
    busy = np.kron(draw.lognormal(0, 0.15, (nodes, weeks)), _WEEKDAY_WEIGHTS).cumsum(axis=1)
    workday = (draw.random(orders)[:, None] * busy[node, -1:] > busy[node]).sum(axis=1)
    return node, workday, np.ceil(draw.lognormal(1.5, 0.95, orders)).clip(1, _FULL_TRUCK).astype(int)
