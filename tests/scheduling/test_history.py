"""What a schedule learns from a file of receipts."""

from datetime import timedelta

import polars as pl
import pytest

import dockprice
from benchmarks.chance import as_of, made_up_history
from tests.problems import codes
from tests.scheduling.books import schedule
from tests.scheduling.checker import MONDAY, day

ONE_ORDER = "order,vendor,node,due_on,pallets\nA,Acme,North,2027-01-22,10\n"


def receipts(*late, more="", header=""):
    """200 deliveries that were due on Fridays, with these numbers of calendar days late in turn."""
    dues = [day(-7 * (number % 10) - 17) for number in range(200)]
    rows = (
        f"R{n},Acme,{due},{due + timedelta(late[n // 10 % len(late)])}{more}\n" for n, due in enumerate(dues)
    )
    return f"order,vendor,due_on,received_on{header}\n" + "".join(rows)


def expected(result):
    rows = result.load.filter(pl.col("expected_after") > 0.2)
    return {date.day: round(load) for date, load in rows["date", "expected_after"].rows()}


def test_a_truck_that_is_due_on_friday_and_comes_on_monday_is_one_open_day_late(tmp_path):
    result = schedule(tmp_path, ONE_ORDER, receipts=receipts(0, 3))
    assert expected(result) == {22: 5, 25: 5}
    assert result.vendors.select("vendor", "deliveries", "kept_their_day", "days_late").rows() == [
        ("Acme", 200, 100, 1)
    ]


def test_a_weekday_that_a_limit_of_0_closes_is_no_open_day_in_the_past_either(tmp_path):
    limits = "node,measure,per,weekday,limit\nNorth,pallets,day,,10\nNorth,pallets,day,Mon,0\n"
    assert expected(schedule(tmp_path, ONE_ORDER, limits, receipts=receipts(0, 4))) == {22: 5, 26: 5}


def test_a_vendor_is_known_however_its_name_is_spelt_and_a_stranger_is_named(tmp_path):
    past = receipts(0, 3).replace("Acme", "ACME.")
    assert "little-history" not in codes(schedule(tmp_path, ONE_ORDER, receipts=past))
    assert "little-history" in codes(schedule(tmp_path, ONE_ORDER, receipts=past.replace("ACME.", "V0017")))


def test_short_deliveries_bring_less(tmp_path):
    result = schedule(tmp_path, ONE_ORDER, receipts=receipts(0, 3, more=",100,60", header=",units,received"))
    assert expected(result) == {22: 3, 25: 3} and result.summary.learned.short > 0.99


def test_a_line_that_came_in_two_parts_is_one_delivery_over_two_days(tmp_path):
    first, second = (
        receipts(late, more=f",1,100,{part}", header=",line,units,received")
        for late, part in ((0, 80), (3, 20))
    )
    result = schedule(tmp_path, ONE_ORDER, receipts=first + second.partition("\n")[2])
    assert expected(result) == {22: 8, 25: 2} and result.summary.learned.deliveries == 200


def test_the_books_overdue_orders_count_against_receipts_that_list_none(tmp_path):
    overdue = "".join(f"X{n},Acme,North,{day(-38)},1\n" for n in range(200))
    assert schedule(
        tmp_path, ONE_ORDER + overdue, receipts=receipts(0)
    ).summary.learned.on_day == pytest.approx(0.5, abs=0.01)


def test_receipts_from_today_on_are_not_known_yet():
    orders, limits = made_up_history(2, trucks_a_day=4)
    found = [
        dockprice.schedule(as_of(orders), limits, today=MONDAY, receipts=past)
        for past in (as_of(orders), orders)
    ]
    assert found[0].summary == found[1].summary and found[0].vendors.equals(found[1].vendors)


def test_a_history_that_is_scheduled_from_a_later_day_has_nothing_overdue_that_came():
    orders, limits = made_up_history(2, trucks_a_day=4, never=0)
    late = orders.filter(pl.col("due_on") < MONDAY, pl.col("received_on") >= MONDAY)
    assert (
        dockprice.schedule(orders, limits, today=MONDAY, receipts=orders).summary.orders_overdue
        == len(late)
        > 0
    )


def test_the_learned_chances_can_be_given_back(tmp_path):
    learned = schedule(tmp_path, ONE_ORDER, receipts=receipts(0, 3, -1, 0, 0))
    assert (
        expected(schedule(tmp_path, ONE_ORDER, delivery_shifts=learned.delivery_shifts))
        == expected(learned)
        == {21: 2, 22: 6, 25: 2}
    )


@pytest.mark.parametrize(
    ("past", "code"),
    [
        (receipts(0, 3), None),
        ("\n".join(receipts(0, 3).split("\n")[:20]), "little-history"),
        (receipts(0), "dates-rewritten"),
        (receipts(0, -1), "dates-rewritten"),
        (receipts(0, 3).replace("2026-", "2025-"), "old-history"),
    ],
    ids=["sound", "short", "all on the day", "none late", "old"],
)
def test_a_history_that_cannot_be_trusted_says_so(tmp_path, past, code):
    assert codes(schedule(tmp_path, ONE_ORDER, receipts=past)) - {"open-days-assumed"} == {code} - {None}


def test_a_change_in_the_latest_weeks_shows_as_a_missed_prediction():
    orders, limits = made_up_history(3)
    slipped = (
        pl.when(pl.col("due_on") >= day(-28))
        .then(pl.col("received_on") + timedelta(7))
        .otherwise("received_on")
    )
    sound, changed = (
        dockprice.schedule(as_of(own), limits, today=MONDAY, receipts=as_of(own), max_changes=0)
        for own in (orders, orders.with_columns(slipped))
    )
    test = sound.summary.learned.prediction
    assert test.expected == pytest.approx(test.really, abs=0.05) and test.least_reliable_really < test.really
    assert "history-changed" in codes(changed) - codes(sound)


def test_under_weekly_limits_a_late_friday_truck_comes_in_the_next_week(tmp_path):
    limits = "node,measure,per,limit\nNorth,pallets,week,50\n"
    assert expected(schedule(tmp_path, ONE_ORDER, limits, receipts=receipts(0, 3))) == {18: 5, 25: 5}


def test_receipts_with_no_day_due_get_it_from_their_orders(tmp_path):
    past = pl.read_csv(receipts(0, 3).encode())
    closed = past.select(
        "order", "vendor", node=pl.lit("North"), due_on="due_on", pallets=1, status=pl.lit("Closed")
    )
    orders, slips = (
        closed.write_csv() + "A,Acme,North,2027-01-22,10,Open\n",
        past.select("order", "received_on").write_csv(),
    )
    assert expected(schedule(tmp_path, orders, receipts=slips)) == {22: 5, 25: 5}
    with pytest.raises(dockprice.InputError, match="only 0 of its 200 receipts"):
        schedule(tmp_path, ONE_ORDER, receipts=slips)
