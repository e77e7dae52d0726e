"""A kernel must give what the same function gives in Python."""

import numpy as np
import pytest

from dockprice.simulation.jit import entry_point


def add_neighbours(cube, marks, first, stop):
    total = 0
    for at in range(first, stop):
        cube[at, -1, 1 - at % 3] += cube[-at, at % 2, 0] * len(marks)
        marks[at] = not marks[at - 1]
        total += at * cube[at, 0][-2]
    return total


def count_in_loops(values, first, stop, step):
    total, span = 0.0, range(first)
    if step > 1:
        span = range(first, stop, step)
    for _ in range(2):
        for at in span:
            total = total / 2 + values[at] ** 2
    for at in range(stop, first, -1):
        total -= values[np.uint8(at % 3)] // 2
    return total


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("first", "stop"), [(0, 4), (-3, 2), (2, 2), (3, 1)])
def test_indices_may_be_negative_and_arrays_in_any_order(order, first, stop):
    cubes = [np.arange(40, dtype=np.int32).reshape(4, 2, 5).copy(order) for _ in range(2)]
    marks = [np.array([True, False, False, True, True]) for _ in range(2)]
    expected = add_neighbours(cubes[0], marks[0], first, stop)
    assert ADD_NEIGHBOURS(cubes[1], marks[1], first, stop) == expected
    assert (cubes[0] == cubes[1]).all() and (marks[0] == marks[1]).all()


@pytest.mark.parametrize("ends", [(3, 9, 1), (1, 9, 3), (-2, 4, 1), (-4, 4, 2), (5, 2, 2)])
@pytest.mark.parametrize("stride", [1, 2])
def test_a_range_may_be_empty_have_a_step_or_be_used_twice(ends, stride):
    values = np.linspace(-7, 30, 20)[::stride]
    assert COUNT_IN_LOOPS(values, *ends) == pytest.approx(count_in_loops(values, *ends), rel=1e-14)


ADD_NEIGHBOURS, COUNT_IN_LOOPS = entry_point(add_neighbours), entry_point(count_in_loops)
