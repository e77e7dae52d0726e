from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.training.decision_log import read_decisions
from dockprice.emulation.training.fitting import train_emulator
from dockprice.whatif.comparison import run_whatif
from tests.emulation.scenarios import START, small_scenario, total

HEADER = "product,date,on_hand,on_order,ordered"
HOLIDAYS = [date(2024, 3, 10), date(2024, 9, 15), date(2025, 1, 26)]


def read(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return read_decisions(tmp_path / "log.csv", small_scenario())


def test_the_log_overrides_the_scenario_only_where_it_speaks(tmp_path):
    decisions = read(
        tmp_path,
        "SKU,Review date,Stock,In transit,Order qty,Target,Forecast,Lead time\n"
        "B,2025-01-05,10,20,30,60,,\n007,2024-06-02,-4,0,9,9,140,12\nGone,2025-01-05,1,1,1,3,,\n",
    )
    assert decisions.situations.mean[:, 0].tolist() == [140, 700]
    assert decisions.situations.lead_days.mean(axis=1) == pytest.approx([12, 7])
    assert (decisions.stock.tolist(), decisions.target.tolist()) == ([0, 10], [9, 60])
    assert [warning.row for warning in decisions.warnings] == [4, 3]


def test_without_a_target_the_position_after_an_order_stands_in(tmp_path):
    decisions = read(tmp_path, f"{HEADER}\nB,2025-01-05,10,20,30\nB,2025-01-12,50,0,0\n")
    assert decisions.target.tolist() == pytest.approx([60, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("product,date,on_hand,ordered\nB,2025-01-05,1,1\n", "on_order"),
        (f"{HEADER}\nB,2025-01-05,1,1,lots\n", "row 2, column ordered"),
        (f"{HEADER}\nB,2025-01-05,1,1,1\nB,2025-01-05,1,1,2\n", "duplicate of row 2"),
        (f"{HEADER}\nGone,2025-01-05,1,1,1\n", "no decision about any product"),
        (f"{HEADER}\nB,2025-01-05,1,1,1\n", "needs at least 25"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        train_emulator(small_scenario(), decisions=read(tmp_path, text))


@pytest.fixture(scope="module")
def shortfalls():
    """Acme states 100% but ships 90%, and 20 points less for big orders, in February and near holidays."""
    names, random = [f"P{index:02}" for index in range(41)], np.random.default_rng(0)
    demand = np.tile([70, 700], 21)[:41]
    scenario = small_scenario(
        8,
        products={
            "product": names,
            "vendor": ["Acme"] * 40 + ["Bolt, Nut & Co"],
            "price": 10,
            "unit_cost": 6,
        },
        forecasts={"product": names, "mean": demand, "sd": 0},
        inventory={"product": names, "node": "Home", "units": demand},
    )
    rows = []
    for day in (START - timedelta(weeks=back) for back in range(1, 53)):
        holiday = any(abs((day - each).days) <= 7 for each in HOLIDAYS)
        for name, units in zip(names[:40], demand.tolist(), strict=False):
            rate = 0.9 - 0.2 * ((units > 100) + (day.month == 2) + holiday) + random.normal(0, 0.03)
            ordered = round(units * random.uniform(0.8, 1.8))
            rows.append((name, day, 2 * units - ordered, 0, ordered, 2 * units, round(rate * ordered), units))
    log = pl.DataFrame(
        rows, [*HEADER.split(","), "target_position", "shipped", "forecast_mean"], orient="row"
    )
    return scenario, read_decisions(log, scenario)


@pytest.mark.slow
def test_fill_rates_follow_order_size_season_and_holidays_and_a_new_vendor_keeps_its_own(shortfalls):
    scenario, decisions = shortfalls
    emulator = Emulator.from_bytes(
        train_emulator(scenario, decisions=decisions, holidays=HOLIDAYS).emulator.to_bytes()
    )
    assert emulator.fill_rates.test_error < 0.04 < emulator.fill_rates.stated_rate_error

    rates = emulate(scenario, Modules.of(emulator, scenario)).fill_rate[:, ::7]
    small, large = np.nanmean(rates[0:40:2], axis=0), np.nanmean(rates[1:40:2], axis=0)
    # The weeks of 5 January, 19 January (a holiday is near) and 16 February.
    assert small[[0, 2, 6]] == pytest.approx([0.9, 0.7, 0.7], abs=0.06)
    assert large[[0, 2, 6]] == pytest.approx([0.7, 0.5, 0.5], abs=0.06)
    assert (rates[40] == 1).all()


def test_a_products_own_past_fill_rates_carry_forward(shortfalls):
    scenario, decisions = shortfalls
    habit = np.where(decisions.product % 4 < 2, 0.5, 0.9)
    emulator = train_emulator(
        scenario, decisions=replace(decisions, shipped=habit * decisions.ordered)
    ).emulator
    rates = emulate(scenario, Modules.of(emulator, scenario)).fill_rate
    assert np.nanmean(rates[:4], axis=1) == pytest.approx([0.5, 0.5, 0.9, 0.9], abs=0.03)


@pytest.mark.parametrize(("ahead_weeks", "words"), [(0, "Arrivals by node"), (3, "all figures")])
def test_a_cost_that_moves_nothing_has_no_effect_though_fill_rates_were_learned(
    shortfalls, ahead_weeks, words
):
    scenario, decisions = shortfalls
    emulator = train_emulator(scenario, decisions=decisions, kind="monotone-linear").emulator
    scenario = scenario.with_buying(ahead_weeks=ahead_weeks)
    result = run_whatif(scenario, ["cost+0.000001 for week=5"], emulator=emulator, trials=2)
    assert {effect.difference for effect in result.totals} == {0}
    assert any(words in note for note in result.notes)
    own = run_whatif(scenario, ["demand*1"], emulator=emulator, trials=2)
    assert total(result, "target_position").control == total(own, "target_position").control
