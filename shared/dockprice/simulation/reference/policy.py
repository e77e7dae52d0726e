"""The decisions of the model."""

import heapq
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats, Ints
from dockprice.simulation.reference.buying_lp import solve_buying_lp
from dockprice.simulation.reference.large_orders import route_shares, usual_costs
from dockprice.simulation.reference.situations import CustomerOrder, Receipt, Review
from dockprice.simulation.rules import POISSON_BAND


class Policy:
    """How stock is bought, placed and sold. Subclass it, and override any of the decisions."""

    def target_position(self, review: Review) -> float:
        """The newsvendor quantile of demand over the cover period."""
        return newsvendor_level(review.cover_mean, review.cover_variance, review.service_level)

    def order_quantity(self, review: Review, target: int) -> int:
        """Target less position, then the minimum, the case pack and the maximum."""
        if target <= review.position:
            return 0
        cases = math.ceil(max(target - review.position, review.min_order) / review.case_pack)
        return int(min(cases, np.floor(review.max_order / review.case_pack))) * review.case_pack

    def split(self, review: Review, quantity: int) -> Floats:
        """Units by `[route, warehouse]` that sum to the quantity. They are then rounded to cases by route."""
        if not review.saving_band:
            return solve_buying_lp(review, quantity)
        by_warehouse = solve_buying_lp(replace(review, route_cost=usual_costs(review)), quantity).sum(axis=0)
        return by_warehouse * route_shares(review).clip(0)

    def place(self, receipt: Receipt) -> Ints:
        """Units to send to each warehouse. Each in turn goes to the one that is furthest below its level."""
        units, position, level = receipt.units, receipt.position, receipt.level
        if receipt.may_store:
            units = min(units, int(np.maximum(np.floor(level - position + 0.5), 0).sum()))
        sent = np.zeros(len(level), np.int64)
        queue = [((position[at] + 0.5) / level[at], at) for at in np.flatnonzero(level)] if units else []
        heapq.heapify(queue)
        for _ in range(units):
            at = queue[0][1]
            sent[at] += 1
            heapq.heapreplace(queue, ((position[at] + sent[at] + 0.5) / level[at], at))
        return sent

    def fulfil(self, order: CustomerOrder) -> Mapping[int, int]:
        """Units to take from each warehouse. What is not taken is a lost sale."""
        taken = {order.preferred: min(order.units, order.stock[order.preferred])}
        left = order.units - taken[order.preferred]
        for warehouse in order.fallbacks:
            if left == 0:
                break
            if warehouse != order.preferred and order.stock[warehouse]:
                taken[warehouse] = min(left, order.stock[warehouse])
                left -= taken[warehouse]
        return taken


def newsvendor_level(mean: float, variance: float, ratio: float) -> float:
    """Demand is normal when its variance is below its mean, Poisson at it, and gamma above."""
    if mean <= 0 or ratio <= 0:
        return 0.0
    if variance < mean * (1 - POISSON_BAND):
        return max(float(mean + special.ndtri(ratio) * math.sqrt(variance)), 0.0)
    if variance <= mean * (1 + POISSON_BAND):
        return float(math.ceil(special.pdtrik(ratio, mean))) if ratio > math.exp(-mean) else 0.0
    return float(special.gammaincinv(mean**2 / variance, ratio) * variance / mean)
