"""What a search found, as rows for analysts and as one blob for `runs export`."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, Table, func, insert, select

from dockprice.base.arrays import Bools, Floats
from dockprice.base.packing import pack, unpack
from dockprice.scenario.limits import KINDS
from dockprice.searching.adherence import Plan
from dockprice.searching.result import Iteration, SearchResult, Summary
from dockprice.store import blobs, runs, tables
from dockprice.store.database import driver


class _Cells:
    """Turns a plan's `[row, week]` arrays into the rows of tables."""

    def __init__(self, plan: Plan, nodes: tuple[str, ...], weeks: Sequence[date]) -> None:
        self._plan, self._weeks, self._limits = plan, weeks, plan.capacity.limits(nodes)
        self.kinds = np.array([*KINDS, None])[np.where(plan.planned, plan.ceiling + 2 * plan.floor, -1)]

    def in_plain_units(self, *arrays: np.ndarray) -> Iterator[tuple]:
        """Node, week and values, for every node-week."""
        every = np.ones((self._plan.capacity.node_count, len(self._weeks)), bool)
        return ((*cell[:2], *cell[5:]) for cell in self.where(every, *arrays))

    def of_limits(self, *arrays: np.ndarray | None) -> Iterator[tuple]:
        return self.where(self._plan.planned, self.kinds, *arrays)

    def where(self, chosen: Bools, *arrays: np.ndarray | None) -> Iterator[tuple]:
        """Node, week, measure, category, flow and values, with NULL for NaN."""
        rows, weeks = np.nonzero(chosen)
        columns = [[None] * len(rows) if array is None else array[rows, weeks].tolist() for array in arrays]
        for row, week, *values in zip(rows, weeks, *columns, strict=True):
            limit = self._limits[row]
            load = self._plan.capacity.loads[limit.load]
            known = (None if isinstance(value, float) and math.isnan(value) else value for value in values)
            yield limit.place, self._weeks[week], load.measure, load.category or "", load.flow, *known


def add_iterations(
    connection: Connection,
    run_id: str,
    so_far: Sequence[Iteration],
    plan: Plan,
    nodes: tuple[str, ...],
    weeks: Sequence[date],
) -> None:
    """Stores those of a run's iterations that are not stored yet."""
    cells = _Cells(plan, nodes, weeks)
    stored = connection.scalar(select(func.count()).where(tables.iterations.c.run_id == run_id)) or 0
    for number, one in list(enumerate(so_far))[stored:]:
        row = run_id, number, one.purpose, one.population, float(one.wmapd), float(one.seconds)
        connection.execute(insert(tables.iterations).values(row))
        plain = cells.in_plain_units(plan.prices_of(one.costs), one.arrivals)
        _copy(connection, tables.iteration_node_weeks, (run_id, number), plain)
        limits = cells.of_limits(one.costs, one.arrivals, _wmapd_parts(plan, one.arrivals))
        _copy(connection, tables.iteration_limits, (run_id, number), limits)


def save(connection: Connection, run_id: str, result: SearchResult) -> None:
    plan = result.plan
    add_iterations(connection, run_id, result.iterations, plan, result.nodes, result.weeks)
    cells = _Cells(plan, result.nodes, result.weeks)
    arrivals = result.in_flight, result.without_costs, result.with_costs, result.standard_error
    outlook = result.p10, result.p90, result.chance_over, _wmapd_parts(plan, result.with_costs)
    for table, rows in {
        tables.costs: cells.where(plan.prices_of(plan.planned.astype(float)) > 0, result.costs + 0.0),
        tables.limits: cells.of_limits(
            result.own_costs, result.capacity, *arrivals, *outlook, result.suggested_limit
        ),
        tables.node_weeks: cells.in_plain_units(result.costs, result.capacity, cells.kinds, *arrivals),
        tables.metrics: _metrics(result.summary),
    }.items():
        _copy(connection, table, (run_id,), rows)
    digest = blobs.put(connection, pack(result), runs.owner(run_id))
    runs.change(connection, run_id, result=digest, summary=json.loads(result.summary.model_dump_json()))


def load(connection: Connection, run: Row) -> SearchResult:
    return unpack(blobs.get(connection, run.result), SearchResult)


def summary_of(run: Row) -> Summary | None:
    """None until the run is done, and for a run of release 0.1."""
    return Summary.model_validate(run.summary) if run.summary else None


def weeks_of(run: Row) -> Sequence[date]:
    """Empty until the run has been sampled."""
    return (
        [run.start + timedelta(weeks=week) for week in range(run.settings["weeks"])] if run.settings else []
    )


def iterations_of(connection: Connection, run_id: str) -> Sequence[Row]:
    found = select(tables.iterations).where(tables.iterations.c.run_id == run_id)
    return connection.execute(found.order_by(tables.iterations.c.iteration)).all()


def metrics_of(connection: Connection, run_id: str) -> dict[str, float]:
    found = select(tables.metrics).where(tables.metrics.c.run_id == run_id)
    return {row.name: row.value for row in connection.execute(found)}


def _wmapd_parts(plan: Plan, use: Floats) -> Floats:
    return plan.units_off(use) / plan.units


def _metrics(summary: Summary) -> Iterator[tuple[str, float]]:
    """A number inside an object is named like `over_after.pallets`. Yes is 1, and no is 0."""
    for name, value in summary.model_dump(exclude={"format_version", "seed"}).items():
        inner = {f"{name}.{key}": v for key, v in value.items()} if isinstance(value, dict) else {name: value}
        yield from ((key, float(one)) for key, one in inner.items() if isinstance(one, int | float))


def _copy(connection: Connection, table: Table, first: tuple, rows: Iterable[Sequence[Any]]) -> None:
    """`first` holds the columns that all the rows share."""
    statement = f"COPY {table.name} ({', '.join(table.c.keys())}) FROM STDIN"
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row((*first, *row))
