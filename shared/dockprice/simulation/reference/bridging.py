"""Bridging: a faster, dearer vendor supplies what would run out before the usual one can deliver."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats
from dockprice.simulation.reference.review_days import ReviewDay
from dockprice.simulation.reference.stock import Stock


class Bridge(NamedTuple):
    supply: int
    route_cost: Floats  # [route, warehouse]; infinite for other vendors' routes
    premium: float  # for a unit, over the usual cost
    ready: int  # the day on which an order would be on the shelves
    until: int  # the day on which a cheaper vendor takes over


def bridges(review: ReviewDay) -> Iterator[Bridge]:
    """The vendors that cost less than a lost sale, from the cheapest on, each faster than the one before."""
    product, until = review.product, review.on_shelf_day(review.product.main.supply)
    supplies, options = np.array([offer.supply for offer in product.offers]), []
    for supply in np.unique(supplies).tolist():
        route_cost = np.where((supplies == supply)[:, None], review.route_cost, np.inf)
        reached = np.isfinite(route_cost).any(axis=0)
        if share := product.share[reached].sum():
            added = route_cost.min(axis=0)[reached] - review.route_cost.min(axis=0)[reached]
            options.append(
                Bridge(
                    supply, route_cost, added @ product.share[reached] / share, review.on_shelf_day(supply), 0
                )
            )
    for bridge in sorted(options, key=lambda option: option.premium):
        if bridge.ready < until and bridge.premium < product.shortage(review.day):
            yield bridge._replace(until=until)
            until = bridge.ready


def safety_score(review: ReviewDay, premium: float) -> float:
    """A bridged unit is worth its premium while the chance of selling it is above premium / shortage."""
    level = min(1 - premium / review.product.shortage(review.day), review.service_level)
    return float(special.ndtri(max(level, 0.5)))


def shortfall(stock: Stock, until: int, score: float = 0.0) -> float:
    """The sales lost before `until`, if demand runs `score` standard deviations above its mean."""
    to_shelf = stock.product.chain.deliveries.dock_to_shelf
    coming = [
        (max(int(shipment.due + 0.5 + 1e-9), stock.day) + to_shelf[shipment.vendor], shipment.on_order)
        for shipment in stock.shipments
        if shipment.on_order
    ]
    most = 0.0
    for end in {until, *(min(day, until) for day, _ in coming)}:  # Stock is lowest just before each delivery.
        mean, variance = stock.product.demand_between(stock.day, end)
        supplied = stock.total + sum(units for day, units in coming if day < end)
        most = max(most, mean + score * math.sqrt(variance) - supplied)
    return most
