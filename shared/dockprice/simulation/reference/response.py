"""The response matrix, d arrivals / d costs, from the LPs that a trial solved.

Units that a small change of cost would move from one route to another make an edge between the two. Its
weight is the units moved per unit of cost: their quantity, times a triangular kernel of width 2τ over the
cost gap that holds them where they are.

Where a limit on stock counts the product, an edge joins two *ways*: a route, with the node that keeps what it
brings. A unit is taken to stay there for as long as the buyer pays for, which keeps the response symmetric.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats, Ints
from dockprice.simulation.reference.ahead import Reviews
from dockprice.simulation.reference.buying_lp import pieces
from dockprice.simulation.reference.large_orders import share_edges
from dockprice.simulation.reference.policy import newsvendor_level
from dockprice.simulation.reference.product import Product
from dockprice.simulation.reference.review_days import ReviewDay
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.reference.stock import Surplus
from dockprice.simulation.rules import ELASTIC_WIDTH, FAR_RESPONSE, HIGHEST_SERVICE
from dockprice.simulation.work import Request


class Purchase(NamedTuple):
    review: Review
    day: ReviewDay
    # By [route, warehouse]. With elastic buying, None stands for the response of the quantity itself.
    split: Floats | None


class Response:
    def __init__(self, request: Request) -> None:
        self._size, self._width, self._ahead_width = (
            request.costs.size,
            request.response_width,
            request.ahead_width,
        )
        self._limited = np.array([load.limited for load in request.loads])
        self._matrix = sparse.csr_array((self._size, self._size))

    def add(self, product: Product, purchases: list[Purchase], scale: float) -> None:
        keepers = np.array([product.keepers(offer.node) for offer in product.offers])
        nodes = product.costs.shape[1]
        ways, way_of = np.unique(
            np.arange(len(keepers))[:, None] * nodes + keepers * product.stored_usage.any(),
            return_inverse=True,
        )
        way_of = way_of.reshape(keepers.shape)
        for review, today, split in purchases:
            if split is None:
                slopes = _elasticity(review, way_of)
            else:  # [way, way]: units lost per unit of cost
                slopes = _laplacian(self._edges(review, split.sum(axis=0), way_of))
            chances = today.chances.copy()
            chances[:, -1] = np.sqrt(chances[:, -1] * (chances[:, -1] + today.after_horizon))
            effects = [
                self._arrivals(product, route, chances[route]) + _stay(product, keeper, today.arrival_week)
                for route, keeper in zip(*np.divmod(ways, nodes), strict=True)
            ]
            self._add(np.array(effects), scale * _fill_rate(today) * slopes)

    def add_surpluses(self, product: Product, surpluses: list[Surplus], scale: float) -> None:
        """Edges from each node that is nearly too dear to keep a surplus, to the warehouses with room."""
        warehouses = product.chain.geography.warehouse_node
        for dock, week, units in surpluses:
            staying, full = product.staying_cost(week), product.full_cost(dock, week)
            level, keeper = np.zeros_like(staying), product.keepers(dock)[0]
            level[warehouses] = product.levels[week] * np.isfinite(product.lane_cost[dock])
            room, part = level * (staying <= full), level / level.sum()
            if keeper not in warehouses:
                part = part * (staying[keeper] > full) + (np.arange(len(part)) == keeper)
            edges = np.outer(part * self._nearness(staying - full) / (2 * self._width), room / room.sum())
            effects = np.array([_stay(product, node, week) for node in range(len(part))])
            self._add(effects, scale * units * _laplacian(edges))

    def add_shifts(self, reviews: Reviews, position: int) -> None:
        """An edge between the two reviews that could buy each need cheapest, once the surplus is used."""
        product, surplus = reviews.product, max(position - reviews.days[0].target, 0)
        needs = np.diff(np.maximum(np.cumsum(reviews.needs) - surplus, 0), prepend=0)
        for later in np.flatnonzero(needs).tolist():
            options = [later, *range(max(later - reviews.reach, 0), min(later, reviews.in_horizon))]
            costs = np.array([reviews.cost_until(index, later) for index in options])
            for warehouse in np.flatnonzero(np.isfinite(costs[0]) & (len(options) > 1)):
                ranked = np.argsort(costs[:, warehouse], kind="stable")[:2]
                first, second = sorted(options[rank] for rank in ranked)
                routes = (reviews.best_routes(index)[warehouse] for index in (first, second))
                gained, lost = (
                    self._arrivals(product, route, reviews.days[index].chances[route])
                    for index, route in zip((first, second), routes, strict=True)
                )
                weeks = slice(reviews.days[first].arrival_week, reviews.days[second].arrival_week)
                gained[:, reviews.keepers(first)[warehouse], weeks] += product.stored_usage[:, None]
                nearness = max(1 - np.ptp(costs[ranked, warehouse]) / (2 * self._ahead_width), 0)
                weight = needs[later] * product.share[warehouse] * nearness / (2 * self._ahead_width)
                self._add((gained - lost)[None], np.array([[weight * _fill_rate(reviews.days[later])]]))

    def matrix(self) -> sparse.csr_array:
        return self._matrix

    def _arrivals(self, product: Product, route: int, chances: Floats) -> Floats:
        """`[load, node, week]`, of a unit down this route."""
        offer, arrivals = product.offers[route], np.zeros_like(product.costs)
        arrivals[:, offer.node] = np.outer(product.received_usage[offer.supply] * self._limited, chances)
        return arrivals

    def _add(self, effects: Floats, slopes: Floats) -> None:
        moved = sparse.csr_array(effects.reshape(len(effects), -1))
        self._matrix -= moved.T @ sparse.csr_array(slopes) @ moved

    def _nearness(self, gap: Floats) -> Floats:
        return np.maximum(1 - np.abs(gap) / (2 * self._width), 0)

    def _edges(self, review: Review, taken: Floats, way_of: Ints) -> Floats:
        """`way_of` is by `[route, warehouse]`."""
        ways, reached = way_of.max() + 1, np.isfinite(review.route_cost).any(axis=0)
        edges = np.zeros((ways, ways))
        if review.saving_band:
            np.add.at(edges, (way_of[:, None], way_of), share_edges(review, taken, self._width))
            return edges
        costs, taken, way_of = review.route_cost[:, reached], taken[reached], way_of[:, reached]
        best, gaps = _cheapest(costs, way_of), costs - costs.min(axis=0)
        nearness = self._nearness(gaps) + FAR_RESPONSE / (1 + gaps / (2 * self._width))
        np.add.at(edges, (best, way_of), taken * nearness)

        # Units also move when a warehouse on one route takes the last pieces from a warehouse on another.
        room, piece_cost = (part[:, reached] for part in pieces(review))
        room, cost = np.minimum(room, taken.sum()), costs.min(axis=0) + review.stake * piece_cost
        used = np.clip(taken - (np.cumsum(room, axis=0) - room), 0, room)
        nearness = self._nearness(cost - cost[used > 1e-7].max())
        leaving = np.bincount(best, (used * nearness).sum(axis=0), ways)
        joining = np.bincount(best, ((room - used) * nearness).sum(axis=0), ways)
        return (edges + np.outer(leaving, joining) / max(leaving.sum(), joining.sum())) / (2 * self._width)


def _laplacian(edges: Floats) -> Floats:
    both = (edges + edges.T) * (1 - np.eye(len(edges)))
    return np.diag(both.sum(axis=1)) - both


def _cheapest(costs: Floats, way_of: Ints) -> Ints:
    """Each warehouse's way."""
    return way_of[costs.argmin(axis=0), np.arange(costs.shape[1])]


def _fill_rate(today: ReviewDay) -> float:
    product = today.product
    return float(product.chain.deliveries.fill_rate[product.delivers_like(product.main, today.day)])


def _stay(product: Product, node: int, week: int) -> Floats:
    """`[load, node, week]`, of a unit's stay in stock. After the horizon, that is nothing."""
    stock = np.zeros_like(product.costs)
    stock[:, node, week : week + 1] = product.stored_usage[:, None] * product.stay_weeks
    return stock


def _elasticity(review: Review, way_of: Ints) -> Floats:
    """How the order itself shrinks as the nodes that it would use grow dearer."""
    ratios = review.service_level - ELASTIC_WIDTH, min(review.service_level + ELASTIC_WIDTH, HIGHEST_SERVICE)
    less, more = (
        max(newsvendor_level(review.cover_mean, review.cover_variance, at) - review.position, 0)
        for at in ratios
    )
    share = np.bincount(_cheapest(review.route_cost, way_of), review.demand_share, way_of.max() + 1)
    return np.outer(share, share) * max(more - less, 0) / (ratios[1] - ratios[0]) / review.stake
