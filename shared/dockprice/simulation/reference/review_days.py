"""What is known of a product on each of its review days, whatever its stock: costs, chances and demand."""

from functools import cached_property

import numpy as np

from dockprice.simulation import rules
from dockprice.simulation.open_days import next_weekday
from dockprice.simulation.reference.policy import newsvendor_level
from dockprice.simulation.reference.product import Offer, Product


class ReviewDay:
    def __init__(self, product: Product, day: int) -> None:
        self.product, self.day = product, day
        self.lead_time = float(product.chain.deliveries.lead_mean[product.delivers_like(product.main, day)])
        self.arrival_week = min((day + _rounded(self.lead_time)) // 7, product.chain.weeks)
        self.fixed_days = product.shelf_days + max(self._next_orders_wait(late) for late in (False, True))
        self.cover_mean, self.cover_variance = product.cover_demand(day, self.fixed_days)
        self.service_level, self.stake = product.service_and_stake(day)

        # By [route, week].
        self.chances = np.array(
            [
                product.arrival_chances(
                    product.delivers_like(offer, day), offer.vendor, offer.node, day + offer.extra_days
                )
                for offer in product.offers
            ]
        )
        prices = np.array(
            [product.received_usage[offer.supply] @ product.costs[:, offer.node] for offer in product.offers]
        )
        self.after_horizon = np.maximum(1 - self.chances.sum(axis=1), 0)
        # The target allows only for the shortest wait for a closure to end. A route that waits longer loses
        # sales.
        waits = np.array([self.waits(offer, day)[1] for offer in product.offers])
        waiting = self.stake * np.minimum((waits - waits.min()) / product.review_days, 1)
        charge = (self.chances * prices).sum(axis=1) + waiting

        # By [route, warehouse]. For the choice of route, the last week's cost also holds after it.
        self.usual_route_cost = product.free_route_cost + waiting[:, None]
        self.cost_in_horizon = product.free_route_cost + charge[:, None]
        staying = product.staying_cost(self.arrival_week)[
            [product.keepers(offer.node) for offer in product.offers]
        ]
        self.route_cost = self.cost_in_horizon + (self.after_horizon * prices[:, -1])[:, None] + staying

    @cached_property
    def ratio(self) -> float:
        """The service level. With elastic buying, what capacity costs add is taken off a shortage."""
        product = self.product
        if not product.chain.settings.elastic:
            return self.service_level
        reached = np.isfinite(self.route_cost).any(axis=0)
        added = self.route_cost.min(axis=0)[reached] - product.free_route_cost.min(axis=0)[reached]
        premium = added @ product.share[reached] / (product.share[reached].sum() or 1)
        stake = self.stake * (1 + rules.STAKE_SCATTER * (2 * product.phase - 1))
        return min(self.service_level - premium / stake, max(self.service_level, rules.HIGHEST_SERVICE))

    @cached_property
    def target(self) -> int:
        return _rounded(newsvendor_level(self.cover_mean, self.cover_variance, self.ratio))

    def waits(self, offer: Offer, day: int, late: bool = False) -> tuple[int, int]:
        """The days that a usual order, or a late one, waits for a weekday and for a closure."""
        chain, like = self.product.chain, self.product.delivers_like(offer, day)
        due = (
            day
            + offer.extra_days
            + (chain.deliveries.lead_late[like] if late else _rounded(chain.deliveries.lead_mean[like]))
        )
        weekday = next_weekday(chain.calendars, offer.vendor, offer.node, due)
        return weekday - due, self.product.open_on(offer.vendor, offer.node, due) - weekday

    def on_shelf_day(self, supply: int) -> int:
        """When an order placed with this vendor today is expected to be ready for sale."""
        deliveries, offers = (
            self.product.chain.deliveries,
            [o for o in self.product.offers if o.supply == supply],
        )
        lead = _rounded(deliveries.lead_mean[self.product.delivers_like(offers[0], self.day)])
        wait = min(sum(self.waits(offer, self.day)) for offer in offers)
        return self.day + lead + wait + int(deliveries.dock_to_shelf[offers[0].vendor])

    def _next_orders_wait(self, late: bool) -> int:
        product = self.product
        waits = np.array(
            [self.waits(offer, self.day + product.review_days, late) for offer in product.offers]
        )
        main = [offer.supply == product.main.supply for offer in product.offers]
        return int(waits[main, 0].max() + waits[:, 1].min())


def _rounded(value: float) -> int:
    return int(value + 0.5 + 1e-9)
