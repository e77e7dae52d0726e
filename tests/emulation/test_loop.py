from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.emulation import lost_sales, run
from dockprice.emulation.hybrid import loop
from dockprice.emulation.hybrid.loop import Modules, emulate, emulate_in_parts
from dockprice.emulation.modules import Inbound, Module
from dockprice.emulation.setting import Setting
from dockprice.sampling.shards import catalogue_shards
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.work import Request
from tests.emulation.scenarios import START, paper_scenario, small_scenario


class OrderUpTo(Module):
    """A stand-in for the learned models: the targets that the simulator logged."""

    def __init__(self, targets):
        self.targets = targets

    def step(self, state, step):
        rows = step.reviewed
        target = state.target[step.reviews] = self.targets[state.product[rows], step.review_day]
        state.ordered[step.reviews] = np.maximum(target - state.stock[rows] - state.on_order[rows], 0)


def simulate(scenario, trials):
    return run(scenario, CompiledEngine(settled_settings(scenario), scenario.network), trials)


def test_with_the_simulators_targets_the_loop_repeats_its_trials_unit_for_unit():
    products = {"product": ["007", "B"], "vendor": "Acme", "price": 10, "unit_cost": 6}
    scenario = small_scenario(
        6,
        products=products | {"review_days": [3, 10], "first_review_day": [0, 4]},
        vendors={"vendor": ["Acme", "Bolt, Nut & Co"], "lead_time_days": 6, "lead_time_sd": 3},
        forecasts={"product": ["007", "B"], "mean": [70, 700], "sd": [4, 500]},
        open_orders={"product": ["B"], "node": "Near", "units": 300, "ordered_on": START - timedelta(days=2)},
    )
    true = simulate(scenario, 5)
    targets = np.zeros((2, 42))
    for product, day, target in true.rows.decisions.select("product", "day", "target").iter_rows():
        targets[int(product == "B"), day] = target
    flows = emulate(scenario, Modules(OrderUpTo(targets)), trials=5).flows().sum(axis=0) / 5
    shared = [flow for flow in Flow if flow < Flow.FREIGHT and flow != Flow.SOLD_PREFERRED]
    assert flows[:, shared] == pytest.approx(true.flows[:, shared])
    assert flows[:, Flow.SOLD].sum() < flows[:, Flow.DEMAND].sum()


def two_warehouses(weight=1, **tables):
    """Three quarters of demand is in the east. The vendor takes 7 days to there, and 10 to the west."""
    usual = {
        "nodes": {"node": ["East", "West"], "kind": "warehouse"},
        "lanes": {"origin": ["East", "West"], "destination": ["West", "East"], "days": 5, "cost_per_unit": 1},
        "regions": {"region": ["E", "W"], "preferred_node": ["East", "West"], "demand_share": [0.75, 0.25]},
        "sourcing": {"vendor": "Acme", "node": ["East", "West"], "extra_lead_days": [0, 3]},
        "products": {"product": ["B"], "vendor": "Acme", "price": 10, "unit_cost": 6, "weight": weight},
        "forecasts": {"product": ["B"], "mean": 700, "sd": 0},
        "inventory": {"product": ["B"], "node": "East", "units": 0},
        "capacity": {"node": ["East"], "units": 500},
    }
    return small_scenario(**usual | tables)


def first_order(scenario, units, trials=3, costs=None):
    """What it brings on days 7 and 10, by trial."""
    modules = Modules(OrderUpTo(np.full((1, 28), units)))
    return emulate(scenario, modules, costs=costs, trials=trials).arrived[:, [7, 10]]


def test_a_large_order_comes_by_each_of_its_routes():
    state = emulate(two_warehouses(), Modules(OrderUpTo(np.full((1, 28), 2000))), trials=5)
    assert (state.arrived[:, [7, 10]] == [1500, 500]).all()
    assert state.lead_time[:, 0] == pytest.approx(7.75)


def test_a_single_unit_takes_each_route_as_often_as_demand_calls_for():
    arrived = first_order(two_warehouses(), 1, trials=2000)
    assert set(map(tuple, arrived)) == {(1, 0), (0, 1)}
    assert arrived[:, 0].mean() == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(("lane_cost", "expected"), [(0.01, [8, 0]), (100, [6, 2])])
def test_a_small_line_joins_another_unless_that_is_dear(lane_cost, expected):
    lanes = {
        "origin": ["East", "West"],
        "destination": ["West", "East"],
        "days": 5,
        "cost_per_unit": lane_cost,
    }
    assert (first_order(two_warehouses(lanes=lanes), 8) == expected).all()


@pytest.mark.parametrize(("weight", "expected"), [(1.9, [1500, 500]), (2.1, [2000, 0])])
def test_a_products_weight_decides_its_route(weight, expected):
    """Going west directly costs 0.5 for each unit of weight, and going through the east costs 1."""
    sourcing = {
        "vendor": "Acme",
        "node": ["East", "West"],
        "extra_lead_days": [0, 3],
        "cost_per_weight": [0.0, 0.5],
    }
    assert (first_order(two_warehouses(weight, sourcing=sourcing), 2000) == expected).all()


def test_orders_go_round_a_closed_dock():
    closures = {"node": ["West"], "from": START, "to": START + timedelta(days=20)}
    assert (first_order(two_warehouses(closures=closures), 2000) == [2000, 0]).all()


@pytest.mark.parametrize(
    ("east", "expected"),
    [([0, 0.9, 0, 0], [1500, 500]), ([0, 1.1, 0, 0], [0, 2000]), ([9, 0, 9, 9], [1500, 500])],
)
def test_an_order_leaves_a_dock_whose_cost_in_its_week_outweighs_the_lane(east, expected):
    assert (first_order(two_warehouses(), 2000, costs=np.array([east, [0] * 4], float)) == expected).all()


def test_an_order_that_comes_after_the_horizon_pays_the_last_weeks_cost():
    scenario, modules = two_warehouses().with_settings(weeks=1), Modules(OrderUpTo(np.full((1, 7), 2000)))
    assert emulate(scenario, modules, costs=np.array([[1.1], [0.0]])).lead_time[0, 0] == 10


def test_an_order_must_last_while_the_next_waits_for_a_closure_to_end():
    """The order of day 7 is due on day 14, and waits for 5 days."""
    closures = {"vendor": ["Acme"], "from": START + timedelta(days=13), "to": START + timedelta(days=18)}
    situations = Setting.of(small_scenario(closures=closures)).situations(
        np.array([0, 0, 1]), np.array([0, 7, 0])
    )
    assert situations.transfer_days.tolist() == [5, 0, 0]


def test_an_order_is_in_the_terms_of_the_vendor_that_gets_most_of_it():
    """Acme is cheaper at its own dock, but Bolt is cheaper in the east, where most demand is."""
    terms = {"unit_cost": [6.0, 6.5], "case_pack": [6, 10], "min_order": [12, 200]}
    scenario = two_warehouses(
        vendors={"vendor": ["Acme", "Bolt"], "lead_time_days": 7},
        sourcing={"vendor": ["Acme", "Bolt"], "node": ["West", "East"]},
        products={"product": "B", "vendor": ["Acme", "Bolt"], "price": 10} | terms,
    )
    first, east_is_dear = np.zeros(1, np.int64), np.array([[2.0] * 4, [0.0] * 4])
    usual, steered = (Setting.of(scenario, costs).situations(first, first) for costs in (None, east_is_dear))
    assert (usual.unit_cost, usual.case_pack, usual.min_order) == (6, 10, 200)
    assert (steered.case_pack, steered.min_order) == (6, 12)


def test_an_order_is_filled_at_the_rates_of_the_vendors_that_get_it():
    scenario = two_warehouses(
        vendors={"vendor": ["Acme", "Bolt"], "lead_time_days": 7, "fill_rate": [1.0, 0.6]},
        sourcing={"vendor": ["Acme", "Bolt"], "node": ["East", "West"]},
        products={"product": "B", "vendor": ["Acme", "Bolt"], "price": 10, "unit_cost": [6.0, 6.5]},
    )
    modules, east_is_dear = Modules(OrderUpTo(np.full((1, 28), 2000))), np.array([[2.0] * 4, [0.0] * 4])
    rates = [emulate(scenario, modules, costs=costs).fill_rate[0, 0] for costs in (None, east_is_dear)]
    assert rates == pytest.approx([0.75 + 0.25 * 0.6, 0.6])


def test_a_second_vendor_serves_the_warehouse_that_it_reaches_cheaper():
    scenario = two_warehouses(
        vendors={"vendor": ["Acme", "Bolt"], "lead_time_days": [7, 10]},
        sourcing={"vendor": ["Acme", "Bolt"], "node": ["East", "West"]},
        products={"product": "B", "vendor": ["Acme", "Bolt"], "price": 10, "unit_cost": [6.0, 6.5]},
    )
    assert (first_order(scenario, 2000) == [1500, 500]).all()


def test_the_papers_product_runs_out_and_then_gets_its_order_after_the_drawn_lead_time(paper_emulator):
    scenario = paper_scenario()
    state = emulate(scenario, Modules.of(paper_emulator, scenario), trials=30)
    assert (state.ordered[:, 0] == state.target[:, 0] - 500 - 100).all()
    assert (state.target[:, -7] > state.target[:, 0]).all()
    first = state.lead_time[:, 0].astype(int)
    assert 3 <= first.min() < first.max() <= 40
    assert (state.arrived[np.arange(30), first] >= state.filled[:, 0]).all()

    nothing_yet = state.arrived[:, :14].sum(axis=1) == 80
    assert nothing_yet.any()
    assert (state.weekly(state.sold)[nothing_yet, :2] == [550, 30]).all()
    assert state.table().filter(trial=2, day=0)["ordered"].item() == state.ordered[2, 0]


@pytest.mark.parametrize("samples", [1, 7])
def test_units_are_conserved_and_stock_is_never_negative(scenario, emulator, samples):
    state = emulate(scenario, Modules.of(emulator, scenario)._replace(inbound=Inbound(samples)), trials=2)
    opening = state.flows()[:, 0, Flow.OPENING_STOCK]
    assert opening.sum() == pytest.approx(2 * scenario.catalogue.inventory.units.sum())
    assert (np.cumsum(state.shelved - state.sold, axis=1) > -1e-6).all()
    assert (
        (state.sold > -1e-6) & (state.sold <= state.demand + 1e-6) & (state.filled <= state.ordered)
    ).all()
    placed = state.ordered.sum() + 2 * scenario.catalogue.open_orders.units.sum()
    assert state.settled.sum() + state.on_order.sum() == pytest.approx(placed)


def test_with_warehouses_near_and_far_lost_sales_are_within_15_percent_of_the_simulators(scenario, emulator):
    true, emulated = lost_sales(scenario, emulator)
    assert emulated == pytest.approx(true, rel=0.15)


def test_an_open_order_due_months_from_now_is_no_cover(paper_emulator):
    late = {"product": ["B"], "node": "Near", "units": 9000, "expected_on": START + timedelta(days=200)}
    scenario = small_scenario(open_orders=late)
    assert emulate(scenario, Modules.of(paper_emulator, scenario)).on_order_seen[1, 0] == 0


def test_cutting_the_rows_into_parts_changes_nothing(scenario, emulator, monkeypatch):
    scenario = replace(scenario, catalogue=scenario.catalogue.take(np.arange(40)))
    modules = Modules.of(emulator, scenario)
    monkeypatch.setattr(loop, "_CELLS", 35 * 50)
    parts = list(emulate_in_parts(Setting.of(scenario), modules, np.full(40, 3), scenario.settings.seed))
    assert len(parts) == 3
    assert (np.vstack([part.flows() for part in parts]) == emulate(scenario, modules, trials=3).flows()).all()


def test_on_real_demand_weekly_arrivals_are_within_3_percent_of_the_simulators(gift_retailer, gift_emulator):
    true = simulate(gift_retailer, 1).flows
    emulated = emulate(gift_retailer, Modules.of(gift_emulator, gift_retailer)).flows().sum(axis=0)
    assert (emulated[:, Flow.DEMAND] == true[:, Flow.DEMAND]).all()
    assert (
        np.abs(emulated[:, Flow.ARRIVED] - true[:, Flow.ARRIVED]).sum() < 0.03 * true[:, Flow.ARRIVED].sum()
    )


def test_the_loop_mirrors_the_trials_that_the_simulator_does(scenario, emulator):
    shard = catalogue_shards(scenario, 4, independent=True)[0]
    setting = replace(Setting.of(scenario), catalogue=shard.catalogue)
    (state,) = emulate_in_parts(setting, Modules.of(emulator, scenario), shard.trials, 5, 0, shard.paired)
    engine = CompiledEngine(settled_settings(scenario), scenario.network)
    true = engine.run(shard, Request(setting.costs, 5)).flows
    assert state.flows()[:, :, Flow.DEMAND].sum(axis=0) / 4 == pytest.approx(true[:, Flow.DEMAND])
    assert (state.twin[1::2] == state.stream[::2]).all()


def test_stock_that_waits_in_storage_does_not_meet_a_rush():
    scenario = small_scenario(
        nodes={"node": ["Far", "Home", "Near"], "kind": ["storage", "warehouse", "storage"]},
        lanes={"origin": ["Far", "Near"], "destination": "Home", "days": 5},
        forecasts={"product": ["007", "B"], "mean": [7, 70], "sd": [9, 90]},
        inventory={"product": ["007", "B"], "node": "Near", "units": 10**6},
    )
    true = simulate(scenario, 200).flows
    emulated = emulate(scenario, Modules(Module()), trials=200).flows().sum(axis=0) / 200
    assert true[2:, Flow.SOLD].sum() < 0.98 * true[2:, Flow.DEMAND].sum()
    assert emulated[:, Flow.SOLD] == pytest.approx(true[:, Flow.SOLD])
