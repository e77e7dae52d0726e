"""The least wMAPD with these orders: over all ways to send each to its allowed nodes.

Other costs lead to other sales and so to other later orders, which is why a search may do better.

For any `pressure` y in [−1, 1] by limit ([0, 1] at a ceiling, [−1, 0] at a floor), the units off plan are at
least

    y · (in flight − limit) + Σ over groups of units × the least y · arrivals among the group's routes.

So the bound is valid however well y is chosen, and the best y gives the LP's optimum. It is found by
L-BFGS-B on a softened minimum that is made sharper in stages. Limits on stock are taken as met.

The orders are those of the validation. With buying ahead they are those of the baseline, and each may also
come as many weeks early as its product allows. With elastic buying quantities are free, so the bound counts
only what is in flight and what no order can reach.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Floats, Indices, Ints
from dockprice.compiling.jit import entry_point
from dockprice.searching.adherence import Plan
from dockprice.searching.choices import Choices
from dockprice.searching.optimiser import one_thread

_SHARPER = 0.25
_SOFTNESS = 0.03 * _SHARPER ** np.arange(9)
_LEAST_ITERATIONS = 60
_WORK = 2e7  # Routes looked at in a stage, which limits the iterations on a large problem.


class Bound(NamedTuple):
    wmapd: float
    pressure: Floats  # [row, week]: +1 where the use cannot be brought down, −1 where it cannot be raised
    use: Floats  # under one of the best ways to send the orders


@one_thread
def lower_bound(
    choices: Choices,
    in_flight: Floats,
    plan: Plan,
    elastic: bool = False,
    tolerance: float = 1e-6,
    start: Floats | None = None,
) -> Bound:
    """Stops once the bound is within `tolerance` of a wMAPD that some way of sending reaches.

    `start` is the pressure of a bound on much the same orders.
    """
    shape, total, loads = plan.amount.shape, plan.units, choices.units.shape[1]
    counted = plan.counted & ~plan.stored
    given = np.where(plan.stored, np.nan_to_num(plan.amount), plan.use_of(in_flight))
    open_units = (np.nan_to_num(given - plan.amount) * plan.scale).ravel()
    low, high = (
        np.where(counted & ~closed, end, 0.0).ravel() for closed, end in ((plan.ceiling, -1), (plan.floor, 1))
    )
    if elastic:  # Any quantity may be bought, so only what is in flight and what no order can reach remain.
        reachable = plan.use_of(np.tile(choices.arrivals.sum(axis=0).reshape(-1, shape[1]), (loads, 1))) > 0
        pressure = np.where(open_units > 0, high, low * ~reachable.ravel())
        best = np.where(reachable, np.fmax(given, plan.amount), given)
        return Bound(float(pressure @ open_units) / total, pressure.reshape(shape), best)

    most_routes, size = np.diff(choices.start).max(initial=0), choices.units.sum(axis=1)
    used, route = np.flatnonzero(choices.units.any(axis=0)), choices.route.astype(np.uint32)
    mix = np.ascontiguousarray(choices.units[:, used] / np.maximum(size, 1e-300)[:, None])

    def evaluate(pressure: Floats, softness: float) -> tuple[float, float, Floats]:
        by_node = plan.prices_of(pressure.reshape(shape)).reshape(loads, -1)
        score, arrivals = np.ascontiguousarray(choices.arrivals @ by_node[used].T), np.zeros_like(by_node)
        sent, weights = np.zeros_like(score), np.empty(most_routes)
        soft, exact = _send(size, mix, choices.start, route, score, softness, sent, weights)
        arrivals[used] = sent.T @ choices.arrivals
        fixed = float(pressure @ open_units)
        return soft + fixed, exact + fixed, plan.use_of(arrivals.reshape(-1, shape[1])).ravel()

    # Unused room under a ceiling has no part in the scale of the steps.
    volume = evaluate(np.zeros(len(low)), 1.0)[2] + np.where(
        plan.ceiling.ravel(), open_units.clip(0), np.abs(open_units)
    )
    typical = (volume[counted.ravel()].mean() if counted.any() else 0) or 1.0
    iterations = int(np.clip(_WORK / (len(choices.route) + 100 * len(low)), _LEAST_ITERATIONS, 500))
    options = {"maxiter": iterations, "ftol": 1e-15, "gtol": tolerance, "maxcor": 20}

    def best_softened(guess: Floats, softness: float) -> Floats:
        unit = softness / np.sqrt(np.maximum(volume / typical, 0.01))  # of y, for a curvature near 1

        def objective(scaled: Floats) -> tuple[float, Floats]:
            soft, _, arrivals = evaluate(unit * scaled, softness)
            return -soft / (typical * softness), -(arrivals + open_units) * unit / (typical * softness)

        bounds = optimize.Bounds(low / unit, high / unit)
        found = optimize.minimize(
            objective, guess / unit, (), "L-BFGS-B", True, bounds=bounds, options=options
        )
        return np.clip(unit * found.x, low, high)

    bound, reached = Bound(0.0, np.zeros(shape), given), np.inf
    guess, earlier = np.zeros(len(low)) if start is None else start.ravel(), None
    for softness in _SOFTNESS[0 if start is None else 1 :]:
        pressure = best_softened(guess, softness)
        # The best y moves nearly in line with the softness, which tells where it is heading.
        drift = 0.0 if earlier is None else (pressure - earlier) * _SHARPER / (1 - _SHARPER)
        earlier, guess = pressure, np.clip(pressure + drift * (1 - _SHARPER), low, high)
        for candidate in (pressure, np.clip(pressure + drift, low, high)):
            if (exact := evaluate(candidate, softness)[1] / total) > bound.wmapd:
                bound = bound._replace(wmapd=exact, pressure=candidate.reshape(shape))
        use = given + evaluate(pressure, softness)[2].reshape(shape) / plan.scale
        if plan.wmapd(use) < reached:
            bound, reached = bound._replace(use=use), plan.wmapd(use)
        if reached - bound.wmapd < tolerance or softness < 4 * tolerance:
            break
    return bound


@entry_point
def _send(
    units: Floats,
    mix: Floats,
    start: Ints,
    route: Indices,
    score: Floats,
    softness: float,
    sent: Floats,
    weights: Floats,
) -> tuple[float, float]:
    """Σ units × the least score, softened and exact. `sent[route, load]` is the softened sum's gradient."""
    soft = exact = 0.0
    for group in range(len(units)):
        routes = route[start[group] : start[group + 1]]
        least, total = np.inf, 0.0
        for index, at in enumerate(routes):
            own = mix[group, 0] * score[at, 0] if mix.shape[1] else 0.0
            for load in range(1, mix.shape[1]):
                own += mix[group, load] * score[at, load]
            weights[index], least = own, min(least, own)
        for index in range(len(routes)):
            weights[index] = math.exp(max((least - weights[index]) / softness, -40.0))
            total += weights[index]
        for load in range(mix.shape[1]):
            each = units[group] * mix[group, load] / total
            for index in range(len(routes) if each else 0):
                sent[routes[index], load] += each * weights[index]
        soft += units[group] * (least - softness * math.log(total))
        exact += units[group] * least
    return soft, exact
