import json

import numpy as np
import polars as pl
import pytest

from dockprice.backtesting.actuals import drawn_demand
from dockprice.backtesting.forecasts import Forecaster
from dockprice.backtesting.loop import Backtest, Week, run_backtest
from dockprice.backtesting.plans import BookedPlan
from dockprice.backtesting.scores import overall_scores, weekly_scores
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.limits import Capacity
from dockprice.scenario.writing import write_scenario
from dockprice.simulation.records import Flow
from tests.searching.paper_cases import one_dock
from tests.simulation.scenarios import anything, day, one_product, run


@pytest.mark.slow
@pytest.mark.parametrize("review_days", [3, 7, 10])
def test_weeks_played_one_by_one_are_the_weeks_of_one_long_simulation(review_days):
    scenario = one_product(
        {"weeks": 8},
        {"review_days": review_days, "first_review_day": 9, "case_pack": 25},
        {"lead_time_days": 9.0},
        nodes=[
            {"node": "Dock", "kind": "cross_dock", "processing_days": 3},
            {"node": "Home", "kind": "warehouse"},
        ],
        lanes=[{"origin": "Dock", "destination": "Home", "days": 4, "cost_per_unit": 1.0}],
        sourcing=[{"vendor": "V", "node": "Dock"}],
        forecasts=[
            {"product": "P", "week": week, "mean": mean, "sd": 0.0}
            for week, mean in [(None, 70), (day(35), 210)]
        ],
    )
    weeks = run_backtest(scenario, drawn_demand(scenario, 8), horizon=3, methods=()).controls["none"]
    np.testing.assert_array_equal([week.flows[:6] for week in weeks], run(scenario).flows[:, :6])
    np.testing.assert_array_equal(
        [week.flows[Flow.FREIGHT] for week in weeks], run(scenario).flows[:, Flow.FREIGHT]
    )


def test_no_unit_is_lost_between_weeks_and_every_control_meets_the_same_demand():
    scenario = anything(8).with_settings(trials=1).with_search(iterations=2)
    demand = drawn_demand(scenario, 5)
    for weeks in run_backtest(scenario, demand, horizon=3, methods=["newton"]).controls.values():
        flows = np.array([week.flows for week in weeks])
        closing = flows[:, Flow.OPENING_STOCK] + flows[:, Flow.ARRIVED] - flows[:, Flow.SOLD]
        assert list(closing[:-1]) == list(flows[1:, Flow.OPENING_STOCK])
        assert list(flows[:, Flow.DEMAND]) == list(demand.reshape(-1, 5, 7).sum(axis=(0, 2)))


def test_forecasts_are_made_wrong_by_the_stated_error_without_bias():
    scenario = generate_scenario(5000, 3, weeks=1)[0]
    factor = Forecaster(0.3).known_at_start(scenario).mean / scenario.catalogue.forecasts.mean
    assert (factor.mean(), factor.std()) == pytest.approx((1, 0.3), abs=0.015)


def test_scores_by_hand():
    scenario = one_product({"weeks": 2})
    plan = Capacity(np.full((2, 2), 50.0), np.full((2, 2), np.nan), np.zeros((2, 2), bool))
    flows = np.ones(len(Flow))

    def weeks(received, *costs):
        return [Week(np.array(received), flows, np.array(cost, float), np.nan, 0) for cost in costs]

    controls = {
        "none": weeks([80, 20], *np.zeros((2, 2, 2))),
        "newton": weeks([55, 50], [[9, 3], [5, 1]], [[4, 0], [0, 0]]),
    }
    scores = overall_scores(
        weekly_scores(Backtest(scenario.settings, ("A", "B"), plan, controls, None, Forecaster()))
    )
    assert scores["wmapd", "cost_change"].rows() == [(0.6, 0), (0.05, 1)]


def test_control_brings_real_arrivals_nearer_the_plan(cli, tmp_path, open_page):
    cli("generate", "--products", 4000, "--nodes", 6, "--weeks", 4, "--out", tmp_path / "made-up")
    quick = "--weeks", 6, "--horizon", 3, "--trials", 1, "--iterations", 5, "--forecast-error", 0.2
    outcome = cli("backtest", tmp_path / "made-up", *quick, "--out", tmp_path / "out")
    assert outcome.status == 0 and "is repeated" in outcome.err
    scores = json.loads((tmp_path / "out/summary.json").read_text())["controls"]
    assert (
        list(scores) == ["none", "bfgs", "newton"]
        and scores["newton"]["wmapd"] < 0.65 * scores["none"]["wmapd"]
    )
    arrivals = pl.read_csv(tmp_path / "out/arrivals.csv").filter(control="newton")
    off = (arrivals["received"] - arrivals["capacity"]).abs().sum() / arrivals["capacity"].sum()
    assert off == pytest.approx(scores["newton"]["wmapd"])
    page = open_page(tmp_path / "out/report.html")
    assert (
        f"{off:.1%} off plan" in page.inner_text("h1")
        and page.locator(".chart .scatterlayer .trace").count() == 18
    )


@pytest.mark.slow
def test_real_sales_are_replayed_as_far_as_they_go(cli, tmp_path):
    (tmp_path / "shop").mkdir()
    write_scenario(one_product(), tmp_path / "shop")
    lines = [f"P,{day(at)},{units}" for at, units in [(-3, 9), (0, 5), (6, 7), (13, 40)]]
    (tmp_path / "sales.csv").write_text("\n".join(["product,date,units", *lines]))
    command = "backtest", tmp_path / "shop", "--sales", tmp_path / "sales.csv", "--out", tmp_path / "out"
    refused = cli(*command)
    assert refused.status == 2 and "sales.csv" in refused.err and "--weeks 2" in refused.err
    assert cli(*command, "--weeks", 2, "--method", "newton").status == 0
    assert pl.read_csv(tmp_path / "out/weeks.csv")["demand"].to_list() == [12, 40, 12, 40]


def sales_of(units):
    """Of P, a day at a time from 20 weeks before the start."""
    dates = [day(at - 140) for at in range(len(units))]
    return pl.DataFrame({"product": "P", "date": dates, "units": np.array(units, float)})


def test_refreshed_forecasts_follow_the_sales_so_far_and_none_from_later():
    past, scenario = [20] * 140, one_product()
    known, blind = (
        Forecaster(sales=sales_of(past + later)).known_at_start(scenario) for later in ([], [900] * 30)
    )
    np.testing.assert_array_equal(known.mean, blind.mean)
    np.testing.assert_allclose(known.mean, 140, rtol=0.03)


@pytest.mark.parametrize("notice", [0, 1, 2])
def test_a_plan_in_shares_is_booked_before_the_demand_that_changes_arrivals(notice):
    scenario = one_product({"weeks": 6}, capacity=[{"node": "Home", "share": 1.0}])
    demand = np.full((1, 42), 10)
    demand[:, 14:21] = (
        0  # So nothing is ordered in the fourth week, which is first known as that week begins.
    )
    played = run_backtest(scenario, demand, horizon=3, methods=(), plan_fixed=notice)
    assert [week.received[0] for week in played.controls["none"]] == [70, 70, 70, 0, 70, 70]
    assert played.plan.units[0].tolist() == [70, 70, 70, 70 if notice else 0, 70, 70]


@pytest.mark.parametrize("method", ["pro-rata", "newton"])
@pytest.mark.slow
def test_a_peak_is_bought_ahead_once_as_the_weeks_go_by(method):
    scenario = one_product({"weeks": 7, "buying": {"ahead_weeks": 2}}, **one_dock({3: 4900}))
    played = run_backtest(scenario, drawn_demand(scenario, 6), horizon=5, methods=[method]).controls[method]
    np.testing.assert_allclose(
        [week.received[0] for week in played], [7000, 7000, 9100, 4900, 7000, 7000], atol=140
    )
    assert sum(week.received[0] for week in played) == sum(week.flows[Flow.SOLD] for week in played) == 42000


def test_nothing_is_bought_ahead_for_weeks_that_the_forecasts_do_not_reach():
    scenario = one_product({"weeks": 5, "buying": {"ahead_weeks": 2}}, **one_dock({3: 4900}))
    played = run_backtest(scenario, drawn_demand(scenario, 3), 3, ["newton"], forecast_weeks=3)
    assert [week.received[0] for week in played.controls["newton"]] == [7000] * 3


def test_each_control_is_charged_for_its_queue():
    """7,000 come each week, 1,000 a day, at a dock that works 800 a day and 100 more in overtime."""
    limit = {"limit": 5600, "kind": "ceiling", "overtime": 700, "over_cost": 2.0, "wait_cost": 0.5}
    scenario = one_product({"weeks": 3}, **one_dock({}, limit)).with_search(iterations=2)
    played = run_backtest(scenario, drawn_demand(scenario, 2), horizon=2, methods=["newton"])
    weeks = weekly_scores(played).filter(control="none")
    assert weeks["received"].to_list() == [7000, 7000]
    # The 1,400 that are left at the end take a full day and leave 500, which need no overtime.
    assert weeks["overtime_cost"].to_list() == pytest.approx([2 * 700, 2 * 800])
    assert weeks["waiting_cost"].to_list() == pytest.approx([0.5 * 2800, 0.5 * (7700 + 500)])
    parts = "overtime_cost", "waiting_cost", "holding", "freight", "lost_sales"
    assert weeks["cost"].to_list() == pytest.approx(weeks.select(parts).sum_horizontal().to_list())
    came = [week.received for week in played.controls["none"]]
    assert BookedPlan(scenario.capacity, 1).yard(came, scenario) == pytest.approx([1400])
