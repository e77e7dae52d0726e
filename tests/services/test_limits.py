"""Limits in any measure, buying ahead and bridging, from `submit` to the tables and the buying systems."""

import json
import re
import shutil
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dockprice.messaging.topics import Topic
from dockprice.scenario.writing import write_scenario
from tests.scenario.small import write_files
from tests.services.servers import ROOT
from tests.services.stack import released_consumer, run_id, running, same_files
from tests.simulation.test_promises import promised

pytestmark = pytest.mark.integration

PRODUCTS = range(1, 41)
# Product n has n units on a pallet, and sells 70 a week. Going by Far costs 0.5 more for each unit.
TWO_DOCKS = {
    "scenario.toml": "start = 2027-01-04\nweeks = 3\n",
    "nodes": "node,kind\nNear,cross_dock\nFar,cross_dock\nHome,warehouse\n",
    "regions": "region,preferred_node,demand_share\nAll,Home,1\n",
    "products": "product,vendor,price,unit_cost,units_per_pallet\n"
    + "".join(f"P{n:02},V,20,10,{n}\n" for n in PRODUCTS),
    "vendors": "vendor,lead_time_days\nV,2\n",
    "sourcing": "vendor,node,cost_per_weight\nV,Near,0\nV,Far,0.5\n",
    "forecasts": "product,mean,sd\n" + "".join(f"P{n:02},70,0\n" for n in PRODUCTS),
    "inventory": "product,node,units\n" + "".join(f"P{n:02},Home,30\n" for n in PRODUCTS),
    "lanes": "origin,destination,days\nNear,Home,1\nFar,Home,1\n",
}
EVERYTHING = TWO_DOCKS | {
    "scenario.toml": "start = 2027-01-04\nweeks = 4\ntrials = 4\n[buying]\nbridge = true\n",
    "nodes": "node,kind,group\nNear,cross_dock,Docks\nFar,cross_dock,Docks\nHome,warehouse,\n",
    "products": "product,vendor,price,unit_cost,units_per_pallet,category\n"
    + "".join(f"P{n:02},V,30,{n / 2},{10 + n},{'chilled' if n % 3 else ''}\n" for n in PRODUCTS)
    + "P01,Quick,,1,,\n",
    "vendors": "vendor,lead_time_days,lead_time_sd\nV,5,1\nQuick,1,0\n",
    "sourcing": TWO_DOCKS["sourcing"] + "Quick,Near,0\n",
    "forecasts": "product,mean,sd\n" + "".join(f"P{n:02},70,10\n" for n in PRODUCTS),
    "capacity": "node,week,measure,category,flow,kind,limit\nNear,,units,,,target,1800\n"
    "Near,,units,,,ceiling,2000\nFar,,units,,,floor,300\nDocks,2027-01-18,units,,,ceiling,2200\n"
    "Near,,pallets,,,ceiling,60\nNear,,units,chilled,,ceiling,1000\nHome,,pallets,,store,ceiling,200\n",
}
PRICED = TWO_DOCKS | {
    "products": "product,vendor,price,unit_cost,weight\n"
    + "".join(f"P{n:02},V,20,10,{n / 20}\n" for n in PRODUCTS),
    "capacity": "node,units,kind,over_cost,under_cost\nNear,1120,ceiling,0.2625,0.1\n",
}
OPTIONS = "--ahead-weeks", 2, "--ceiling-chance", 0.8, "--iterations", 3


@pytest.fixture(scope="module")
def stack(tmp_path_factory, broker, postgres):
    with running(
        tmp_path_factory.mktemp("limits"), broker, postgres, ["coordinator", "sampler", "simulator"]
    ) as stack:
        yield stack


@pytest.fixture
def submit(stack, cli, tmp_path):
    """Runs a search on the services, and gives its row. Its files are in `tmp_path / "out"`."""

    def run(scenario, *options):
        started = stack.ended(run_id(cli("submit", scenario, *options).out))
        assert started.status == "done", started.reason
        assert cli("runs", "export", started.id, "--out", tmp_path / "out").status == 0
        return started

    return run


@pytest.fixture
def table(tmp_path):
    return lambda name: pl.read_csv(tmp_path / "out" / f"{name}.csv", try_parse_dates=True)


@pytest.fixture
def everything(tmp_path):
    return write_files(tmp_path / "everything", **EVERYTHING)


def test_every_kind_of_limit_gives_the_files_of_search_and_is_in_the_tables(
    stack, submit, everything, cli, table, tmp_path
):
    run = submit(everything, *OPTIONS, "--hold")
    assert cli("search", everything, *OPTIONS, "--out", tmp_path / "searched").status == 0
    same_files(tmp_path / "searched", tmp_path / "out")
    assert (run.summary["ahead_weeks"], run.summary["ceiling_chance"]) == (2, 0.8)
    assert "Quick" in table("orders")["vendor"]

    for name in ("limits", "costs"):
        written = table(name).drop("reason", "explanation", "suggested_limit", strict=False).fill_null("")
        rows = stack.query(f"SELECT {', '.join(written.columns)} FROM {name} WHERE run_id = %s", run.id)
        stored = pl.DataFrame(rows, written.schema, orient="row")
        assert_frame_equal(stored, written, check_row_order=False, abs_tol=1e-3)
    assert {"Docks", "Home"} < set(table("limits")["node"]) and table("limits")["kind"].n_unique() == 3

    plain = table("arrivals").filter(pl.col("category").is_null(), measure="units", flow="receive")
    stored = stack.query("SELECT node, week, with_costs FROM node_weeks WHERE run_id = %s", run.id)
    expected = {row[:2]: row[2] for row in plain.select("node", "week", "with_costs").rows()}
    assert {row[:2]: row[2] for row in stored} == pytest.approx(expected, abs=1e-3)

    parts = (
        "SELECT sum(wmapd_part) FROM iteration_limits WHERE run_id = %s GROUP BY iteration ORDER BY iteration"
    )
    assert [row.sum for row in stack.query(parts, run.id)] == pytest.approx(
        table("iterations")["wmapd"].to_list()
    )
    ((whole,),) = stack.query("SELECT sum(wmapd_part) FROM limits WHERE run_id = %s", run.id)
    metrics = dict(stack.query("SELECT name, value FROM metrics WHERE run_id = %s", run.id))
    assert whole == pytest.approx(metrics["wmapd_validated"])
    assert metrics["over_before.pallets"] == run.summary["over_before"]["pallets"] > 0


def test_promised_orders_slip_on_the_services_too(submit, table, tmp_path):
    write_scenario(
        promised([6, 7], capacity=[{"node": "Home", "units": 120.0, "kind": "ceiling"}]), tmp_path / "in"
    )
    submit(tmp_path / "in", "--hold")
    assert table("limits")["with_costs"].to_list() == pytest.approx([80, 120, 0])
    assert table("limits")["chance_over"].to_list() == pytest.approx([0.7 * 0.1, 0.3 * 0.9, 0], abs=0.03)


def test_the_costs_in_force_in_every_measure_are_the_next_runs_start(submit, everything, cli, tmp_path):
    first = submit(everything, *OPTIONS, "--series", "warm", "--hold")
    cli("runs", "promote", first.id)
    start = "--warm-start", tmp_path / "out" / "costs.csv"
    assert cli("search", everything, *OPTIONS, *start, "--out", tmp_path / "searched").status == 0
    submit(everything, *OPTIONS, "--series", "warm", "--from-promoted")
    same_files(tmp_path / "searched", tmp_path / "out")


def test_a_cost_per_pallet_never_reaches_a_buying_system_as_a_cost_per_unit(stack, submit, table, tmp_path):
    """Near has room for all but the ten bulkiest. Product n leaves it once a pallet costs 0.5 n."""
    room = sum(70 / n for n in PRODUCTS[10:])
    limits = f"node,measure,limit,kind\nNear,pallets,{room},ceiling\nFar,units,9000,ceiling\n"
    run = submit(write_files(tmp_path / "in", **TWO_DOCKS, capacity=limits), "--series", "pallets")
    assert run.reason is None
    assert set(table("orders").filter(node="Far")["product"]) == {f"P{n:02}" for n in PRODUCTS[:10]}

    events = stack.read(Topic.COSTS, lambda events: any(event.run_id == run.id for event in events))
    (event,) = (event for event in events if event.run_id == run.id)
    assert [(cost["node"], cost["cost"]) for cost in event.costs] == [("Far", 0)] * 3
    assert [(cost["node"], cost["measure"]) for cost in event.other_costs] == [("Near", "pallets")] * 3
    assert all(5 <= cost["cost"] <= 5.5 for cost in event.other_costs)
    in_force = "SELECT {} FROM {} WHERE series = 'pallets' ORDER BY week"
    for view, costs in ("costs_in_force", event.costs), ("other_costs_in_force", event.other_costs):
        rows = stack.query(in_force.format(", ".join(costs[0]), view))
        assert rows == [tuple("" if value is None else value for value in cost.values()) for cost in costs]

    options = *stack.consumer_options(), "--series", "pallets", "--count", "1"
    old = released_consumer(tmp_path)
    unprepared = subprocess.run([sys.executable, old, *options], capture_output=True, text=True, timeout=120)
    assert unprepared.stdout == "" and "KeyError" in unprepared.stderr  # on the schema's fingerprint
    shutil.copy(ROOT / "schemas" / "CostsPromoted.v2.avsc", tmp_path / "schemas")
    then, now = (
        subprocess.check_output([sys.executable, consumer, *options], text=True, timeout=120)
        for consumer in (old, ROOT / "examples" / "buying_system.py")
    )
    assert "3 costs from" in then and "Near" not in then
    assert now.startswith(then) and now.count("at 'Near', pallets of all goods (receive) cost +5.") == 3


def test_a_ceiling_that_is_never_reached_does_not_get_a_run_promoted(submit, cli, tmp_path):
    """With costs too small to move anything, Near is 800 over in each week, of the 2,800 that it gets."""
    limits = "node,units,kind\nNear,2000,ceiling\nFar,1000000000,ceiling\n"
    scenario = write_files(tmp_path / "in", **TWO_DOCKS, capacity=limits)
    options = "--max-cost", 1e-6, "--iterations", 1, "--series", "slack"
    run = submit(scenario, *options)
    assert "it is 28.57% off plan, and the limit is 10.00%" in run.reason
    said = "28.57% off plan, with 2,400 units over and nothing under; the worst is Near, week of"
    assert said in " ".join(cli("runs", "show", run.id).out.split())
    assert "saving" not in cli("runs", "show", run.id).out + cli("runs", "list", "--series", "slack").out

    rules = cli("series", "set", "slack", "--max-wmapd", 0.3, "--max-worst-node-week", 0.35).out
    assert "no dock-week more than 0.35 off" in " ".join(rules.split())
    assert "800 units over) is 40.00% off plan, and the limit is 35.00%" in submit(scenario, *options).reason
    assert cli("series", "set", "slack", "--max-worst-node-week", "nan").status == 2
    cli("series", "set", "slack", "--max-worst-node-week", "none")
    assert (run := submit(scenario, *options)).reason is None
    assert said in json.loads(cli("runs", "show", run.id, "--json").out)["promotions"][0]["reason"]


def test_a_dock_with_prices_gives_the_saving_of_search_and_promotion_can_ask_for_it(
    stack, submit, cli, table, tmp_path
):
    """Product n costs n / 40 a unit to send by Far, so only the first ten are worth 0.2625 of overtime.

    In three weeks they spare 2,100 × 0.2625 = 551.25, for 210 × (1 + … + 10) / 40 = 288.75 of freight.
    """
    scenario = write_files(tmp_path / "in", **PRICED)
    assert "saving at least 300" in cli("series", "set", "money", "--min-saving", 300).out
    run = submit(scenario, "--series", "money")
    assert run.reason == "not promoted: its expected saving is 262.50, and the series asks for at least 300"
    searched = cli("search", scenario, "--out", tmp_path / "searched").out
    same_files(tmp_path / "searched", tmp_path / "out")
    assert set(table("orders").filter(node="Far")["product"]) == {f"P{n:02}" for n in PRODUCTS[:10]}
    stored = stack.query("SELECT cost, suggested_limit FROM limits WHERE run_id = %s", run.id)
    assert stored == [(pytest.approx(0.2625, abs=0.0125), pytest.approx(2100))] * 3
    metrics = dict(stack.query("SELECT name, value FROM metrics WHERE run_id = %s", run.id))
    assert (metrics["saving"], metrics["money_after.freight"]) == pytest.approx((262.5, 288.75))

    headline = re.match(r"Capacity costs are expected to save (26[23]) in 3 weeks from 4 Jan 2027", searched)
    assert cli("runs", "show", run.id).out.startswith(headline[0])
    assert cli("runs", "list", "--series", "money").out.split()[-2:] == [headline[1], "35.0%"]
    assert json.loads(cli("runs", "list", "--json").out)[0]["saving"] == pytest.approx(262.5)
    assert cli("series", "set", "money", "--min-saving", "inf").status == 2
    cli("series", "set", "money", "--min-saving", 250)
    assert submit(scenario, "--series", "money").reason is None


def test_the_week_before_a_peak_takes_what_the_peak_has_no_room_for(submit, cli, table, tmp_path):
    """Of 2,800 units a week, the third week has room for 2,100."""
    files = TWO_DOCKS | {
        "scenario.toml": "start = 2027-01-04\nweeks = 4\n",
        "products": "product,vendor,price,unit_cost\n" + "".join(f"P{n:02},V,900,{n}\n" for n in PRODUCTS),
        "vendors": "vendor,lead_time_days\nV,0\n",
        "sourcing": "vendor,node\nV,Home\n",
        "inventory": None,
        "capacity": "node,week,units,kind\nHome,,9000,ceiling\nHome,2027-01-18,2100,ceiling\n",
    }
    arguments = write_files(tmp_path / "in", **files), "--ahead-weeks", 2
    submit(*arguments, "--hold")
    assert cli("search", *arguments, "--out", tmp_path / "searched").status == 0
    same_files(tmp_path / "searched", tmp_path / "out")
    home = table("arrivals").filter(node="Home")
    assert home["without_costs"].to_list() == [2800] * 4
    assert home["with_costs"].to_list() == pytest.approx([2800, 3500, 2100, 2800], abs=140)


def test_orders_keep_their_vendors_terms_and_the_docks_open_days(submit, table, tmp_path):
    """Near is shut, and only Bulk reaches Far. Ordered on a Monday, five days end on a Saturday."""
    files = TWO_DOCKS | {
        "nodes": "node,kind,open_days\nNear,cross_dock,\nFar,cross_dock,Tue-Fri\nHome,warehouse,\n",
        "products": "product,vendor,price,unit_cost,case_pack,min_delivery\n"
        + "".join(f"P{n:02},V,20,10,1,\nP{n:02},Bulk,20,10.1,25,300\n" for n in PRODUCTS),
        "vendors": "vendor,lead_time_days\nV,5\nBulk,5\n",
        "sourcing": "vendor,node\nV,Near\nBulk,Far\n",
        "capacity": "node,units,kind\nNear,0,ceiling\n",
    }
    submit(write_files(tmp_path / "in", **files), "--hold")
    orders = table("orders").select("vendor", "node", "units", "expected_on").rows()
    assert orders == [("Bulk", "Far", 300, date(2027, 1, 12))] * len(PRODUCTS)
