import numpy as np
import pytest

from dockprice.emulation.training.fitting import train_emulator
from dockprice.whatif.comparison import run_whatif
from dockprice.whatif.effects import Effect, WhatIf
from tests.emulation.scenarios import paper_scenario, small_scenario, total, weekly

NOTHING = ["demand*1", "lead_time+0", "price+0%", "fill_rate*1", "max_order*1"]


@pytest.fixture(params=["simulator", "emulator"])
def experiment(request, paper_emulator):
    """Runs changes on the paper's single product."""
    emulator = paper_emulator if request.param == "emulator" else None
    return lambda *changes: run_whatif(
        paper_scenario(drift=0), changes, emulator=emulator, trials=400, workers=1
    )


def test_more_demand_raises_target_orders_arrivals_and_sales(experiment):
    result = experiment("demand*1.2", "demand_sd=60")  # From Gamma(200, 5) to Gamma(400, 3).
    assert weekly(result, "demand").mean() == pytest.approx(200, abs=5)
    assert (weekly(result, "target_position") > 0).all()
    assert all(total(result, metric).low > 0 for metric in ("ordered", "arrived", "sold"))


def test_a_longer_lead_time_raises_the_target_and_first_orders_and_delays_arrivals(experiment):
    result = experiment("lead_time+5")
    assert weekly(result, "target_position") == pytest.approx([5 * 1000 / 7] * 12, rel=0.1)
    assert weekly(result, "ordered")[0] > 0
    assert weekly(result, "arrived", "high")[0] < 0 < weekly(result, "arrived", "low")[6]


def test_a_guardrail_cuts_early_orders_and_arrivals_and_raises_later_orders(experiment):
    result = experiment("max_order=3000")
    assert weekly(result, "ordered", "treatment").max() == 3000
    assert weekly(result, "ordered")[0] < 0 < weekly(result, "ordered")[1]
    assert weekly(result, "arrived", "high")[0] < 0
    assert not weekly(result, "target_position").any()


def test_more_lead_time_samples_smooth_arrivals_and_orders(paper_emulator):
    runs = [
        run_whatif(
            paper_scenario().with_settings(seed=seed),
            ["lead_time_samples=10"],
            emulator=paper_emulator,
            trials=1,
        )
        for seed in range(5)
    ]
    for metric in "arrived", "ordered":
        one, ten = (
            np.std([np.diff(weekly(run, metric, side)[1:]) for run in runs])
            for side in ("control", "treatment")
        )
        assert ten < 0.7 * one


def test_samples_need_no_emulator_from_the_user():
    result = run_whatif(paper_scenario(), ["lead_time_samples=10"], trials=20)
    assert result.engine == "emulator"
    assert total(result, "sold").low > 0


@pytest.mark.parametrize("emulated", [False, True])
def test_a_change_of_nothing_has_an_effect_of_exactly_zero(scenario, emulator, emulated):
    nothing = [*NOTHING, f"cost+0 for vendor={scenario.network.vendors.names[1]}"]
    result = run_whatif(scenario, nothing, emulator=emulator if emulated else None, trials=3, workers=1)
    assert total(result, "ordered").control > 0
    effects = [*result.weekly, *result.totals, *result.by_node]
    assert {(effect.difference, effect.low, effect.high) for effect in effects} == {(0, 0, 0)}


@pytest.mark.slow
def test_intervals_cover_the_true_effect_about_95_times_in_100():
    noisy = small_scenario(1, forecasts={"product": ["007", "B"], "mean": [70, 700], "sd": [20, 100]})
    effects = [
        total(run_whatif(noisy.with_settings(seed=seed), ["demand*1.5"], trials=8, workers=1), "demand")
        for seed in range(60)
    ]
    assert 52 <= sum(effect.low <= 385 <= effect.high for effect in effects) < 60


def test_an_interval_is_students_on_the_paired_differences():
    effect = Effect.between(np.array([10.0, 200, 3000]), np.array([11.0, 202, 3003]), metric="sold")
    assert (effect.low, effect.high) == pytest.approx((2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-4)


def test_a_sweep_gives_a_curve_on_top_of_the_other_changes():
    result = run_whatif(small_scenario(), ["demand*2"], sweep="lead_time+0..4", points=3, trials=1)
    curve = [
        (effect.value, effect.difference) for effect in result.curve if effect.metric == "target_position"
    ]
    assert curve == [(0, 1540), (2, 1540 + 440), (4, 1540 + 880)]
    assert WhatIf.from_bytes(result.to_bytes()) == result


def test_leaving_the_training_range_is_warned_of(paper_emulator):
    near, far = (
        run_whatif(paper_scenario(), [change], emulator=paper_emulator, trials=2)
        for change in ("demand*1.5", "demand*50")
    )
    assert near.notes == []
    assert "the weekly demand is outside what the emulator was trained on" in far.notes[0]


TWO_VENDORS = {
    "product": ["007", "B", "B"],
    "vendor": ["Acme", "Acme", "Bolt, Nut & Co"],
    "price": 10,
    "unit_cost": 6,
}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"products": TWO_VENDORS, "buying": {"bridge": True}}, "no faster vendor bridges a gap"),
        ({"products": TWO_VENDORS | {"min_delivery": 50}}, "to min_delivery"),
        (
            {
                "nodes": {"node": ["Far", "Home"], "kind": "warehouse"},
                "lanes": {"origin": ["Far"], "destination": "Home", "days": 1, "cost_per_unit": 5},
                "regions": {"region": ["F", "H"], "preferred_node": ["Far", "Home"], "demand_share": 0.5},
                "sourcing": {"vendor": "*", "node": ["Far", "Home"], "extra_lead_days": [8, 0]},
                "capacity": {"node": ["Home"], "units": 500},
            },
            "over a week more slowly",
        ),
    ],
)
def test_a_rule_that_the_emulator_lacks_is_warned_of(paper_emulator, tables, words):
    emulated, simulated = (
        " ".join(run_whatif(small_scenario(**tables), ["demand*1.1"], emulator=on, trials=2).notes)
        for on in (paper_emulator, None)
    )
    assert words in emulated and words not in simulated


def test_a_poor_fit_in_training_is_warned_of_in_every_what_if(paper_emulator):
    poor = paper_emulator.scores.segments[0].model_copy(update={"order_r2": 0.3})
    scores = paper_emulator.scores.model_copy(update={"segments": [poor]})
    emulator = paper_emulator.model_copy(update={"scores": scores})
    assert (
        "R² falls to 0.30"
        in run_whatif(paper_scenario(), ["demand*1.1"], emulator=emulator, trials=2).notes[0]
    )


@pytest.mark.parametrize("emulated", [False, True])
def test_a_cost_that_sends_orders_down_a_slow_route_loses_sales(emulated):
    """The stock lasts until day 7. From then on, 110 a day are lost until the first order comes."""
    vendors = ["Acme", "Acme", "Bolt, Nut & Co", "Bolt, Nut & Co"]
    routes = {"node": ["Far", "Near"] * 2, "cost_per_unit": [0.5, 0] * 2, "extra_lead_days": [6, 0] * 2}
    scenario = small_scenario(2, sourcing={"vendor": vendors} | routes)
    emulator = train_emulator(scenario, kind="monotone-linear").emulator if emulated else None
    lost = total(run_whatif(scenario, ["cost+1 for node=Near"], emulator=emulator, trials=1), "lost")
    assert (lost.control, lost.treatment) == (0, 6 * 110)


@pytest.mark.parametrize("change", ["demand*1.2", "lead_time+5", "max_order=300"])
def test_on_real_demand_the_emulators_effects_are_within_a_tenth(gift_retailer, gift_emulator, change):
    true, emulated = (
        run_whatif(gift_retailer, [change], emulator=on, trials=2, workers=1) for on in (None, gift_emulator)
    )
    for metric in "target_position", "ordered":
        assert total(emulated, metric).difference == pytest.approx(total(true, metric).difference, rel=0.1)
