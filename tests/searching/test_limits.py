"""Each kind of limit, on cases whose answer is known on paper."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from dockprice import load_scenario, search, simulate
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.limits import Capacity
from dockprice.scenario.writing import write_scenario
from tests.searching.paper_cases import one_dock, two_docks
from tests.simulation.scenarios import anything, day, one_product, run

ONE_ORDER = 70


def limited(*limits, **tables):
    return one_product(**two_docks() | {"capacity": list(limits)} | tables)


def at(result, figures, node):
    return figures[result.nodes.index(node)]


def test_a_floor_pays_for_the_cheapest_orders_to_come(search_on_both_engines):
    result = search_on_both_engines(limited({"node": "Far", "limit": 2100, "kind": "floor"}))
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 2100, atol=ONE_ORDER)
    np.testing.assert_allclose(at(result, result.costs, "Far"), -0.305, atol=0.02)


def test_a_floor_that_is_met_has_no_cost():
    result = search(limited({"node": "Near", "limit": 2100, "kind": "floor"}))
    assert not result.costs.any() and result.summary.wmapd_validated == 0


def test_a_group_has_one_cost_for_all_its_nodes(search_on_both_engines):
    docks = {"Near": ("Crew", 0.0), "Next": ("Crew", 0.1), "Far": (None, 1.0)}
    result = search_on_both_engines(
        limited(
            {"node": "Crew", "limit": 4200, "kind": "ceiling"},
            nodes=[
                {"node": "Home", "kind": "warehouse", "group": None},
                *({"node": dock, "kind": "cross_dock", "group": group} for dock, (group, _) in docks.items()),
            ],
            lanes=[{"origin": dock, "destination": "Home", "days": 0} for dock in docks],
            sourcing=[
                {"vendor": "V", "node": dock, "cost_per_weight": cost} for dock, (_, cost) in docks.items()
            ],
        )
    )
    # Next is no way out, so the 40 lightest products go to Far.
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 2800, atol=ONE_ORDER)
    np.testing.assert_allclose(at(result, result.costs, "Near"), 0.405, atol=0.02)
    np.testing.assert_array_equal(at(result, result.costs, "Near"), at(result, result.costs, "Next"))


def test_a_target_under_a_ceiling_is_met_and_counted_once(search_on_both_engines):
    result = search_on_both_engines(
        limited(
            {"node": "Near", "limit": 2800, "kind": "target"},
            {"node": "Near", "limit": 3500, "kind": "ceiling"},
        )
    )
    np.testing.assert_allclose(at(result, result.with_costs, "Near"), 2800, atol=ONE_ORDER)
    assert result.summary.wmapd_before == pytest.approx(4200 / 2800)


def test_a_ceiling_outranks_a_target(search_on_both_engines):
    """Near is to take 2,800 and Far no more than 2,100, of 7,000."""
    result = search_on_both_engines(
        limited(
            {"node": "Near", "limit": 2800, "kind": "target"},
            {"node": "Far", "limit": 2100, "kind": "ceiling"},
        )
    )
    np.testing.assert_allclose(at(result, result.with_costs, "Far"), 2100, atol=ONE_ORDER)


def test_a_closed_dock_is_wholly_off_plan_and_no_more():
    summary = search(one_product(**two_docks(Near=0))).summary
    assert summary.wmapd_before == pytest.approx(1) and summary.over_before == {"units": 21000}
    assert (summary.worst_before.node, summary.worst_before.off) == ("Near", 7000)


@pytest.mark.slow
@settings(max_examples=8, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.sampled_from(["newton", "bfgs"]), st.floats(1.5, 1e9))
def test_raising_a_ceiling_that_is_never_reached_changes_nothing(seed, method, factor):
    scenario = anything(seed)
    free = simulate(scenario).arrivals
    units, ceiling = scenario.capacity.in_units(free), np.zeros(free.shape, bool)
    slack = seed % len(units)
    ceiling[slack], results = True, []
    for height in (1, factor):
        units[slack] = height * 10 * (free.sum() + 1000)
        capacity = Capacity(units.copy(), units * np.nan, ceiling)
        results.append(search(replace(scenario, capacity=capacity), method=method, trials=2, iterations=4))
    low, high = results
    np.testing.assert_array_equal(low.costs, high.costs)
    assert low.summary.wmapd_lower_bound == pytest.approx(high.summary.wmapd_lower_bound, abs=1e-5)
    was, now = (result.summary.model_dump(exclude={"wmapd_lower_bound"}) for result in results)
    assert was == now and low.orders.equals(high.orders)


def late_trucks(**options):
    """20 vendors, whose trucks take 5 days or 12, to Near under a ceiling or to Far."""
    tables, vendors = two_docks(), [f"V{n}" for n in range(20)]
    return limited(
        {"node": "Near", "limit": 4200, "kind": "ceiling"},
        settings={"weeks": 5, **options},
        products=[row | {"vendor": vendors[n % 20]} for n, row in enumerate(tables["products"])],
        vendors=[{"vendor": vendor} for vendor in vendors],
        lead_times=[
            {"vendor": vendor, "days": days, "chance": 0.5} for vendor in vendors for days in (5, 12)
        ],
        sourcing=[row | {"vendor": "*"} for row in tables["sourcing"]],
    )


@pytest.mark.parametrize(("chance", "shared"), [(None, True), (None, False), (0.9, True)])
@pytest.mark.slow
def test_the_range_and_the_chance_of_passing_a_ceiling_are_those_of_real_weeks(chance, shared):
    scenario = late_trucks(buying={"shared_lead_times": shared})
    result = search(scenario, ceiling_chance=chance, trials=60)
    near = result.nodes.index("Near")
    real = np.array([run(scenario, result.costs, seed=seed).received[near, 3] for seed in range(1, 400)])
    assert (real > 4200).mean() == pytest.approx(result.chance_over[near, 3], abs=0.07)
    assert result.chance_over[near, 3] == pytest.approx(1 - (chance or 0.5), abs=0.06)
    stated = result.p10[near, 3], result.p90[near, 3]
    np.testing.assert_allclose(np.quantile(real, [0.1, 0.9]), stated, atol=0.15 * (stated[1] - stated[0]))


@pytest.mark.parametrize("shared", [True, False])
def test_one_truck_that_may_come_in_either_week_is_pointed_out(shared):
    late = [{"vendor": "V", "days": days, "chance": 0.5} for days in (5, 12)]
    settings = {"weeks": 5, "buying": {"shared_lead_times": shared}}
    notes = search(
        one_product(settings, lead_times=late, **one_dock({3: 8000, 4: 8000})), trials=4
    ).summary.notes
    assert any("a few large trucks" in note for note in notes) == shared


def chilled_dock():
    tables = two_docks()
    spellings = "chilled", "Chilled", "ambient", "ambient"
    products = [
        row | {"category": spellings[n % 4], "units_per_pallet": 70}
        for n, row in enumerate(tables["products"])
    ]
    return limited(
        {"node": "Near", "limit": 20, "measure": "pallets", "category": "CHILLED", "kind": "ceiling"},
        products=products,
    )


def test_a_category_is_the_same_whatever_its_capitals():
    assert simulate(chilled_dock()).summary.over == {"pallets": 3 * (50 - 20)}


@pytest.mark.parametrize("change", ["cost=0", "cost*0"])
@pytest.mark.slow
def test_a_what_if_on_costs_reaches_those_per_pallet(change, cli, tmp_path):
    write_scenario(chilled_dock(), tmp_path)
    cli("search", tmp_path, "--trials", 1, "--out", tmp_path / "plan")
    cli(
        "whatif",
        tmp_path,
        "--costs",
        tmp_path / "plan/costs.csv",
        "--change",
        change,
        "--out",
        tmp_path / "out",
    )
    near = pl.read_csv(tmp_path / "out/node_effects.csv").filter(node="Near")
    np.testing.assert_allclose(near["difference"], 30 * 70, atol=ONE_ORDER)
    again = cli(
        "simulate",
        tmp_path,
        "--costs",
        tmp_path / "plan/costs.csv",
        "--ahead-weeks",
        2,
        "--out",
        tmp_path / "again",
    )
    assert "found with ahead_weeks = 0, and here it is 2" in again.err


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"product": {"case_pack": 12, "min_order": 50, "max_order": 55}}, "no whole number of cases"),
        ({"product": {"case_pack": 12, "min_delivery": 65, "max_order": 70}}, "no whole number of cases"),
        (
            {
                "capacity": [
                    {"node": "Home", "limit": 600, "per": "day"},
                    {"node": "Home", "limit": 100, "date": day(4)},
                ]
            },
            "for the whole week",
        ),
        (
            two_docks(Near=9)
            | {
                "sourcing": [
                    {"vendor": "V", "node": at, "extra_lead_days": days}
                    for at, days in [("Near", 0), ("Far", 14)]
                ]
            },
            "leave out one that is never used",
        ),
    ],
)
def test_what_would_surprise_a_planner_is_warned_of(tables, warning):
    assert any(warning in str(problem) for problem in one_product(**tables).warnings)


@pytest.mark.slow
def test_a_limit_on_stock_that_no_cost_can_keep_does_not_upset_the_docks(tmp_path):
    made_up = generate_scenario(300, 6)[0]
    write_scenario(made_up, tmp_path)
    docks = pl.read_csv(tmp_path / "capacity.csv").with_columns(
        flow=pl.lit("receive"), kind=pl.lit("ceiling")
    )
    stock = pl.read_csv(tmp_path / "inventory.csv").group_by("node").agg(pl.sum("units") * 1.0).sort("node")
    stock = stock.filter(~pl.col("node").str.starts_with("Dock"))
    both = pl.concat(
        [docks, stock.with_columns(flow=pl.lit("store"), kind=pl.lit("ceiling"))], how="diagonal_relaxed"
    )
    alone, together = (
        search(load_scenario(tmp_path, tables={"capacity": limits}), target_error=0.03)
        for limits in (docks, both)
    )
    assert together.summary.over_after["units"] < 1.3 * alone.summary.over_after["units"]
    assert len(together.iterations) <= 30 + 3  # the baseline, a step with no costs, and the validation
