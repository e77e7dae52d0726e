"""The best days for a new order, against whole schedules that have the order in their book."""

import zipfile
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.scheduling.new_order.question import NewOrder
from dockprice.scheduling.new_order.ranking import best_days
from dockprice.scheduling.new_order.record import FORMAT_VERSION, Record
from tests.problems import refused
from tests.scheduling.books import TEN_PALLETS, schedule

MONDAY = date(2027, 1, 4)
HEAD = "order,vendor,node,due_on,pallets,category\n"
FULL_TUESDAY = HEAD + "A,Acme,North,2027-01-05,8,\nB,Acme,North,2027-01-05,6,\nC,Acme,North,2027-01-06,7,\n"
PRICED = (
    "node,measure,per,limit,category,overtime,over_cost,wait_cost\n"
    "North,pallets,day,30,,4,15,40\nNorth,pallets,week,45,chilled,,5,\nSouth,pallets,day,5,,,9,\n"
)
SHIFTS = "vendor,days,chance\n*,0,0.8\n*,1,0.2\nSlow,-2,0.1\nSlow,0,0.4\nSlow,1,0.2\nSlow,3,0.26\n"


def busy_book():
    random = np.random.default_rng(3)
    days = [MONDAY + timedelta(int(day)) for day in random.choice([-3, 0, 1, 2, 3, 4, 7, 8, 9, 10, 11], 40)]
    rows = (
        f"P{at},V{at % 4},North,{day},{random.integers(3, 11)},{'chilled' * (at % 3 == 0)}\n"
        for at, day in enumerate(days)
    )
    return HEAD + "".join(rows) + "S,V0,South,2027-01-05,7,\n"


def receipts():
    """Slow has no open order. Its trucks often come a day late, and often with half."""
    rows = []
    for at in range(240):
        due, slow = MONDAY - timedelta(7 * (2 + at % 12) - at % 3), at % 5 < 2
        came = due + timedelta(int(at % 7 < (4 if slow else 1)))
        rows.append(
            f"R{at},{'Slow' if slow else f'V{at % 4}'},North,{due},{came},10,{5 if slow and at % 2 else 10}\n"
        )
    return "order,vendor,node,due_on,received_on,units,received\n" + "".join(rows)


def asked(result, today=None, **order):
    return best_days(Record(result.room), NewOrder(**{"dock": "North"} | order), today)


def days_of(found):
    return [one.day.day for one in found.days]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chances", "within"),
    [({}, 0), ({"on_time": 0.7}, 1), ({"delivery_shifts": SHIFTS}, 1), ({"receipts": receipts()}, 1)],
)
def test_each_day_is_what_a_schedule_with_the_order_finds(tmp_path, chances, within):
    given = {"capacity": PRICED, "early": 0, **chances}
    without = schedule(tmp_path, busy_book(), with_room=True, **given)
    found = asked(without, vendor="Slow", category="Chilled", pallets=8.2, latest=date(2027, 1, 19))
    assert sorted(days_of(found)) == [4, 5, 6, 7, 8, 11, 12, 13, 14, 15, 18, 19]
    assert [one.extra_cost for one in found.days] == sorted(one.extra_cost for one in found.days)
    assert found.days[-1].extra_cost > 200
    for one in found.days:
        book = busy_book() + f"NEW,Slow,North,{one.day},8.2,chilled\n"
        added = schedule(tmp_path, book, **given)
        over = added.summary.expected_over_before["pallets"] - without.summary.expected_over_before["pallets"]
        cost = added.summary.cost_before - without.summary.cost_before
        assert one.extra_overload["pallets"] == pytest.approx(over, abs=0.011 + 0.1 * within)
        assert one.extra_cost == pytest.approx(cost, abs=0.011 + 4 * within, rel=0.05 * within)
        # A day is over if either limit is, so its chance lies between the larger of theirs and their sum.
        week = one.day - timedelta(one.day.weekday())
        own = pl.col("node").eq("North") & pl.col("date").eq(pl.when(per="day").then(one.day).otherwise(week))
        for chance, run in (one.chance_without, without), (one.chance_with, added):
            each = run.load.filter(own)["chance_over_before"].to_numpy()
            assert each.max(initial=0) - 0.015 * within <= chance <= each.sum() + 0.015 * within


def test_the_chance_allows_for_the_truck_itself_missing_its_day(tmp_path):
    shifts = "vendor,days,chance\n*,0,1\nSlow,0,0.75\nSlow,1,0.25\n"
    result = schedule(tmp_path, FULL_TUESDAY, delivery_shifts=shifts, with_room=True)
    found = asked(result, vendor="SLOW", pallets=5, latest=date(2027, 1, 7))
    assert [(one.day.day, one.chance_without, one.chance_with, one.extra_overload) for one in found.days] == [
        (7, 0, 0, {"pallets": 0}),
        (4, 0, 0, {"pallets": 0.25 * 5}),
        (6, 0, 0.75, {"pallets": 0.75 * 2}),
        (5, 1, 1, {"pallets": 0.75 * 5 + 0.25 * 2}),
    ]
    assert (found.vendor, found.days[0].extra_cost) == ("Slow", None)


def test_the_load_is_without_the_proposals_and_with_what_was_accepted(tmp_path):
    first = schedule(tmp_path, FULL_TUESDAY, with_room=True)
    again = schedule(
        tmp_path, FULL_TUESDAY, settled=first.changes.with_columns(rejected=False), with_room=True
    )
    tuesday = dict.fromkeys(("earliest", "latest"), date(2027, 1, 5))
    assert [asked(one, pallets=1, **tuesday).days[0].chance_without for one in (first, again)] == [1, 0]


def test_only_days_that_the_dock_and_the_vendor_can_take_are_offered(tmp_path):
    result = schedule(
        tmp_path,
        FULL_TUESDAY,
        "node,measure,per,limit,date\nNorth,pallets,day,10,\nNorth,pallets,day,0,2027-01-14\n",
        vendors='vendor,notice_days,delivery_days\nIdle,3,"Tue,Thu"\n*,1,\n',
        closures="node,vendor,date\nNorth,,2027-01-08\n,Idle,2027-01-19\n",
        with_room=True,
    )
    order = {"pallets": 1, "latest": date(2027, 1, 21)}
    assert days_of(asked(result, vendor="Idle", **order)) == [7, 12, 21]
    other = asked(result, vendor="Nobody", **order)
    assert (days_of(other), other.vendor) == ([6, 7, 11, 12, 13, 15, 18, 19, 20, 21, 5], None)
    assert days_of(asked(result, date(2027, 1, 18), **order)) == [19, 20, 21]


def test_a_dock_with_no_orders_and_the_weeks_after_the_last_order_have_their_limits(tmp_path):
    limits = TEN_PALLETS + "South,pallets,day,4\n"
    result, plain = (schedule(tmp_path, FULL_TUESDAY, limits, with_room=one) for one in (True, False))
    found = asked(result, dock="South", pallets=6, earliest=date(2027, 3, 1), latest=date(2028, 1, 1))
    assert (days_of(found), found.known_until) == ([1, 2, 3], date(2027, 1, 6) + timedelta(weeks=8))
    assert {(one.chance_with, one.extra_overload["pallets"]) for one in found.days} == {(1, 2)}
    assert result.warnings == plain.warnings


def test_a_day_with_no_limit_says_so(tmp_path):
    limits = "node,measure,per,limit,date\nNorth,pallets,day,10,2027-01-07\n"
    found = asked(schedule(tmp_path, FULL_TUESDAY, limits, with_room=True), pallets=1)
    assert [one.day.day for one in found.days if one.has_limit] == [7] == days_of(found)[:1]


@pytest.mark.parametrize(
    ("order", "code"),
    [
        ({"dock": "Nort", "pallets": 1}, "unknown-name"),
        ({"units": 1}, "missing-setting"),
        ({"pallets": 1, "latest": date(2027, 1, 1)}, "bad-option"),
        ({"pallets": 1, "earliest": date(2027, 6, 1)}, "outside-horizon"),
    ],
)
def test_what_cannot_be_answered_is_refused(tmp_path, order, code):
    with pytest.raises(InputError) as refused:
        asked(schedule(tmp_path, FULL_TUESDAY, with_room=True), **order)
    assert refused.value.problems[0].code == code


def test_a_record_of_a_later_release_is_refused(tmp_path):
    (path := tmp_path / "room.zip").write_bytes(schedule(tmp_path, FULL_TUESDAY, with_room=True).room)
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = b"%d" % (FORMAT_VERSION + 1)
    with refused("later-release"):
        Record(path)
