"""The limits that hold on the days in question. Days are `day_number`s."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.limit_prices import check_prices, has_prices
from dockprice.scenario.limit_rows import check_limit_rows, daily_limits, states_days, weekly_limits
from dockprice.scenario.limit_units import read_limit_units
from dockprice.scenario.limits import LimitPrices, Load
from dockprice.scenario.loading import faults_as_warnings
from dockprice.scenario.product_tables import spelt_like
from dockprice.scenario.references import days_from, floats, ints
from dockprice.scenario.specs import SPECS
from dockprice.tables import ROW, ReadOptions, Table
from dockprice.tables.measures import unit_of
from dockprice.tables.reading import Readable, inspect_table

_LIMIT = ("node", "measure", "category", "per", "day")
QUEUE_KEY = (*_LIMIT[:-1], "counted")  # The cells that share these have one queue.


def as_date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(int(day))


def read_limit_rows(source: Readable, start: date | None, options: ReadOptions) -> tuple[Table, date]:
    """The ceilings and targets on what is received, and a day on which a week starts."""
    table = inspect_table(source, SPECS["capacity"], options)
    # Columns of these names used to be ignored. Beside prices, though, a cell that is lost would change the
    # cost.
    faults_as_warnings(table, () if has_prices(table) else LimitPrices._fields)
    if start is None:
        weeks = table.frame["week"].drop_nulls()
        on_sundays = len(weeks) > 0 and (weeks.dt.weekday() == 7).all()
        start = date(2024, 1, 1) - timedelta(on_sundays)  # a Monday
        if on_sundays:
            message = "every week is given by a Sunday, so weeks are taken to run from Sunday to Saturday"
            table.warnings.append(table.problem(message, None, "week", code="value-assumed"))
    read_limit_units(table, start, strict=True)
    said_weekly = "week" in " ".join(table.headers.values()).lower()
    if not (table.frame["per"].count() or table.frame["week"].count() or states_days(table) or said_weekly):
        message = (
            "has no column per, so each limit is for a whole week; for a day's, add a column per with day"
        )
        table.warn(pl.col("share").is_null(), message, code="value-assumed")
    table.frame = table.frame.with_columns(spelt_like(table.frame["category"]))
    check_limit_rows(table, start)
    table.warn(
        pl.col("flow") == "store",
        "schedule counts what is received, so limits on stock are ignored",
        "flow",
        code="rows-left-out",
    )
    table.frame = table.frame.filter(pl.col("flow") == "receive", pl.col("kind") != "floor")
    check_prices(table, strict=has_prices(table))
    return table, start


def in_common_units(limits: Table) -> dict[str, str]:
    """Convert the limits on weight, and on volume, to the first unit that is stated. Returns those units."""
    stated = {}
    for measure in ("weight", "volume"):
        own = pl.col("measure") == measure
        if len(names := limits.frame.filter(own)["_unit"].drop_nulls()):
            stated[measure] = names[0]
            sizes = {name: unit_of(name).size / unit_of(names[0]).size for name in names}
            factor = pl.when(own).then(pl.col("_unit").replace_strict(sizes, default=1.0)).otherwise(1.0)
            limits.frame = limits.frame.with_columns(
                pl.col("amount", "overtime") * factor, pl.col("over_cost", "wait_cost") / factor
            )
    return stated


def loads_of(rows: pl.DataFrame) -> set[Load]:
    return {Load(*load) for load in rows.select("measure", "category").drop_nulls("measure").unique().rows()}


@dataclass(frozen=True)
class Limits:
    """`cells` has a row for each limit and day or week: `node` (or group), `measure`, `category`, `per`,
    `day` (a week's first), `limit`, its `LimitPrices`, `_nodes`, `_load` and `counted`.

    A ceiling above a target is a second cell, which is not `counted` as overload. It makes work over both
    weigh twice as much.
    """

    cells: pl.DataFrame
    loads: Sequence[Load]
    weeks: Ints  # the first days of those whose limits are known
    totals: Floats  # [load, week]: what a share is a part of

    def week_of(self, day: Ints) -> Ints:
        return day - (day - self.weeks[0]) % 7

    def cells_of(self, node: Ints, day: Ints) -> tuple[Ints, Ints]:
        """Every pair of a place in these arrays and a cell that counts what arrives there, in order."""
        asked = pl.DataFrame({"_node": node}).with_row_index("_place")
        found = pl.concat(
            asked.with_columns(day=first).join(self._members.filter(per=per), on=["_node", "day"])
            for per, first in (("day", day), ("week", self.week_of(day)))
        ).sort("_place", "_cell")
        return ints(found["_place"]), ints(found["_cell"])

    def use(self, node: Ints, day: Ints, size: Floats) -> Floats:
        """By `[cell]`, of arrivals whose `size` is by `[arrival, load]`."""
        place, cell = self.cells_of(node, day)
        return np.bincount(cell, size[place, self.load[cell]], len(self.cells)).round(6).astype(float)

    def excess(self, use: Floats) -> Floats:
        return np.maximum(use - self.limit, 0).round(6) * self.cells["counted"].to_numpy()

    @cached_property
    def limit(self) -> Floats:
        return floats(self.cells["limit"])

    @cached_property
    def load(self) -> Ints:
        return ints(self.cells["_load"])

    @cached_property
    def _members(self) -> pl.DataFrame:
        return (
            self.cells.with_row_index("_cell").select("_cell", "per", "day", _node="_nodes").explode("_node")
        )


def build_limits(table: Table, loads: Sequence[Load], weeks: Ints, totals: Floats) -> Limits:
    """`weeks` are given by their first days. `totals`, by `[load, week]`, is what a share is a part of."""
    first = int(weeks[0])
    start, days = as_date(first), (weeks[:, None] - first + np.arange(7)).ravel()
    table.frame = table.frame.with_columns(_week=days_from(start, "week") // 7)
    kept = *_LIMIT[:-1], "kind", "amount", "share", *LimitPrices._fields, "_nodes", ROW
    daily = daily_limits(table, start, days.tolist()).select(*kept, day=pl.col("_day") + first)
    weekly = weekly_limits(table, int(days[-1]) // 7 + 1).select(*kept, day=7 * pl.col("_week") + first)
    rows = pl.concat([daily, weekly.filter(pl.col("day").is_in(weeks.tolist()))])
    names = pl.DataFrame(
        [load[:2] for load in loads], {"measure": pl.String, "category": pl.String}, orient="row"
    )
    rows = rows.join(names.with_row_index("_load"), on=["measure", "category"], nulls_equal=True)
    whole = totals[ints(rows["_load"]), np.searchsorted(weeks, ints(rows["day"]), "right") - 1]
    rows = rows.with_columns(limit=pl.coalesce("amount", (pl.col("share") * whole).round(6)))
    rows = rows.sort(*_LIMIT, "limit", "kind").with_columns(counted=pl.struct(_LIMIT).is_first_distinct())
    cells = rows.filter(pl.col("counted") | (pl.col("kind") == "ceiling"))
    return Limits(
        cells.select(*_LIMIT, "limit", *LimitPrices._fields, "_nodes", "_load", "counted"),
        loads,
        weeks,
        totals,
    )
