"""The kernel's searches as functions from a choice to a choice."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling import jit
from dockprice.scenario.model import row_owners, row_starts
from dockprice.scheduling.solver import kernel
from dockprice.scheduling.solver.problem import TOLERANCE, Assignment

_STAGES = 24
_PASSES = 200
MOST_ENUMERATED = 16  # orders
_ENUMERATION_STEPS = 3_000_000


class Cooling(NamedTuple):
    """Each pair is the first and the last, in changed orders."""

    temperature: tuple[float, float]
    penalty: tuple[float, float]  # of an average order's worth of overload
    steps: int  # for each order that has moved


def anneal(problem: Assignment, choice: Ints, price: Floats, cooling: Cooling) -> Ints:
    state = _state(problem, choice, price)
    steps = cooling.steps * (int(state.moved_count[0]) + 3) // _STAGES
    kernel.anneal(state, steps, *(np.geomspace(*ends, _STAGES) for ends in cooling[:2]))
    return state.choice


def descend(problem: Assignment, choice: Ints, price: Floats, pairs: bool = True) -> Ints:
    state = _state(problem, choice, price)
    kernel.descend(state, _PASSES, pairs)
    return state.choice


def enumerate_choices(problem: Assignment, choice: Ints, price: Floats, bound: float) -> tuple[Ints, bool]:
    """For a small problem, a choice at least as good, and whether it is proved to be the best."""
    count, start = len(choice), problem.options.start
    if count > MOST_ENUMERATED:
        return choice, False
    state = _state(problem, choice, price - np.minimum.reduceat(price, start[:-1])[row_owners(start)])
    largest_first = np.argsort(-problem.size[:, problem.cells.load[0]], kind="stable")
    scratch = np.zeros(count, np.int64), np.zeros((count + 1, 2))
    return state.choice, kernel.enumerate_choices(state, largest_first, bound, _ENUMERATION_STEPS, *scratch)


def is_compiled() -> bool:
    return all(map(jit.is_compiled, (kernel.anneal, kernel.descend, kernel.enumerate_choices)))


def _state(problem: Assignment, choice: Ints, price: Floats) -> kernel.State:
    options, cells, count = problem.options, problem.cells, len(choice)
    slots, held = len(problem.cell_start) - 1, options.slot[choice]
    member_start, filled = row_starts(options.slot, slots), row_starts(held, slots)
    ranked = np.argsort(held, kind="stable")
    member_place, members = np.empty(count, np.int64), np.zeros(len(options.slot), np.int64)
    member_place[ranked] = (member_start - filled)[held[ranked]] + np.arange(count)
    members[member_place] = np.arange(count)
    moved = np.argsort(choice == problem.home, kind="stable")
    return kernel.State(
        start=options.start,
        slot=options.slot,
        home=problem.home,
        size=np.ascontiguousarray(problem.size),
        cell_start=problem.cell_start,
        cell=problem.cell,
        load=cells.load,
        weight=cells.weight,
        price=price,
        tolerance=TOLERANCE,
        choice=choice.copy(),
        excess=problem.use(choice) - cells.room,
        member_start=member_start,
        member_count=np.diff(filled),
        members=members,
        member_place=member_place,
        moved=moved,
        moved_count=np.array([np.count_nonzero(choice != problem.home)]),
        moved_place=np.argsort(moved),
        chain=kernel.new_chain(),
        random=np.ones(1, np.uint64),
    )
