import numpy as np
import pytest
from scipy import optimize, sparse, special

from dockprice import CostSearch, InputError
from dockprice.searching.box_qp import solve_by_descent, solve_by_highs

DRAW = np.random.default_rng(0)
LIKING, TRUE_COSTS = DRAW.normal(0, 0.3, (200, 6, 2)), DRAW.normal(0, 0.4, (6, 2))


def market(costs, with_response=False):
    """200 buyers of 50 units a week who choose among six nodes by logit."""
    share = special.softmax((LIKING - costs) / 0.2, axis=1)
    if not with_response:
        return (50 * share.sum(axis=0),)
    by_week = np.einsum("pjt,pkt->jkt", share, share) - np.eye(6)[:, :, None] * share.sum(axis=0)
    return 50 * share.sum(axis=0), np.einsum("jkt,ts->jtks", 250 * by_week, np.eye(2)).reshape(12, 12)


CAPACITY = market(TRUE_COSTS)[0]


def drive(search, iterations):
    for _ in range(iterations):
        search.tell(*market(search.ask(), search.method == "newton"))
    return search.best


@pytest.mark.parametrize(("method", "iterations"), [("bfgs", 30), ("newton", 8)])
def test_it_finds_the_costs_that_made_the_plan(method, iterations):
    search = CostSearch(CAPACITY, method=method, first_step=0.2, max_cost=5.0)
    assert not search.ask().any()
    best = drive(search, iterations)
    assert best.wmapd < 0.005
    np.testing.assert_allclose(
        best.costs - best.costs.mean(axis=0), TRUE_COSTS - TRUE_COSTS.mean(axis=0), atol=0.03
    )


def test_bfgs_steps_follow_the_violations_sign_within_a_decaying_limit():
    search, costs, steps = CostSearch(CAPACITY, "bfgs", first_step=0.05, max_cost=5.0), 0, []
    for _ in range(25):
        costs = search.ask()
        search.tell(arrivals := market(costs)[0])
        steps.append(search.ask() - costs)
        assert (steps[-1] * (arrivals - CAPACITY) >= 0).all()
    assert np.abs(steps[0]).max() == pytest.approx(0.05) and np.abs(steps[-1]).max() < 0.025


def test_bfgs_goes_at_most_halfway_back_to_a_cost_that_had_the_other_sign():
    search = CostSearch([[100.0]], "bfgs", first_step=1.0)
    for arrivals in (101, 0):
        search.ask()
        search.tell([[arrivals]])
    assert search.ask().item() == pytest.approx(0.5)


def test_the_best_iteration_is_promoted_and_not_the_last():
    search, asked = CostSearch([[100.0]], "bfgs"), []
    for arrivals in (150, 104, 70):
        asked.append(search.ask())
        search.tell([[arrivals]])
    assert (search.best.iteration, search.best.wmapd, search.best.costs) == (1, 0.04, asked[1])


@pytest.mark.parametrize("method", ["bfgs", "newton"])
def test_an_impossible_plan_ends_at_the_cap(method):
    capacity = np.where(np.arange(6)[:, None] == 0, 0.0, np.full((6, 2), np.nan))
    best = drive(CostSearch(capacity, method, 0.2, 0.7), 15)
    assert best.costs.tolist() == [[0.7, 0.7]] + [[0, 0]] * 5


@pytest.mark.parametrize("method", ["bfgs", "newton"])
def test_only_ceilings_that_bind_have_a_cost(method):
    ceiling = np.full((6, 2), 1e6)
    ceiling[0] = 900
    best = drive(CostSearch(ceiling, method, 0.2, 5.0, ceiling=True), 25)
    assert (best.costs[0] > 0).all() and not best.costs[1:].any()
    np.testing.assert_allclose(best.arrivals[0], 900, rtol=0.01)


def test_newton_with_no_response_says_so_and_is_bfgs():
    fallen, bfgs = CostSearch(CAPACITY, "newton", 0.2), CostSearch(CAPACITY, "bfgs", 0.2)
    with pytest.warns(UserWarning, match="fell back on bfgs"):
        fallen.tell(*market(fallen.ask()))
    np.testing.assert_array_equal(drive(fallen, 5).costs, drive(bfgs, 6).costs)


def test_a_sparse_response_gives_the_same_step():
    dense, thin = CostSearch(CAPACITY), CostSearch(CAPACITY)
    arrivals, response = market(0.0, True)
    dense.tell(arrivals, response=response)
    thin.tell(arrivals, response=sparse.coo_matrix(response))
    assert dense.ask().any() and (dense.ask() == thin.ask()).all()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: CostSearch([[-1.0]]), "0 or more"),
        (lambda: CostSearch([[1.0]], "simplex"), "'newton' or 'bfgs'"),
        (lambda: CostSearch([[1.0]], max_cost=0), "above 0"),
        (lambda: CostSearch([[1.0]], "bfgs").tell([1.0, 2.0]), r"shape \(2,\)"),
        (lambda: CostSearch([[1.0]], "bfgs").tell([[np.nan]]), "finite"),
        (lambda: CostSearch([[1.0]]).tell([[1.0]], np.eye(2)), "1 by 1"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_wmapd_counts_only_the_excess_under_a_ceiling_and_nothing_where_unconstrained():
    search = CostSearch([100, 100, 100, 0, np.nan], "bfgs", ceiling=[False, True, True, False, False])
    search.tell([90, 50, 130, 20, 999])
    # The target counts as its 100, and the ceilings as the 50 and 130 that come with no costs.
    assert search.best.wmapd == (10 + 30 + 20) / 280


@pytest.mark.parametrize("seed", range(5))
def test_both_qp_solvers_reach_the_bounded_least_squares_optimum(seed):
    draw = np.random.default_rng(seed)
    root = draw.normal(size=(40, 30)) * draw.lognormal(0, 1.5, 30)
    aim, lower, upper = draw.normal(size=40), -draw.uniform(0, 0.2, 30), draw.uniform(0, 0.2, 30)
    matrix, expected = root.T @ root, optimize.lsq_linear(root, aim, (lower, upper), "bvls").x
    np.testing.assert_allclose(solve_by_highs(matrix, root.T @ aim, lower, upper), expected, atol=1e-4)
    np.testing.assert_allclose(
        solve_by_descent(matrix.dot, np.diag(matrix), root.T @ aim, lower, upper), expected, atol=1e-4
    )


def test_a_cost_that_only_upsets_others_slows_down_on_its_way_to_the_cap():
    """The first dock's excess cannot be moved, and its cost puts the second dock off plan."""
    search, tried = CostSearch([100.0, 100.0], first_step=1, max_cost=1e9), []
    for _ in range(18):
        tried.append(search.ask()[0])
        search.tell([150, 100 + tried[-1] / 10], np.zeros((2, 2)))
    steps = np.diff(tried)
    assert steps[0] == 1 and 0 < steps[-1] < 0.01


@pytest.mark.parametrize("error", [0.2, 1, 2])
def test_newton_finds_the_costs_with_a_response_that_is_off_by_a_factor(error):
    search = CostSearch(CAPACITY, first_step=0.2, max_cost=5.0)
    for _ in range(12):
        arrivals, response = market(search.ask(), True)
        search.tell(arrivals, error * response)
    assert search.best.wmapd < 0.002
