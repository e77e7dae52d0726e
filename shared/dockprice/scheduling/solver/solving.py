"""Least overload, then fewest changes, then least days moved and money."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress, no_progress
from dockprice.scheduling.solver import searches
from dockprice.scheduling.solver.problem import TOLERANCE, Assignment, Part, split
from dockprice.scheduling.solver.relaxation import lower_bounds, rounded_relaxation
from dockprice.scheduling.solver.searches import Cooling

# A search that closes less than this part of the gap to the bound has only been lucky. Its changes are not
# made, or each run on the same book would find a few more.
_WORTH_CHANGES = 0.05
_DAY_PRICE = 0.01  # in changed orders, while annealing
_FIRST_TRY = Cooling(temperature=(0.2, 0.08), penalty=(5.0, 100.0), steps=1500)
_SECOND_TRY = Cooling(temperature=(1.0, 0.15), penalty=(10.0, 100.0), steps=5000)
# The temperature is so low that no further order is moved.
_SAVING = Cooling(temperature=(0.02, 0.002), penalty=(1e6, 1e6), steps=400)
_MOST_OPTIONS, _SAMPLED_OPTIONS = 1_500_000, 16  # of a part, and of an order in a larger one
_SECONDS_TO_A_REPORT = 0.5


class Solution(NamedTuple):
    choice: Ints
    bounds: Floats  # [kind of cell]: no choice has less overload, in that kind's own measure


def solve(problem: Assignment, workers: int | None = None, progress: Progress = no_progress) -> Solution:
    """The same for any number of workers. Solving `problem.after(choice)` changes nothing."""
    (parts, bounds), choice = _parts(problem), problem.home.copy()
    stage = "Scheduling" + " (after an install, the solver is compiled first)" * (not searches.is_compiled())
    done, sizes = np.zeros(len(parts)), np.array([len(part.options) for part in parts])
    pool = ThreadPoolExecutor(workers)
    try:
        tasks = [
            pool.submit(_solve_part, part.assignment, len(bounds), partial(done.__setitem__, at))
            for at, part in enumerate(parts)
        ]
        progress(stage, 0)
        while wait(tasks, _SECONDS_TO_A_REPORT).not_done:
            progress(stage, float(done @ sizes / sizes.sum()))
        for part, task in zip(parts, tasks, strict=True):
            choice[part.orders] = part.options[task.result().choice]
            bounds += task.result().bounds
    finally:
        pool.shutdown(cancel_futures=True)
    progress(stage, 1)
    return Solution(choice, bounds)


def least_overload(problem: Assignment) -> Floats:
    """The bounds of `solve`, without the search."""
    parts, bounds = _parts(problem)
    return sum((lower_bounds(part.assignment, len(bounds)) for part in parts), bounds)


def _parts(problem: Assignment) -> tuple[list[Part], Floats]:
    """And by `[kind of cell]`, the overload that no choice avoids."""
    parts, unavoidable = split(problem)
    return parts, np.bincount(problem.cells.kind, unavoidable).astype(float)


def _solve_part(whole: Assignment, kinds: int, tell: Callable[[float], None]) -> Solution:
    """Solve one part.

    It ends at the bound, or when the very search that a second run would make has failed. A very large part
    is searched on a sample of each order's options, and only single moves are then tried on them all.
    """
    bounds = lower_bounds(whole, kinds)
    bound, thin = _weighted(whole, bounds), len(whole.options.slot) > _MOST_OPTIONS
    problem, taken = whole.thinned(_SAMPLED_OPTIONS) if thin else (whole, np.arange(len(whole.options.slot)))
    tell(0.1)
    choice, relieved = problem.home, _lower_overload(problem, bound)
    while relieved is not None:
        tell(0.6)
        choice, proved = _refine(problem, relieved, bound)
        if proved and len(own := np.unique(problem.cells.kind)) == 1:
            bounds[own] = problem.excess(choice).sum()
        if proved or problem.overload(choice) <= bound + TOLERANCE:
            break
        relieved = _relieve_again(problem, choice, kinds)
    choice = taken[choice]
    if thin:
        tell(0.9)
        choice = searches.descend(
            whole, choice, _in_rank(whole, _days_moved(whole) + whole.options.money), False
        )
    tell(1)
    return Solution(choice, bounds)


def _lower_overload(problem: Assignment, bound: float) -> Ints | None:
    """A choice with less overload than home, if one is found. It must not depend on how home came about."""
    before = problem.overload(problem.home)
    if before <= bound + TOLERANCE:
        return None
    days = _days_moved(problem)
    price, strict = _changes(problem) + _DAY_PRICE * days / max(days.max() / 7, 1), _in_rank(problem, days)
    start = rounded_relaxation(problem, price)
    choice = searches.descend(problem, start, strict)
    for cooling in _FIRST_TRY, _SECOND_TRY:
        annealed = searches.descend(problem, searches.anneal(problem, start, price, cooling), strict)
        choice = start = _better(problem, strict, choice, annealed)
        if problem.overload(choice) <= bound + TOLERANCE or len(choice) <= searches.MOST_ENUMERATED // 2:
            break
    choice, proved = searches.enumerate_choices(problem, choice, strict, bound)
    if before - problem.overload(choice) > TOLERANCE + (0 if proved else _WORTH_CHANGES * (before - bound)):
        return choice
    choice = searches.descend(problem, problem.home, strict)
    return choice if problem.overload(choice) < before - TOLERANCE else None


def _relieve_again(problem: Assignment, choice: Ints, kinds: int) -> Ints | None:
    again, options = problem.after(choice)
    better = choice.copy()
    for part in split(again)[0]:
        own = part.assignment
        if (found := _lower_overload(own, _weighted(own, lower_bounds(own, kinds)))) is not None:
            better[part.orders] = options[part.options[found]]
    return better if problem.overload(better) < problem.overload(choice) - TOLERANCE else None


def _refine(problem: Assignment, choice: Ints, bound: float) -> tuple[Ints, bool]:
    """Fewer and cheaper changes for no more overload, and whether the result is proved to be the best."""
    cost = _days_moved(problem) + problem.options.money
    strict = _in_rank(problem, cost)
    choice = searches.descend(problem, choice, strict)
    usual = np.abs(cost[choice[choice != problem.home]]).sum() / max((choice != problem.home).sum(), 1) or 1
    price = _changes(problem) + 0.1 * np.arcsinh(cost / usual)
    cheaper = searches.descend(problem, searches.anneal(problem, choice, price, _SAVING), strict)
    return searches.enumerate_choices(problem, _better(problem, strict, choice, cheaper), strict, bound)


def _better(problem: Assignment, price: Floats, first: Ints, second: Ints) -> Ints:
    gain = problem.overload(first) - problem.overload(second)
    if abs(gain) > TOLERANCE:
        return second if gain > 0 else first
    changes = _changes(problem)
    return min(first, second, key=lambda choice: (changes[choice].sum(), price[choice].sum()))


def _weighted(problem: Assignment, bounds: Floats) -> float:
    kinds, first = np.unique(problem.cells.kind, return_index=True)
    return float((bounds[kinds] * problem.cells.weight[first]).sum())


def _changes(problem: Assignment) -> Floats:
    """By `[option]`, as are the next two."""
    changes = np.ones(len(problem.options.slot))
    changes[problem.home] = problem.forced
    return changes


def _days_moved(problem: Assignment) -> Floats:
    day = problem.options.day
    return np.abs(day - np.repeat(day[problem.home], np.diff(problem.options.start))).astype(float)


def _in_rank(problem: Assignment, cost: Floats) -> Floats:
    """One price for each option, in which any saving of money counts for less than one more change."""
    starts = problem.options.start[:-1]
    spreads = np.maximum.reduceat(cost, starts) - np.minimum.reduceat(cost, starts)
    most = np.sort(spreads)[-searches.MOST_ENUMERATED :].sum()  # No search weighs more orders at once.
    return _changes(problem) + cost / (2 * most + 1)
