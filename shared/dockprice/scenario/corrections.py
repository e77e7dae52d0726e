"""Corrections: the units that really come to each node beyond those that are simulated."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import Problem
from dockprice.scenario.model import Scenario, by_week
from dockprice.scenario.references import Names, drop_repeats, floats, ints, resolve
from dockprice.scenario.specs import SPECS
from dockprice.tables import Column, ReadOptions, Table
from dockprice.tables.reading import Readable, inspect_table

# `track` gives each correction twice. The second leaves out what `calibrate` learns from the orders.
IF_CALIBRATED = "units_if_calibrated"
_TABLE = SPECS["arrival_corrections"]
TRACKED = replace(
    _TABLE, name="corrections", columns=(*_TABLE.columns, Column(IF_CALIBRATED, "number", False))
)


def check_corrections(table: Table, nodes: Names, unknown_is_error: bool = True) -> None:
    resolve(table, "node", nodes, unknown_is_error=unknown_is_error)
    drop_repeats(table, "node", "weeks_ahead")


def build_corrections(rows: pl.DataFrame, nodes: int) -> Floats | None:
    """`[node, week]`. A row holds until the node's next one."""
    if not len(rows):
        return None
    corrections = np.zeros((nodes, ints(rows["weeks_ahead"]).max() + 1))
    for (week,), own in rows.sort("weeks_ahead").group_by("weeks_ahead", maintain_order=True):
        corrections[ints(own["_node"]), week:] = floats(own["units"])[:, None]
    return corrections


def with_corrections(
    scenario: Scenario,
    source: Readable,
    options: ReadOptions | None = None,
    warn: Callable[[Sequence[Problem]], object] | None = None,
) -> Scenario:
    """The scenario with the corrections of `track` added to its own, which only a calibrated one has."""
    table, nodes, own = (
        inspect_table(source, TRACKED, options),
        scenario.network.nodes.names,
        scenario.corrections,
    )
    check_corrections(table, Names("nodes", pl.Series(nodes)), unknown_is_error=False)
    table.raise_errors()
    if warn:
        warn(table.warnings)
    rows = table.frame if own is None else table.frame.with_columns(units=pl.coalesce(IF_CALIBRATED, "units"))
    parts = [part for part in (own, build_corrections(rows, len(nodes))) if part is not None]
    weeks = max((part.shape[1] for part in parts), default=0)
    return replace(
        scenario, corrections=np.sum([by_week(part, weeks) for part in parts], axis=0) if parts else None
    )


def correction_table(nodes: Sequence[str], **columns: Floats) -> pl.DataFrame:
    """From arrays by `[node, week]`."""
    node, week = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    keys = {"node": pl.Series(nodes, dtype=pl.String).gather(node), "weeks_ahead": week}
    return pl.DataFrame(keys | {name: values.ravel() + 0.0 for name, values in columns.items()})
