import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from dockprice.report.search.files import write_search
from tests.report.made_up import AWKWARD_NAMES, made_up_result, priced_result


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def written(result, folder):
    folder.mkdir(exist_ok=True)
    write_search(result, folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_table_has_its_documented_columns(tmp_path):
    files = written(made_up_result(trade_offs=True), tmp_path)
    assert {name: text.split(b"\n")[0].decode() for name, text in files.items() if ".csv" in name} == {
        "costs.csv": "node,week,cost",
        "orders.csv": "product,vendor,node,order_date,units",
        "arrivals.csv": "node,week,capacity,kind,in_flight,without_costs,with_costs,"
        "standard_error,reason,explanation,p10,p90,chance_over",
        "limits.csv": "node,week,measure,category,flow,capacity,kind,in_flight,without_costs,with_costs,"
        "standard_error,reason,explanation,p10,p90,chance_over,cost,suggested_limit",
        "iterations.csv": "iteration,population,wmapd,seconds,purpose",
        "permissions.csv": "vendor,node,units",
        "trade_off.csv": "max_cost,wmapd,availability,freight,promoted",
    }


def test_costs_are_exact_and_only_where_there_is_a_plan(tmp_path):
    result = made_up_result()
    write_search(result, tmp_path)
    costs = [float(row["cost"]) for row in rows(tmp_path / "costs.csv")]
    assert costs == result.costs[~np.isnan(result.capacity)].tolist()


def test_arrivals_give_back_the_summarys_wmapd_and_explain_the_worst(tmp_path):
    write_search(made_up_result(), tmp_path)
    arrivals = rows(tmp_path / "arrivals.csv")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [arrivals[4][name] for name in ("week", "capacity", "kind", "reason")] == [
        "2026-02-02",
        "",
        "",
        "",
    ]

    planned = [row for row in arrivals if row["kind"]]
    gaps = [float(row["with_costs"]) - float(row["capacity"]) for row in planned]
    off = [
        max(gap, 0) if row["kind"] == "ceiling" else abs(gap) for gap, row in zip(gaps, planned, strict=True)
    ]
    whole = sum(float(row["without_costs" if row["kind"] == "ceiling" else "capacity"]) for row in planned)
    assert sum(off) / whole == pytest.approx(summary["wmapd_validated"])
    for name in "node", "week", "reason", "explanation":
        assert summary["worst_node_weeks"][0][name] == planned[np.argmax(off)][name]


def test_a_limit_is_suggested_only_where_the_search_has_one(tmp_path):
    write_search(priced_result(), tmp_path)
    limits = rows(tmp_path / "limits.csv")
    assert [
        (row["node"], row["week"], row["suggested_limit"]) for row in limits if row["suggested_limit"]
    ] == [("York", "2026-01-12", "1234.0")]


def test_only_iterations_csv_depends_on_the_clock(tmp_path):
    result = made_up_result()
    slower = replace(result, iterations=tuple(step._replace(seconds=99.0) for step in result.iterations))
    first, second = written(result, tmp_path / "a"), written(slower, tmp_path / "b")
    assert [name for name in first if first[name] != second[name]] == ["iterations.csv"]


def test_a_perfect_fit_with_one_trial_leaves_cells_empty(tmp_path):
    result = made_up_result(AWKWARD_NAMES)
    result = replace(result, deviations=(), permissions=(), standard_error=result.standard_error * np.nan)
    files = written(result, tmp_path)
    arrivals = rows(tmp_path / "arrivals.csv")
    assert {row["standard_error"] + row["reason"] for row in arrivals} == {""}
    assert (arrivals[0]["node"], arrivals[-1]["node"]) == ("00123", "'=1+1")
    assert files["permissions.csv"] == b"vendor,node,units\n"
    assert "trade_off.csv" not in files
