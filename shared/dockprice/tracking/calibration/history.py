"""The orders and costs that a calibration rests on. They are kept with its scenario, for the next one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario.costs import read_costs
from dockprice.scenario.model import Scenario
from dockprice.tracking.causes import total
from dockprice.tracking.coverage import Record, updated

HISTORY_FILE = "calibration.dockprice"
WEEKS_KEPT = 13
_PRODUCTS_KEPT = 40  # of a vendor's week. The others are added up.
_PURCHASE = ["vendor", "date", "product"]


@dataclass(frozen=True)
class OrderHistory:
    orders: pl.DataFrame  # vendor, date, product, node, units. The product is null where it is not kept.
    costs: tuple[pl.DataFrame, ...] = ()  # as in `costs.csv`. Each is in force from its first week.
    freight: pl.DataFrame | None = None  # vendor, node, and each cost as stated and as `_fitted`
    nodes: tuple[str, ...] | None = None  # those that the files had a row for; None if no node is missing

    def with_later(self, placed: Record, costs: Sequence[pl.DataFrame]) -> "OrderHistory":
        """The new orders take the place of any from the same days, so none counts twice."""
        rows = total(placed.rows, *_PURCHASE, "node")
        size = pl.col("units").sum().over(_PURCHASE) * pl.col("product").is_not_null()
        rank = (
            pl.struct(-size, "product", "date").rank("dense").over("vendor", pl.col("date").dt.truncate("1w"))
        )
        rows = total(rows.with_columns(pl.when(rank <= _PRODUCTS_KEPT).then("product")), *_PURCHASE, "node")
        rows = updated(self.orders, rows, placed.span if placed.complete else None).filter(
            pl.col("units") > 0
        )
        rows = rows.filter(pl.col("date") > pl.col("date").max() - timedelta(weeks=WEEKS_KEPT)).sort(
            *_PURCHASE, "node"
        )
        by_start = {_first_week(table): table for table in (*self.costs, *costs) if len(table)}
        oldest = min(rows["date"], default=date.min)
        since = max((start for start in by_start if start <= oldest), default=date.min)
        return replace(
            self, orders=rows, costs=tuple(by_start[start] for start in sorted(by_start) if start >= since)
        )

    def in_force(self, day: date) -> pl.DataFrame | None:
        """Costs lapse after their last week."""
        begun = [table for table in self.costs if _first_week(table) <= day]
        if not begun or (
            begun[-1]["week"].count() and day >= max(begun[-1]["week"].drop_nulls()) + timedelta(weeks=1)
        ):
            return None
        return begun[-1]

    def costs_seen(self, scenario: Scenario) -> Floats:
        """By the orders of the scenario's first week, in the shape of its costs."""
        table = self.in_force(scenario.settings.start + timedelta(days=3))
        return (
            np.zeros(scenario.capacity.shape)
            if table is None
            else read_costs(table, scenario, warm_start=True)
        )


def _first_week(costs: pl.DataFrame) -> date:
    return min(costs["week"].drop_nulls(), default=date.min)


NO_HISTORY = OrderHistory(
    pl.DataFrame(
        schema={
            "vendor": pl.String,
            "date": pl.Date,
            "product": pl.String,
            "node": pl.String,
            "units": pl.Float64,
        }
    )
)
