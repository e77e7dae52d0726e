"""Schedules that are run again, by several people and on later files. `made_up.py` works the answers out."""

from datetime import UTC, datetime

import polars as pl
import pytest

from tests.web.made_up import BOOK, LIMITS, ORDERS, TODAY

LAYOUT = (
    '[orders]\nguess_others = true\n[[orders.update]]\nhow = "Import."\nkeys.PO = "order"\ndates = "DAY"\n'
)
SOUTH = {
    "orders.csv": ORDERS + "S1,Acme,South,2027-02-08,3,no\n",
    "capacity.csv": LIMITS + "South,pallets,day,20\n",
}
FRIDAY = "2027-02-05"
CLOSED = f"node,measure,per,date,limit\nNorth,pallets,day,,20\nNorth,pallets,day,{FRIDAY},0\n"


def start(pages, files=BOOK, today=TODAY):
    inputs = pages.upload(files | {"layout.toml": LAYOUT})
    return inputs, pages.run("schedule", inputs, options={"today": today})


def changes(pages, run):
    return {one["order"]: one for one in pages.get(f"/runs/{run['id']}/changes")["changes"]}


def moves(pages, run):
    return {order: (one["new_due_on"], one["decision"]) for order, one in changes(pages, run).items()}


def withdrawn(pages, run):
    return [(one["order"], one["why"]) for one in pages.get(f"/runs/{run['id']}/changes")["withdrawn"]]


def decide(pages, run, decision, *orders, **which):
    which = which or {"changes": [changes(pages, run)[order]["number"] for order in orders]}
    return pages.http.post(f"/api/runs/{run['id']}/decisions", json={"decision": decision, **which})


def for_the_erp(pages, run):
    """The accepted orders, and whether the file to import can be had."""
    route = f"/api/runs/{run['id']}"
    accepted = pl.read_csv(pages.http.get(f"{route}/accepted.csv").content)["order"].to_list()
    return accepted, pages.http.get(f"{route}/files/erp/update.csv").is_success


def conflicts(run):
    return [one["message"] for one in run["progress"]["warnings"] if one["code"] == "limit-conflict"]


@pytest.mark.parametrize("rejected_in", ["earlier", "later"])
def test_a_rejection_holds_in_the_runs_before_and_after(pages, rejected_in):
    first = start(pages)[1]
    decide(pages, first, "accepted", "A1")
    runs = [first, pages.again(pages.again(first))]
    here, there = runs if rejected_in == "earlier" else runs[::-1]
    assert for_the_erp(pages, there) == (["A1"], True)
    decide(pages, here, "rejected", "A1")
    assert for_the_erp(pages, there) == ([], False)
    refused = decide(pages, there, "accepted", "A1")
    assert (refused.status_code, f"/runs/{here['id']}" in refused.text) == (409, True)
    assert f'href="/runs/{here["id"]}/changes"' in pages.text(f"/runs/{there['id']}/changes")
    assert set(moves(pages, pages.again(there))) == {"B2", "C1"}
    decide(pages, here, "accepted", "A1")
    assert for_the_erp(pages, there) == (["A1"], True)


def test_a_decision_that_was_not_shown_is_not_overwritten(pages):
    run = start(pages)[1]
    decide(pages, run, "rejected", "A1")
    assert decide(pages, run, "accepted", shown={0: "undecided"}).status_code == 409
    assert moves(pages, run)["A1"][1] == "rejected"
    assert decide(pages, run, "accepted", shown={0: "rejected"}).json()["accepted"] == 1


@pytest.mark.parametrize(
    "closed",
    [
        {"closures.csv": f"node,from,to\nNorth,{FRIDAY},{FRIDAY}\n"},
        {"closures.csv": f"vendor,from,to\nAcme,{FRIDAY},{FRIDAY}\n"},
        {"capacity.csv": CLOSED},
        None,
    ],
)
def test_an_accepted_move_to_a_day_that_is_closed_is_withdrawn_by_name(pages, closed):
    inputs, first = start(pages)
    decide(pages, first, "accepted", "A1")
    if closed:
        pages.add(inputs, closed)
    second = pages.again(first, limits=[] if closed else [{"row": 0, "date": FRIDAY, "limit": 0}])
    assert (moves(pages, second), withdrawn(pages, second)) == (
        {"A1": ("2027-02-04", "undecided")},
        [("A1", "closed")],
    )
    assert all(
        'id="withdrawn"' in pages.text(f"/runs/{second['id']}{end}") for end in ("", "/changes", "/compare")
    )
    assert for_the_erp(pages, first) == (
        ([], False) if closed else (["A1"], True)
    )  # A what-if closes nothing.
    assert withdrawn(pages, pages.again(second)) == []


@pytest.mark.parametrize(("made_on", "today"), [(1, "2027-02-08"), (2, TODAY)])
def test_today_moves_on_unless_the_run_was_of_days_gone_by(pages, monkeypatch, made_on, today):
    def clock_at(day):
        monkeypatch.setattr("dockprice.web.history.now", lambda: datetime(2027, 2, day, 12).astimezone(UTC))

    clock_at(made_on)
    first = start(pages)[1]
    decide(pages, first, "accepted", "A1")
    clock_at(8)
    second = pages.again(first)
    assert second["options"]["today"] == today
    assert withdrawn(pages, second) == [("A1", "past")] * (today != TODAY)
    assert all(day >= today for day, _ in moves(pages, second).values())
    assert pages.again(first, today="2027-02-03")["name"].startswith("Orders from 3 Feb 2027")


@pytest.mark.parametrize("decision", ["accepted", "rejected"])
def test_decisions_hold_when_a_vendors_name_is_corrected(pages, decision):
    inputs, first = start(pages)
    decide(pages, first, decision, "A1")
    pages.add(inputs, {"orders.csv": ORDERS.replace("Acme", "Acme Ltd")})
    second = pages.again(first)
    assert moves(pages, second).get("A1") == ((FRIDAY, "accepted") if decision == "accepted" else None)
    assert withdrawn(pages, second) == []
    if decision == "accepted":
        decide(pages, first, "rejected", "A1")
        assert for_the_erp(pages, second) == ([], False)


def test_an_order_stays_on_the_day_that_was_agreed_once_the_export_shows_it(pages):
    inputs, first = start(pages)
    decide(pages, first, "accepted", "A1")
    made = ORDERS.replace("A1,Acme,North,2027-02-08", f"A1,Acme,North,{FRIDAY}")
    # Friday is 8 over. Moving A1 alone would clear it, but its day was agreed.
    made += "".join(f"D{number},Acme,North,{FRIDAY},4,no\n" for number in range(4))
    pages.add(inputs, {"orders.csv": made})
    third = pages.again(pages.again(first))
    assert ("A1" in moves(pages, third), len(moves(pages, third)), withdrawn(pages, third)) == (False, 2, [])


def test_a_dock_can_be_dropped_from_the_files(pages):
    orders = "order,vendor,node,due_on,pallets,other_nodes\nA1,Acme,North,2027-02-01,12,South\n"
    orders += "B1,Birch,North,2027-02-01,15,\nS1,Acme,South,2027-02-01,3,\n"
    inputs, first = start(pages, SOUTH | {"orders.csv": orders})
    decide(pages, first, "accepted", "A1")
    second = pages.again(first, limits=[{"row": 1, "date": TODAY, "limit": 25}])
    pages.add(inputs, {"orders.csv": orders.partition("S1")[0].replace("South", ""), "capacity.csv": LIMITS})
    third = pages.again(second)
    assert (withdrawn(pages, third), len(conflicts(third))) == ([("A1", "no-node")], 1)
    assert "No move helps" in pages.text(f"/runs/{third['id']}/changes")


@pytest.mark.parametrize(
    ("corrected", "conflict"),
    [
        ({"capacity.csv": LIMITS.replace("20", "22")}, True),
        ({"closures.csv": "node,from,to\nNorth,2027-02-08,2027-02-08\n"}, True),
        ({"orders.csv": ORDERS + "\n"}, False),
    ],
)
def test_a_typed_limit_holds_against_a_corrected_file_and_the_conflict_is_shown(pages, corrected, conflict):
    inputs, first = start(pages)
    second = pages.again(first, limits=[{"row": 0, "date": "2027-02-08", "limit": 40}])
    pages.add(inputs, corrected)
    third = pages.again(second)
    assert (moves(pages, third), conflicts(second), len(conflicts(third))) == (
        moves(pages, second),
        [],
        conflict,
    )
    assert ('class="note conflict"' in pages.text(f"/runs/{third['id']}")) == conflict


@pytest.mark.parametrize("closures", [{}, {"closures.csv": "node,from,to\nNorth,2027-02-08,2027-02-08\n"}])
def test_when_no_move_helps_every_page_says_so(pages, closures):
    orders = f"order,node,due_on,pallets,locked\nA1,North,2027-02-08,{5 if closures else 25},yes\n"
    run = start(pages, BOOK | {"orders.csv": orders} | closures)[1]
    for address in "/runs/{}", "/runs/{}/changes", "/api/runs/{}/files/report.html":
        assert "<h1>No move helps" in pages.http.get(address.format(run["id"])).text
