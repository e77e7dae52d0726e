"""Each kind of limit, on cases whose answer is known on paper."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from dockprice import search, simulate
from dockprice.scenario.limits import Capacity
from tests.searching.paper_cases import one_dock, two_docks
from tests.simulation.scenarios import anything, one_product, run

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
    assert low.summary.wmapd_lower_bound == pytest.approx(high.summary.wmapd_lower_bound, abs=1e-6)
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
