"""Books small enough to schedule by hand."""

from datetime import date

import pytest

import dockprice
from tests.problems import warned
from tests.scheduling.books import TEN_PALLETS, moves, schedule

HEAD = "order,node,due_on,pallets,locked\n"


def test_one_large_order_moves_rather_than_two_small_ones(tmp_path):
    book = (
        "A,North,2027-01-06,6,no\nB,North,2027-01-06,3,no\nC,North,2027-01-06,3,no\nD,North,2027-01-06,3,yes"
    )
    result = schedule(tmp_path, HEAD + book)
    assert moves(result) == {"A": ("North", 5)}
    assert result.changes["reason"].to_list() == ["North was 5 pallets over its limit on 2027-01-06"]
    assert result.load["before", "after"].rows() == [(0, 0), (0, 6), (15, 9)]


def test_part_pallets_round_up_for_each_delivery_and_not_for_each_line(tmp_path):
    book = "A,North,2027-01-04,0.4,no\nA,North,2027-01-04,0.5,no\nB,North,2027-01-04,0.1,no\n"
    assert schedule(tmp_path, HEAD + book).load["before"].to_list() == [2]


def test_lines_of_one_order_on_other_days_are_separate_deliveries(tmp_path):
    book = "A,North,2027-01-05,6,no\nA,North,2027-01-08,6,no\nB,North,2027-01-08,6,yes\n"
    result = schedule(tmp_path, HEAD + book)
    assert result.summary.orders == 3
    assert [day.day for day in result.orders["new_due_on"]] == [5, 7, 8]


def test_an_overdue_order_is_listed_and_takes_room_on_the_first_open_day(tmp_path):
    book = "A,North,2026-12-30,8,no\nB,North,2027-01-04,5,no\n"
    result = schedule(tmp_path, HEAD + book, today="2027-01-02", late=1)
    assert result.flagged["order", "expected_on"].rows() == [("A", date(2027, 1, 4))]
    assert moves(result) == {"B": ("North", 5)}


def test_a_closed_day_takes_nothing(tmp_path):
    book = "A,North,2027-01-07,6,no\nB,North,2027-01-07,6,yes\nC,North,2027-01-06,2,no\n"
    result = schedule(tmp_path, HEAD + book, closures="node,from,to\nNorth,2027-01-06,2027-01-06\n")
    assert moves(result) == {"A": ("North", 5), "C": ("North", 5)}


def test_the_cheaper_order_is_the_one_that_comes_early(tmp_path):
    book = "order,node,due_on,pallets,value\nA,North,2027-01-06,6,{}\nB,North,2027-01-06,6,{}\n"
    assert list(moves(schedule(tmp_path, book.format(100, 9000)))) == ["A"]
    assert list(moves(schedule(tmp_path, book.format(9000, 100)))) == ["B"]


def test_costs_price_only_the_weeks_beyond_the_book(tmp_path):
    """The order can go a day back to Thursday, or three days on to the Monday after the book."""
    book = "order,node,due_on,pallets,units,value,locked\n"
    book += "A,North,2027-01-08,6,60,600,no\nB,North,2027-01-08,6,60,600,yes\n"
    costs = "node,week,cost\nNorth,2027-01-04,{}\nNorth,2027-01-11,{}\n"
    assert moves(schedule(tmp_path, book, late=3)) == {"A": ("North", 7)}
    assert moves(schedule(tmp_path, book, costs=costs.format(5, 0), late=3)) == {"A": ("North", 7)}
    assert moves(schedule(tmp_path, book, costs=costs.format(0, -1), late=3)) == {"A": ("North", 11)}


@pytest.mark.parametrize(
    ("book", "over", "held_by", "would_clear"),
    [
        ("A,North,2027-01-04,14,no", 4, "larger than the whole limit (A)", "split A into smaller deliveries"),
        (
            "A,North,2027-01-05,7,yes\nB,North,2027-01-05,6,yes",
            3,
            "13 pallets in 2 orders locked (A, B)",
            "unlock B and move it to 2027-01-04",
        ),
        (
            "A,North,2027-01-04,7,no\nB,North,2027-01-04,5,no",
            2,
            "no other open day",
            "move B to 2027-01-05 (1 day after its window)",
        ),
        (
            "A,North,2027-01-04,4,no\nB,North,2027-01-04,3,no\nC,North,2027-01-04,10,yes",
            7,
            "7 pallets in 2 orders with no other open day",
            "move A and B to 2027-01-05 (1 day after their window)",
        ),
    ],
)
def test_what_cannot_be_mended_is_explained(tmp_path, book, over, held_by, would_clear):
    (row,) = schedule(tmp_path, HEAD + book).still_over.to_dicts()
    assert row["over"] == over and held_by in row["held_by"] and would_clear in row["would_clear"]
    assert row["would_clear"].endswith(f"raise the limit to {10 + over} pallets")


def test_a_limit_for_a_misspelt_node_is_not_lost_in_silence(tmp_path):
    result = schedule(tmp_path, HEAD + "A,North,2027-01-04,1,no", TEN_PALLETS + "Nortth,deliveries,day,1\n")
    assert "row 3" in warned(result) and "Nortth" in warned(result, "unknown-name")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"early": -1}, "early is -1"),
        ({"today": "soon"}, "today is 'soon'"),
        ({"capacity": None}, "no limits"),
    ],
)
def test_bad_options_are_named(tmp_path, rules, message):
    with pytest.raises(dockprice.InputError, match=message):
        schedule(tmp_path, HEAD + "A,North,2027-01-04,1,no", **rules)
