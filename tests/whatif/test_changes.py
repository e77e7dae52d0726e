import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockprice.base.problems import InputError
from dockprice.whatif.changes import QUANTITIES, parse_changes, parse_sweep
from tests.emulation.scenarios import small_scenario

SMALL = small_scenario()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("demand*1.2", ("demand", "*", 1.2, None, None, None, None)),
        (" Lead time - 2 ", ("lead_time", "+", -2, None, None, None, None)),
        ("price-10%", ("price", "*", 0.9, None, None, None, None)),
        ("fill_rate=80%", ("fill_rate", "=", 0.8, None, None, None, None)),
        ("max_order=none", ("max_order", "=", math.inf, None, None, None, None)),
        ("demand=5 for product=B,007 week=1,3..4", ("demand", "=", 5, (0, 1), None, None, (0, 2, 3))),
        ("demand*2 for week=2025-01-21..", ("demand", "*", 2, None, None, None, (2, 3, 4))),
        ("lead_time+5 for vendor=Bolt, Nut & Co", ("lead_time", "+", 5, None, (1,), None, None)),
        ('lead_time+5 vendors=Acme, "Bolt, Nut & Co"', ("lead_time", "+", 5, None, (0, 1), None, None)),
        ("capacity_cost=-0.5 for node=Far and week=2", ("cost", "=", -0.5, None, None, (0,), (1,))),
        ("close=Near", ("close", "=", 0, None, None, (2,), None)),
    ],
)
def test_a_change_means_what_it_says(text, meaning):
    assert parse_changes([text], SMALL)[0][1:] == meaning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("demnad*1.2", "did you mean 'demand'"),
        ("demand", "is not a name, an operator and a value"),
        ("demand*len('ab')", "where a plain number"),
        ("demand**2", "where a plain number"),
        ("demand*nan", "where a plain number"),
        ("max_order=3,000", "where a plain number"),
        ("demand*1e999", "needs a factor"),
        ("demand*-1", "needs a factor"),
        ("demand=120%", "write demand*1.2"),
        ("fill_rate=80", "needs a value from 0 to 1"),
        ("lead_time_samples=2.5", "whole number"),
        ("service_level*2", "can only set"),
        ("demand*2 for product=7", "product '7', which the scenario lacks"),
        ("demand*2 for node=Near", "cannot be limited by node"),
        ("demand*2 for week=5", "from 1 to 4"),
        ("demand*2 for week=3..2", "backwards"),
        ("close=Naer", "did you mean 'Near'"),
    ],
)
def test_a_wrong_change_is_told_why_and_what_is_valid(text, cause):
    with pytest.raises(InputError) as refusal:
        parse_changes(["demand*2", text], SMALL)
    wrong, valid = map(str, refusal.value.problems)
    assert cause in wrong
    assert all(name in valid for name in QUANTITIES)


@given(st.lists(st.sampled_from([*QUANTITIES, *'*+-=%,." \n²', " for ", "week=", "node=", "..", "1", "e9"])))
def test_no_text_causes_a_crash(words):
    try:
        (change,) = parse_changes(["".join(words)], SMALL)
    except InputError:
        return
    assert change.quantity in QUANTITIES


def test_a_sweep_runs_evenly_between_its_ends_and_keeps_its_limits():
    sweep = parse_sweep("demand+-20%..20% for week=2..3", 3, SMALL)
    assert [(written, change.value, change.weeks) for written, change in sweep] == [
        (-20, 0.8, (1, 2)),
        (0, 1.0, (1, 2)),
        (20, 1.2, (1, 2)),
    ]
    assert [change.value for _, change in parse_sweep("lead_time_samples=1..2", 5, SMALL)] == [1, 2]
