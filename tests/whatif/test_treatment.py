"""Changes to a scenario with nothing random in it, so that each effect follows from arithmetic.

Each product covers 14 days: 7 of lead time and 7 of review. Together they order 770 a week.
"""

import numpy as np
import pytest

from dockprice.base.problems import InputError
from dockprice.scenario.lead_time_changes import shifted_lead_times
from dockprice.whatif.comparison import run_whatif
from tests.emulation.scenarios import small_scenario, total, weekly

SMALL = small_scenario()


def whatif(*changes, scenario=SMALL, **options):
    return run_whatif(scenario, changes, trials=2, workers=1, **options)


def arrivals(result, node):
    return [effect.treatment for effect in result.by_node if effect.node == node and effect.week]


@pytest.mark.parametrize(
    ("changes", "metric", "difference"),
    [
        (["demand*2"], "target_position", [1540] * 4),
        (["demand*2 for product=007"], "demand", [70] * 4),
        (["demand*2 for week=4"], "target_position", [0, 0, 770, 770]),
        (["demand*2 for week=4.."], "target_position", [0, 0, 770, 1540]),
        (["demand+7", "demand*2"], "demand", [798] * 4),
        (["demand*2", "demand+7"], "demand", [784] * 4),
        (["lead_time+5 for vendor=Acme"], "target_position", [50] * 4),
        (["lead_time*2 for week=2"], "target_position", [0, 770, 0, 0]),
        (["lead_time=0"], "target_position", [-770] * 4),
        (["fill_rate=0 for product=B week=2"], "arrived", [0, 0, -700, 0]),
        (["max_order=500"], "ordered", [-200] * 4),
        (["min_order=140"], "ordered", [70, -70, 70, -70]),
    ],
)
def test_effects_follow_from_arithmetic(changes, metric, difference):
    assert weekly(whatif(*changes), metric).tolist() == difference


def test_a_higher_price_buys_more_cover_unless_the_service_level_is_fixed():
    noisy = {"product": ["007", "B"], "mean": [70, 700], "sd": [30, 200]}
    by_margin = small_scenario(buying={"elastic": False}, forecasts=noisy)
    assert total(whatif("price=6.1", scenario=by_margin), "target_position").difference < 0
    assert (
        total(whatif("price=6.1", scenario=small_scenario(forecasts=noisy)), "target_position").difference
        == 0
    )


def test_a_cost_above_the_freight_gap_moves_orders_and_not_their_total():
    result = whatif("cost+0.6 for node=Near week=3 product=B")
    assert arrivals(result, "Far") == [0, 0, 700, 0]
    assert (total(result, "ordered").difference, total(result, "freight_cost").difference) == (0, 350)
    assert arrivals(whatif("cost+0.4 for node=Near"), "Far") == [0, 0, 0, 0]


def test_given_costs_hold_on_both_sides():
    costs = np.array([[0.0] * 4, [0.0] * 4, [0.6] * 4])
    result = whatif("cost*0", costs=costs)
    assert [effect.difference for effect in result.by_node if not effect.week] == [-2310, 0, 2310]


def test_a_closed_node_receives_nothing_for_as_long_as_it_is_closed():
    assert arrivals(whatif("close=Near"), "Far") == [0, 770, 770, 770]
    assert arrivals(whatif("close=Near for week=2..3"), "Near") == [0, 0, 0, 770]


def test_closing_any_node_loses_no_stock_and_strands_no_vendor(scenario):
    for node in scenario.network.nodes.names:
        result = run_whatif(scenario, [f"close={node}"], trials=1, workers=1)
        opening = sum(
            sign * weekly(result, metric)[0]
            for sign, metric in [(1, "closing_stock"), (1, "sold"), (-1, "arrived")]
        )
        assert (opening, sum(arrivals(result, node))) == (0, 0)
        assert total(result, "sold").treatment == pytest.approx(total(result, "sold").control, rel=0.05)


@pytest.mark.parametrize(
    ("change", "cause"),
    [("close=Home", "leaves no warehouse"), ("demand*2 for product=B vendor=Acme", "applies to no product")],
)
def test_an_impossible_change_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        whatif(change)


def test_part_of_a_day_keeps_the_mean_lead_time():
    shifted = shifted_lead_times(np.array([[0, 0.5, 0, 0.5]]), 1.5, 0.25)
    assert (shifted.sum(), shifted[0] @ np.arange(shifted.shape[1])) == pytest.approx((1, 1.5 * 2 + 0.25))
