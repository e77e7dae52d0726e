"""Fit one vendor's freight to the nodes that its orders went to.

Each warehouse takes its cheapest route, so a purchase's split between nodes follows from the costs alone.
Here that choice is blurred, and sharpened step by step, which gives the optimiser a slope to follow.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from dockprice.base.arrays import Floats, Ints

_BLURS = (0.4, 0.12, 0.04)  # as a part of the freight
STRAYS = 0.03  # the part of orders that go elsewhere for reasons that the model lacks
TAILS = 4  # degrees of freedom of the prior, which lets a few stated costs be far off
_ODDS = 4.0  # the log of the odds that a change, or naming the vendor, must have in its favour


class Purchases(NamedTuple):
    """One vendor's. A purchase is made of one or more parts, each of one product."""

    seen: Floats  # [purchase, route]: the part that went down each, times the evidence that it is worth
    purchase: Ints  # [part]
    demand: Floats  # [part, warehouse]; a purchase's add up to 1
    route_cost: Floats  # [part, route, warehouse], as stated
    capacity_cost: Floats  # [part, route]
    step: Floats  # [part, route]: what a change of 1 adds to the cost
    least: Floats  # [route]: the change that leaves no freight, or nearly none
    spread: Floats  # [route]: of the change, before any order is seen


class Fit(NamedTuple):
    change: Floats  # [route]
    follows_costs: bool | None  # None where the orders do not tell


def fit_freight(purchases: Purchases, follows_costs: bool) -> Fit:
    """`follows_costs` is what the scenario says, which stands unless the orders say otherwise."""
    fits = {follows_costs: _best(purchases, follows_costs)}
    if not np.ptp(purchases.capacity_cost, axis=1).any():
        return Fit(fits[follows_costs][0], None)
    fits[not follows_costs] = _best(purchases, not follows_costs)
    odds = fits[False][1] - fits[True][1]
    found = bool(odds > 0) if abs(odds) >= _ODDS else None
    return Fit(fits[follows_costs if found is None else found][0], found)


def _best(purchases: Purchases, follows_costs: bool) -> tuple[Floats, float]:
    """The change, and its misfit."""
    cost = purchases.route_cost + follows_costs * purchases.capacity_cost[:, :, None]
    none = change = np.zeros(len(purchases.least))
    stated = _misfit(none, purchases, cost, _BLURS[-1])[0]
    for blur in _BLURS:
        found = optimize.minimize(
            _misfit,
            change,
            (purchases, cost, blur),
            "L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(purchases.least, np.inf),
            options={"maxiter": 25, "ftol": 1e-4},
        )
        change = found.x
    return (change, found.fun) if found.fun < stated - _ODDS else (none, min(stated, found.fun))


def _misfit(change: Floats, purchases: Purchases, cost: Floats, blur: float) -> tuple[float, Floats]:
    """Minus the log of the chance of the orders and of the change, and its gradient."""
    width = blur * purchases.step.mean(axis=1)[:, None, None]
    scores = (cost + (purchases.step * change)[:, :, None]) / width
    chosen = np.exp(np.maximum(scores.min(axis=1, keepdims=True) - scores, -50))
    chosen /= chosen.sum(axis=1, keepdims=True)
    flow = chosen * purchases.demand[:, None, :]
    shares = np.zeros_like(purchases.seen)
    np.add.at(shares, purchases.purchase, flow.sum(axis=2))
    shares = (1 - STRAYS) * shares + STRAYS / len(change)
    pull = ((1 - STRAYS) * purchases.seen / shares)[purchases.purchase][:, :, None]
    slope = (flow * (pull - (chosen * pull).sum(axis=1, keepdims=True)) / width).sum(axis=2)
    scaled = change / purchases.spread
    prior = (TAILS + 1) / 2 * np.log1p(scaled**2 / TAILS).sum()
    prior_slope = (TAILS + 1) * scaled / (TAILS + scaled**2) / purchases.spread
    return prior - (purchases.seen * np.log(shares)).sum(), prior_slope + (slope * purchases.step).sum(axis=0)
