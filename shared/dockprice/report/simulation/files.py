"""The files that `simulate` writes."""

from pathlib import Path

import polars as pl

from dockprice.report.summary import write_summary
from dockprice.scenario.node_weeks import node_weeks
from dockprice.simulation.result import SimulationResult
from dockprice.tables import write_table


def write_simulation(result: SimulationResult, folder: Path) -> None:
    arrivals = node_weeks(result.nodes, result.loads, result.weeks).with_columns(
        units=result.arrivals.ravel(),
        in_flight=result.in_flight.ravel(),
        standard_error=result.standard_error.ravel(),
    )
    for name, table in {"arrivals": arrivals, "flows": result.flows, "orders": result.orders}.items():
        write_table(table.with_columns(pl.col(pl.Float64).round(8) + 0.0), folder / f"{name}.csv")
    write_summary(folder, result.summary.model_dump_json(indent=2))
