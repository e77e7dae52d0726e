"""Open orders come early, late or never by `delivery_shifts`, in every engine."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from dockprice import InputError, Policy, load_scenario, search
from dockprice.base.packing import pack, unpack
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.training.fitting import train_emulator
from dockprice.receiving.shifts import SHIFTS
from dockprice.scenario.model import Scenario
from dockprice.scenario.writing import write_scenario
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.engine import ReferenceEngine
from tests.simulation.scenarios import anything, day, one_product, run

USUAL = {-1: 0.1, 0: 0.6, 1: 0.3}
WEEKDAYS = {"nodes": [{"node": "Home", "kind": "warehouse", "open_days": "Mon-Fri"}]}


def promised(days, shifts=USUAL, mean=0.0, **tables):
    """100 units of a product that does not sell are promised for each of these days. Day 0 is a Monday."""
    orders = {
        "product": "P",
        "node": "Home",
        "units": 100,
        "expected_on": [*map(day, days)],
        "ordered_on": [day(-100 - number) for number in range(len(days))],
    }
    if shifts:
        tables["delivery_shifts"] = {"days": list(shifts), "chance": list(shifts.values())}
    return one_product(forecast={"mean": mean}, open_orders=orders, **tables)


@pytest.mark.parametrize("engine", [CompiledEngine, ReferenceEngine])
@pytest.mark.parametrize(
    ("due", "shifts", "tables", "expected"),
    [
        (6, USUAL, {}, [70, 30, 0]),
        (7, USUAL, {}, [10, 90, 0]),
        (4, USUAL, {}, [100, 0, 0]),
        (4, USUAL, WEEKDAYS, [70, 30, 0]),  # The open day after a Friday is Monday.
        (5, USUAL, WEEKDAYS, [10, 90, 0]),  # A Saturday counts as Monday.
        (21, USUAL, {}, [0, 0, 10]),
        (0, {-1: 0.5, 0: 0.25, 7: 0.25}, {}, [50, 50, 0]),  # It has not come early.
        (-2, {0: 0.6, 2: 0.1, 9: 0.2}, {}, [25, 50, 0]),  # The last quarter never comes.
        (-3, {0: 0.5, 1: 0.25, 6: 0.25}, WEEKDAYS, [50, 50, 0]),  # Last Friday was one open day ago.
        (-5, USUAL, {}, [100, 0, 0]),  # It is later than the chances allow, so it comes at once.
        (-900, {0: 0.9}, {}, [0, 0, 0]),
        (900, USUAL, {}, [0, 0, 0]),
    ],
)
def test_an_order_comes_by_its_shifts_given_that_it_has_not_come(engine, due, shifts, tables, expected):
    scenario = promised([due], shifts, **tables)
    totals = run(scenario, engine=engine, trials=2000 if engine is CompiledEngine else 1)
    np.testing.assert_allclose(totals.in_flight[0], expected, atol=1e-9)
    if engine is CompiledEngine:
        np.testing.assert_allclose(totals.received[0], expected, atol=4)


@pytest.mark.parametrize("seed", range(6))
def test_the_engines_draw_the_same_days_on_any_calendar(seed):
    scenario, draw = anything(seed, terms=True), np.random.default_rng(seed)
    chances = draw.dirichlet(0.3 * (abs(SHIFTS) < 9) + 1e-9, 5) * draw.choice([1, 0.8], (5, 1))
    orders = scenario.catalogue.open_orders._replace(expected_day=draw.integers(-9, 25, 6))
    scenario = replace(
        scenario,
        network=replace(scenario.network, delivery_shifts=chances),
        catalogue=replace(scenario.catalogue, open_orders=orders),
    )
    ours, theirs = (run(scenario, engine=engine, trials=3) for engine in (CompiledEngine, ReferenceEngine))
    np.testing.assert_allclose(ours.in_flight, theirs.in_flight, atol=1e-6)
    np.testing.assert_allclose(ours.received, theirs.received, atol=1e-6)


def test_the_emulation_lets_promised_orders_slip_too():
    scenario = promised([6], mean=0.1, inventory=[{"product": "P", "node": "Home", "units": 50}])
    modules = Modules.of(train_emulator(one_product(), kind="monotone-linear").emulator, scenario)
    arrived = emulate(scenario, modules, trials=1000).flows()[:, :2, Flow.ARRIVED].sum(axis=0)
    assert arrived / 1000 == pytest.approx([70, 30], abs=5)


def test_a_vendors_orders_for_one_node_and_day_come_together():
    scenario = promised([6, 6], capacity=[{"node": "Home", "units": 150.0, "kind": "ceiling"}])
    assert {run(scenario, seed=seed).received[0, 0] for seed in range(30)} == {0, 200}
    assert search(scenario).chance_over[0] == pytest.approx([0.7, 0.3, 0], abs=0.002)


@pytest.mark.parametrize("policy", [None, Policy()], ids=["compiled", "reference"])
def test_the_chance_of_passing_a_ceiling_is_that_of_both_trucks_coming_in_one_week(policy):
    scenario = promised([6, 7], capacity=[{"node": "Home", "units": 120.0, "kind": "ceiling"}])
    found = search(scenario, policy=policy, trials=2, method="bfgs" if policy else "newton")
    assert found.with_costs[0] == pytest.approx([80, 120, 0])
    assert found.chance_over[0] == pytest.approx([0.7 * 0.1, 0.3 * 0.9, 0], abs=0.03)
    assert found.by_vendor.sort("week")["arriving"].to_list() == pytest.approx([80, 120])


@pytest.mark.parametrize(("due", "shifts", "warns"), [(6, None, True), (6, USUAL, False), (30, None, False)])
def test_a_search_says_when_it_takes_promised_dates_as_certain(due, shifts, warns):
    assert any("taken as certain" in note for note in search(promised([due], shifts)).summary.notes) == warns


def test_the_table_survives_packing_and_writing(tmp_path):
    rows = {"vendor": ["*", "*", "V", "W"], "days": [0, 2, -1, 0], "chance": [0.5, 0.5, 0.97, 0.0]}
    vendors = {"vendor": ["U", "V", "W"], "lead_time_days": 1}
    scenario = promised([6], None, delivery_shifts=rows, vendors=vendors)
    assert (scenario.network.delivery_shifts @ SHIFTS).tolist() == [1, -0.97, 0, 1]
    write_scenario(scenario, tmp_path)
    for again in load_scenario(tmp_path), unpack(pack(scenario), Scenario):
        np.testing.assert_array_equal(again.network.delivery_shifts, scenario.network.delivery_shifts)


def test_two_spellings_of_a_vendor_are_one_unless_each_has_all_its_chances():
    rows = {"vendor": ["v", "V", "W", "w"], "days": [0, 2, 3, 4], "chance": [0.5, 0.5, 1.0, 1.0]}
    scenario = promised(
        [6], None, delivery_shifts=rows, vendors={"vendor": ["V", "W", "w"], "lead_time_days": 1}
    )
    assert (scenario.network.delivery_shifts @ SHIFTS).tolist() == [1, 3, 4, 0]


def test_a_table_that_names_none_of_the_vendors_gets_a_warning_even_with_a_row_for_all_others():
    scenario = promised([6], None, delivery_shifts={"vendor": ["10045", "*"], "days": [3, 0], "chance": 1.0})
    assert "'10045', so its row is not used" in " ".join(map(str, scenario.warnings))


def test_chances_that_add_up_to_more_than_one_are_refused_by_row(tmp_path):
    write_scenario(promised([6]), tmp_path)
    pl.DataFrame({"vendor": "V", "days": [0, 1], "chance": 0.6}).write_csv(tmp_path / "delivery_shifts.csv")
    with pytest.raises(InputError, match=r"delivery_shifts.csv.*row 3.*add up to 1\.2"):
        load_scenario(tmp_path)
