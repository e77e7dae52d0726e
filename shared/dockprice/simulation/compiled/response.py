"""The response matrix, d arrivals / d costs, measured as orders are split.

Units that a small change of cost would move from one route to another make an edge between the two. Its
weight is the units moved per unit of cost: their quantity, times a triangular kernel of width 2τ over the
cost gap that holds them where they are.
"""

from dockprice.base.arrays import Floats
from dockprice.simulation.compiled.newsvendor import demand_quantile
from dockprice.simulation.compiled.product import in_week
from dockprice.simulation.compiled.state import Inputs, Outputs, Product, Scratch, Trial
from dockprice.simulation.jit import routine
from dockprice.simulation.rules import ELASTIC_WIDTH, HIGHEST_SERVICE
from dockprice.simulation.supply_chain import SupplyChain


@routine
def weigh_edges(
    product: Product, trial: Trial, scratch: Scratch, index: int, last_cost: float, width: float
) -> None:
    """Fill `scratch.edges` from the LP that was just solved."""
    routes, taken = product.facts[0].routes, trial.earmarked[index]
    best, per_gap = product.best[index], 0.5 / width
    leaving, joining = scratch.by_route[0, :routes], scratch.by_route[1, :routes]
    leaving.fill(0.0)
    joining.fill(0.0)
    # Units also move when a warehouse on one route takes the last pieces from a warehouse on another.
    for piece in range(scratch.size.shape[0]):
        costs = scratch.cost[piece]
        for warehouse in range(len(costs) if _any_near(costs, last_cost, 2 * width) else 0):
            nearness = 1 - abs(costs[warehouse] - last_cost) * per_gap
            if nearness > 0:
                size, left = scratch.size[piece, warehouse], taken[warehouse]
                for earlier in range(piece):
                    left -= scratch.size[earlier, warehouse]
                used = min(max(left, 0.0), size)
                leaving[best[warehouse]] += used * nearness
                joining[best[warehouse]] += (size - used) * nearness
    first, second, moved = product.best_cost[index], product.runner_up_cost[index], scratch.priority
    for warehouse in range(len(best)):
        nearness = 1 - (second[warehouse] - first[warehouse]) * per_gap
        moved[warehouse] = taken[warehouse] * (nearness if nearness > 0 else 0.0) * per_gap
    for warehouse, runner_up in enumerate(product.runner_up[index]):
        scratch.edges[best[warehouse], runner_up] += moved[warehouse]
    rivals = max(sum(leaving), sum(joining), 1e-300)
    for origin in range(routes):
        for destination in range(routes if leaving[origin] > 0 else 0):
            scratch.edges[origin, destination] += leaving[origin] * joining[destination] / rivals * per_gap


@routine
def _any_near(costs: Floats, cost: float, reach: float) -> bool:
    """Without a branch, so that it runs in vector registers. Most pieces are far from the last unit's."""
    near = 0
    for index in range(len(costs)):
        near += abs(costs[index] - cost) < reach
    return near > 0


@routine
def add_edges(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    scratch: Scratch,
    outputs: Outputs,
    index: int,
    scale: float,
) -> None:
    """Add the edges' Laplacian to the response, and clear them."""
    routes, edges = product.facts[0].routes, scratch.edges
    scale *= _fill_rate(chain, inputs, product, index)
    for first in range(routes):
        degree = 0.0
        for second in range(routes):
            degree += edges[first, second] + edges[second, first] if second != first else 0.0
        for second in range(first, routes if degree > 0 else 0):
            weight = degree if second == first else -edges[first, second] - edges[second, first]
            if weight != 0:
                _add_block(product, outputs, index, first, second, scale * weight)
    edges[:routes, :routes].fill(0.0)


@routine
def add_elasticity(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    scratch: Scratch,
    outputs: Outputs,
    index: int,
    position: int,
    scale: float,
) -> None:
    """Add how the order itself shrinks as the nodes that it would use grow dearer."""
    review, routes = product.reviews[index], product.facts[0].routes
    lower, higher = review.ratio - ELASTIC_WIDTH, min(review.ratio + ELASTIC_WIDTH, HIGHEST_SERVICE)
    less = max(demand_quantile(review.mean, review.variance, lower) - position, 0.0)
    more = max(demand_quantile(review.mean, review.variance, higher) - position, 0.0)
    if more > less:
        slope = (
            scale
            * _fill_rate(chain, inputs, product, index)
            * (more - less)
            / (higher - lower)
            / review.stake
        )
        share = scratch.by_route[0, :routes]
        share.fill(0.0)
        for warehouse in range(len(product.share)):
            share[product.best[index, warehouse]] += product.share[warehouse]
        for first in range(routes):
            for second in range(first, routes if share[first] > 0 else 0):
                if share[second] > 0:
                    _add_block(product, outputs, index, first, second, slope * share[first] * share[second])


@routine
def _fill_rate(chain: SupplyChain, inputs: Inputs, product: Product, index: int) -> float:
    vendor = in_week(inputs.supply.delivers_like, product.facts[0].main_supply, product.reviews[index].day)
    return chain.deliveries.fill_rate[vendor]


@routine
def _add_block(
    product: Product, outputs: Outputs, index: int, first: int, second: int, weight: float
) -> None:
    """Add weight × P(week t) × P(week s). The matrix is the blocks plus their transpose."""
    if product.routes[first].node > product.routes[second].node:
        first, second = second, first
    pair = product.routes[first].node, product.routes[second].node
    if outputs.block_of[pair] == 0:
        outputs.counts[0].blocks += 1
        outputs.block_of[pair] = outputs.counts[0].blocks
    block, review = outputs.block_of[pair] - 1, product.reviews[index]
    weight *= 0.5 if first == second else 1.0
    for week in range(review.first_week, review.last_week + 1):
        part = weight * product.chance[index, first, week]
        for other in range(review.first_week, review.last_week + 1):
            outputs.blocks[block, week, other] += part * product.chance[index, second, other]
