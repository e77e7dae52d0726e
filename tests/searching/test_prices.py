"""Limits with prices, on cases whose answer is known on paper.

In `two_docks`, 100 products buy 70 units a week each, and moving product i to Far costs i / 100 a unit.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dockprice import load_scenario, search
from dockprice.scenario.limits import LimitPrices
from dockprice.scenario.writing import write_scenario
from dockprice.searching.adherence import Plan
from dockprice.searching.dock_costs import DockCosts
from tests.searching.test_limits import ONE_ORDER, at, limited
from tests.simulation.scenarios import day

NEAR = {"node": "Near", "limit": 2800, "kind": "ceiling"}


@pytest.mark.parametrize("method", ["newton", "bfgs"])
def test_only_the_products_that_are_cheaper_to_move_than_overtime_move(search_on_both_engines, method):
    result = search_on_both_engines(limited(NEAR | {"over_cost": 0.305}), method=method)
    np.testing.assert_allclose(at(result, result.costs, "Near"), 0.305, atol=0.005)
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 30 * 70, atol=ONE_ORDER)
    assert result.summary.saving == pytest.approx(3 * 70 * (30 * 0.305 - 4.65), rel=0.01)
    assert {one.reason for one in result.deviations} == {"not_worth_it"}


def test_overtime_that_is_dearer_than_any_move_needed_keeps_the_ceiling_at_the_least_cost():
    result = search(limited(NEAR | {"over_cost": 5.0}), trials=1)
    np.testing.assert_allclose(at(result, result.with_costs, "Near"), 2800, atol=ONE_ORDER)
    np.testing.assert_allclose(at(result, result.costs, "Near"), 0.605, atol=0.02)


def test_idle_pay_draws_work_only_as_far_as_it_pays():
    far = {"node": "Far", "limit": 5000, "kind": "target", "over_cost": 1.0, "under_cost": 0.205}
    result = search(limited(far), trials=1)
    np.testing.assert_allclose(at(result, result.costs, "Far"), -0.205, atol=0.005)
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 20 * 70, atol=ONE_ORDER)


def test_two_full_docks_are_traded_at_the_difference_of_their_prices():
    far = {"node": "Far", "limit": 700, "kind": "ceiling", "over_cost": 0.1}
    home = {"node": "Home", "limit": 1, "kind": "ceiling", "over_cost": 0.1}
    result = search(limited(NEAR | {"over_cost": 0.405}, far, home), trials=1)
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 30 * 70, atol=ONE_ORDER)
    for node, price in ("Near", 0.405), ("Far", 0.1):
        np.testing.assert_allclose(at(result, result.costs, node), price, atol=0.005)


def test_a_limit_with_no_price_is_kept_beside_one_that_has():
    far = {"node": "Far", "limit": 1400, "kind": "ceiling", "over_cost": None}
    result = search(limited(NEAR | {"over_cost": 0.505}, far), trials=1)
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 1400, atol=ONE_ORDER)


def test_a_closed_dock_stays_closed_however_cheap_its_overtime():
    result = search(limited(NEAR | {"limit": 0, "over_cost": 0.01}), trials=1)
    assert not at(result, result.with_costs, "Near").any()


@pytest.mark.parametrize("limit", [0, 4200])
def test_the_miss_of_a_week_with_no_price_is_no_money_in_the_weeks_after_it(limit):
    roomy = NEAR | {"week": None, "limit": 7100, "over_cost": 5.0}
    result = search(limited(roomy, NEAR | {"week": day(7), "limit": limit, "over_cost": None}), trials=1)
    np.testing.assert_allclose(at(result, result.with_costs, "Near"), [7000, limit, 7000], atol=ONE_ORDER)
    assert result.summary.money_before["overtime"] == 0 and result.summary.saving < 0


def test_overtime_that_is_cheaper_than_every_move_is_paid_and_said_to_be_best():
    result = search(limited(NEAR | {"over_cost": 0.005}), trials=1)
    assert result.summary.saving == 0 and {one.reason for one in result.deviations} == {"not_worth_it"}


def test_a_search_that_is_cut_short_does_not_call_its_miss_not_worth_mending():
    result = search(limited(NEAR | {"over_cost": 5.0}), trials=1, iterations=1, first_step=0.05)
    assert {one.reason for one in result.deviations} == {"unsettled"}


def test_prices_are_written_and_read_back(tmp_path):
    prices = {"over_cost": 0.3, "under_cost": 0.1, "wait_cost": 0.02, "overtime_share": 0.2}
    scenario = limited(NEAR | {"kind": "target"} | prices)
    write_scenario(scenario, tmp_path)
    np.testing.assert_array_equal(load_scenario(tmp_path).capacity.prices, scenario.capacity.prices)


def test_a_cost_is_each_price_times_its_chance_and_the_crew_is_the_newsvendors():
    scenario = limited(NEAR | {"kind": "target", "over_cost": 0.3, "under_cost": 0.1})
    use = np.full(scenario.capacity.shape, 2900.0)
    docks = DockCosts.of(Plan.of(scenario.capacity, use), None, scenario.settings.start)
    spread = stats.norm(2900, 100)
    real = np.broadcast_to(spread.ppf((np.arange(250) + 0.5) / 250), (*use.shape, 250))
    curves, over = docks.curves(use, real), spread.sf(2800)
    costs = [np.interp(0, *curve) for curve in zip(curves.change, curves.cost, strict=True)]
    np.testing.assert_allclose(costs, 0.3 * over - 0.1 * (1 - over), atol=0.005)
    np.testing.assert_allclose(docks.suggested_limits(real)[docks.priced], spread.ppf(0.75), atol=2)


def test_buying_ahead_settles_where_the_price_is_many_weeks_of_holding(reference_material):
    """Costs must rise by some thirty first steps together, and differ from week to week by about one."""
    scenario = load_scenario(reference_material / "data/christmas-peak")
    shape = scenario.capacity.units.shape
    prices = LimitPrices._make(np.full(shape, np.nan) for _ in LimitPrices._fields)._replace(
        over_cost=np.full(shape, 0.05), wait_cost=np.full(shape, 0.01), overtime_share=np.full(shape, 0.2)
    )
    priced = replace(scenario, capacity=scenario.capacity._replace(prices=prices))
    summary = search(priced, ahead_weeks=4, trials=2, iterations=20).summary
    assert summary.money_after["waiting"] < 0.97 * summary.money_before["waiting"] and summary.saving > 0
