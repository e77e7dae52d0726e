"""Changed limits, what lies behind a miss, and what a run says of itself."""

import re
from datetime import date

import polars as pl
import pytest

from dockprice.web.models import LimitRow, Outcome
from dockprice.web.views import View, write_view
from tests.web.made_up import BOOK, CHILLED, LIMITS, ORDERS, TODAY, receipts_for

MONDAY, FRIDAY, WEEK = "2027-02-08", "2027-02-05", "2027-01-11"


def rows_of(pages, run):
    return {one["label"]: one["row"] for one in pages.get(f"/runs/{run['id']}/outcome")["limits"]}


def changed(run):
    return {(one["of"]["counts"], one["date"]): one["limit"] for one in run["changed_limits"]}


def new_days(pages, run):
    return {one["order"]: one["new_due_on"] for one in pages.get(f"/runs/{run['id']}/changes")["changes"]}


def with_limits(scenario, limits):
    """The made-up retailer, with the first third of its products chilled."""
    files = {path.name: path.read_text() for path in scenario.iterdir()}
    products = pl.read_csv(files["products.csv"].encode(), infer_schema=False)
    category = pl.when(pl.int_range(pl.len()) < 100).then(pl.lit("chilled")).otherwise(pl.lit("ambient"))
    products = products.with_columns(category=category, units_per_pallet=20)
    nodes = pl.read_csv(files["capacity.csv"].encode())["node"].unique().sort()
    text = "node,measure,category,kind,limit\n" + limits.format(*nodes)
    return files | {"products.csv": products.write_csv(), "capacity.csv": text}


def test_closing_a_dock_closes_all_its_limits_and_a_shift_opens_them(pages):
    limits = LIMITS + "North,deliveries,day,9\nNorth,pallets,week,200\n"
    first = pages.run("schedule", pages.upload(BOOK | {"capacity.csv": limits}), options={"today": TODAY})
    place = {"row": rows_of(pages, first)["North (pallets a day)"], "date": FRIDAY, "whole_dock": True}
    closed = pages.again(first, limits=[place | {"limit": 0}])
    assert changed(closed) == {("deliveries", FRIDAY): 0, ("pallets", FRIDAY): 0}
    assert new_days(pages, closed) == {"A1": "2027-02-04"}
    opened = pages.again(closed, limits=[place | {"limit": 15}])
    assert (changed(opened), new_days(pages, opened)) == ({("pallets", FRIDAY): 15}, {"A1": FRIDAY})


def test_a_shift_opens_a_day_that_the_files_close_in_every_measure(pages):
    limits = "node,measure,per,date,limit\nNorth,pallets,day,,20\nNorth,deliveries,day,,9\n"
    limits += f"North,pallets,day,{FRIDAY},0\nNorth,deliveries,day,{FRIDAY},0\n"
    first = pages.run("schedule", pages.upload(BOOK | {"capacity.csv": limits}), options={"today": TODAY})
    opened = pages.again(first, limits=[{"row": 1, "date": FRIDAY, "limit": 15, "whole_dock": True}])
    assert new_days(pages, opened) == {"A1": FRIDAY}


def test_a_closed_dock_takes_nothing_although_it_limits_one_category_only(pages):
    limits = "node,measure,category,per,limit\nNorth,pallets,chilled,day,99\n"
    first = pages.run("schedule", pages.upload(CHILLED | {"capacity.csv": limits}), options={"today": TODAY})
    closed = pages.again(first, limits=[{"row": 0, "date": MONDAY, "limit": 0, "whole_dock": True}])
    assert {"MIXED", "AMBIENT"} <= new_days(pages, closed).keys()


def test_a_schedules_miss_of_chilled_pallets_has_its_own_vendors(pages):
    run = pages.run("schedule", pages.upload(CHILLED), options={"today": MONDAY})
    behind = pages.get(f"/runs/{run['id']}/limits/0/{MONDAY}")
    amounts = {one["vendor"]: one["amount"] for one in behind["vendors"]}
    assert amounts == {"Birch": 3} | {f"Dairy {number}": 2 for number in range(20)}
    assert (behind["counts"], behind["total"]["after"], behind["others"]) == ("chilled pallets", 43, 0)
    assert re.search(r"6 other vendors</td><td[^>]*>12<", pages.text(f"/runs/{run['id']}/limits/0/{MONDAY}"))


@pytest.mark.slow
def test_a_searchs_miss_of_chilled_pallets_has_its_own_vendors_and_its_dock_can_be_closed(pages, scenario):
    run = pages.run("search", pages.upload(with_limits(scenario, "{0},pallets,chilled,ceiling,5\n")))
    (row,) = rows_of(pages, run).values()
    behind = pages.get(f"/runs/{run['id']}/limits/{row}/{WEEK}")
    assert behind["counts"] == "chilled pallets" and behind["total"]["after"] > 0.5
    total = sum(one["amount"] for one in behind["vendors"])
    assert total == pytest.approx(behind["total"]["after"], rel=0.03)
    chilled = pl.read_csv(scenario / "products.csv")["product"][:100]
    assert behind["orders"] and all(one["name"] in chilled for one in behind["orders"])
    assert list(pages.get(f"/runs/{run['id']}/basis")["without_limit"]) == ["Dock 2", "Warehouse 1"]
    closed = pages.again(run, limits=[{"row": row, "date": WEEK, "limit": 0, "whole_dock": True}])
    cells = [one for one in pages.get(f"/runs/{closed['id']}/weeks") if one["week"] == WEEK]
    assert [one["limit"] for one in cells] == [0, 0]


@pytest.mark.slow
def test_a_ceiling_below_a_floor_is_refused_and_typed_limits_outlast_a_corrected_file(pages, scenario):
    limits = "{1},units,,ceiling,9000\n{1},units,,floor,2000\n"
    inputs = pages.upload(with_limits(scenario, limits))
    first = pages.run("search", inputs)
    ceiling, floor = rows_of(pages, first).values()
    typed = {"row": ceiling, "date": WEEK, "limit": 1000}
    refused = pages.http.post(f"/api/runs/{first['id']}/again", json={"limits": [typed]})
    assert (refused.status_code, refused.json()["problems"][0]["code"]) == (422, "conflicting-rows")
    second = pages.again(first, limits=[typed, typed | {"row": floor, "limit": 500}])
    corrected = with_limits(scenario, "{0},pallets,,ceiling,900\n" + limits.replace("9000", "8000"))
    pages.add(inputs, {"capacity.csv": corrected["capacity.csv"]})
    third = pages.again(second)
    assert [one["code"] for one in third["progress"]["warnings"]].count("limit-conflict") == 1
    cells = [one for one in pages.get(f"/runs/{third['id']}/weeks") if one["week"] == WEEK]
    assert sorted(one["limit"] for one in cells) == [500, 900, 1000]


def test_the_worst_dock_comes_first_beside_limits_of_0(tmp_path):
    #       limit, before, after
    docks = {
        "Shut and empty": (0, 0, 0.2),
        "Shut": (0, 3, 3),
        "Near": (9000, 9400, 9400),
        "Far": (900, 2000, 1500),
    }
    alike = {"measure": "units", "category": None, "flow": "receive", "per": "week", "counts": "units"}
    limits = [
        LimitRow(row=row, label=name, node=name, members=[name], **alike) for row, name in enumerate(docks)
    ]
    week = date(2027, 1, 4)
    cells = pl.DataFrame(
        list(docks.values()), dict.fromkeys(("limit", "before", "after"), float), orient="row"
    )
    cells = cells.with_row_index("row").with_columns(
        date=week,
        week=week,
        off_before=pl.col("before") - pl.col("limit"),
        off_after=pl.col("after") - pl.col("limit"),
    )
    outcome = Outcome(headline="", sentences=[], figures=[], summary={}, limits=limits, weeks=[week])
    write_view(tmp_path / "view", outcome, {}, cells)
    assert [one.label for one in View(tmp_path / "view").worst_first()[:2]] == ["Far", "Shut"]


def test_a_run_keeps_its_own_files_and_is_named_by_its_days(pages):
    south = ORDERS + "S1,Acme,South,2027-02-09,3,no\n"
    inputs = pages.upload(BOOK | {"orders.csv": south})
    first, second = (pages.run("schedule", inputs, options={"today": TODAY, "early": 3}) for _ in "12")
    assert [first["name"], second["name"]] == ["Orders from 1 Feb 2027", "Orders from 1 Feb 2027 (2)"]
    pages.add(inputs, BOOK)
    page = pages.text(f"/runs/{first['id']}")
    assert pages.http.get(re.search(r'href="([^"]*)">orders.csv</a> <span', page)[1]).text == south
    assert "Days early: 3." in page and 'id="without-limit"' in page
    basis = pages.get(f"/runs/{first['id']}/basis")
    assert (basis["without_limit"], basis["limits_guessed"]) == ({"South": "2027-02-09"}, False)
    assert basis["weeks"] == [TODAY, MONDAY]


@pytest.mark.slow
def test_a_what_if_is_marked_and_is_neither_waiting_nor_ticked(pages, scenario):
    inputs = pages.upload(with_limits(scenario, "{0},units,,ceiling,9000\n"))
    real, marked = pages.run("search", inputs), pages.run("search", inputs, what_if=True)
    tried = pages.again(real, limits=[{"row": 0, "date": WEEK, "limit": 100}])
    runs = real, marked, tried
    assert (real["name"], [run["what_if"] for run in runs]) == (
        "3 weeks from 4 Jan 2027",
        [False, True, True],
    )
    assert [run["id"] in pages.text("/costs") for run in runs] == [True, False, False]
    assert ['type="checkbox" required' in pages.text(f"/runs/{run['id']}") for run in runs] == [
        False,
        True,
        True,
    ]
    assert "For example" in pages.text(f"/runs/{real['id']}").partition('id="approve"')[2]
    receipts = pages.upload({"receipts.csv": "node,week,units\nNorth,2027-01-04,5\n"})
    page = pages.text(f"/inputs/{receipts['id']}")
    assert (re.findall(r'value="(\w+)" checked', page), page.count(">What-if<")) == ([real["id"]], 2)
    assert pages.http.post("/api/approvals", json={"run": tried["id"], "reason": "It is so"}).is_success


@pytest.mark.slow
def test_corrections_go_into_the_next_search_once(pages, scenario):
    def arrivals(run):
        return sum(cell["before"] for cell in pages.get(f"/runs/{run['id']}/weeks"))

    files = {path.name: path.read_text() for path in scenario.iterdir()}
    inputs = pages.upload(files)
    first = pages.run("search", inputs, series="ours")
    weeks, outcome = (pages.get(f"/runs/{first['id']}/{part}") for part in ("weeks", "outcome"))
    receipts = pages.upload({"receipts.csv": receipts_for(weeks, outcome["limits"], times=2)})
    tracked = pages.run("track", receipts, searches=[first["id"]])
    route = f"/api/runs/{tracked['id']}"
    by_hand = pages.upload(files | {"corrections.csv": pages.http.get(f"{route}/files/corrections.csv").text})
    once = arrivals(pages.run("search", by_hand))
    assert once > 1.3 * arrivals(first)

    assert [pages.http.put(f"{route}/corrections").json()["corrections_for"] for _ in "12"] == ["ours"] * 2
    assert pages.run("search", inputs, series="ours", what_if=True)["corrections_from"] == tracked["id"]
    second = pages.run("search", by_hand, series="ours")
    assert second["corrections_from"] == tracked["id"]
    assert [arrivals(second), arrivals(pages.again(second))] == pytest.approx([once] * 2)
    assert arrivals(pages.run("search", inputs, series="ours")) == pytest.approx(arrivals(first))
    assert second["id"] in pages.text(f"/runs/{tracked['id']}")
