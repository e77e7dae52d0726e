import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import dockprice
from benchmarks.chance import made_up_history
from tests.problems import codes
from tests.scheduling.books import TEN_PALLETS, write
from tests.scheduling.checker import MONDAY, day

# On Friday 15 January, two trucks were due. Birch's came an open day late, and met Monday's.
HISTORY = """order,vendor,node,ordered_on,due_on,received_on,pallets,locked
0,Acme,North,2026-12-01,2026-12-28,2026-12-28,5,no
A,Acme,North,2027-01-05,2027-01-15,2027-01-15,9,yes
B,Birch,North,2027-01-06,2027-01-15,2027-01-18,8,no
C,Cedar,North,2027-01-05,2027-01-18,2027-01-18,7,yes
"""


def replay(folder, history=HISTORY, capacity=TEN_PALLETS, **more):
    return dockprice.replay(**write(folder, history=history, capacity=capacity), **{"today": MONDAY} | more)


def test_a_moved_truck_keeps_its_lateness_and_is_moved_once_its_order_is_known(tmp_path):
    result = replay(tmp_path, early=1)
    none, paper = (result.summary.controls[name] for name in ("none", "on_paper"))
    assert (none.over, none.waiting, none.orders_moved) == ({"pallets": 5}, {"pallets": 5}, 0)
    # It is asked for Thursday, so it comes on Friday, beside Acme's.
    asked = result.changes.filter(control="on_paper").select("decided_on", "order", "new_due_on", "came_on")
    assert asked.rows() == [(day(2), "B", day(10), day(11))]
    assert (paper.over, paper.waiting, paper.orders_moved) == ({"pallets": 7}, {"pallets": 7 + 4}, 1)


def test_a_vendor_that_refuses_is_asked_once_and_its_call_is_paid_for(tmp_path):
    limits = "node,measure,per,limit,overtime,over_cost,wait_cost\nNorth,pallets,day,10,2,3,20\n"
    summary = replay(tmp_path, capacity=limits, refuse_share=1, change_cost=4).summary
    none, ours = summary.controls["none"], summary.controls["dockprice"]
    assert (none.cost, ours.cost, summary.saving) == (2 * 3 + 3 * 20, none.cost + 4, -4)
    assert (ours.over, ours.orders_moved, ours.calls, ours.refused) == (none.over, 0, 1, 1)


def test_a_change_to_an_order_of_later_days_is_listed_but_neither_paid_for_nor_counted(tmp_path):
    limits = "node,measure,per,limit,overtime,over_cost,wait_cost\nNorth,pallets,day,10,2,3,20\n"
    later = "D,Dale,North,2027-01-14,2027-02-10,,9,yes\nE,Dale,North,2027-01-14,2027-02-10,,9,no\n"
    before, after = (replay(tmp_path, HISTORY + rows, limits, change_cost=4) for rows in ("", later))
    ours = after.summary.controls["dockprice"]
    assert "E" in after.changes["order"] and (ours.later_calls, ours.orders_moved) == (1, 1)
    assert after.summary.saving == before.summary.saving


def test_nothing_moves_within_the_notice_or_before_it_is_known(tmp_path):
    assert not len(replay(tmp_path, notice=10).changes)
    undated = pl.read_csv(HISTORY.encode()).drop("ordered_on").write_csv()
    assert replay(tmp_path, undated, known_days=4).changes["decided_on"].min() == day(7)


@pytest.fixture(scope="module")
def made_up():
    history, limits = made_up_history(4, trucks_a_day=10, nodes=1, weeks=(-3, 3))
    return history, limits, dockprice.replay(history, limits, today=MONDAY, late=2, workers=1)


@pytest.mark.slow
def test_changing_the_future_changes_no_earlier_decision(made_up):
    history, limits, result = made_up
    cut = day(3)
    # An order is known 14 days ahead. A truck can be moved 5 days earlier, and then shows its lateness
    # sooner.
    unknown, not_come = pl.col("due_on") > cut + timedelta(14), pl.col("received_on") > cut + timedelta(7)
    other = history.with_columns(
        pl.when(not_come).then(pl.col("received_on") + timedelta(7)).otherwise("received_on"),
        pl.when(unknown).then(pl.col("pallets") * 3).otherwise("pallets"),
        pl.when(unknown).then(pl.lit("A new vendor")).otherwise("vendor").alias("vendor"),
    )
    other = pl.concat([other.filter(unknown).with_columns(order="0" + pl.col("order")), other])
    changed = dockprice.replay(other, limits, today=MONDAY, late=2, workers=2)
    early, later = (
        [one.changes.filter(side).drop("came_on") for one in (result, changed)]
        for side in (pl.col("decided_on") <= cut, pl.col("decided_on") > cut)
    )
    assert early[0]["control"].n_unique() == 2 and len(early[0]) > 10
    assert early[0].equals(early[1]) and not later[0].equals(later[1])


@pytest.mark.slow
def test_each_controls_figures_follow_from_its_changes(made_up):
    history, limits, result = made_up
    for name, control in result.summary.controls.items():
        last = result.changes.filter(control=name).unique("order", keep="last")
        rows = history.join(
            last.select("order", "decided_on", "new_due_on"), on="order", how="left"
        ).drop_nulls("received_on")
        assert rows.select(
            (pl.col("new_due_on") - pl.col("due_on")).dt.total_days().is_between(-5, 2).all()
        ).item()
        new = rows["new_due_on"].fill_null(rows["due_on"])
        came = np.busday_count(MONDAY, new) + np.busday_count(rows["due_on"], rows["received_on"])
        came = np.maximum(came, np.busday_count(MONDAY, rows["decided_on"].fill_null(day(-70))))
        queue, over, waiting = 0, 0, 0
        for at in range(100):
            spare = limits["limit"][0] - rows["pallets"].to_numpy()[came == at].sum()
            queue = max(queue - spare, 0)
            over, waiting = over + max(-spare, 0), waiting + queue
        assert (control.over["pallets"], control.waiting["pallets"], control.orders_moved) == (
            over,
            waiting,
            len(last),
        )


@pytest.mark.slow
def test_a_refusal_is_its_own_vendors_alone_and_comes_on_one_morning(made_up):
    changes = dockprice.replay(*made_up[:2], today=day(7), refuse_share=0.5).changes
    vendors = changes.group_by("control", "vendor").agg(
        pl.col("refused").mean(), pl.col("decided_on").n_unique()
    )
    assert set(vendors["refused"]) == {0, 1} and set(vendors.filter(refused=1)["decided_on"]) == {1}
    assert changes.group_by("control", "decided_on").agg(pl.col("refused").n_unique())["refused"].max() == 2


@pytest.mark.slow
def test_with_no_limits_it_guesses_from_the_first_weeks_alone_and_says_so(cli, tmp_path):
    history = made_up_history(5, trucks_a_day=5, nodes=1, weeks=(-4, 0))[0]
    guesses = []
    for factor in 1, 3:
        later = pl.when(pl.col("received_on") >= day(-7)).then(factor).otherwise(1)
        history.with_columns(pl.col("pallets") * later).write_csv(tmp_path / "history.csv")
        said = cli("replay", tmp_path / "history.csv", "--today", day(-7), "--out", tmp_path / "out")
        guesses.append((tmp_path / "out/guessed_limits.csv").read_text())
    assert said.status == 0 and "guesses" in said.out and guesses[0] == guesses[1]
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (
        list(summary["controls"]) == ["none", "on_paper", "dockprice"]
        and "cost" not in summary["controls"]["none"]
    )


def test_limits_are_guessed_in_a_measure_that_the_lines_really_have():
    history = (
        pl.read_csv(HISTORY.encode())
        .drop("pallets", "locked")
        .with_columns(weight=pl.Series(["9", "see A", "8", "7"]), units=5)
    )
    assert dockprice.replay(history, today=MONDAY).guessed_limits["measure"].to_list() == ["units"]


def test_a_limit_under_what_the_dock_really_took_is_doubted(tmp_path):
    assert "limits-too-low" in codes(replay(tmp_path, capacity=TEN_PALLETS.replace("10", "1"))) - codes(
        replay(tmp_path)
    )


def test_days_with_no_limit_and_a_history_that_is_mostly_locked_are_doubted(tmp_path):
    dated = "node,measure,per,date,limit\nNorth,pallets,day,2027-01-15,10\n"
    assert {"limits-missing", "ambiguous"} <= codes(
        replay(tmp_path, HISTORY.replace("5,no", "5,yes"), dated)
    ) - codes(replay(tmp_path))


def test_trucks_that_came_on_days_that_the_limits_close_are_warned_of(tmp_path):
    assert "came-on-closed-days" in codes(replay(tmp_path, HISTORY.replace("15,2027-01-18", "15,2027-01-16")))


@pytest.mark.parametrize(
    ("history", "more", "code"),
    [
        (HISTORY, {"today": day(30)}, "history-too-short"),
        (HISTORY, {"today": day(-30)}, "history-too-short"),
        (
            HISTORY,
            {"capacity": "node,measure,per,date,limit\nNorth,pallets,day,2028-01-04,10\n"},
            "no-limits",
        ),
        (HISTORY, {"refuse_share": 30}, "bad-option"),
        (HISTORY.replace("received_on", "remark"), {}, "missing-column"),
        (HISTORY.replace(",8,no", ",eight,no"), {}, "unreadable-cell"),
    ],
)
def test_bad_input_is_refused(tmp_path, history, more, code):
    with pytest.raises(dockprice.InputError) as raised:
        replay(tmp_path, history, **more)
    assert raised.value.problems[0].code == code
