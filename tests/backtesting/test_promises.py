"""Vendors who promise a day, and miss a part of those days."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dockprice.backtesting.promises import Promising
from dockprice.receiving.shifts import SHIFTS
from dockprice.scenario.writing import write_scenario
from tests.simulation.scenarios import day, one_product, run

THIRD = Promising(1 / 3)


def on_order(ordered_on, trucks=1):
    """Each vendor has a unit on order, and promises it after 5 or 9 days."""
    names = [f"V{n}" for n in range(trucks)]
    return one_product(
        product={"vendor": "V0"},
        forecast={"mean": 0.0},
        vendors={"vendor": names},
        sourcing={"vendor": names, "node": "Home"},
        lead_times=[{"vendor": name, "days": days, "chance": 0.5} for name in names for days in (5, 9)],
        open_orders={
            "vendor": names,
            "product": "P",
            "node": "Home",
            "units": 1,
            "ordered_on": day(ordered_on),
        },
    )


def test_the_stated_part_of_trucks_miss_the_day_that_their_lead_time_promised():
    real = THIRD.real(on_order(0).network)
    assert real.delivery_shifts[0, SHIFTS == 0] == pytest.approx(2 / 3)
    # Of the other promise's misses, three quarters are late, and a sixteenth of those by four days.
    assert real.vendors.lead_time[0, 9] == pytest.approx((2 / 3 + 1 / 3 * 3 / 4 / 16) / 2, abs=1e-3)


@pytest.mark.parametrize("ordered_on", [-1, -6])
def test_giving_an_order_its_promised_day_does_not_change_when_it_comes(ordered_on):
    stated = on_order(ordered_on, trucks=1000)
    undated = replace(stated, network=THIRD.real(stated.network))
    dated = THIRD.dated(undated, stated.network)
    assert set(dated.catalogue.open_orders.expected_day) == {ordered_on + 5, ordered_on + 9}
    np.testing.assert_allclose(run(dated).in_flight, run(undated).in_flight, atol=35)


def test_the_planner_learns_the_shifts_from_a_history_and_is_not_told_them():
    network = on_order(0, trucks=50).network
    kept = [THIRD.believed(network, seed).delivery_shifts[:, SHIFTS == 0].mean() for seed in range(3)]
    assert len(set(kept)) == 3 and kept == pytest.approx([2 / 3] * 3, abs=0.05)


@pytest.mark.slow
def test_the_command_says_how_many_days_were_missed(cli, tmp_path):
    write_scenario(on_order(-1), tmp_path / "in")
    options = "--weeks", 2, "--missed-promises", 0.25, "--method", "newton", "--out", tmp_path / "out"
    assert "missed 25% of the days" in " ".join(cli("backtest", tmp_path / "in", *options).out.split())
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["missed_promises"] == 0.25
    assert summary["controls"]["newton"]["tracking"]["node_weeks"] == 2
