"""The response matrix, d arrivals / d costs, from the LPs that a trial solved.

Units that a small change of cost would move from one route to another make an edge between the two. Its
weight is the units moved per unit of cost: their quantity, times a triangular kernel of width 2τ over the
cost gap that holds them where they are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.simulation.reference.buying_lp import pieces
from dockprice.simulation.reference.policy import newsvendor_level
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.rules import ELASTIC_WIDTH, HIGHEST_SERVICE


class Purchase(NamedTuple):
    review: Review
    chances: Floats  # [route, week] of arrival
    split: Floats  # [route, warehouse]; all 0 if nothing was ordered
    elastic: bool


class Response:
    def __init__(self, shape: tuple[int, ...], width: float) -> None:
        self._weeks, self._size, self._width = shape[1], shape[0] * shape[1], width
        self._entries: list[Floats] = [np.zeros((3, 0))]

    def add(self, product: Product, purchases: list[Purchase], scale: float) -> None:
        cells = np.array([offer.node for offer in product.offers])[:, None] * self._weeks + np.arange(
            self._weeks
        )
        for review, chances, split, elastic in purchases:
            slopes = np.zeros((len(split), len(split)))  # [route, route]: units lost per unit of cost
            if split.any():
                edges = self._edges(review, split.sum(axis=0))
                slopes += np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T
            if elastic:
                slopes += _elasticity(review)
            fill_rate = product.chain.deliveries.fill_rate[product.delivers_like(product.main, review.day)]
            block = (
                -scale
                * fill_rate
                * np.einsum("ab,at,bs->atbs", slopes, chances, chances).reshape(cells.size, -1)
            )
            rows, columns = np.nonzero(block)
            self._entries.append(np.array([block[rows, columns], cells.flat[rows], cells.flat[columns]]))

    def matrix(self) -> sparse.csr_array:
        values, *cells = np.concatenate(self._entries, axis=1)
        return sparse.csr_array(
            (values, tuple(cell.astype(np.int64) for cell in cells)), shape=(self._size, self._size)
        )

    def _nearness(self, gap: Floats) -> Floats:
        return np.maximum(1 - np.abs(gap) / (2 * self._width), 0)

    def _edges(self, review: Review, taken: Floats) -> Floats:
        routes, reached = len(review.routes), np.isfinite(review.route_cost).any(axis=0)
        ranked = np.argsort(review.route_cost, axis=0, kind="stable")[:, reached]
        ranked_cost = np.sort(review.route_cost, axis=0)[:, reached]
        best, taken, edges = ranked[0], taken[reached], np.zeros((routes, routes))
        if routes > 1:
            np.add.at(edges, (best, ranked[1]), taken * self._nearness(ranked_cost[1] - ranked_cost[0]))

        # Units also move when a warehouse on one route takes the last pieces from a warehouse on another.
        room, piece_cost = (part[:, reached] for part in pieces(review))
        room, cost = np.minimum(room, taken.sum()), ranked_cost[0] + review.stake * piece_cost
        used = np.clip(taken - (np.cumsum(room, axis=0) - room), 0, room)
        nearness = self._nearness(cost - cost[used > 1e-7].max())
        leaving = np.bincount(best, (used * nearness).sum(axis=0), routes)
        joining = np.bincount(best, ((room - used) * nearness).sum(axis=0), routes)
        return (edges + np.outer(leaving, joining) / max(leaving.sum(), joining.sum())) / (2 * self._width)


def _elasticity(review: Review) -> Floats:
    """How the order itself shrinks as the nodes that it would use grow dearer."""
    ratios = review.service_level - ELASTIC_WIDTH, min(review.service_level + ELASTIC_WIDTH, HIGHEST_SERVICE)
    less, more = (
        max(newsvendor_level(review.cover_mean, review.cover_variance, at) - review.position, 0)
        for at in ratios
    )
    share = np.bincount(review.route_cost.argmin(axis=0), review.demand_share, len(review.routes))
    return np.outer(share, share) * max(more - less, 0) / (ratios[1] - ratios[0]) / review.stake
