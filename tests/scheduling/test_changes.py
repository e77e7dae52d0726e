"""Which orders may change, which must, and which may come in parts."""

import polars as pl
import pytest

import dockprice
from dockprice.generating.order_book import write_order_book
from dockprice.report.schedule.text import schedule_text
from tests.problems import codes
from tests.scheduling.books import TEN_PALLETS, moves, schedule

either_way = pytest.mark.parametrize("chance", [{}, {"on_time": 0.9}], ids=["on paper", "under chance"])
HEADER = "order,vendor,node,due_on,pallets,locked\n"
TWO_TRUCKS = f"{HEADER}A,Acme,North,2027-01-08,9,no\nB,Birch,North,2027-01-08,8,no\n"
SHUT = {
    "a limit of 0": {
        "capacity": "node,measure,per,date,limit\nNorth,pallets,day,,10\nNorth,pallets,day,2027-01-05,0\n"
    },
    "a closure": {"closures": "node,from\nNorth,2027-01-05\n"},
}


@either_way
@pytest.mark.parametrize("shut", SHUT.values(), ids=SHUT)
def test_an_order_leaves_a_closed_dock_even_for_a_full_day(tmp_path, shut, chance):
    result = schedule(
        tmp_path, f"{HEADER}A,Acme,North,2027-01-05,6,no\nB,Birch,North,2027-01-04,10,yes\n", **shut, **chance
    )
    assert moves(result) == {"A": ("North", 4)} and result.summary.over_after == {"pallets": 6}


@either_way
@pytest.mark.parametrize("shut", SHUT.values(), ids=SHUT)
@pytest.mark.parametrize(("locked", "rules"), [("yes", {}), ("no", {"early": 0}), ("no", {"max_changes": 0})])
def test_one_that_cannot_leave_is_named_first(tmp_path, shut, chance, locked, rules):
    orders = f"{HEADER}A,Acme,North,2026-12-31,1,no\nZ,Zinc,North,2027-01-05,6,{locked}\n"
    result = schedule(tmp_path, orders, **shut, **chance, **rules)
    assert (result.summary.orders_on_closed_days, result.flagged["order"].to_list()) == (1, ["Z", "A"])
    assert "Z (North, 2027-01-05)" in schedule_text(result).splitlines()[0]


@either_way
def test_a_vendor_is_asked_only_as_it_allows(tmp_path, chance):
    def moved(vendors):
        return moves(schedule(tmp_path, TWO_TRUCKS, vendors=vendors, **chance))

    assert list(moved("vendor,accepts_changes\nBirch,no\n")) == ["A"]
    assert list(moved("vendor,accepts_changes\n*,no\nbirch,yes\n")) == ["B"]
    assert moved("vendor,accepts_changes,email\n*,no,\nBirch,,orders@birch.example\n") == {}
    assert moved("vendor,notice_days\nAcme,5\nBirch,3\n") == {"B": ("North", 7)}
    assert moved('vendor,accepts_changes,delivery_days\nAcme,no,\nBirch,,"Tue,Fri"\n') == {"B": ("North", 5)}


def test_a_misspelt_vendor_is_not_passed_over_in_silence(tmp_path):
    assert "unknown-name" in codes(
        schedule(tmp_path, TWO_TRUCKS, vendors="vendor,accepts_changes\nBirhc,no\nAcme,yes\n")
    )


@either_way
def test_an_order_that_no_day_has_room_for_comes_in_as_few_parts_as_it_takes(tmp_path, chance):
    lines = (f"A,{line},Acme,North,2027-01-15,{size}\n" for line, size in enumerate((6, 4, 5, 3), 1))
    orders = (
        "order,line,vendor,node,due_on,pallets\n"
        + "".join(lines)
        + "B,1,Birch,North,2027-01-21,2\nB,2,Birch,North,2027-01-21,2\n"
    )
    limits = f"{TEN_PALLETS}North,deliveries,day,1\n"
    assert schedule(tmp_path, orders, limits, **chance).summary.over_after["pallets"] == 8
    result = schedule(tmp_path, orders, limits, split_lines=True, **chance)
    assert (result.summary.over_before, result.summary.over_after) == (
        {"pallets": 8, "deliveries": 0},
        {"pallets": 0, "deliveries": 0},
    )
    assert (result.summary.orders_split, result.summary.orders_moved, result.changes["lines"][0]) == (1, 1, 2)
    assert result.orders.filter(order="A")["new_due_on"].n_unique() == 2


def test_orders_that_may_go_anywhere_are_solved_as_well_on_a_sample_of_their_options(tmp_path, monkeypatch):
    book = write_order_book(tmp_path / "book", 1000, 8, weeks=2)
    orders = pl.read_csv(book / "orders.csv")
    orders = orders.with_columns(other_nodes=pl.lit(";".join(orders["node"].unique())))
    whole = dockprice.schedule(orders, book / "capacity.csv", late=2).summary
    monkeypatch.setattr("dockprice.scheduling.solver.solving._MOST_OPTIONS", 0)
    monkeypatch.setattr("dockprice.scheduling.solver.solving._SECONDS_TO_A_REPORT", 0.001)
    told = []
    sampled = dockprice.schedule(
        orders, book / "capacity.csv", late=2, progress=lambda _, done: told.append(done)
    ).summary
    assert sampled.over_after == whole.over_after and sampled.orders_moved <= 1.05 * whole.orders_moved
    assert any(0 < done < 1 for done in told)
