import numpy as np
import pytest

from dockprice.receiving.learning import Past, learn_shifts
from dockprice.receiving.shifts import EARLIEST, SHIFTS, Shifts


def learn(vendor, shift, came=True, missing=np.nan):
    vendor, shift, came, missing = np.broadcast_arrays(vendor, shift, came, missing)
    return learn_shifts(Past(vendor, shift, came, np.ones(len(shift)), missing), vendor.max() + 1)


def test_a_long_history_gives_back_its_own_shares():
    shifts = learn(np.repeat([0, 1], 1000), [-2] * 100 + [0] * 700 + [1] * 200 + [3] * 1000)
    assert shifts.chances[0, EARLIEST - 2 : EARLIEST + 4] == pytest.approx(
        [0.1, 0, 0.7, 0.2, 0, 0], abs=0.005
    )
    assert shifts.chances[1, EARLIEST + 3] == pytest.approx(1, abs=0.005)


def test_vendors_that_differ_by_chance_alone_are_not_told_apart_and_those_that_really_differ_are():
    draw, vendor = np.random.default_rng(0), np.repeat(np.arange(100), 20)
    errors = []
    for true in np.full(100, 0.7), draw.uniform(0.2, 1, 100):
        late = draw.random(2000) > true[vendor]
        learned, own = learn(vendor, late * 1).sides()[:-1, 1], 1 - np.bincount(vendor, late) / 20
        errors.append([np.abs(guess - true).mean() for guess in (learned, own, 1 - late.mean())])
    assert errors[0][0] < errors[0][1] / 3
    assert errors[1][0] < min(errors[1][1:])


def test_open_orders_count_against_their_vendor_without_being_given_a_day():
    draw = np.random.default_rng(0)
    shift = np.where(draw.random(20_000) < 0.1, 999, draw.geometric(0.2, 20_000) - 1)
    age = draw.integers(1, 70, 20_000)
    learned = learn(0, np.minimum(shift, age), shift < age)
    assert learned.sides()[0] == pytest.approx([0, 0.18, 0.72, 0.1], abs=0.012)
    # After 10 days, 0.9 * 0.8**10 are still to come beside the 0.1 that never will, and a fifth of those
    # today.
    overdue, waiting = learned.still_to_come(np.array([0]), np.array([10]))[0], 0.9 * 0.8**10
    assert (overdue.sum(), overdue[EARLIEST]) == pytest.approx(
        np.array([1, 0.2]) * waiting / (waiting + 0.1), abs=0.04
    )


def test_short_deliveries_are_learned_from_those_that_say():
    shifts = learn(0, np.zeros(1000, int), missing=[0.25] * 100 + [0] * 400 + [np.nan] * 500)
    assert (shifts.short[0], shifts.missing[0]) == pytest.approx((0.2, 0.25), abs=0.005)


def test_an_order_that_has_not_come_cannot_come_before_today():
    shifts = Shifts.in_full((0.5 * (SHIFTS == -2) + 0.3 * (SHIFTS == 0) + 0.2 * (SHIFTS == 1))[None])
    found = shifts.still_to_come(np.zeros(4, int), np.array([-2, -1, 1, 9]))[:, EARLIEST - 2 : EARLIEST + 2]
    assert found == pytest.approx(
        np.array([[0.5, 0, 0.3, 0.2], [0, 0, 0.6, 0.4], [0, 0, 1, 0], [0, 0, 1, 0]])
    )
