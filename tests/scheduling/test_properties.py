"""Random books, held to an independent checker and to brute force."""

import random

import pytest

import dockprice
from tests.scheduling.checker import Case, check, day, random_case, second_run


def run(case, **more):
    return dockprice.schedule(**case.arguments() | more)


def tiny_case(seed):
    cases = (random_case(1000 * seed + attempt, 6, 5) for attempt in range(1000))
    return next(case for case in cases if 20 <= case.choices() <= 1500 and case.score(case.homes())[1])


@pytest.mark.parametrize("seed", range(60))
def test_a_tiny_book_matches_brute_force(seed):
    case = tiny_case(seed)
    result = run(case)
    assert case.score(check(case, result)) == case.best_score()


@pytest.mark.parametrize("seed", range(15))
def test_no_schedule_gets_under_the_lower_bound(seed):
    case = tiny_case(100 + seed)
    for measure, bound in run(case).summary.over_lower_bound.items():
        alone = Case(**vars(case) | {"limits": [row for row in case.limits if row["measure"] == measure]})
        homes, best = alone.homes(), alone.best_score()[1]
        before = alone.score(homes)[1]
        assert bound <= (best / before * alone.overload(homes)[measure] if before else 0) + 1e-3


@pytest.mark.parametrize(("seed", "orders"), [(seed, (25, 80, 250)[seed % 3]) for seed in range(30)])
def test_every_rule_holds_and_a_second_run_moves_nothing(seed, orders):
    case = random_case(seed, orders, 19, nodes=1 + seed % 4)
    result = run(case)
    check(case, result)
    assert run(second_run(case, result)).summary.orders_moved == 0


@pytest.mark.parametrize("seed", range(4))
def test_neither_workers_nor_the_order_of_rows_change_the_schedule(seed):
    case = random_case(seed, 200, 19, nodes=4)
    first = run(case, workers=1)
    random.Random(seed).shuffle(case.lines)
    second = run(case, workers=3)
    assert first.summary == second.summary
    assert first.changes.equals(second.changes) and first.load.equals(second.load)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_new_orders_do_not_reshuffle_the_rest(seed):
    case = random_case(seed, 600, 26, measures=("pallets",))
    case.early, case.late, case.today = 5, 2, day(0)
    result = run(case)
    again = second_run(case, result)
    again.lines += [line | {"order": f"new {line['order']}"} for line in random_case(seed + 50, 3, 26).lines]
    assert result.summary.orders_moved > 30
    assert run(again).summary.orders_moved <= 12
