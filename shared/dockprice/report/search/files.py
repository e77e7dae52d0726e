"""The files that a search writes. `docs/report.md` describes them."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.report.search.page import write_search_page
from dockprice.searching.result import SearchResult
from dockprice.tables import write_table

_WORST_IN_SUMMARY = 20


def write_search(result: SearchResult, folder: Path) -> None:
    """Write every file into `folder`, which must exist."""
    for name, table in search_tables(result).items():
        write_table(table, folder / f"{name}.csv")
    summary = json.dumps(_summary(result), indent=2, ensure_ascii=False)
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8", newline="\n")
    write_search_page(result, folder / "report.html")


def search_tables(result: SearchResult) -> dict[str, pl.DataFrame]:
    node_weeks = pl.DataFrame({"node": result.nodes}).join(
        pl.DataFrame({"week": result.weeks}), how="cross", maintain_order="left_right"
    )
    permissions = {"vendor": pl.String, "node": pl.String, "units": pl.Float64}
    tables = {
        # Not rounded: the least change in a cost can send an order elsewhere. Adding 0 turns -0 into 0.
        "costs": node_weeks.with_columns(cost=result.costs.ravel() + 0.0).filter(
            ~np.isnan(result.capacity.ravel())
        ),
        "orders": result.orders,
        "arrivals": _arrivals(result, node_weeks),
        "iterations": _iterations(result),
        "permissions": pl.DataFrame(list(result.permissions), permissions, orient="row").with_columns(
            pl.col("units").round(3)
        ),
    }
    if result.trade_offs:
        tables["trade_off"] = pl.DataFrame([option._asdict() for option in result.trade_offs])
    return tables


def _arrivals(result: SearchResult, node_weeks: pl.DataFrame) -> pl.DataFrame:
    units = ("capacity", "in_flight", "without_costs", "with_costs", "standard_error")
    figures = node_weeks.with_columns(
        **{name: getattr(result, name).ravel().round(3) + 0.0 for name in units}
    )
    kind = pl.Series(np.where(result.ceiling.ravel(), "ceiling", "target"))
    reasons = pl.DataFrame(
        [(off.node, off.week, str(off.reason), off.explanation) for off in result.deviations],
        {"node": pl.String, "week": pl.Date, "reason": pl.String, "explanation": pl.String},
        orient="row",
    )
    return (
        figures.with_columns(kind=pl.when(pl.col("capacity").is_not_nan()).then(kind))
        .select("node", "week", "capacity", "kind", *units[1:])
        .join(reasons, on=["node", "week"], how="left", maintain_order="left")
    )


def _iterations(result: SearchResult) -> pl.DataFrame:
    rows = [
        (index, step.population, step.wmapd, round(step.seconds, 3), step.purpose)
        for index, step in enumerate(result.iterations)
    ]
    return pl.DataFrame(rows, ["iteration", "population", "wmapd", "seconds", "purpose"], orient="row")


def _summary(result: SearchResult) -> dict[str, object]:
    worst = [
        off._asdict() | {"week": off.week.isoformat(), "units": round(float(off.units), 3)}
        for off in result.deviations[:_WORST_IN_SUMMARY]
    ]
    return json.loads(result.summary.model_dump_json()) | {"worst_node_weeks": worst}
