"""What a search found, as rows for analysts and as one blob for `runs export`."""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import product
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, Table, func, insert, select

from dockprice.base.packing import pack, unpack
from dockprice.searching.result import Iteration, SearchResult
from dockprice.store import blobs, runs
from dockprice.store.database import driver
from dockprice.store.tables import iteration_node_weeks, iterations, metrics, node_weeks


def add_iterations(
    connection: Connection,
    run_id: str,
    so_far: Sequence[Iteration],
    nodes: Sequence[str],
    weeks: Sequence[date],
) -> None:
    """Stores those of a run's iterations that are not stored yet."""
    stored = connection.scalar(select(func.count()).where(iterations.c.run_id == run_id)) or 0
    for number, one in list(enumerate(so_far))[stored:]:
        row = run_id, number, one.purpose, one.population, float(one.wmapd), float(one.seconds)
        connection.execute(insert(iterations).values(row))
        cells = _cells(nodes, weeks, one.costs, one.arrivals)
        _copy(connection, iteration_node_weeks, ((run_id, number, *cell) for cell in cells))


def save(connection: Connection, run_id: str, result: SearchResult) -> None:
    add_iterations(connection, run_id, result.iterations, result.nodes, result.weeks)
    kind = np.where(np.isnan(result.capacity), None, np.where(result.ceiling, "ceiling", "target"))  # type: ignore[call-overload]
    arrivals = result.in_flight, result.without_costs, result.with_costs, result.standard_error
    cells = _cells(result.nodes, result.weeks, result.costs, result.capacity, kind, *arrivals)
    _copy(connection, node_weeks, ((run_id, *cell) for cell in cells))
    figures = result.summary.model_dump(exclude={"format_version", "seed"}).items()
    _copy(connection, metrics, ((run_id, *pair) for pair in figures if isinstance(pair[1], int | float)))
    runs.change(connection, run_id, result=blobs.put(connection, pack(result), runs.owner(run_id)))


def load(connection: Connection, run: Row) -> SearchResult:
    return unpack(blobs.get(connection, run.result), SearchResult)


def iterations_of(connection: Connection, run_id: str) -> Sequence[Row]:
    found = select(iterations).where(iterations.c.run_id == run_id)
    return connection.execute(found.order_by(iterations.c.iteration)).all()


def metrics_of(connection: Connection, run_id: str) -> dict[str, float]:
    found = select(metrics.c.name, metrics.c.value).where(metrics.c.run_id == run_id)
    return {row.name: row.value for row in connection.execute(found)}


def _cells(nodes: Sequence[str], weeks: Sequence[date], *arrays: np.ndarray) -> Iterable[tuple]:
    """A row for each node-week of some `[node, week]` arrays, with NULL for NaN."""
    for place, *values in zip(
        product(nodes, weeks), *(array.ravel().tolist() for array in arrays), strict=True
    ):
        yield *place, *(None if isinstance(value, float) and math.isnan(value) else value for value in values)


def _copy(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    statement = f"COPY {table.name} ({', '.join(table.c.keys())}) FROM STDIN"
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)
