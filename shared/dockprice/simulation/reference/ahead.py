"""Buying ahead: a review also buys what later reviews would, where that saves more than holding it costs."""

import itertools
import math

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.simulation import rules
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.review_days import ReviewDay


class Reviews:
    """A product's review days. Those after the horizon are there so that their needs may be bought ahead."""

    def __init__(self, product: Product) -> None:
        self.product, settings, every = product, product.chain.settings, product.review_days
        spare_days = product.catalogue.known_handling().shelf_life_days[0] - product.shelf_days
        self.reach = int(max(np.fmin(spare_days, 7 * settings.ahead_weeks), 0)) // every  # in reviews
        end = 7 * product.chain.weeks
        self.days = [
            ReviewDay(product, day)
            for day in range(product.first_review_day, end + self.reach * every, every)
        ]
        self.in_horizon = sum(review.day < end for review in self.days)

        daily = max(settings.holding_rate, rules.LEAST_HOLDING_RATE) * product.value / 365
        self.needs, self.holding = [0.0], [0.0]  # Holding is from the first review to each.
        for before, review in itertools.pairwise(self.days if self.reach else ()):
            sold, variance = product.demand_between(before.day, review.day)
            self.needs.append(
                max(sold + min(review.cover_mean - before.cover_mean, review.target - before.target), 0)
            )
            # If less sells meanwhile, the difference stays until demand after the cover period takes it.
            covered = review.day + int(review.fixed_days + review.lead_time + 1e-9)
            rate = product.demand_between(covered, covered + every)[0] / every
            left_over = min(
                rules.MEAN_SHORTFALL * math.sqrt(variance) / max(rate, 1e-9), rules.LONGEST_LEFT_OVER
            )
            self.holding.append(self.holding[-1] + daily * (every + left_over))

    def best_routes(self, index: int) -> Ints:
        return self.days[index].route_cost.argmin(axis=0)

    def keepers(self, index: int) -> Ints:
        """By `[warehouse]`: where what this review buys early would stay."""
        offers = self.product.offers
        return np.array(
            [self.product.keepers(offers[route].node)[at] for at, route in enumerate(self.best_routes(index))]
        )

    def cost_until(self, index: int, later: int) -> Floats:
        """By `[warehouse]`: of buying a unit at one review and holding it until a later one."""
        review, best = self.days[index], self.best_routes(index)
        weeks = slice(review.arrival_week, self.days[later].arrival_week)
        storage = self.product.storage_price[self.keepers(index), weeks].sum(axis=1)
        return (
            review.cost_in_horizon[best, np.arange(len(best))]
            + self.holding[later]
            - self.holding[index]
            + storage
        )

    def early(self, index: int) -> Floats:
        """By `[warehouse]`. A later review's need is bought only as far as those before it are."""
        reached = np.isfinite(self.days[index].route_cost).any(axis=0)
        early, part = np.zeros(len(reached)), 1.0
        for later in range(index + 1, min(index + self.reach + 1, len(self.days))):
            saving = self.cost_until(later, later)[reached] - self.cost_until(index, later)[reached]
            band = rules.AHEAD_BAND * (self.holding[later] - self.holding[index])
            part = np.minimum(part, 0.5 + saving / band).clip(0)
            early[reached] += part * self.product.share[reached] * self.needs[later]
        return early
