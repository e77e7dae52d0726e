import io

import numpy as np
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.loading import load_scenario
from dockprice.scenario.standing_rules import StandingRules
from dockprice.scenario.writing import write_scenario
from tests.estimation import made_up

THEIRS = "node,units\nDock 1,900\nDock 2,800\n"
QUICK = {"iterations": 1, "target_error": 0.3}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two weeks from 4 January 2027. Its products can be counted in units alone."""
    scenario, lead_times = generate_scenario(30, 4, 2, workers=1)
    write_scenario(scenario, folder := tmp_path_factory.mktemp("scenario"), lead_time_moments=lead_times)
    (folder / "capacity.csv").unlink()
    return folder


def laid_over(made, tmp_path, theirs, ours, **more):
    """Each limit's two weeks, by dock and kind, and the warnings."""
    (path := tmp_path / "capacity.csv").write_text(theirs or "")
    rules = StandingRules(pl.read_csv(io.StringIO(ours)), **more)
    found = load_scenario(made, tables={"capacity": path} if theirs else {}, standing=rules)
    table, floor = found.capacity, np.broadcast_to(found.capacity.floor, found.capacity.units.shape)
    kinds = np.where(table.ceiling, "ceiling", np.where(floor, "floor", "target"))[:, 0]
    limits = zip(table.limits(found.network.nodes.names), kinds, table.units, strict=True)
    weeks = {(one.place, kind): units.tolist() for one, kind, units in limits if not np.isnan(units).all()}
    return weeks, [one for one in found.warnings if one.code.startswith("limit-")]


@pytest.mark.parametrize(
    ("theirs", "expected", "conflicts"),
    [
        (None, {("Dock 1", "ceiling"): [500, 500]}, []),
        (THEIRS, {("Dock 1", "target"): [500, 500], ("Dock 2", "target"): [800, 800]}, [2]),
        ("node,units per day\nDock 1,100\nDock 1,100\n", {("Dock 1", "target"): [500, 500]}, []),
        ("node,kind,2027-01-04,2027-01-11\nDock 1,max,7,8\n", {("Dock 1", "ceiling"): [500, 500]}, [2]),
        (
            "node,kind,units\nDock 1,floor,50\nDock 1,ceiling,60\nDock 1,ceiling,60\n",
            {("Dock 1", "ceiling"): [500, 500], ("Dock 1", "floor"): [50, 50]},
            [3],
        ),
    ],
)
def test_the_workspaces_limit_takes_the_place_of_the_same_one(made, tmp_path, theirs, expected, conflicts):
    weeks, warnings = laid_over(made, tmp_path, theirs, "node,measure,per,limit\nDock 1,units,day,100\n")
    assert weeks == expected
    assert [(one.code, one.row) for one in warnings] == [("limit-conflict", row) for row in conflicts]


def test_each_limit_that_cannot_be_counted_is_named(made, tmp_path):
    ours = "node,measure,category,per,limit\n"
    ours += "Dock 1,pallets,,day,1\nDock 1,deliveries,,day,1\nDock 1,units,frozen,day,1\nNorth,units,,day,1\n"
    weeks, warnings = laid_over(made, tmp_path, THEIRS, ours)
    assert weeks == {("Dock 1", "target"): [900, 900], ("Dock 2", "target"): [800, 800]}
    assert [one.code for one in warnings] == ["limit-not-used"] * 4


def test_a_guess_gives_way_to_a_limit_in_any_measure(made, tmp_path):
    ours = "node,measure,per,limit\nDock 1,weight,week,70\n"
    weeks, warnings = laid_over(made, tmp_path, THEIRS, ours, over_guess=True)
    assert weeks == {("Dock 1", "ceiling"): [70, 70], ("Dock 2", "target"): [800, 800]}
    assert not warnings


def test_a_fault_names_no_row_that_the_file_lacks(made, tmp_path):
    with pytest.raises(InputError) as fault:
        laid_over(
            made, tmp_path, "node,kind,units\nDock 1,floor,50\n", "node,measure,limit\nDock 1,units,9\n"
        )
    assert [(one.code, one.row) for one in fault.value.problems] == [("conflicting-rows", 2)]
    assert "1000000" not in str(fault.value)


def test_a_search_keeps_to_the_workspace_as_it_was(empty, made):
    def limits_of(run):
        names = {one["row"]: one["node"] for one in empty.get(f"/runs/{run['id']}/outcome")["limits"]}
        cells = sorted(empty.get(f"/runs/{run['id']}/weeks"), key=lambda one: (one["row"], one["week"]))
        return [one["limit"] for one in cells if names[one["row"]] == "Dock 1"]

    empty.set(series="north")
    orders = "order,vendor,node,due_on,units\nA1,Acme,Dock 1,2027-02-08,5\nA2,Acme,Dock 2,2027-02-08,5\n"
    empty.drop({"orders.csv": orders}, asks=True)
    empty.post("/limits/guess")
    for row in empty.look("/limits"):
        if row["node"] == "Dock 1":
            empty.post(
                "/limits",
                **{name: row[name] for name in ("node", "measure", "per", "weekday")},
                values={"limit": 100},
            )
    empty.post("/closures", node="Dock 1", first="2027-01-12")
    empty.post("/closures", vendor="Acme", first="2027-01-12")
    given = empty.offer({path.name: path.read_bytes() for path in made.iterdir()} | {"capacity.csv": THEIRS})
    started = empty.http.post("/api/runs", json={"kind": "search", "inputs": given["id"], "options": QUICK})
    run = empty.done(started.raise_for_status().json())
    assert (run["series"], run["workspace"], limits_of(run)) == ("north", None, [500, 400])
    for one in given, run:
        codes = {warning["code"] for warning in one["progress"]["warnings"]}
        assert codes >= {"limit-conflict", "limit-not-used", "closure-not-used"}

    empty.post("/openings", node="Dock 1", first="2027-01-12")
    empty.http.post("/api/prune", json={"older_than": 1}).raise_for_status()
    for file in (frozen := empty.get(f"/runs/{run['id']}/basis")["standing"]):
        empty.http.get(f"/api/runs/{run['id']}/basis/{file['digest']}").raise_for_status()
        assert file["name"] in empty.http.get(f"/runs/{run['id']}").text
    assert len(frozen) == 2
    again = f"/api/runs/{run['id']}/again"
    what_if = empty.http.post(again, json={"limits": [{"row": 0, "date": "2027-01-04", "limit": 7}]})
    assert limits_of(empty.done(what_if.json())) == [7, 400]
    assert limits_of(empty.done(empty.http.post(again, json={}).json())) == [500, 500]


def test_a_scenario_made_from_sales_has_the_workspaces_limit_in_place_of_its_guess(empty):
    tables = made_up.network(vendors=None, inventory=None, open_orders=None, capacity=None) | {
        "sales": made_up.poisson_sales({"cup": np.full(12, 70.0), "pot": np.full(12, 14.0)}),
        "orders": made_up.orders(*(("Acme", 100, lead) for lead in range(5, 15))),
    }
    for dock in tables["nodes"]["node"]:
        empty.post("/limits", node=dock, measure="cases", per="week", values={"limit": 77})
    given = empty.offer({f"{name}.csv": frame.write_csv() for name, frame in tables.items()})
    empty.http.patch(
        f"/api/inputs/{given['id']}", json={"reading": {"start": str(made_up.START), "weeks": 2}}
    )
    assert not empty.finish("inputs", given)["progress"]["errors"]
    started = empty.http.post("/api/runs", json={"kind": "search", "inputs": given["id"], "options": QUICK})
    run = empty.done(started.raise_for_status().json())
    rows = [one["row"] for one in empty.get(f"/runs/{run['id']}/outcome")["limits"] if one["node"] == dock]
    limits = [one["limit"] for one in empty.get(f"/runs/{run['id']}/weeks") if one["row"] in rows]
    assert list(filter(None, limits)) == [77, 77]
