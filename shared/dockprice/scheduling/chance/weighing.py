"""Weigh each change against what it spares: state its price, and have the best ones chosen."""

from functools import partial

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress
from dockprice.compiling import jit
from dockprice.scenario.references import ints
from dockprice.scheduling.assignment import load_weights
from dockprice.scheduling.chance import kernel
from dockprice.scheduling.chance.choosing import can_try_all, choose
from dockprice.scheduling.chance.kernel import Prices
from dockprice.scheduling.chance.periods import WAITING_WEIGHT, weighing_prices
from dockprice.scheduling.chance.worlds import FOR_CHOOSING, FOR_TRYING_ALL, Conditions
from dockprice.scheduling.options import Candidates
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.solver.problem import Assignment

# Unless the user cuts the list, a change must spare this part of a typical delivery: one so large that half
# the goods come in smaller ones, but no more than three average deliveries.
_WORTH_A_CALL, _MOST_TYPICAL = 0.2, 3
_LEAST_GAIN = 0.005  # in average deliveries, where the user does cut it
_TIE = 0.001  # in average deliveries, of a day moved
_DAYS_ELSEWHERE = 2  # what another node counts as, in a tie
_AGAIN = 2  # An order that has been moved before must gain so many times as much.


def terms(conditions: Conditions, size: Floats, rules: Rules, priced: bool) -> tuple[Prices, float, float]:
    """What is minimised, what an average delivery over a limit weighs, and what a change must gain."""
    weights, waiting = (
        load_weights(size, conditions.limits),
        WAITING_WEIGHT * (priced or bool(conditions.shifts)),
    )
    prices, delivery = weighing_prices(conditions.limits, conditions.periods, weights, priced, waiting)
    if rules.change_cost is not None or rules.max_changes is not None:
        return prices, delivery, max(rules.change_cost or 0, _LEAST_GAIN * delivery)
    sizes = np.sort(size * weights, axis=0)
    typical = [own[np.searchsorted(own.cumsum(), own.sum() / 2)] for own in sizes.T if own.any()]
    return prices, delivery, _WORTH_A_CALL * delivery * min(float(np.mean(typical or [1])), _MOST_TYPICAL)


def weigh_changes(
    conditions: Conditions,
    deliveries: pl.DataFrame,
    size: Floats,
    candidates: Candidates,
    problem: Assignment,
    rules: Rules,
    priced: bool,
    on_paper: Ints | None,
    progress: Progress,
) -> Ints:
    """The choice. `on_paper` is the one with the least overload on paper, as a further place to start."""
    compiled = jit.is_compiled(kernel.move_singly)
    tell = partial(
        progress, "Weighing the changes" + " (after an install, this is compiled first)" * (not compiled)
    )
    tell(0)
    (prices, delivery, least_gain), calls = terms(conditions, size, rules, priced), ints(deliveries["orders"])
    call = least_gain * calls * np.where(deliveries["moved_before"], _AGAIN, 1)
    owner, starts = candidates.owner, problem.options.start

    price = np.abs(candidates.day - candidates.day[problem.home][owner]) + problem.options.money
    price += _DAYS_ELSEWHERE * (candidates.node != ints(deliveries["_node"])[owner])
    price[problem.home[~problem.forced]] = np.inf
    price = _TIE * delivery * np.arcsinh(price - np.minimum.reduceat(price, starts[:-1]).clip(max=0)[owner])
    price += call[owner] + priced * candidates.freight.clip(0)
    stay = np.where(problem.forced, -1, problem.home)
    price[stay[stay >= 0]] = 0
    left = calls.sum() if rules.max_changes is None else rules.max_changes - calls[problem.forced].sum()
    changes = kernel.Changes(stay, price, call, calls, np.array([left]), np.zeros(len(size)), 1e-7 * delivery)
    sample = FOR_TRYING_ALL if can_try_all(starts) else FOR_CHOOSING
    worlds = conditions.draw(
        deliveries, size, starts, candidates.node, candidates.arrival, problem.home, prices, sample
    )
    return choose(worlds, changes, ints(deliveries["_node"]), on_paper, tell)
