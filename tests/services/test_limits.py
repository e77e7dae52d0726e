"""Limits in any measure, buying ahead and bridging, from `submit` to the tables and the buying systems."""

import json
import shutil
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dockprice.messaging.topics import Topic
from tests.scenario.small import write_files
from tests.services.servers import ROOT
from tests.services.stack import released_consumer, run_id, running, same_files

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
    assert table("early")["units"].sum() > 0 and "Quick" in table("orders")["vendor"]

    for name in ("limits", "costs"):
        written = table(name).drop("reason", "explanation", strict=False).fill_null("")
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
    assert [cost["cost"] for cost in event.other_costs] == pytest.approx([5.25] * 3, abs=0.3)
    in_force = "SELECT {} FROM {} WHERE series = 'pallets' ORDER BY week"
    for view, costs in ("costs_in_force", event.costs), ("other_costs_in_force", event.other_costs):
        rows = stack.query(in_force.format(", ".join(costs[0]), view))
        assert rows == [tuple("" if value is None else value for value in cost.values()) for cost in costs]

    options = *stack.consumer_options(), "--series", "pallets", "--count", "1"
    old = released_consumer(tmp_path)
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
    assert "its wMAPD of 28.57% is over the limit of 10.00%" in run.reason
    said = "28.57% off plan, with 2,400 units over and nothing under; the worst is Near, week of"
    assert said in " ".join(cli("runs", "show", run.id).out.split())

    rules = cli("series", "set", "slack", "--max-wmapd", 0.3, "--max-worst-node-week", 0.35).out
    assert "no node-week more than 0.35 off" in " ".join(rules.split())
    assert "800 units over) is 40.00% off plan, and the limit is 35.00%" in submit(scenario, *options).reason
    assert cli("series", "set", "slack", "--max-worst-node-week", "nan").status == 2
    cli("series", "set", "slack", "--max-worst-node-week", "none")
    assert (run := submit(scenario, *options)).reason is None
    assert said in json.loads(cli("runs", "show", run.id, "--json").out)["promotions"][0]["reason"]


def near_costs(table, **load):
    return table("costs").filter(node="Near", **load)["cost"].to_list()


def slack_ceiling(table):
    assert near_costs(table) == pytest.approx([0.6] * 3, abs=0.02)


def pallets(table):
    assert near_costs(table, measure="pallets") == pytest.approx([29] * 3, abs=1.5)
    assert table("orders").filter(node="Far")["units"].sum() == pytest.approx(2700, abs=150)


def chilled(table):
    assert near_costs(table, category="chilled") == pytest.approx([0.6] * 3, abs=0.02)
    far = table("arrivals").filter(node="Far")
    moved = far.filter(category="chilled")["with_costs"].to_list()
    assert moved == far.filter(pl.col("category").is_null())["with_costs"].to_list()
    assert moved == pytest.approx([150 * 70] * 3, rel=0.02)


def terms_by_vendor(table):
    assert table("orders").select("vendor", "node", "units").unique().rows() == [("Bulk", "Far", 480)]
    assert table("orders")["product"].is_unique().all()
    assert table("arrivals").filter(node="Near")["with_costs"].sum() == 0


def minimum_per_delivery(table):
    assert table("orders")["units"].min() >= 100
    assert (table("arrivals").group_by("node").agg(pl.sum("with_costs"))["with_costs"] > 0).all()


def weekend(table):
    due = dict(table("orders").select("product", "expected_on").rows())
    assert due.pop("P0020") == date(2027, 1, 20) and set(due.values()) == {date(2027, 1, 11)}


def peak(table):
    arrivals = table("arrivals")["with_costs"].to_list()
    assert arrivals == pytest.approx([70_000, 70_000, 91_000, 49_000, 70_000], abs=700)
    assert table("costs")["cost"][3] == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(
    "check", [slack_ceiling, pallets, chilled, terms_by_vendor, minimum_per_delivery, weekend, peak]
)
def test_a_situation_gives_its_known_answer(reference_material, submit, table, check):
    submit(reference_material / "situations" / check.__name__.replace("_", "-"), "--hold")
    check(table)
