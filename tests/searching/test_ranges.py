"""The range from p10 to p90 should hold four real weeks in five."""

import numpy as np
import polars as pl
import pytest

from dockprice import load_scenario, search
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.writing import write_scenario
from dockprice.searching.adherence import Plan
from dockprice.searching.ranges import surprises
from dockprice.simulation.supply_chain import build_supply_chain, settled_settings
from tests.simulation.scenarios import day, one_product, run


def worlds(vendors, shared=True):
    """`[week, draw]` of what comes, when each vendor has 100 units on order that take 3, 10 or 17 days."""
    names = [f"V{n}" for n in range(vendors)]
    scenario = one_product(
        {"buying": {"shared_lead_times": shared}},
        product={"vendor": "V0"},
        forecast={"mean": 0.0},
        vendors={"vendor": names},
        sourcing={"vendor": names, "node": "Home"},
        lead_times=[
            {"vendor": name, "days": days, "chance": chance}
            for name in names
            for days, chance in ((3, 0.5), (10, 0.3), (17, 0.2))
        ],
        open_orders={"vendor": names, "product": "P", "node": "Home", "units": 100, "ordered_on": day(0)},
    )
    totals, chain = (
        run(scenario, keep_orders=True),
        build_supply_chain(settled_settings(scenario), scenario.network),
    )
    return (
        totals.arrivals[0, :, None] + surprises(chain, Plan.of(scenario.capacity, totals.arrivals), totals)[0]
    )


def test_a_truck_comes_whole_in_one_week_of_each_world():
    np.testing.assert_allclose(np.sort(worlds(1), axis=0).T, [[0, 0, 100]] * 1000, atol=1e-6)


@pytest.mark.parametrize(("vendors", "shared"), [(5, True), (60, True), (60, False)])
def test_what_misses_one_week_lands_in_another(vendors, shared):
    come, chances = worlds(vendors, shared), np.array([0.5, 0.3, 0.2])
    np.testing.assert_allclose(come.sum(axis=0), 100 * vendors, rtol=1e-6)
    np.testing.assert_allclose(come.mean(axis=1), 100 * vendors * chances)
    multinomial = np.diag(chances) - np.outer(chances, chances)
    np.testing.assert_allclose(np.cov(come) / 100**2 / vendors, multinomial, atol=0.02)


def part_inside(scenario, rows):
    found = search(scenario, iterations=1, trials=100)  # so many trials that a vendor spans several shards
    real = np.array([run(scenario, found.costs, seed=seed).received for seed in range(100, 400)])
    return ((found.p10 <= real) & (real <= found.p90))[:, rows(found), 1:].mean()


@pytest.mark.slow
def test_a_truck_is_one_truck_however_many_shards_its_products_lie_in():
    scenario = generate_scenario(600, 4, weeks=4, seed=7)[0]
    assert part_inside(scenario, lambda _: slice(None)) == pytest.approx(0.8, abs=0.03)


@pytest.mark.slow
def test_stock_varies_with_the_shared_trucks(tmp_path):
    write_scenario(generate_scenario(600, 4, weeks=4, seed=7)[0], tmp_path)
    limits = {"node": ["Storage 1", "Warehouse 1"], "limit": 10**7, "kind": "ceiling", "flow": "store"}
    scenario = load_scenario(tmp_path, tables={"capacity": pl.DataFrame(limits)})
    inside = part_inside(scenario, lambda found: np.isfinite(found.capacity[:, 0]))
    assert inside == pytest.approx(0.8, abs=0.08)
