import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.emulation import MinMax
from dockprice.base.problems import InputError
from dockprice.base.progress import no_progress
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.setting import Setting
from dockprice.emulation.training import fitting, simulated_decisions
from dockprice.emulation.training.fitting import train_emulator
from tests.emulation.scenarios import small_scenario


@pytest.mark.parametrize("trained", ["emulator", "gift_emulator"])
def test_both_models_score_above_95_percent_in_every_segment(request, trained):
    scores = request.getfixturevalue(trained).scores
    assert len(scores.segments) == 3
    assert min(min(part.target_r2, part.order_r2) for part in scores.segments) > 0.95


def test_no_tested_product_is_trained_on_in_any_variation(scenario):
    decisions = simulated_decisions.simulated_decisions(scenario, None, no_progress)
    held_out, _ = fitting._hold_out(decisions, seed=0)
    assert len(set(decisions.product[held_out])) == 120
    assert not set(decisions.product[held_out]) & set(decisions.product[~held_out])


@pytest.mark.slow
def test_a_python_policy_is_learned_in_place_of_ours(monkeypatch):
    monkeypatch.setattr(simulated_decisions, "_PRODUCTS_REFERENCE", 600)
    scenario = small_scenario(2)
    emulator = train_emulator(scenario, policy=MinMax()).emulator
    at = Setting.of(scenario).situations(np.array([0, 1]), np.array([0, 0]))
    assert emulator.buyer.targets(at) == pytest.approx([10 * 38.5, 100 * 38.5], rel=0.05)
    assert "fewer than 10 products" in emulator.notes[0]


def test_a_catalogue_that_sells_nothing_orders_nothing():
    idle = small_scenario(1, forecasts={"product": ["007", "B"], "mean": 0})
    emulator = train_emulator(idle, compare=True).emulator
    assert not emulate(idle, Modules.of(emulator, idle)).ordered.any()


def test_a_saved_model_is_json_with_the_same_bytes_and_answers(scenario, emulator):
    saved = emulator.to_bytes()
    assert json.loads(saved)["format_version"] == 1
    assert train_emulator(scenario).emulator.to_bytes() == saved
    few = replace(scenario, catalogue=scenario.catalogue.take(np.arange(100)))
    first, second = (emulate(few, Modules.of(model, few)) for model in (emulator, Emulator.from_bytes(saved)))
    assert (first.flows() == second.flows()).all()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda saved: saved[:2000], "damaged"),
        (lambda saved: b"\x80\x04", "not an emulator"),
        (lambda saved: saved.replace(b'"slopes":[', b'"slopes":[1,'), "damaged"),
        (lambda saved: saved.replace(b'"booster":"', b'"booster":"AAAA'), "damaged"),
        (lambda saved: saved.replace(b'"format_version":1', b'"format_version":2'), "later Dockprice"),
    ],
)
def test_a_model_that_cannot_be_used_says_why(emulator, damage, cause):
    with pytest.raises(InputError, match=cause):
        Emulator.from_bytes(damage(emulator.to_bytes()), "model.json")


@pytest.mark.parametrize("elastic", [False, True])
def test_a_plan_in_pallets_can_be_trained_on(elastic):
    products = {
        "product": ["007", "B"],
        "vendor": "Acme",
        "price": 10,
        "unit_cost": 6,
        "units_per_pallet": 50,
    }
    pallets = {"node": ["Near"], "limit": 10, "measure": "pallets"}
    scenario = small_scenario(buying={"elastic": elastic}, products=products, capacity=pallets)
    assert train_emulator(scenario, kind="monotone-linear").emulator.heeds_costs == elastic


def test_what_is_bought_ahead_under_trainings_costs_is_not_learned_as_part_of_the_usual_order():
    usual, ahead = (
        simulated_decisions.simulated_decisions(
            small_scenario(buying={"elastic": True, "ahead_weeks": weeks}), None, no_progress
        )
        for weeks in (0, 3)
    )
    assert usual.ordered.any() and (usual.ordered == ahead.ordered).all()


def test_what_a_faster_vendor_bridges_is_not_learned_as_part_of_the_usual_order():
    tables = {
        "vendors": {"vendor": ["Acme", "Bolt, Nut & Co"], "lead_time_days": [21, 0]},
        "products": {
            "product": ["007", "B", "B"],
            "vendor": ["Acme", "Acme", "Bolt, Nut & Co"],
            "price": 10,
            "unit_cost": [6.0, 6.0, 6.5],
        },
    }
    usual, bridged = (
        simulated_decisions.simulated_decisions(
            small_scenario(buying={"bridge": on}, **tables), None, no_progress
        )
        for on in (False, True)
    )
    assert usual.ordered.any() and (usual.ordered == bridged.ordered).all()
