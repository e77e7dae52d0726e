"""What a scenario adds: packs, lead times, other nodes, stock, minimum values, and a search's orders."""

from datetime import date

import polars as pl
import pytest

import dockprice
from tests.problems import codes, warned
from tests.scenario.small import write_files
from tests.scheduling.books import TEN_PALLETS, moves, schedule

TABLES = {
    "scenario.toml": "start = 2027-01-04\nweeks = 3\n",
    "nodes": "node,kind\nNorth,warehouse\nSouth,warehouse\n",
    "products": "product,vendor,price,unit_cost,case_pack,units_per_pallet\n"
    "Mug,Acme,4,2,5,10\nPot,Acme,9,5,5,10\nJug,Birch,4,2,5,10\n",
    "vendors": "vendor,lead_time_days\nAcme,2\nBirch,1\n",
    "sourcing": "vendor,node\nAcme,North\nBirch,North\n",
    "forecasts": "product,mean\nMug,70\nPot,70\nJug,70\n",
    "inventory": "product,node,units\nMug,North,1000\nPot,North,1000\n",
    "capacity": TEN_PALLETS,
    "lanes": "origin,destination,days\nNorth,South,1\nSouth,North,1\n",
}
HEAD = "order,vendor,product,node,due_on,units,locked\n"
DRAFTS = "product,vendor,node,order_date,units,expected_on,early_units\n"
MINIMUM = "vendor,lead_time_days,min_order_value\nAcme,2,100\nBirch,1,\n"


def full(*days):
    """Locked orders that fill North on these days of January."""
    return "".join(f"F{day},Birch,Jug,North,2027-01-{day:02},100,yes\n" for day in days)


@pytest.fixture
def run(tmp_path):
    def run(book, late=0, costs=None, **tables):
        scenario = write_files(tmp_path / "scenario", **TABLES | tables)
        return schedule(tmp_path, book, None, costs=costs, scenario=scenario, late=late)

    return run


def test_no_order_comes_sooner_than_its_vendor_can_deliver(run):
    order = HEAD + "A,Acme,Mug,North,2027-01-08,31,no\n"
    assert moves(run(order + full(7, 8))) == {"A": ("North", 6)}
    stuck = run(order + full(6, 7, 8))
    assert moves(stuck) == {} and stuck.summary.over_after == {"pallets": 4}


@pytest.mark.parametrize(("stock", "expected"), [(35, {"A": ("North", 7)}), (25, {})])
def test_no_order_is_delayed_past_the_day_on_which_one_of_its_products_runs_out(run, stock, expected):
    """At 10 a day from Monday, 35 pots last into Thursday and 25 into Wednesday."""
    order = "A,Acme,Mug,North,2027-01-06,10,no\nA,Acme,Pot,North,2027-01-06,10,no\n"
    inventory = f"product,node,units\nMug,North,1000\nPot,North,{stock}\n"
    assert moves(run(HEAD + order + full(6), late=2, inventory=inventory)) == expected


def test_an_order_comes_only_on_its_vendors_delivery_days(run):
    vendors = 'vendor,lead_time_days,delivery_days\nAcme,1,"Tue,Fri"\nBirch,1,\n'
    assert moves(run(HEAD + "A,Acme,Mug,North,2027-01-08,30,no\n" + full(8), vendors=vendors)) == {
        "A": ("North", 5)
    }


def test_an_order_goes_to_another_node_if_the_freight_is_worth_less_than_the_days(run):
    book = HEAD + "A,Acme,Mug,North,2027-01-08,30,no\n" + full(8)
    sourcing = "vendor,node,cost_per_unit\nAcme,North,1\nAcme,South,{}\nBirch,North,0\n"
    assert moves(run(book, sourcing=sourcing.format(1))) == {"A": ("South", 8)}
    assert moves(run(book, sourcing=sourcing.format(2))) == {"A": ("North", 7)}


def test_a_scenarios_own_tables_give_the_prices_the_chances_and_who_may_be_asked(run):
    book = HEAD + "A,Acme,Mug,North,2027-01-06,80,no\n" + full(6)
    tables = {
        "capacity": "node,measure,per,limit,over_cost\nNorth,pallets,day,10,50\n",
        "sourcing": "vendor,node,cost_per_unit\nAcme,North,1\nAcme,South,2\nBirch,North,0\n",
        "delivery_shifts": "vendor,days,chance\nAcme,0,1\nBirch,0,0.5\nBirch,1,0.5\n",
    }
    result = run(book, **tables)
    # Half the time, 8 pallets are over at 50 each. South costs 1 more for each of 80 mugs.
    assert moves(result) == {"A": ("South", 6)}
    assert (result.summary.saving, result.changes["gain"][0]) == (200 - 80, 200 - 80)
    assert (
        moves(run(book, **tables, vendors="vendor,lead_time_days,accepts_changes\nAcme,2,no\nBirch,1,\n"))
        == {}
    )


def test_the_window_that_is_written_is_the_one_at_the_new_node(run):
    """Mugs run out on Friday. North is full and takes two days to shelve them. South opens on Friday."""
    result = run(
        HEAD + "A,Acme,Mug,North,2027-01-06,30,no\n" + full(6),
        late=4,
        nodes="node,kind,processing_days,open_days\nNorth,warehouse,2,Mon-Fri\nSouth,warehouse,0,Fri\n",
        sourcing="vendor,node\nAcme,North\nAcme,South\nBirch,North\n",
        inventory="product,node,units\nMug,North,45\n",
    )
    assert moves(result) == {"A": ("South", 8)}
    assert result.orders["earliest_on", "latest_on"].row(0) == (date(2027, 1, 6), date(2027, 1, 8))


def test_a_costs_file_in_pallets_steers_a_draft_that_must_move(run):
    book = DRAFTS + "Mug,Acme,North,2027-01-04,30,2027-01-08,0\n"
    tables = {
        "open_orders": "product,node,units,expected_on\nJug,North,100,2027-01-08\n",
        "sourcing": "vendor,node\nAcme,North\nAcme,South\nBirch,North\n",
    }
    costs = "node,week,measure,category,flow,cost\nSouth,2027-01-04,pallets,,{},50\n"
    assert moves(run(book, costs=costs.format("store"), **tables)) == {"DRAFT-00001": ("South", 8)}
    assert moves(run(book, costs=costs.format("receive"), **tables)) == {"DRAFT-00001": ("North", 7)}


def test_a_searchs_part_pallets_are_said_to_round_up(run):
    book = (
        DRAFTS + "Mug,Acme,North,2027-01-04,{0},2027-01-06,0\nJug,Birch,North,2027-01-04,{0},2027-01-06,0\n"
    )
    assert "the 3 pallets that a search counts in these and the open orders are 4" in warned(
        run(book.format(15))
    )
    assert "value-rounded" not in codes(run(book.format(20)))


def test_a_small_draft_joins_another_of_its_vendor(run):
    book = "Mug,Acme,North,2027-01-04,60,2027-01-06,0\nPot,Acme,North,2027-01-04,5,2027-01-08,0\n"
    result = run(DRAFTS + book, vendors=MINIMUM)
    assert result.orders["order"].n_unique() == 1 and [day.day for day in result.orders["new_due_on"]] == [
        6,
        6,
    ]
    assert (result.summary.orders_joined, result.summary.orders_under_minimum) == (1, 0)


def test_a_small_draft_is_topped_up_with_what_runs_out_first_or_else_flagged(run):
    """25 mugs are worth 50, and two cases of pots make up the other 50."""
    book = DRAFTS + "Mug,Acme,North,2027-01-04,25,2027-01-06,0\n"
    result = run(book, vendors=MINIMUM, inventory="product,node,units\nMug,North,150\nPot,North,40\n")
    assert result.top_ups["product", "units", "value"].rows() == [("Pot", 10, 50)]
    assert result.load["after"].sum() == 4
    result = run(book, vendors=MINIMUM)
    assert result.top_ups.is_empty()
    assert result.flagged["reason"].to_list() == ["50 under the vendor's minimum of 100"]


def test_a_placed_order_under_the_minimum_is_only_flagged(run):
    result = run(HEAD + "A,Acme,Mug,North,2027-01-06,25,no\n", vendors=MINIMUM, inventory=None)
    assert result.top_ups.is_empty() and result.flagged["order"].to_list() == ["A"]


@pytest.mark.parametrize("limits", ["units", "mixed"])
@pytest.mark.slow
def test_a_searchs_own_orders_become_one_order_for_each_vendor_node_and_day(tmp_path, cli, limits):
    scenario, plan, out = (tmp_path / name for name in ("scenario", "plan", "out"))
    assert (
        cli(
            "generate", "--products", 200, "--nodes", 5, "--weeks", 3, "--limits", limits, "--out", scenario
        ).status
        == 0
    )
    assert (
        cli(
            "search", scenario, "--iterations", 2, "--target-error", 0.1, "--ahead-weeks", 1, "--out", plan
        ).status
        == 0
    )
    given = "--scenario", scenario, "--costs", plan / "costs.csv", "--late", 2
    ended = cli("schedule", plan / "orders.csv", *given, "--out", out)
    assert ended.status == 0, ended.err
    drafts, orders = (pl.read_csv(folder / "orders.csv", infer_schema=False) for folder in (plan, out))
    assert orders.select(drafts.columns).equals(drafts)
    delivery = "vendor", "node", "expected_on"
    assert (
        orders["order"].n_unique()
        == drafts.n_unique(delivery)
        == orders.n_unique(["order", *delivery, "new_node", "new_due_on"])
    )
    assert (orders["new_due_on"] >= orders["order_date"]).all()
    assert orders["new_due_on"].is_between(orders["earliest_on"], orders["latest_on"]).all()

    again = orders.with_columns(node="new_node", expected_on="new_due_on").drop(
        "new_node", "new_due_on", "reason"
    )
    assert (
        dockprice.schedule(again, scenario=scenario, costs=plan / "costs.csv", late=2).summary.orders_moved
        == 0
    )
