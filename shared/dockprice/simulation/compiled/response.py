"""The response matrix, d arrivals / d costs, measured as orders are split.

Units that a small change of cost would move from one route to another make an edge between the two. Its
weight is the units moved per unit of cost: their quantity, times a triangular kernel of width 2τ over the
cost gap that holds them where they are. A route that is further off gets a faint edge, which keeps a long
step from flooding it. With buying ahead, edges also join one review to another.
"""

import math

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.compiling.jit import routine
from dockprice.simulation.compiled import stock_response
from dockprice.simulation.compiled.ahead import cost_until
from dockprice.simulation.compiled.lines import on_route
from dockprice.simulation.compiled.newsvendor import demand_quantile
from dockprice.simulation.compiled.pricing import in_week, keeper_of, price_routes, route_prices
from dockprice.simulation.compiled.recording import block_for
from dockprice.simulation.compiled.state import Inputs, Outputs, Product, Record, Scratch, Trial
from dockprice.simulation.rules import ELASTIC_WIDTH, FAR_RESPONSE, HIGHEST_SERVICE
from dockprice.simulation.supply_chain import SupplyChain


@routine
def weigh_edges(
    chain: SupplyChain,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    index: int,
    last_cost: float,
    width: float,
) -> None:
    """Fill `scratch.edges` from the LP that was just solved."""
    facts, taken, moved = product.facts[0], trial.earmarked[index], scratch.priority
    best, per_gap, only_supply = product.best[index], 0.5 / width, product.reviews[index].only_supply
    for route in range(facts.routes):
        if only_supply >= 0 and product.routes[route].supply != only_supply:
            continue
        route_prices(chain, product, index, route, scratch.prices[0])
        for warehouse in range(len(best)):
            gap, units = scratch.prices[0, warehouse] - product.best_cost[index, warehouse], taken[warehouse]
            slope = max(1 - gap * per_gap, 0.0) * per_gap + FAR_RESPONSE / (gap + 2 * width)
            moved[warehouse] = units * slope if (gap >= 0) & (gap < np.inf) else 0.0
        for origin in range(facts.routes):
            scratch.edges[origin, route] += on_route(moved, best, origin) if origin != route else 0.0
        for warehouse in range(len(best) if facts.stored else 0):
            stock_response.weigh_move(
                chain.geography,
                product,
                scratch,
                best[warehouse],
                warehouse,
                route,
                warehouse,
                moved[warehouse],
            )
    _weigh_last_pieces(chain, product, scratch, taken, index, last_cost, width)


@routine
def _weigh_last_pieces(
    chain: SupplyChain,
    product: Product,
    scratch: Scratch,
    taken: Floats,
    index: int,
    last_cost: float,
    width: float,
) -> None:
    """Units also move when a warehouse on one route takes the last pieces from a warehouse on another."""
    routes, best, per_gap = product.facts[0].routes, product.best[index], 0.5 / width
    gives, takes = scratch.by_warehouse[0], scratch.by_warehouse[1]
    scratch.by_warehouse.fill(0.0)
    for piece in range(scratch.size.shape[0]):
        costs = scratch.cost[piece]
        for warehouse in range(len(costs) if _any_near(costs, last_cost, 2 * width) else 0):
            nearness = 1 - abs(costs[warehouse] - last_cost) * per_gap
            if nearness > 0:
                size, left = scratch.size[piece, warehouse], taken[warehouse]
                for earlier in range(piece):
                    left -= scratch.size[earlier, warehouse]
                used = min(max(left, 0.0), size)
                gives[warehouse] += used * nearness
                takes[warehouse] += (size - used) * nearness
    leaving, joining = scratch.by_route[0, :routes], scratch.by_route[1, :routes]
    for route in range(routes):
        leaving[route], joining[route] = on_route(gives, best, route), on_route(takes, best, route)
    per_pair = per_gap / max(sum(leaving), sum(joining), 1e-300)
    for origin in range(routes):
        for destination in range(routes if leaving[origin] > 0 else 0):
            scratch.edges[origin, destination] += leaving[origin] * joining[destination] * per_pair
    for one in range(len(best) if product.facts[0].stored else 0):
        for other in range(len(best) if gives[one] > 0 else 0):
            weight = gives[one] * takes[other] * per_pair
            stock_response.weigh_move(
                chain.geography, product, scratch, best[one], one, best[other], other, weight
            )


@routine
def weigh_shares(
    chain: SupplyChain, product: Product, scratch: Scratch, taken: Floats, index: int, width: float
) -> None:
    """A large order's edges: between the routes that have a share or nearly have, and to those far off."""
    routes, band, near = product.facts[0].routes, product.facts[0].band, scratch.by_route[2]
    for warehouse, units in enumerate(taken):
        shares, total = product.route_share[index, warehouse], 0.0
        for route in range(routes if units > 0 else 0):
            near[route] = min(max(1 + shares[route] * band / 4 / width, 0.0), 1.0)
            total += near[route]
        for first in range(routes if total > 0 else 0):
            for second in range(routes if near[first] > 0 else 0):
                weight = near[first] * near[second] / total / math.hypot(band, 2 * width)
                if shares[first] > 0 >= shares[second]:
                    weight += shares[first] * FAR_RESPONSE / (band / 2 * (1 - shares[second]) + 2 * width)
                scratch.edges[first, second] += units * weight
                if product.facts[0].stored:
                    stock_response.weigh_move(
                        chain.geography, product, scratch, first, warehouse, second, warehouse, units * weight
                    )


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
                _add_block(inputs, product, outputs, index, first, second, scale * weight)
    edges[:routes, :routes].fill(0.0)
    if product.facts[0].stored:
        week = product.reviews[index].arrival_week
        stock_response.add_terms(inputs, product, scratch, outputs, index, week, scale)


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
                    _add_block(
                        inputs, product, outputs, index, first, second, slope * share[first] * share[second]
                    )
        if product.facts[0].stored:
            stock_response.weigh_elasticity(chain.geography, product, scratch, index, share, slope)
            stock_response.add_terms(inputs, product, scratch, outputs, index, review.arrival_week, 1.0)


@routine
def _fill_rate(chain: SupplyChain, inputs: Inputs, product: Product, index: int) -> float:
    vendor = in_week(inputs.supply.delivers_like, product.facts[0].main_supply, product.reviews[index].day)
    return chain.deliveries.fill_rate[vendor]


@routine
def add_shifts(
    chain: SupplyChain, inputs: Inputs, product: Product, scratch: Scratch, outputs: Outputs, surplus: int
) -> None:
    """Add an edge between the two reviews that could buy each review's need cheapest.

    The first needs are met by the `surplus` that the product starts with.
    """
    facts, shifts, per_gap, left = product.facts[0], scratch.shifts, 0.5 / inputs.ahead_width, float(surplus)
    for later in range(facts.planned):
        if not product.reviews[later].priced:
            price_routes(chain, inputs, product, scratch, later)
        need, count = product.reviews[later].need - left, 0
        left = max(-need, 0.0)
        for warehouse in range(len(product.share) if need > 0 else 0):
            best, second, least = later, -1, cost_until(chain, product, later, later, warehouse)
            next_least = np.inf
            for index in range(max(later - facts.ahead, 0), min(later, facts.reviews)):
                cost = cost_until(chain, product, index, later, warehouse)
                if cost < least:
                    best, second, least, next_least = index, best, cost, least
                elif cost < next_least:
                    second, next_least = index, cost
            nearness = 1 - (next_least - least) * per_gap
            if second < 0 or not nearness > 0:
                continue
            new = shifts[count]
            new.earlier, new.later, new.weight = min(best, second), max(best, second), 0.0
            new.earlier_route, new.later_route = (
                product.best[new.earlier, warehouse],
                product.best[new.later, warehouse],
            )
            new.keeper = (
                keeper_of(chain.geography, product.routes[new.earlier_route], warehouse)
                if facts.stored
                else -1
            )
            at = 0
            while not _same_shift(shifts[at], new):
                at += 1
            shifts[at].weight += need * product.share[warehouse] * nearness * per_gap
            count += at == count
        for at in range(count):
            _add_shift(
                inputs, product, scratch, outputs, shifts[at], _fill_rate(chain, inputs, product, later)
            )


@routine
def _same_shift(one: Record, other: Record) -> bool:
    same_routes = one.earlier_route == other.earlier_route and one.later_route == other.later_route
    return (
        same_routes
        and one.earlier == other.earlier
        and one.later == other.later
        and one.keeper == other.keeper
    )


@routine
def _add_shift(
    inputs: Inputs, product: Product, scratch: Scratch, outputs: Outputs, shift: Record, fill_rate: float
) -> None:
    """Moving a unit earlier adds to some weeks' arrivals, takes from others', and adds to stock between."""
    facts, terms, rows, nodes = product.facts[0], scratch.terms, scratch.term_rows, len(product.storage)
    earlier, later, count = product.reviews[shift.earlier], product.reviews[shift.later], 0
    first, last = earlier.first_week, max(earlier.last_week, later.last_week)
    terms.fill(0.0)
    for load in product.loads[: facts.limited_loads]:
        for side in range(2):
            index, number = (shift.later, shift.later_route) if side else (shift.earlier, shift.earlier_route)
            route, review = product.routes[number], product.reviews[index]
            row, each = load * nodes + route.node, inputs.usage[route.supply, load] * (1 - 2 * side)
            count += not side or rows[count - 1] != row
            rows[count - 1] = row
            for week in range(review.first_week, review.last_week + 1):
                terms[count - 1, week] += each * product.chance[index, number, week]
    for load in range(len(inputs.stored) if facts.stored else 0):
        if inputs.stored[load]:
            rows[count] = load * nodes + shift.keeper
            terms[count, earlier.arrival_week : later.arrival_week].fill(
                inputs.usage[facts.main_supply, load]
            )
            count += 1
    for one in range(count):
        for other in range(one, count):
            weight = shift.weight * fill_rate * (0.5 if one == other else 1.0)
            _add_outer(outputs, rows[one], terms[one], rows[other], terms[other], first, last, weight)


@routine
def _add_block(
    inputs: Inputs, product: Product, outputs: Outputs, index: int, first: int, second: int, weight: float
) -> None:
    """Add weight × P(week t) × P(week s), for each pair of loads."""
    review, one, other = product.reviews[index], product.routes[first], product.routes[second]
    loads, nodes = product.loads[: product.facts[0].limited_loads], len(product.storage)
    weight *= 0.5 if first == second else 1.0
    for load in loads:
        for other_load in loads:
            _add_outer(
                outputs,
                load * nodes + one.node,
                product.exposure[index, first],
                other_load * nodes + other.node,
                product.exposure[index, second],
                review.first_week,
                review.last_week,
                weight * inputs.usage[one.supply, load] * inputs.usage[other.supply, other_load],
            )


@routine
def _add_outer(
    outputs: Outputs,
    row: int,
    weeks: Floats,
    other_row: int,
    other_weeks: Floats,
    first: int,
    last: int,
    weight: float,
) -> None:
    """The matrix is the blocks plus their transpose."""
    if row > other_row:
        row, weeks, other_row, other_weeks = other_row, other_weeks, row, weeks
    block = block_for(outputs, row, other_row)
    for week in range(first, last + 1):
        part = weight * weeks[week]
        for other in range(first, last + 1):
            outputs.blocks[block, week, other] += part * other_weeks[other]
