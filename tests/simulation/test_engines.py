"""Properties of any scenario. The engines share their draws, so they must agree even where those matter."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from dockprice import Policy, simulate
from dockprice.base.packing import pack, unpack
from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.simulation.closing_stock import with_closing
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request, Totals
from tests.simulation.scenarios import any_costs, anything, one_product, run

seeds = st.integers(0, 10**6)
EVERYTHING = {"keep_orders": True, "keep_decisions": True, "keep_closing": True}


BUYING = st.fixed_dictionaries(
    {
        "terms": st.booleans(),
        "ahead_weeks": st.sampled_from([0, 2]),
        "bridge": st.booleans(),
        "shared_lead_times": st.booleans(),
        "split_large_orders": st.booleans(),
    }
)


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from([None, None, 1]), BUYING, st.booleans())
def test_the_engines_agree(seed, random, elastic, weeks, buying, in_pairs):
    scenario = anything(seed, random, elastic, **buying)
    play = partial(
        run,
        scenario,
        any_costs(scenario, seed),
        trials=4 if in_pairs else 2,
        independent=in_pairs,
        response_width=0.1,
        ahead_width=0.2,
        weeks=weeks,
        **EVERYTHING,
    )
    compiled, reference = play(), play(engine=ReferenceEngine)
    for name in (
        "in_flight",
        "new_arrivals",
        "received",
        "trial_variance",
        "outcome_variance",
        "after_horizon",
        "flows",
    ):
        np.testing.assert_allclose(getattr(compiled, name), getattr(reference, name), atol=1e-6, err_msg=name)
    np.testing.assert_allclose(
        compiled.response.toarray(), reference.response.toarray(), rtol=1e-4, atol=1e-4
    )
    assert compiled.rows.orders.equals(reference.rows.orders)
    for name in ("purchases", "trucks", "early"):
        assert_frame_equal(getattr(compiled.rows, name), getattr(reference.rows, name), abs_tol=1e-6)
    assert compiled.rows.decisions.equals(reference.rows.decisions)
    ours, theirs = (with_closing(scenario.catalogue, totals.rows) for totals in (compiled, reference))
    np.testing.assert_equal((ours.inventory, ours.open_orders), (theirs.inventory, theirs.open_orders))


def test_the_engines_agree_within_sampling_error_on_different_draws():
    scenario = generate_scenario(25, 6, weeks=3, seed=3)[0]
    compiled, reference = (
        run(scenario, trials=200, seed=1),
        run(scenario, engine=ReferenceEngine, trials=12, seed=2),
    )
    error = np.sqrt(compiled.trial_variance * (1 + 200 / 12))
    assert error.sum() > 0
    assert (np.abs(compiled.arrivals - reference.arrivals) <= 4 * error + 1e-6).all()


@settings(max_examples=10)
@given(seeds)
def test_with_nothing_random_the_seed_changes_nothing(seed):
    scenario = anything(seed, random=False)
    np.testing.assert_array_equal(run(scenario, seed=1).flows, run(scenario, seed=2).flows)


@pytest.mark.slow
@given(seeds)
def test_units_are_conserved_and_stock_is_never_negative(seed):
    scenario = anything(seed)
    totals = run(scenario, any_costs(scenario, seed), **EVERYTHING)
    opening, arrived, sold = (totals.flows[:, flow] for flow in (Flow.OPENING_STOCK, Flow.ARRIVED, Flow.SOLD))
    assert opening[0] == scenario.catalogue.inventory.units.sum()
    # The closing stock is counted node by node, and leaves out anything negative.
    assert list(opening + arrived - sold) == [*opening[1:], totals.rows.stock["units"].sum()]
    assert (sold <= totals.flows[:, Flow.DEMAND]).all()
    assert totals.rows.decisions.select(pl.min_horizontal("stock", "on_order", "units").min()).item() >= 0


@pytest.mark.slow
@given(seeds)
def test_costs_never_change_an_orders_total(seed):
    scenario = anything(seed)
    free, priced = (run(scenario, costs, **EVERYTHING).rows for costs in (0.0, any_costs(scenario, seed, 5)))
    # Costs change where stock is, and so later sales. An order is the same from the same position.
    same = free.decisions.join(priced.decisions, on=["product", "day", "stock", "on_order"])
    assert len(same) and same["units"].equals(same["units_right"], check_names=False)
    split = priced.orders.group_by("product", "day").agg(pl.col("units").sum()).sort("product", "day")
    decided = priced.decisions.filter(pl.col("day") < 7, pl.col("units") > 0).sort("product", "day")
    assert split.rows() == decided.select(split.columns).rows()
    packs = dict(zip(scenario.catalogue.names, scenario.catalogue.products.case_pack, strict=True))
    assert all(units % packs[product] == 0 for product, units in priced.orders["product", "units"].rows())


@pytest.mark.parametrize("engine", [CompiledEngine, ReferenceEngine])
def test_lost_sales_and_dearer_purchases_are_counted_in_money(engine):
    offer = {"product": "P", "price": 20.0, "max_order": 50}
    scenario = one_product(
        {"economics": {"lost_sale_penalty": 1.5}},
        products=[offer | {"vendor": "Far", "unit_cost": 10.0}, offer | {"vendor": "V", "unit_cost": 12.0}],
        vendors=[{"vendor": vendor, "lead_time_days": 0.0} for vendor in ("Far", "V")],
        sourcing=[
            {"vendor": "Far", "node": "Home", "cost_per_unit": 5.0},
            {"vendor": "V", "node": "Home", "cost_per_unit": 1.0},
        ],
    )
    totals = run(scenario, engine=engine)  # Each of 3 weeks buys 50 from V, and loses 20.
    money = totals.lost_sales, totals.dearer_purchases, totals.freight
    assert money == pytest.approx((60 * (20 - 12) * 1.5, 150 * (12 - 10), 150 * 1))


def test_totals_of_an_earlier_release_open_with_none_of_the_later_flows():
    stored = run(one_product(product={"max_order": 50}))
    object.__setattr__(stored, "flows", stored.flows[:, : Flow.LOST_SALES])
    totals = unpack(pack(stored), Totals)
    assert (totals.lost_sales, totals.dearer_purchases, totals.fill_rate) == (0, 0, 50 / 70)


def test_expected_arrivals_are_the_mean_of_drawn_ones():
    totals = run(anything(11), trials=4000)
    np.testing.assert_allclose(totals.received, totals.arrivals, rtol=0.05, atol=2)


def test_the_response_matrix_matches_finite_differences():
    scenario = generate_scenario(3000, 15, weeks=4, seed=5)[0]
    at = any_costs(scenario, 0, 0.03)
    response = run(scenario, at, trials=2, response_width=0.01).response
    for seed in (1, 2, 3):
        nudge = any_costs(scenario, seed, 0.007)
        up, down = (run(scenario, at + sign * nudge, trials=2).arrivals.ravel() for sign in (1, -1))
        observed, predicted = (up - down) / 2, response @ nudge.ravel()
        assert np.linalg.norm(observed - predicted) < 0.35 * np.linalg.norm(observed)


@pytest.mark.parametrize(("remote_cost", "freight"), [(9.0, 1.0), (1.0, 9.0)], ids=["orders", "surplus"])
def test_the_response_for_stock_matches_finite_differences(remote_cost, freight):
    """Lots are so large that nearly all of an order stays in storage, as the response takes it to.

    Near a cost of 1 on its stock, Near loses whole orders to Far, or else their surplus to the warehouse.
    """
    weights = {f"P{number}": weight for number, weight in enumerate(np.linspace(0.5, 1.5, 2000))}
    terms = {"vendor": "V", "price": 20.0, "unit_cost": 10.0, "min_order": 5000}
    kinds = {"Near": "storage", "Far": "storage", "Home": "warehouse"}
    scenario = one_product(
        {"weeks": 1, "economics": {"remote_shipping_cost": remote_cost}},
        nodes=[{"node": node, "kind": kind} for node, kind in kinds.items()],
        lanes=[{"origin": node, "destination": "Home", "days": 0} for node in ("Near", "Far")],
        sourcing=[
            {"vendor": "V", "node": "Near", "cost_per_weight": 0.0},
            {"vendor": "V", "node": "Far", "cost_per_weight": freight},
        ],
        products=[{"product": name, "weight": weight} | terms for name, weight in weights.items()],
        forecasts=[{"product": name, "mean": 70.0, "sd": 0.0} for name in weights],
        capacity=[{"node": "Near", "limit": 1.0, "flow": flow} for flow in ("receive", "store")],
    )
    receipts, stock = np.eye(6)[
        [scenario.network.nodes.names.index("Near") + 3 * load for load in (0, 1)], :, None
    ]
    response = run(scenario, stock, response_width=0.1).response
    for nudge in 0.2 * stock, 0.2 * receipts:
        up, down = (run(scenario, stock + sign * nudge).arrivals.ravel() for sign in (1, -1))
        np.testing.assert_allclose(response @ nudge.ravel(), (up - down) / 2, rtol=0.15, atol=50_000)
    assert (response @ stock.ravel()).min() < -0.8 * 2000 * 5000  # A cost of 1 more would move them all.


@pytest.mark.slow
def test_the_response_is_sparse_on_a_large_network():
    response = run(generate_scenario(2000, 300, seed=1)[0], response_width=0.01).response
    assert 0 < response.nnz < 0.1 * 1500**2


def test_a_products_draws_do_not_depend_on_its_neighbours():
    scenario = anything(4)
    alone = replace(scenario, catalogue=scenario.catalogue.take(np.array([3])))
    together, apart = (run(one, keep_decisions=True).rows.decisions for one in (scenario, alone))
    assert together.filter(product="P3")["stock"].equals(apart["stock"])


def test_a_users_policy_decides():
    class Cautious(Policy):
        def order_quantity(self, review, target):
            return review.case_pack

        def split(self, review, quantity):
            units = np.zeros_like(review.route_cost)
            units[[route.node for route in review.routes].index("Dock"), 0] = quantity
            return units

        def fulfil(self, order):
            return {}

    result = simulate(anything(4), policy=Cautious())
    assert set(result.orders["node"]) == {"Dock"} and set(result.orders["units"]) <= {1, 6, 50}
    assert result.summary.fill_rate == 0 and result.summary.engine == "reference"


@pytest.mark.parametrize(
    ("decision", "answer"),
    [
        ("order_quantity", lambda self, review, target: -1),
        ("split", lambda self, review, quantity: np.zeros_like(review.route_cost)),
        ("place", lambda self, receipt: np.full(len(receipt.level), receipt.units + 1)),
        ("fulfil", lambda self, order: {order.preferred: order.units + 1}),
    ],
)
def test_a_policy_cannot_make_or_lose_units(decision, answer):
    with pytest.raises(ValueError, match=f"Policy.{decision} must"):
        simulate(anything(4), policy=type("Broken", (Policy,), {decision: answer})())


def test_a_search_does_not_share_a_truck_whose_arrival_cannot_change_the_first_weeks_orders():
    names = [f"P{number}" for number in range(400)]
    scenario = one_product(
        vendor={"lead_time_days": 14.0, "lead_time_sd": 4.0},
        products=[{"product": name, "vendor": "V", "price": 20.0, "unit_cost": 10.0} for name in names],
        forecasts=[{"product": name, "mean": 70.0, "sd": 0.0} for name in names],
    )
    engine = CompiledEngine(settled_settings(scenario), scenario.network)
    shards = catalogue_shards(scenario, 1, independent=True)
    came = np.array(
        [run_shards(engine, shards, Request(np.zeros((1, 3)), seed)).received.sum() for seed in range(12)]
    )
    assert came.std() < 0.1 * came.mean()  # One truck would bring all of the first order, or none of it.
