import numpy as np
import pytest

from dockprice.receiving.docks import ALIKE, NEXT, UNLIMITED, Docks, work


def worked(loads, limit=10.0, overtime=0.0, days=1, then=ALIKE, yard=0.0):
    count = len(loads)
    docks = Docks(
        *(np.full(count, float(limit)), np.full(count, float(overtime)), np.full(count, days)),
        np.array([NEXT] * (count - 1) + [then]),
        np.array([yard] + [0.0] * (count - 1)),
    )
    done = work(docks, np.array(loads, float)[:, None])
    return done.overtime[:, 0].tolist(), done.waiting[:, 0].tolist()


def test_overtime_is_worked_before_anything_waits_and_the_queue_is_worked_first():
    assert worked([17, 9, 4], overtime=3) == ([3, 3, 0], [4, 0, 0])


def test_with_no_bound_on_overtime_nothing_waits():
    assert worked([170, 9], overtime=np.inf) == ([160, 0], [0, 0])


def test_trucks_in_the_yard_start_the_queue():
    assert worked([8, 8, 8], yard=5) == ([0, 0, 0], [3, 1, 0])


def test_a_weekly_load_is_spread_over_its_open_days():
    # 12 a day against 10 leaves 2, 4, 6, 8 and 10. Then 6 a day leaves 6 and 2.
    assert worked([60, 30], limit=50, days=5) == ([0, 0], [30, 8])


def test_a_day_with_no_limit_takes_the_whole_queue():
    assert worked([45], then=UNLIMITED) == ([0], [35])


@pytest.mark.parametrize("seed", range(20))
def test_waiting_is_added_up_until_the_queue_is_empty(seed):
    draw = np.random.default_rng(seed)
    loads, rules = (
        draw.integers(80, size=3).tolist(),
        {"limit": draw.integers(1, 20), "overtime": draw.integers(6)},
    )
    short, long = worked(loads, **rules), worked(loads + [0] * 300, **rules, then=UNLIMITED)
    assert list(map(sum, short)) == pytest.approx(list(map(sum, long)))
