"""Each vendor has one warehouse, and routes whose stated freight is 1. An order takes the cheapest."""

import numpy as np
import pytest
from scipy import stats

from dockprice.tracking.calibration.posterior import DRAWS, Chains, draw_freight
from dockprice.tracking.calibration.routing import TAILS, Purchases, fit_freight


def purchases(real, costs, stated=1.0):
    """`real` is the freight by route, and `costs` are the capacity costs by `[order, route]`."""
    orders, routes = costs.shape
    return Purchases(
        seen=np.eye(routes)[(costs + real).argmin(axis=1)],
        purchase=np.arange(orders),
        demand=np.ones((orders, 1)),
        route_cost=np.full((orders, routes, 1), stated),
        capacity_cost=costs,
        step=np.ones((orders, routes)),
        least=np.full(routes, -0.95 * stated),
        spread=np.full(routes, 0.25),
    )


def chains(own, seed=0):
    return Chains(own, True, fit_freight(own, True).change, seed)


def bracketed(stated):
    """Orders stay on the first route at a cost of 0.3, and leave it at 0.7."""
    return purchases(np.array([0.0, 0.5]), np.array([[0.3, 0.0], [0.7, 0.0]] * 20), stated)


def test_draws_fill_the_range_that_the_orders_leave_and_stay_in_it():
    gaps = np.diff(np.vstack(draw_freight([chains(bracketed(1.0), seed) for seed in range(4)])))
    assert 0.27 < gaps.min() < 0.35 and 0.6 < gaps.max() < 0.73


def test_where_no_freight_is_stated_the_cheapest_route_stays_free():
    (drawn,) = draw_freight([chains(bracketed(0.0))])
    assert not drawn[:, 0].any() and drawn[:, 1] == pytest.approx([0.5] * DRAWS, abs=0.23)


def test_orders_that_would_be_the_same_at_any_freight_leave_the_prior():
    own, errors = chains(purchases(np.ones(2), np.array([[0.0, 100.0]]))), []
    for _ in range(300):
        own.advance(np.full(2, 0.2))
        errors.append(own.errors(own.changes))
    quartiles = stats.t.ppf([0.25, 0.5, 0.75], TAILS, scale=0.2)
    assert np.quantile(errors[50:], [0.25, 0.5, 0.75]) == pytest.approx(quartiles, abs=0.02)


@pytest.mark.parametrize("error", [0.12, 0.35])
def test_how_far_freight_is_off_is_learned_and_the_draws_hold_the_truth(error):
    random = np.random.default_rng(5)
    real = np.exp(random.normal(0, error, (24, 4)))
    # No order takes the last route, so its freight is known only from how far off the others were.
    own = [purchases(one, random.normal([0, 0, 0, 100], 0.4, (40, 4))) for one in real]
    drawn = 1 + np.array(draw_freight([chains(one, seed) for seed, one in enumerate(own)]))
    # Short chains leave such a route up to two fifths too narrow. No one width passes both cases.
    assert 0.55 < np.median(np.abs(np.log(drawn[:, :, 3]))) / (stats.norm.ppf(0.75) * error) < 1.3
    gaps, real_gaps = np.diff(drawn[:, :, :3]), np.diff(real[:, :3])
    held = (gaps.min(axis=1) < real_gaps) & (real_gaps < gaps.max(axis=1))
    assert held.mean() == pytest.approx((DRAWS - 1) / (DRAWS + 1), abs=0.11)
    assert np.abs(gaps.mean(axis=1) - real_gaps).mean() < np.abs(real_gaps).mean() / 2
