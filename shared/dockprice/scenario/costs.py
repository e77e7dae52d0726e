"""Read a file of capacity costs."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import Problem
from dockprice.scenario.model import Scenario
from dockprice.scenario.references import Names, days_from, drop_repeats, number_weeks, resolve
from dockprice.scenario.settings import Settings
from dockprice.scenario.weekly_tables import by_node_and_week, keep_horizon
from dockprice.tables import Column, ReadOptions, Table, TableSpec
from dockprice.tables.reading import inspect_table

COSTS = TableSpec(
    "costs",
    (
        Column("node"),
        Column("week", "date", required=False),
        Column("cost", "number", synonyms=("capacity cost", "cost per unit")),
    ),
    wide=("cost",),
)


def read_costs(
    path: Path | str | pl.DataFrame,
    scenario: Scenario,
    options: ReadOptions | None = None,
    *,
    warm_start: bool = False,
    warn: Callable[[Sequence[Problem]], object] | None = None,
) -> Floats:
    """`costs[node, week]`, with 0 where the file has no row. `warn` is given the warnings.

    A `warm_start` reads the costs of an earlier plan: weeks after its last take that week's costs, and nodes
    that have since gone are passed over.
    """
    settings, nodes = scenario.settings, scenario.network.nodes.names
    table = inspect_table(path, COSTS, options)
    resolve(table, "node", Names("nodes", pl.Series(nodes)), unknown_is_error=not warm_start)
    number_weeks(table, settings.start)
    drop_repeats(table, "node", "week")
    table.raise_errors()
    if warm_start:
        _roll_forward(table, settings)
    else:
        keep_horizon(table, settings)
    if not len(table.frame):
        table.warnings.append(table.problem("has no cost for any node in the horizon, so all costs are 0"))
    if warn:
        warn(table.warnings)
    return np.nan_to_num(by_node_and_week(table.frame, "cost", len(nodes), settings.weeks))


def _roll_forward(table: Table, settings: Settings) -> None:
    """An old week goes to the new week that holds its middle day, as the two may start on other weekdays."""
    week = pl.col("_week")
    rows = table.frame.with_columns(_week=(days_from(settings.start, "week") + 3) // 7)
    horizon = pl.DataFrame({"_later": range(settings.weeks)})
    last = rows.filter(week == week.max()).join(horizon, how="cross").filter(pl.col("_later") > week)
    rows = pl.concat([rows, last.with_columns(_week="_later").drop("_later")])
    rows = rows.filter(week.is_between(0, settings.weeks - 1).fill_null(True))
    table.frame = rows.sort("week").unique(["_node", "_week"], keep="last")
