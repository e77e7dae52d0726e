from dataclasses import replace

import numpy as np
import pytest

from dockprice import InputError, Policy, search, simulate
from dockprice.base.packing import pack
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.limits import Capacity
from dockprice.scenario.settings import Buying, Economics
from dockprice.searching.run import SearchRun
from dockprice.searching.setup import set_up_search
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from tests.searching.paper_cases import two_docks
from tests.simulation.scenarios import anything, day, one_product


@pytest.fixture(scope="module")
def scenario():
    return generate_scenario(2500, 9, weeks=3, seed=4)[0].with_search(target_error=0.025)


@pytest.fixture(scope="module")
def found(scenario):
    return search(scenario)


def timeless(result):
    return pack(replace(result, iterations=tuple(step._replace(seconds=0.0) for step in result.iterations)))


@pytest.mark.slow
def test_the_validation_is_on_the_whole_catalogue_and_near_the_bound(found):
    summary = found.summary
    assert found.iterations[-1][:3] == ("validation", "full", summary.wmapd_validated)
    assert summary.wmapd_lower_bound <= summary.wmapd_validated < summary.wmapd_lower_bound + 0.06
    assert summary.wmapd_after == found.iterations[summary.best_iteration].wmapd != summary.wmapd_validated
    assert sum(summary.off_plan.values()) == pytest.approx(summary.wmapd_validated)


def test_simulate_repeats_the_searchs_orders(scenario, found):
    assert simulate(scenario, found.costs).orders.equals(found.orders)


@pytest.mark.slow
def test_a_correction_takes_out_the_samples_error(scenario):
    result = search(scenario, sample=0.1, trials=3)
    purposes = [step.purpose for step in result.iterations]
    correction = result.iterations[purposes.index("correction")]
    assert result.summary.sampled_products == pytest.approx(250, abs=10) and correction.population == "full"
    assert result.summary.best_iteration > purposes.index("correction")
    assert result.summary.wmapd_validated < correction.wmapd


@pytest.mark.parametrize("method", ["newton", "bfgs"])
@pytest.mark.slow
def test_another_currency_scales_the_costs_and_leaves_the_plan_alone(scenario, method):
    catalogue, network, sourcing = scenario.catalogue, scenario.network, scenario.network.sourcing
    pounds = scenario.with_settings(economics=Economics(), trials=1)
    pence = replace(
        pounds,
        catalogue=replace(
            catalogue,
            terms=catalogue.terms._replace(price=100 * catalogue.terms.price),
            supply=catalogue.supply._replace(unit_cost=100 * catalogue.supply.unit_cost),
        ),
        network=replace(
            network,
            sourcing=sourcing._replace(
                cost_per_unit=100 * sourcing.cost_per_unit, cost_per_weight=100 * sourcing.cost_per_weight
            ),
        ),
    )
    one, other = (search(money, method=method, iterations=6) for money in (pounds, pence))
    np.testing.assert_allclose(other.costs, 100 * one.costs, atol=1e-3)
    assert one.costs.any() and one.orders.equals(other.orders)


@pytest.mark.slow
def test_a_search_that_was_cut_short_resumes_to_the_same_result(scenario, found, tmp_path):
    def interrupt(stage, done):
        if stage.startswith("3:"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(scenario, checkpoint=tmp_path, progress=interrupt)
    (tmp_path / "simulation-0002.dockprice").write_bytes(b"DOCKPRICE cut off")
    stages = []
    resumed = search(
        scenario, checkpoint=tmp_path, workers=3, progress=lambda stage, done: stages.append(stage[:2])
    )
    assert timeless(resumed) == timeless(found) and "1:" not in stages and "2:" in stages


@pytest.mark.slow
def test_a_checkpoint_of_other_inputs_is_not_used(scenario, tmp_path):
    search(scenario, checkpoint=tmp_path, iterations=1, trials=1)
    forecasts = scenario.catalogue.forecasts
    busier = replace(
        scenario, catalogue=replace(scenario.catalogue, forecasts=forecasts._replace(sd=2 * forecasts.sd))
    )
    with pytest.warns(UserWarning, match="the scenario or the warm start has changed"):
        resumed = search(busier, checkpoint=tmp_path, iterations=1, trials=1)
    assert timeless(resumed) == timeless(search(busier, iterations=1, trials=1))


class Cover(Policy):
    def __init__(self, weeks):
        self.weeks = weeks

    def target_position(self, review):
        return self.weeks * review.weekly_demand


@pytest.mark.parametrize("change", ["nothing", "attribute", "code"])
def test_a_checkpoint_is_resumed_only_for_the_same_policy(change, tmp_path, monkeypatch, recwarn):
    def run(policy, folder, stages):
        scenario = one_product().with_search(method="bfgs", iterations=1)
        return search(
            scenario, policy=policy, trials=1, checkpoint=folder, progress=lambda at, _: stages.append(at)
        )

    run(Cover(1), tmp_path, [])
    if change == "code":
        monkeypatch.setattr(Cover, "target_position", lambda self, review: 2 * review.weekly_demand)
    stages = []
    again = run(Cover(2 if change == "attribute" else 1), tmp_path, stages)
    assert again.orders["units"].sum() == (70 if change == "nothing" else 140)
    assert ("Resuming from the checkpoint" in stages) == (change == "nothing")
    assert any("the policy or the emulator has changed" in str(w.message) for w in recwarn) != (
        change == "nothing"
    )


def test_no_step_is_tuned_on_the_draws_of_the_validation(scenario):
    setup, shards = set_up_search(scenario.with_search(iterations=2).with_settings(trials=1))
    run, engine, seeds = SearchRun(setup), CompiledEngine(setup.settings, setup.network), {}
    while request := run.ask():
        seeds.setdefault(request.purpose, set()).add(request.seed)
        run.tell(run_shards(engine, shards[request.population], request), seconds=1.0)
    assert seeds["baseline"] == seeds["validation"] and not seeds["step"] & seeds["validation"]


def test_a_deadline_before_any_step_does_not_claim_that_costs_were_tried(scenario):
    notes = search(scenario, trials=1, deadline=1e-9).summary.notes
    assert "before any costs were tried" in notes[0] and not any("that were tried" in note for note in notes)


def test_simulate_tells_the_searchs_figure_from_its_own_noise(scenario, found):
    summary = simulate(scenario, found.costs, measure_noise=True).summary
    assert summary.wmapd_as_searched == pytest.approx(found.summary.wmapd_validated)
    assert summary.wmapd_noise == pytest.approx(summary.wmapd - found.summary.wmapd_validated)


def test_a_deadline_leaves_time_to_validate_the_best_so_far(scenario):
    plan, shards = set_up_search(scenario.with_search(deadline=55.0).with_settings(trials=1))
    run, engine = SearchRun(plan), CompiledEngine(plan.settings, plan.network)
    while request := run.ask():
        run.tell(run_shards(engine, shards[request.population], request), seconds=10.0)
    summary = run.result().summary
    assert [step.purpose for step in run.iterations] == ["baseline", "step", "step", "step", "validation"]
    assert summary.stopped_because == "deadline" and summary.wmapd_validated < summary.wmapd_before


def test_a_warm_start_begins_from_the_given_costs(scenario, found):
    warm = search(scenario, warm_start=found.costs, iterations=1)
    np.testing.assert_array_equal(warm.iterations[1].costs, found.costs)
    assert warm.summary.wmapd_validated == found.summary.wmapd_validated


@pytest.mark.slow
def test_lower_caps_trade_adherence_for_freight(scenario):
    options = search(scenario, trade_off=True, trials=1, iterations=8).trade_offs
    assert len(options) == 6 and options[0].max_cost == 0 and sum(option.promoted for option in options) == 1
    assert (
        options[0].wmapd > options[2].wmapd > options[-1].wmapd and options[1].freight < options[-1].freight
    )


def only_direct_deliveries():
    """Filling the plan at Away leaves Home, where the customers are, without stock."""
    names = [f"P{n}" for n in range(60)]
    return one_product(
        nodes=[{"node": node, "kind": "warehouse"} for node in ("Home", "Away")],
        products=[
            {"product": name, "vendor": "V", "price": 10.5 + n / 10, "unit_cost": 10.0}
            for n, name in enumerate(names)
        ],
        forecasts=[{"product": name, "mean": 70.0, "sd": 0.0} for name in names],
        sourcing=[{"vendor": "V", "node": node} for node in ("Home", "Away")],
        capacity=[{"node": node, "share": 0.5} for node in ("Home", "Away")],
    )


def test_the_best_adherence_within_a_loss_of_availability_is_promoted():
    free, limited = (
        search(only_direct_deliveries(), max_availability_loss=loss).summary for loss in (None, 0.2)
    )
    assert free.wmapd_validated < 0.05 and free.availability_after < 0.6
    assert 0.8 <= limited.availability_after < 0.95 and limited.wmapd_validated < limited.wmapd_before - 0.1
    assert "lose too much availability" in limited.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["newton", "bfgs"])
def test_elastic_buying_keeps_ceilings_when_the_whole_network_is_full(scenario, method):
    free = simulate(scenario, trials=2).arrivals
    units = np.where(np.arange(3) == 2, 0.8, 1.5) * free
    full = replace(
        scenario, capacity=Capacity(units, np.full_like(units, np.nan), np.ones(units.shape, bool))
    )
    excess = {}
    for elastic in (False, True):
        result = search(
            full.with_settings(buying=Buying(service_level=0.95, elastic=elastic)), method=method, trials=8
        )
        excess[elastic] = np.maximum(result.with_costs - units, 0)[:, 2].sum() / units[:, 2].sum()
    assert excess[False] > 0.25 / 2 and excess[True] < 0.04  # It is 0.25 with no costs.


@pytest.mark.parametrize("method", ["newton", "bfgs"])
def test_a_capacity_of_nothing_closes_the_dock(method):
    result = search(one_product(**two_docks(Near=0)), method=method)
    assert set(result.orders["node"]) == {"Far"} and result.summary.wmapd_validated == 0


LATE = [{"product": "P0", "node": "Near", "units": 6000, "expected_on": day(15)}]


@pytest.mark.parametrize(
    ("tables", "options", "node", "reason"),
    [
        (two_docks(Near=980) | {"open_orders": LATE}, {}, "Near", "in_flight"),
        (two_docks(Home=500), {}, "Home", "no_vendor"),
        (two_docks(Far=9000), {}, "Far", "too_little_volume"),
        (two_docks(Near=2000, Far=3000), {}, "Near", "network_total"),
        (two_docks(Near=2100, Far=4900), {"max_cost": 0.1}, "Near", "cost_cap"),
        (two_docks(Near=2100, Far=4900), {"iterations": 1, "first_step": 0.05}, "Near", "unsettled"),
    ],
)
def test_what_is_left_is_explained(tables, options, node, reason):
    deviations = search(one_product(**tables), **options).deviations
    assert {off.reason for off in deviations if off.node == node} == {reason}


def test_what_only_fresh_draws_put_off_plan_is_named_as_noise():
    tables = two_docks(Near=2100)
    tables["forecasts"] = [row | {"sd": 20.0} for row in tables["forecasts"]]
    result = search(one_product(**tables), trials=1, method="bfgs")
    assert max(result.summary.off_plan, key=result.summary.off_plan.get) == "noise"


@pytest.mark.slow
def test_a_users_policy_falls_back_on_bfgs_and_says_so():
    with pytest.warns(UserWarning, match="fell back on bfgs"):
        summary = search(one_product(**two_docks(Near=2100, Far=4900)), policy=Policy(), trials=1).summary
    assert (
        summary.method == "bfgs"
        and "fell back on bfgs" in summary.notes[0]
        and summary.wmapd_validated < 0.03
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_scenario_is_searched_and_never_made_worse(seed):
    scenario = anything(seed, elastic=seed % 3 == 0)
    result = search(
        scenario, method=["newton", "bfgs"][seed % 2], trials=2, iterations=5, sample=[1, 0.5][seed % 4 == 0]
    )
    summary = result.summary
    assert np.isfinite(result.costs).all() and np.abs(result.costs).max() <= summary.max_cost
    assert summary.wmapd_lower_bound <= summary.wmapd_validated + 1e-9 <= summary.wmapd_before + 2e-9


def test_a_catalogue_with_no_demand_gives_no_costs():
    result = search(one_product(forecast={"mean": 0.0}))
    assert (
        not result.costs.any()
        and result.orders.is_empty()
        and result.summary.wmapd_lower_bound == pytest.approx(1)
    )


@pytest.mark.parametrize("options", [{"sample": 2}, {"method": "simplex"}, {"iteratons": 3}, {"seed": -1}])
def test_a_wrong_option_is_named(scenario, options):
    with pytest.raises(InputError, match=next(iter(options))):
        search(scenario, **options)


def test_too_much_over_the_whole_horizon_is_not_blamed_on_the_cap():
    """Far is a day further, so the bound can put work off past the last week. No cost does that."""
    tables = two_docks(Near=3000.0, Far=3000.0)
    tables["sourcing"] = [row | {"extra_lead_days": 3 * (row["node"] == "Far")} for row in tables["sourcing"]]
    result = search(one_product(vendor={"lead_time_days": 2.0, "lead_time_sd": 2.0}, **tables), trials=3)
    assert "network_total" in result.summary.off_plan and "cost_cap" not in result.summary.off_plan


def test_a_dock_that_fills_while_the_other_is_closed_is_not_blamed_on_the_networks_total():
    tables = two_docks() | {
        "capacity": [{"node": "Near", "units": 3000.0, "kind": "ceiling"}],
        "closures": [{"node": "Far", "from": day(7), "to": day(13)}],
    }
    deviations = search(one_product(**tables)).deviations
    assert (deviations[0].week, deviations[0].reason) == (day(7), "cost_cap")
