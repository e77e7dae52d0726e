"""Schedules under chance, against brute force over every outcome and against books whose future is known."""

import itertools
import math
import random
from collections import Counter
from datetime import timedelta

import polars as pl
import pytest

import dockprice
from benchmarks.chance import as_of, made_up_history, stated_and_real
from tests.problems import codes
from tests.scheduling.books import moves, schedule
from tests.scheduling.checker import MONDAY, check, day, random_case

WEEKDAYS = [day(number) for number in range(120) if number % 7 < 5]
HEADER = "order,vendor,node,due_on,pallets\n"


class Tiny:
    """Four trucks around a weekend, well after today. Days are places in `WEEKDAYS`."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.due, self.size = [draw.randint(9, 10) for _ in range(4)], [draw.randint(3, 12) for _ in range(4)]
        self.vendor = [draw.choice("AB") for _ in range(4)]
        self.chances = {"A": {-1: 0.1, 0: 0.7, 1: 0.2}, "B": {0: 0.5, 2: draw.choice([0.5, 0.4])}}
        self.limit, self.overtime, self.weekly = draw.randint(8, 14), draw.choice([0, 3]), seed % 3 == 0
        self.over_cost, self.wait_cost, self.change_cost = (
            draw.randint(1, 9),
            draw.randint(5, 20),
            draw.randint(1, 9),
        )

    def schedule(self, **more):
        orders = {"order": list("0123"), "vendor": self.vendor, "node": "N", "pallets": self.size}
        for name, step in ("due_on", 0), ("earliest_on", -1), ("latest_on", 1):
            orders[name] = [WEEKDAYS[due + step] for due in self.due]
        prices = {"overtime": self.overtime, "over_cost": self.over_cost, "wait_cost": self.wait_cost}
        limits = [{"node": "N", "measure": "pallets", "per": "day", "limit": self.limit, **prices}]
        limits += [
            limits[0] | {"measure": "deliveries", "per": "week", "limit": 2, "overtime": 0}
        ] * self.weekly
        shifts = [(vendor, *one) for vendor, own in self.chances.items() for one in own.items()]
        shifts = pl.DataFrame(shifts, ["vendor", "days", "chance"], orient="row")
        return dockprice.schedule(
            pl.DataFrame(orders), pl.DataFrame(limits), today=MONDAY, delivery_shifts=shifts, **more
        )

    def expect(self, days):
        """The means of the cost, the pallets over and waiting, and each day's load and whether it is over."""
        total = Counter()
        outcomes = [[*own.items(), (99, 1 - sum(own.values()))] for own in map(self.chances.get, self.vendor)]
        for world in itertools.product(*([one for one in own if one[1] > 1e-9] for own in outcomes)):
            chance, load, trucks = math.prod(one[1] for one in world), Counter(), Counter()
            for at, size, (shift, _) in zip(days, self.size, world, strict=True):
                load[at + shift] += size
                trucks[(at + shift) // 5] += 1
            queue = queued_trucks = 0
            for at in range(5, 30):
                extra = min(max(queue + load[at] - self.limit, 0), self.overtime)
                queue = max(queue + load[at] - self.limit - extra, 0)
                queued_trucks = max(queued_trucks + (trucks[at // 5] - 2) / 5, 0) * self.weekly
                total["cost"] += chance * (extra * self.over_cost + (queue + queued_trucks) * self.wait_cost)
                total["over"] += chance * max(load[at] - self.limit, 0)
                total["waiting"] += chance * queue
                total["load", at] += chance * load[at]
                total["is over", at] += chance * (load[at] > self.limit)
        return total

    def changes(self, days):
        return sum(new != old for new, old in zip(days, self.due, strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_book_agrees_with_brute_force_over_every_outcome(seed):
    tiny, most = Tiny(seed), (None, 1)[seed % 2]
    result = tiny.schedule(change_cost=tiny.change_cost, max_changes=most)
    chosen, summary = [WEEKDAYS.index(one) for one in result.orders["new_due_on"]], result.summary
    before, after = tiny.expect(tiny.due), tiny.expect(chosen)
    choices = (
        days
        for days in itertools.product(*(range(due - 1, due + 2) for due in tiny.due))
        if tiny.changes(days) <= (most or 4)
    )
    best = min(tiny.expect(days)["cost"] + tiny.change_cost * tiny.changes(days) for days in choices)
    assert after["cost"] + tiny.change_cost * tiny.changes(chosen) == pytest.approx(best, rel=0.02)
    assert summary.saving == pytest.approx(before["cost"] - best, abs=0.03 * before["cost"])
    for when, true in ("before", before), ("after", after):
        for name in "over", "waiting":
            assert getattr(summary, f"expected_{name}_{when}")["pallets"] == pytest.approx(
                true[name], rel=0.02, abs=0.03
            )
        for row in result.load.filter(measure="pallets").to_dicts():
            at = WEEKDAYS.index(row["date"])
            assert row[f"expected_{when}"] == pytest.approx(true["load", at], abs=0.01)
            assert row[f"chance_over_{when}"] == pytest.approx(true["is over", at], abs=0.01)
    for order, gain in result.changes["order", "gain"].rows():
        without = [tiny.due[at] if str(at) == order else new for at, new in enumerate(chosen)]
        assert gain == pytest.approx(tiny.expect(without)["cost"] - after["cost"], abs=0.01 * before["cost"])


@pytest.mark.slow
def test_the_search_without_enumeration_comes_near_brute_force(monkeypatch):
    def saving():
        return sum(
            tiny.schedule(change_cost=tiny.change_cost).summary.saving for tiny in map(Tiny, range(10))
        )

    best = saving()
    monkeypatch.setattr("dockprice.scheduling.chance.choosing._MOST_ENUMERATED", 1)
    assert 0.9 * best < saving() < best


@pytest.mark.parametrize("seed", range(4))
def test_every_rule_of_a_schedule_on_paper_holds_under_chance(seed):
    case = random_case(seed, 50, 19, nodes=1 + seed % 3)
    result = dockprice.schedule(**case.arguments(), on_time=0.7, max_changes=(None, 9)[seed % 2])
    check(case, result, lowers_overload=False)
    assert 0 < result.summary.orders_moved <= (50, 9)[seed % 2]


@pytest.mark.slow
def test_what_is_stated_is_what_then_happens_and_overdue_orders_do_not_all_come_today():
    days = stated_and_real(0, nodes=4, kept=0.5)
    assert days["expected_over_after"].sum() == pytest.approx(days["really"].sum(), rel=0.15)
    assert days["chance_over_after"].mean() == pytest.approx(days["was_over"].mean(), rel=0.15)
    today = days.filter(date=MONDAY)
    assert today["expected_after"].sum() == pytest.approx(today["came"].sum(), rel=0.15)
    assert today["after"].sum() > 1.3 * today["came"].sum()


@pytest.fixture(scope="module")
def book():
    orders, limits = made_up_history(1)
    return orders, {"capacity": limits, "late": 2, "receipts": as_of(orders), "today": MONDAY}


@pytest.fixture(scope="module")
def first(book):
    return dockprice.schedule(as_of(book[0]), **book[1], workers=1)


def test_neither_workers_nor_the_order_of_rows_change_the_schedule(book, first):
    shuffled = as_of(book[0]).sample(fraction=1, shuffle=True, seed=0)
    second = dockprice.schedule(shuffled, **book[1] | {"receipts": shuffled}, workers=3)
    assert first.summary == second.summary
    assert first.changes.equals(second.changes) and first.load.equals(second.load)


def test_the_curve_ends_at_the_whole_gain_and_rises_fastest_at_first(first):
    summary, curve = first.summary, first.gains["gain_so_far"]
    spared = [
        getattr(summary, f"expected_{name}_before")["pallets"]
        - getattr(summary, f"expected_{name}_after")["pallets"]
        for name in ("over", "waiting")
    ]
    assert curve[-1] == pytest.approx(0.75 * spared[0] + 0.25 * spared[1], abs=0.05)
    assert len(curve) == summary.orders_moved and curve[len(curve) // 2] > 0.65 * curve[-1]
    assert first.changes["gain"].min() > 0.7 * summary.least_gain


def test_a_second_run_moves_nothing_and_the_next_day_moves_little(book, first):
    orders, rules = book
    moved = first.orders["order"].is_in(first.changes["order"].implode())
    agreed = as_of(orders).with_columns(
        first.orders["first_due_on"], due_on=first.orders["new_due_on"].zip_with(moved, orders["due_on"])
    )
    assert first.summary.orders_moved > 15
    assert first.orders["first_due_on"].filter(moved).equals(orders["due_on"].filter(moved))
    assert dockprice.schedule(agreed, **rules).summary.orders_moved == 0
    tomorrow = MONDAY + timedelta(1)
    came = as_of(orders, tomorrow)["received_on"].zip_with(~moved, pl.Series([None], dtype=pl.Date))
    export = agreed.with_columns(received_on=came)
    later = dockprice.schedule(export, **rules | {"today": tomorrow, "receipts": export})
    assert later.summary.orders_moved <= 3
    assert (
        (later.orders["new_due_on"] - orders["due_on"]).filter(moved).dt.total_days().is_between(-5, 2).all()
    )


def test_a_large_truck_is_not_moved_to_cure_a_little_unless_the_user_asks_for_that_many(tmp_path):
    orders = f"{HEADER}A,Acme,North,2027-01-19,24\nB,Birch,North,2027-01-19,19\n"
    limits = "node,measure,per,limit\nNorth,pallets,day,40\n"
    assert len(moves(schedule(tmp_path, orders, limits))) == 1
    assert moves(schedule(tmp_path, orders, limits, on_time=0.95)) == {}
    assert len(moves(schedule(tmp_path, orders, limits, on_time=0.95, max_changes=5))) == 1


def test_on_paper_the_most_changes_go_to_the_worst_days(tmp_path):
    rows = (
        f"{n}{size},V,North,2027-01-{due},{size}\n" for due, size in ((12, 6), (19, 9), (26, 7)) for n in "AB"
    )
    orders = HEADER + "".join(rows)
    result = schedule(tmp_path, orders, max_changes=2)
    assert result.summary.over_after == {"pallets": 2} and sorted(result.changes["gain"]) == [4, 8]
    assert result.summary.expected_over_after is None
    assert moves(schedule(tmp_path, orders, max_changes=3)) == moves(schedule(tmp_path, orders))


def test_with_prices_alone_a_change_is_made_only_if_it_spares_more_than_it_costs(tmp_path):
    orders = f"{HEADER}A,Acme,North,2027-01-12,8\nB,Birch,North,2027-01-12,7\n"
    limits = "node,measure,per,limit,overtime,over_cost,wait_cost\nNorth,pallets,day,10,3,4,9\n"
    cheap, dear = (schedule(tmp_path, orders, limits, change_cost=cost).summary for cost in (29, 31))
    assert (cheap.orders_moved, cheap.cost_before, cheap.saving) == (1, 3 * 4 + 2 * 9, 1)
    assert (dear.orders_moved, dear.saving, dear.expected_overtime_after) == (0, 0, {"pallets": 3})


def test_prices_follow_their_limit_into_another_unit(tmp_path):
    orders = (
        "order,node,due_on,weight (kg),locked\nA,North,2027-01-12,1500,yes\nB,South,2027-01-12,1500,yes\n"
    )
    limits = "node,unit,per,limit,over_cost\nNorth,kg,day,1000,0.1\nSouth,tonnes,day,1,100\n"
    assert schedule(tmp_path, orders, limits).load.filter(pl.col("before") > 0)["cost_after"].to_list() == [
        50,
        50,
    ]


@pytest.mark.parametrize(
    ("column", "cell", "due"),
    [("status", "In yard", "2026-10-01"), ("in_yard", "yes", ""), ("in_yard", "yes", "2027-01-12")],
)
def test_a_truck_in_the_yard_starts_the_queue_and_is_no_arrival(tmp_path, column, cell, due):
    orders = f"order,node,due_on,pallets,{column}\nA,North,{due},14,{cell}\nB,North,2027-01-04,8,\n"
    summary = schedule(tmp_path, orders, on_time=1).summary
    assert (summary.expected_over_after, summary.expected_waiting_after) == (
        {"pallets": 0},
        {"pallets": 12 + 2},
    )


def test_a_shipments_orders_come_together_and_count_as_one_truck_and_as_two_changes(tmp_path):
    orders = "order,vendor,node,due_on,pallets,shipment\n"
    orders += "A,Acme,North,2027-01-19,6,T-101\nB,Birch,North,2027-01-19,6,T-101\n"
    limits = "node,measure,per,limit\nNorth,pallets,day,10\nNorth,deliveries,day,1\n"
    assert schedule(tmp_path, orders, limits, on_time=0.5).summary.expected_over_after == {
        "pallets": 2,
        "deliveries": 0,
    }
    orders += "C,Cedar,North,2027-01-19,1,T-102\nD,Cedar,North,2027-01-19,1,T-102\n"
    assert [
        schedule(tmp_path, orders, limits, on_time=0.9, max_changes=most).summary.orders_moved
        for most in (1, 2)
    ] == [0, 2]


def test_an_order_goes_to_another_node_if_that_is_where_the_room_is(tmp_path):
    orders = "order,node,due_on,pallets,other_nodes\nA,North,2027-01-04,9,South\nB,North,2027-01-04,9,\n"
    limits = "node,measure,per,limit\nNorth,pallets,day,10\nSouth,pallets,day,10\n"
    assert moves(schedule(tmp_path, orders, limits, on_time=0.8)) == {"A": ("South", 4)}


def test_a_column_of_a_new_name_that_held_something_else_still_opens(tmp_path):
    limits = "node,measure,per,limit,overtime\nNorth,pallets,day,10,ask the manager\n"
    result = schedule(tmp_path, f"{HEADER}A,Acme,North,2027-01-12,8\n", limits)
    assert result.summary.saving is None and "unreadable-cell" in codes(result)


@pytest.mark.parametrize(
    ("more", "code"),
    [
        ({"on_time": 85}, "bad-option"),
        ({"max_changes": -1}, "bad-option"),
        (
            {"capacity": "node,measure,per,limit,overtime,over_cost\nNorth,pallets,day,30,20%,5\n"},
            "wrong-unit",
        ),
        (
            {"capacity": "node,measure,per,limit,overtime,over_cost\nNorth,pallets,day,30,no,5\n"},
            "unreadable-cell",
        ),
        ({"change_cost": 5}, "conflicting-options"),
        ({"on_time": 0.8, "receipts": "vendor,due_on,received_on\n"}, "conflicting-options"),
        ({"delivery_shifts": "vendor,days,chance\n*,0,0.8\n*,1,0.3\n"}, "shares-do-not-add-up"),
        ({"receipts": "vendor,due_on,received_on\nAcme,2027-02-01,2027-02-02\n"}, "no-history"),
        ({"receipts": "vendor,due_on,received_on\nAcme,2026-12-01,2026-12-32\n"}, "unreadable-cell"),
        ({"receipts": "vendor,Delivery date\nAcme,2026-12-01\n"}, "missing-column"),
        ({"vendors": "vendor,accepts\nAcme,no\n"}, "missing-column"),
    ],
)
def test_bad_input_is_refused(tmp_path, more, code):
    with pytest.raises(dockprice.InputError) as raised:
        schedule(tmp_path, f"{HEADER}A,Acme,North,2027-01-12,8\n", **more)
    assert raised.value.problems[0].code == code
