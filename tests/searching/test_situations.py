"""The reference material's situations. Their answers are in its README."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from dockprice import load_scenario, simulate


@pytest.fixture
def situation(reference_material):
    return lambda name: load_scenario(reference_material / "situations" / name)


@pytest.fixture
def searched(situation, search_on_both_engines):
    return lambda name: search_on_both_engines(situation(name))


def at(result, orders_to):
    return result.orders.filter(node=orders_to)


def costs(result):
    return result.costs[np.abs(result.costs).sum(axis=1).argmax()]


def test_a_slack_ceiling_hides_nothing(searched):
    result = searched("slack-ceiling")
    np.testing.assert_allclose(result.costs[result.nodes.index("Near")], 0.6, atol=0.02)
    assert result.summary.worst_before.off == 42000 and result.summary.wmapd_before > 0.5


def test_the_bulkiest_products_leave_a_dock_that_counts_pallets(searched):
    result = searched("pallets")
    np.testing.assert_allclose(costs(result), 29, atol=1.5)
    assert len(at(result, "Far")) == pytest.approx(39, abs=1)


def test_only_chilled_products_leave_a_chilled_dock(searched):
    result = searched("chilled")
    np.testing.assert_allclose(costs(result), 0.6, atol=0.02)
    assert len(at(result, "Far")) == pytest.approx(150, abs=4)


def test_an_order_keeps_the_terms_of_the_vendor_that_it_goes_to(searched):
    result = searched("terms-by-vendor")
    assert set(result.orders["vendor", "node", "units"].rows()) == {("Bulk", "Far", 480)}
    assert result.summary.wmapd_before == pytest.approx(1)


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_no_delivery_is_under_the_vendors_minimum(situation, engine):
    result = simulate(situation("minimum-per-delivery"), engine=engine)
    assert result.orders["units"].min() >= 100 and (result.arrivals[:, :3].sum(axis=1) > 0).all()


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_a_delivery_waits_for_the_dock_to_open(situation, engine):
    orders = simulate(situation("weekend"), engine=engine).orders
    slow = pl.col("product") == "P0020"
    assert set(orders.filter(~slow)["expected_on"]) == {date(2027, 1, 11)}
    assert set(orders.filter(slow)["expected_on"]) == {date(2027, 1, 20)}


@pytest.mark.parametrize(
    ("name", "thousands"), [("peak", [70, 70, 91, 49, 70]), ("shutdown", [70, 98, 112, 0, 70])]
)
def test_goods_come_ahead_of_a_week_with_too_little_room(searched, name, thousands):
    result = searched(name)
    np.testing.assert_allclose(result.with_costs[0] / 1000, thousands, atol=0.5)
    assert result.summary.fill_rate_after == 1
    assert name != "peak" or result.costs[0, 3] == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_a_faster_vendor_covers_the_gap_and_no_more(situation, engine):
    scenario = situation("faster-vendor")
    result = simulate(scenario, engine=engine)
    assert result.summary.fill_rate > 0.95
    assert result.arrivals[:, :8].sum() / len(scenario.catalogue) == pytest.approx(570, abs=45)
    assert result.flows["closing_stock"][-1] / len(scenario.catalogue) < 80


def test_overtime_caps_the_cost_and_only_the_moves_that_pay_are_made(searched):
    result = searched("overtime")
    np.testing.assert_allclose(costs(result), 0.25, atol=0.02)
    assert len(at(result, "Far")) == pytest.approx(250, abs=20)
    assert result.summary.saving == pytest.approx(6500, rel=0.02)
