"""Draw the freights that vendors' orders leave possible.

Orders only show which routes were cheaper than which, so many freights explain them equally well. Each draw
is the end of a Metropolis chain that starts from the best fit. How far freight tends to be from what was
stated is learned on the way, from all the vendors together, by expectation maximisation.
"""

from collections.abc import Sequence

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.tracking.calibration.routing import STRAYS, TAILS, Purchases

DRAWS = 16
_ROUNDS, _MOST_STEPS = 20, 24  # In a round, a chain takes two steps for each route, up to the most.
_BLUR = 0.01  # as a part of the freight. It is also the shortest step, and the narrowest prior.
# That a route was used is good evidence, and its part of the purchase is not: that follows the warehouses'
# stock, and small lines are merged. So parts count for this much of their worth,
_WORTH_OF_PARTS = 0.25
_SELDOM_USED = 0.05  # and a route that should get this part is used half as often as one that should get all.
_LARGEST_EXPONENT = 300.0


class Chains:
    """One vendor's. Its `changes` are by `[draw, route]`, in the steps of `Purchases`."""

    def __init__(self, purchases: Purchases, follows_costs: bool, start: Floats, seed: int) -> None:
        self._purchases, self._start, self._random = purchases, start, np.random.default_rng(seed)
        width = _BLUR * purchases.step.mean(axis=1, keepdims=True)
        added = follows_costs * purchases.capacity_cost + purchases.step * start
        cost = (purchases.route_cost + added[:, :, None]) / width[:, :, None]
        # A route's odds for a warehouse are those at the start, times a factor that all warehouses share.
        self._odds = np.exp(np.maximum(cost.min(axis=1, keepdims=True) - cost, -2 * _LARGEST_EXPONENT))
        self._slope = purchases.step / width
        self._first_parts = np.flatnonzero(np.diff(purchases.purchase, prepend=-1))
        self._used = np.nonzero(purchases.seen)
        self._worth = purchases.seen.sum(axis=1)[self._used[0]].clip(0, 1)
        self.stated = purchases.least < 0
        self.changes = np.tile(start, (DRAWS, 1))
        self._fit = self._log_likelihood(self.changes)

    def errors(self, changes: Floats) -> Floats:
        """Stated freight is off by a factor, whose log this is. Other freight is off by an amount."""
        return np.where(self.stated, np.log1p(changes), changes)

    def advance(self, widths: Floats) -> None:
        """A step adds one amount to one route, to about half of them or to all. `widths` are the prior's."""
        random, routes, least = self._random, len(self._start), self._purchases.least
        prior = self._log_prior(self.changes, widths)
        for _ in range(min(2 * routes, _MOST_STEPS)):
            moved = random.random((DRAWS, routes)) < random.choice([0, 0, 0.5, 1], (DRAWS, 1))
            moved[np.arange(DRAWS), random.integers(routes, size=DRAWS)] = True
            step = _BLUR ** random.random((DRAWS, 1)) * random.normal(size=(DRAWS, 1))
            tried = self.changes + moved * step
            tried = np.where((tried >= least).all(axis=1, keepdims=True), tried, self.changes)
            fit, own = self._log_likelihood(tried), self._log_prior(tried, widths)
            taken = fit + own - self._fit - prior > -random.exponential(size=DRAWS)
            self.changes[taken], self._fit[taken], prior[taken] = tried[taken], fit[taken], own[taken]

    def _log_prior(self, changes: Floats, widths: Floats) -> Floats:
        errors = self.errors(changes)
        return -((TAILS + 1) / 2 * np.log1p((errors / widths) ** 2 / TAILS) + errors * self.stated).sum(1)

    def _log_likelihood(self, changes: Floats) -> Floats:
        purchases, exponent = self._purchases, self._slope[:, :, None] * (self._start - changes).T
        factor = np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))  # [part, route, draw]
        flow = factor * (self._odds @ (purchases.demand[:, :, None] / (self._odds.swapaxes(1, 2) @ factor)))
        if len(self._first_parts) < len(flow):
            flow = np.add.reduceat(flow, self._first_parts)
        parts = (1 - STRAYS) * flow[self._used] + STRAYS / len(self._start)
        of_parts = purchases.seen[self._used] @ np.log(parts)
        return _WORTH_OF_PARTS * of_parts - self._worth @ np.log1p(_SELDOM_USED / parts)


def draw_freight(vendors: Sequence[Chains]) -> list[Floats]:
    """Each vendor's changes by `[draw, route]`. Stated and other freight each have a width of prior."""
    kind = np.concatenate([chains.stated for chains in vendors]).astype(np.int64)

    def squares() -> Floats:
        return np.hstack([chains.errors(chains.changes) for chains in vendors]) ** 2

    def width_of(squares: Floats, weights: Floats) -> Floats:
        total, count = (np.bincount(kind, part.sum(axis=0), 2) for part in (weights * squares, weights))
        return np.sqrt(total / np.maximum(count, 1e-300)).clip(_BLUR)

    width = width_of(squares(), np.ones((DRAWS, len(kind))))
    for _ in range(_ROUNDS):
        for chains in vendors:
            chains.advance(width[chains.stated.astype(np.int64)])
        found = squares()
        fitted = width_of(found, 1 / (TAILS + found / width[kind] ** 2))
        # Most draws only repeat the prior, which holds its width back, so it is taken half as far again.
        width = (fitted * np.sqrt(fitted / width)).clip(_BLUR)
    # Orders say nothing of what all routes cost alike. Where none has a stated cost, the cheapest stays free.
    return [c.changes - c.changes.min(axis=1, keepdims=True) * (not c.stated.any()) for c in vendors]
