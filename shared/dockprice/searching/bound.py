"""A lower bound on wMAPD: the least over all ways to send each order to its allowed nodes.

For any `pressure` y in [−1, 1] by node-week ([0, 1] under a ceiling), the units off plan are at least

    y · (in flight − capacity) + Σ over groups of units × the least y · arrivals among the group's routes.

So the bound is valid however well y is chosen, and the best y gives the LP's optimum. It is found by
L-BFGS-B on a softened minimum that is made sharper in stages.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.searching.adherence import planned_units, wmapd
from dockprice.searching.choices import Choices
from dockprice.searching.cost_search import one_thread
from dockprice.simulation.jit import entry_point

_SHARPER = 0.25
_SOFTNESS = 0.03 * _SHARPER ** np.arange(9)
_LEAST_ITERATIONS = 60
_WORK = 2e7  # Routes looked at in a stage, which limits the iterations on a large problem.


class Bound(NamedTuple):
    wmapd: float
    pressure: Floats  # [node, week]: +1 where arrivals cannot be brought down, −1 where they cannot be raised
    arrivals: Floats  # under one of the best ways to send the orders


@one_thread
def lower_bound(
    choices: Choices,
    in_flight: Floats,
    capacity: Floats,
    ceiling: Bools,
    elastic: bool = False,
    tolerance: float = 1e-6,
    start: Floats | None = None,
) -> Bound:
    """Stops once the bound is within `tolerance` of a wMAPD that some way of sending reaches.

    `start` is the pressure of a bound on much the same orders.
    """
    constrained, total = ~np.isnan(capacity).ravel(), planned_units(capacity)
    open_units = np.nan_to_num(in_flight - capacity).ravel()
    low, high = np.where(ceiling.ravel(), 0.0, -1.0) * constrained, 1.0 * constrained
    if elastic:  # Any quantity may be bought, so only what is in flight and what no order can reach remain.
        reachable = choices.arrivals.sum(axis=0) > 0
        pressure = np.where(open_units > 0, high, low * ~reachable)
        best = np.where(reachable.reshape(capacity.shape), np.fmax(in_flight, capacity), in_flight)
        return Bound(float(pressure @ open_units) / total, pressure.reshape(capacity.shape), best)

    most_routes = np.diff(choices.start).max(initial=0)

    def evaluate(pressure: Floats, softness: float) -> tuple[float, float, Floats]:
        sent, weights = np.zeros(choices.arrivals.shape[0]), np.empty(most_routes)
        soft, exact = _send(
            choices.units, choices.start, choices.route, choices.arrivals @ pressure, softness, sent, weights
        )
        given = float(pressure @ open_units)
        return soft + given, exact + given, sent @ choices.arrivals

    volume = evaluate(np.zeros(capacity.size), 1.0)[2] + np.abs(open_units)
    typical = volume.mean() or 1.0
    iterations = int(np.clip(_WORK / (len(choices.route) + 100 * capacity.size), _LEAST_ITERATIONS, 500))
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

    bound, reached = Bound(0.0, np.zeros_like(capacity), in_flight), np.inf
    guess, earlier = np.zeros(capacity.size) if start is None else start.ravel(), None
    for softness in _SOFTNESS[0 if start is None else 1 :]:
        pressure = best_softened(guess, softness)
        # The best y moves nearly in line with the softness, which tells where it is heading.
        drift = 0.0 if earlier is None else (pressure - earlier) * _SHARPER / (1 - _SHARPER)
        earlier, guess = pressure, np.clip(pressure + drift * (1 - _SHARPER), low, high)
        for candidate in (pressure, np.clip(pressure + drift, low, high)):
            if (exact := evaluate(candidate, softness)[1] / total) > bound.wmapd:
                bound = bound._replace(wmapd=exact, pressure=candidate.reshape(capacity.shape))
        arrivals = in_flight + evaluate(pressure, softness)[2].reshape(capacity.shape)
        if wmapd(arrivals, capacity, ceiling) < reached:
            bound, reached = bound._replace(arrivals=arrivals), wmapd(arrivals, capacity, ceiling)
        if reached - bound.wmapd < tolerance or softness < 4 * tolerance:
            break
    return bound


@entry_point
def _send(
    units: Floats, start: Ints, route: Ints, score: Floats, softness: float, sent: Floats, weights: Floats
) -> tuple[float, float]:
    """Σ units × the least score, softened and exact. `sent[route]` is the gradient of the softened sum."""
    soft = exact = 0.0
    for group in range(len(units)):
        routes = route[start[group] : start[group + 1]]
        least, total = np.inf, 0.0
        for at in routes:
            least = min(least, score[at])
        for index, at in enumerate(routes):
            gap = (score[at] - least) / softness
            weights[index] = 1.0 if gap == 0 else math.exp(-gap) if gap < 30 else 0.0
            total += weights[index]
        each = units[group] / total
        for index, at in enumerate(routes):
            sent[at] += each * weights[index]
        soft += units[group] * (least - softness * math.log(total))
        exact += units[group] * least
    return soft, exact
