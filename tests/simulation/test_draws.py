import numpy as np
import pytest
from scipy import stats

from dockprice.simulation import draws
from dockprice.simulation.customers import daily_demand, draw_orders, index_shares, new_customers

SHARES = np.array([0.5, 0.0, 0.3, 0.2])


def days_of_demand(mean, sd, days=14_000, stream=7, twin=0):
    customers, demand = new_customers(4), daily_demand(mean, sd)
    customers.share[:] = SHARES
    index_shares(customers)
    units = np.zeros((days, 4))
    for day in range(days):
        count = draw_orders(customers, demand, stream, twin, day, 0.5 + day * demand.steady)
        np.add.at(units[day], customers.region[:count], customers.units[:count])
    return units


@pytest.mark.parametrize(
    ("mean", "variance"), [(0.5, 0.5), (40, 40), (900, 900), (3, 12), (20, 900), (5000, 1e6)]
)
@pytest.mark.parametrize("twin", [0, 8])
def test_a_days_demand_is_poisson_or_negative_binomial(mean, variance, twin):
    totals = days_of_demand(float(mean), variance**0.5, twin=twin).sum(axis=1)
    law = (
        stats.poisson(mean / 7)
        if variance == mean
        else stats.nbinom(mean**2 / (variance - mean) / 7, mean / variance)
    )
    values = np.unique(totals)
    assert (
        np.abs(np.searchsorted(np.sort(totals), values, "right") / len(totals) - law.cdf(values)).max()
        < 0.015
    )


@pytest.mark.parametrize(("mean", "sd"), [(40.0, 8.0), (900.0, 250.0), (5000.0, 2200.0)])
def test_a_trial_draws_high_where_its_twin_drew_low(mean, sd):
    first, second = (days_of_demand(mean, sd, 2000, *streams).sum(axis=1) for streams in ((7, 0), (8, 7)))
    assert np.corrcoef(first, second)[0, 1] < -0.45


@pytest.mark.parametrize("mean", [30.0, 7000.0])
def test_regions_get_independent_poisson_shares_of_poisson_demand(mean):
    units = days_of_demand(mean, mean**0.5)
    np.testing.assert_allclose(units.mean(axis=0), SHARES * mean / 7, rtol=0.03)
    np.testing.assert_allclose(np.cov(units.T), np.diag(SHARES * mean / 7), atol=0.025 * mean / 7)


@pytest.mark.parametrize("sd", [0.0, 5.0])
def test_demand_steadier_than_poissons_keeps_its_mean_and_spread(sd):
    weeks = days_of_demand(100.0, sd).reshape(-1, 28).sum(axis=1)
    assert (weeks.mean(), weeks.std()) == pytest.approx((100, sd), abs=0.35 if sd else 0)


def test_what_is_shipped_has_the_fill_rate_as_its_mean():
    levels = np.random.default_rng(0).random((20_000, 2))
    for units in (1, 240):
        shipped = [draws.shipped_units(units, 0.85, *pair) for pair in levels]
        assert np.mean(shipped) == pytest.approx(0.85 * units, rel=0.01) and max(shipped) == units


def test_keys_are_fnv_1a_through_splitmix():
    """Stored results can be repeated only while this holds."""
    key = 0xCBF29CE484222325
    for byte in "Café".encode():
        key = (key ^ byte) * 0x100000001B3 % 2**64
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    key = (key ^ key >> 27) * 0x94D049BB133111EB % 2**64
    assert draws.name_keys(["x", "Café"])[1] == key ^ key >> 31
