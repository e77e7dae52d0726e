"""The reference material's scenarios."""

import numpy as np
import polars as pl
import pytest

from dockprice import load_scenario, search, simulate
from dockprice.searching.adherence import Plan

pytestmark = pytest.mark.parametrize("method", ["newton", "bfgs"])


def costs_by_node(result):
    return dict(zip(result.nodes, result.costs, strict=True))


def test_two_docks_moves_the_lightest_products(reference_material, method):
    result = search(reference_material / "cases/two-docks", method=method)
    costs = costs_by_node(result)
    np.testing.assert_allclose(costs["Near"] - costs["Far"], 0.7, atol=0.02)
    np.testing.assert_allclose(costs["Near"] + costs["Far"], 0, atol=1e-9)
    assert result.summary.wmapd_validated <= 0.02
    by_node = result.orders.group_by("node").agg(first=pl.min("product"), last=pl.max("product")).sort("node")
    assert by_node["last"][0] < "P0740" and by_node["first"][1] > "P0660"


def test_one_ceiling_has_the_least_cost_that_keeps_it(reference_material, method):
    costs = costs_by_node(search(reference_material / "cases/one-ceiling", method=method))
    np.testing.assert_allclose(costs["Near"], 0.6, atol=0.02)
    assert not costs["Far"].any() and not costs["Home"].any()


def test_identical_products_are_split(reference_material, method):
    result = search(reference_material / "cases/identical-products", method=method)
    costs = costs_by_node(result)
    np.testing.assert_allclose(costs["Near"] - costs["Far"], 0.5, atol=0.02)
    assert result.summary.wmapd_validated <= 0.03


def test_an_impossible_plan_is_bounded_and_explained(reference_material, method):
    result = search(reference_material / "cases/impossible-plan", method=method)
    assert result.summary.wmapd_lower_bound == pytest.approx(0.40, abs=1e-4)
    assert result.summary.wmapd_validated <= 0.41 and np.isfinite(result.costs).all()
    assert {(off.node == "Home", off.reason) for off in result.deviations} == {
        (True, "no_vendor"),
        (False, "no_alternative"),
    }
    assert [(one.vendor, one.node) for one in result.permissions] == [("V", "Home")]


def test_the_gift_retailers_wmapd_is_halved_on_other_draws_too(reference_material, method):
    scenario = load_scenario(reference_material / "data/gift-retailer")
    result = search(scenario, method=method, iterations=10, target_error=0.025)
    free, priced = (simulate(scenario, costs, seed=99).arrivals for costs in (None, result.costs))
    plan = Plan.of(scenario.capacity, free)
    assert result.summary.wmapd_validated < result.summary.wmapd_before / 2
    assert plan.wmapd(priced) < plan.wmapd(free) / 2
