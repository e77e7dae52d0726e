"""The files that a search writes. `docs/report.md` describes them."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.base.packing import pack
from dockprice.report.search.page import write_search_page
from dockprice.report.summary import write_summary
from dockprice.scenario.limits import KINDS
from dockprice.scenario.node_weeks import LOAD_COLUMNS, node_weeks, week_rows
from dockprice.searching.result import SearchResult
from dockprice.tables import write_table
from dockprice.tracking.predictions import PREDICTION_FILE, Prediction

_WORST_IN_SUMMARY = 20


def write_search(result: SearchResult, folder: Path) -> None:
    """Write every file into `folder`, which must exist."""
    for name, table in search_tables(result).items():
        write_table(table, folder / f"{name}.csv")
    summary = json.dumps(_summary(result), indent=2, ensure_ascii=False)
    write_summary(folder, summary)
    (folder / PREDICTION_FILE).write_bytes(pack(Prediction.of(result)))
    write_search_page(result, folder / "report.html")


def search_tables(result: SearchResult) -> dict[str, pl.DataFrame]:
    cells, limits = node_weeks(result.nodes, result.loads, result.weeks), limit_table(result)
    permissions = {"vendor": pl.String, "node": pl.String, "units": pl.Float64}
    tables = {
        "costs": result.cost_table,
        "orders": result.orders,
        "arrivals": limits.head(len(cells)).select(
            *cells.columns, pl.exclude("node", "week", *LOAD_COLUMNS, "cost", "suggested_limit")
        ),
        "limits": limits.drop_nulls("kind"),
        "iterations": _iterations(result),
        "permissions": pl.DataFrame(list(result.permissions), permissions, orient="row").with_columns(
            pl.col("units").round(3)
        ),
    }
    if result.summary.ahead_weeks and result.early is not None and result.stock is not None:
        rounded = pl.col(pl.Float64).round(3)
        tables |= {"early": result.early.with_columns(rounded), "stock": result.stock.with_columns(rounded)}
    if result.trade_offs:
        tables["trade_off"] = pl.DataFrame([option._asdict() for option in result.trade_offs])
    return tables


def limit_table(result: SearchResult) -> pl.DataFrame:
    """A row for each row of the result's arrays and each week."""
    plan, limits, unknown = result.plan, result.limits, np.full(result.capacity.shape, np.nan)
    cells = week_rows(
        [limit.place for limit in limits], [result.loads[limit.load] for limit in limits], result.weeks
    )

    def figures(*names: str) -> dict[str, np.ndarray]:
        arrays = {name: getattr(result, name) for name in names}
        return {
            name: (unknown if array is None else array).ravel().round(3) + 0.0
            for name, array in arrays.items()
        }

    kind = pl.Series(np.array(KINDS)[plan.ceiling + 2 * plan.floor].ravel()).set(
        pl.Series(~plan.planned.ravel()), None
    )
    reasons = pl.DataFrame(
        [
            (
                result.row_of(off) * len(result.weeks) + result.weeks.index(off.week),
                str(off.reason),
                off.explanation,
            )
            for off in result.deviations
        ],
        {"cell": pl.UInt32, "reason": pl.String, "explanation": pl.String},
        orient="row",
    )
    return (
        cells.with_columns(
            **figures("capacity"),
            kind=kind,
            **figures("in_flight", "without_costs", "with_costs", "standard_error"),
        )
        .with_row_index("cell")
        .join(reasons, on="cell", how="left", maintain_order="left")
        .drop("cell")
        .with_columns(**figures("p10", "p90", "chance_over"), cost=result.own_costs.ravel() + 0.0)
        .with_columns(**figures("suggested_limit"))
    )


def _iterations(result: SearchResult) -> pl.DataFrame:
    rows = [
        (index, step.population, step.wmapd, round(step.seconds, 3), step.purpose)
        for index, step in enumerate(result.iterations)
    ]
    return pl.DataFrame(rows, ["iteration", "population", "wmapd", "seconds", "purpose"], orient="row")


def _summary(result: SearchResult) -> dict[str, object]:
    worst = [
        {name: value for name, value in off._asdict().items() if name != "row"}
        | {"week": off.week.isoformat(), "units": round(float(off.units), 3)}
        for off in result.deviations[:_WORST_IN_SUMMARY]
    ]
    return json.loads(result.summary.model_dump_json()) | {"worst_node_weeks": worst}
