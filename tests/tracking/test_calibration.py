import polars as pl
import pytest

from dockprice import calibrate, load_scenario, search, write_calibration
from dockprice.backtesting.actuals import drawn_demand
from dockprice.backtesting.loop import LEARNING, run_backtest
from dockprice.backtesting.real_network import Differences
from tests.problems import refused
from tests.tracking.docks import docks, placed, searched


def far_less_near(result, vendor):
    sourcing, names = result.scenario.network.sourcing, result.scenario.network.vendor_names
    far, near = sourcing.cost_per_weight[sourcing.start[names.index(vendor)] :][:2]
    return far - near


def test_a_scenario_that_is_right_is_left_alone():
    result = calibrate(docks(), placed(), searched().cost_table)
    assert result.changes.is_empty()
    assert result.summary.held_out_after.by_vendor == 0 and result.summary.weeks_held_out == 1


def test_real_freight_is_found_from_the_products_that_the_costs_moved():
    result = calibrate(docks(), placed(docks(far={"A": 0.6, "C": 1.7})), searched().cost_table)
    assert [far_less_near(result, name) for name in "ABC"] == pytest.approx([0.6, 1, 1.7], rel=0.15)
    assert result.summary.held_out_after.by_vendor < result.summary.held_out_before.by_vendor / 4
    assert set(result.changes["vendor"].drop_nulls()) == {"A", "C"}


def test_plain_history_with_no_costs_gives_a_baseline_like_the_real_docks():
    real = placed(docks(far={"D": -0.3}), costs=0.0)
    result = calibrate(docks(), real.drop("product", "order"))
    assert result.summary.held_out_before.by_vendor == pytest.approx(0.25)
    assert result.summary.held_out_after.by_vendor == 0 and far_less_near(result, "D") < 0


def test_the_held_out_weeks_play_no_part_in_their_own_fit():
    last = pl.col("order_date") == pl.col("order_date").max()
    orders = pl.concat([placed(costs=0.0).filter(~last), placed(docks(far={"D": -0.3}), 0.0).filter(last)])
    assert calibrate(docks(), orders).summary.held_out_after.by_vendor == pytest.approx(0.25)


def test_the_next_search_stops_counting_on_a_vendor_that_ignores_the_costs(tmp_path):
    real = docks(ignoring=["B"])
    write_calibration(calibrate(docks(), placed(real), searched().cost_table), tmp_path)
    fitted = load_scenario(tmp_path)
    assert list(fitted.network.follows_costs) == [True, False, True, True]
    received = (
        placed(real, search(fitted, trials=2).costs).group_by("node", "order_date").agg(pl.sum("units"))
    )
    assert received["units"].to_list() == pytest.approx([3500] * 6, abs=71)


def test_calibrating_twice_on_the_same_orders_counts_them_once(tmp_path):
    orders = placed(docks(far={"A": 0.6}))
    first = calibrate(docks(), orders, searched().cost_table)
    write_calibration(first, tmp_path)
    again = calibrate(tmp_path, orders)
    assert again.changes.is_empty() and again.history.orders.equals(first.history.orders)


def test_costs_from_other_weeks_are_refused():
    earlier = placed().with_columns(pl.col("order_date") - pl.duration(weeks=9))
    with refused("period-not-covered"):
        calibrate(docks(), earlier, searched().cost_table)


@pytest.mark.slow
def test_in_a_backtest_learning_wins_back_what_wrong_freight_loses():
    scenario = docks().with_settings(weeks=4, trials=2)
    wrong = Differences(freight_error=0.25)
    played = run_backtest(scenario, drawn_demand(scenario, 3), 2, ["newton", LEARNING], differences=wrong)
    stated, learning = (played.controls[name] for name in ("newton", LEARNING))
    assert stated[0].expected_wmapd == learning[0].expected_wmapd > 0.05
    assert learning[-1].expected_wmapd < stated[-1].expected_wmapd / 2


def test_a_node_that_the_export_lacks_is_not_read_as_one_with_no_orders():
    near = placed().filter(node="Near")
    with refused("missing-rows", "Far"):
        calibrate(docks(), near, searched().cost_table)
    nothing = near.head(1).with_columns(node=pl.lit("Far"), units=0 * pl.col("units"))
    assert len(calibrate(docks(), pl.concat([near, nothing]), searched().cost_table).changes)
