"""How a large order is shared between routes. `docs/model.md` has the rule for two.

With more, the shares are those of least cost, once a penalty for leaving the usual route is added. The
penalty is a quarter of the band, times the sum of the squared changes in the shares.
"""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.rules import FAR_RESPONSE


def usual_costs(review: Review) -> Floats:
    """`[route, warehouse]`, without capacity costs, of the routes that this order may take."""
    return np.where(np.isfinite(review.route_cost), review.usual_route_cost, np.inf)


def route_shares(review: Review) -> Floats:
    """`[route, warehouse]`. Below 0, a share says how far the route is from getting any.

    It is the nearest point to the usual choice, less twice the costs over the band, whose shares add up to 1.
    """
    usual = np.arange(len(review.routes))[:, None] == usual_costs(review).argmin(axis=0)
    cheapest = np.nan_to_num(review.route_cost.min(axis=0), posinf=0)
    point = usual - 2 * (review.route_cost - cheapest) / review.saving_band
    excess = (np.cumsum(-np.sort(-point, axis=0), axis=0) - 1) / np.arange(1, len(point) + 1)[:, None]
    return point - np.nan_to_num(excess.max(axis=0), neginf=0)


def share_edges(review: Review, taken: Floats, width: float) -> Floats:
    """`[route, route, warehouse]`: edges among routes with a share, or nearly, and to those far off."""
    shares = route_shares(review)
    far = (shares <= 0) * FAR_RESPONSE / (review.saving_band / 2 * (1 - shares.clip(max=0)) + 2 * width)
    near = np.clip(1 + shares * review.saving_band / (4 * width), 0, 1)
    weights = taken / np.maximum(near.sum(axis=0), 1e-300) / np.hypot(review.saving_band, 2 * width)
    return (near * weights)[:, None] * near + (taken * shares.clip(0))[:, None] * far
