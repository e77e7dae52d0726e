"""The response's terms for stock, for a product that a limit on stock counts.

A unit is taken to stay at its keeper for as long as the buyer pays for, which keeps the response symmetric.
The terms are gathered by route and by node, and then written to the rows of their loads.
"""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.compiling.jit import routine
from dockprice.simulation.compiled.placement import full_cost
from dockprice.simulation.compiled.pricing import keeper_of, stay_weeks, staying_cost, surplus_keeper
from dockprice.simulation.compiled.recording import block_for
from dockprice.simulation.compiled.state import Inputs, Outputs, Product, Scratch
from dockprice.simulation.supply_chain import Geography, SupplyChain


@routine
def weigh_move(
    geography: Geography,
    product: Product,
    scratch: Scratch,
    route: int,
    warehouse: int,
    other_route: int,
    other_warehouse: int,
    weight: float,
) -> None:
    """For an edge between two ways of buying a unit, each a route and the warehouse that it is for."""
    node = keeper_of(geography, product.routes[route], warehouse)
    other = keeper_of(geography, product.routes[other_route], other_warehouse)
    if node != other:
        _join_nodes(scratch.between_nodes, node, other, weight)
        scratch.route_by_node[route, node] += weight
        scratch.route_by_node[route, other] -= weight
        scratch.route_by_node[other_route, node] -= weight
        scratch.route_by_node[other_route, other] += weight


@routine
def _join_nodes(between: Floats, node: int, other: int, weight: float) -> None:
    between[node, node] += weight
    between[other, other] += weight
    between[min(node, other), max(node, other)] -= weight


@routine
def weigh_elasticity(
    geography: Geography, product: Product, scratch: Scratch, index: int, by_route: Floats, slope: float
) -> None:
    """An order that shrinks does so on each route and at each keeper, by their shares of demand."""
    share = scratch.by_node
    share.fill(0.0)
    for warehouse, route in enumerate(product.best[index]):
        share[keeper_of(geography, product.routes[route], warehouse)] += product.share[warehouse]
    for node in range(len(share)):
        for other in range(node, len(share) if share[node] > 0 else 0):
            scratch.between_nodes[node, other] += slope * share[node] * share[other]
        for route in range(len(by_route)):
            scratch.route_by_node[route, node] += slope * by_route[route] * share[node]


@routine
def add_surplus(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    scratch: Scratch,
    outputs: Outputs,
    dock: int,
    week: int,
    units: float,
) -> None:
    """Add edges from each node that is nearly too dear to keep a shipment's surplus, to those with room."""
    geography, per_gap, room = chain.geography, 0.5 / inputs.response_width, scratch.centre
    level, keeper = scratch.level, surplus_keeper(chain.geography, dock)
    for warehouse, cost in enumerate(geography.to_warehouse.cost_per_unit[dock]):
        level[warehouse] = product.level[week, warehouse] if cost < np.inf else 0.0
    full, levels, rooms = full_cost(chain, product, level, week), 0.0, 0.0
    for warehouse, node in enumerate(geography.warehouse_node):
        room[warehouse] = level[warehouse] * (staying_cost(product, node, week) <= full)
        levels, rooms = levels + level[warehouse], rooms + room[warehouse]
    kept = keeper >= 0 and staying_cost(product, keeper, week) <= full
    for holder in range(-1 if keeper >= 0 else 0, 0 if kept else len(level)):  # -1 stands for the keeper.
        node, part = (
            (keeper, 1.0) if holder < 0 else (geography.warehouse_node[holder], level[holder] / levels)
        )
        slope = part * (1 - abs(staying_cost(product, node, week) - full) * per_gap) * per_gap
        for warehouse in range(len(level) if slope > 0 else 0):
            if warehouse != holder:
                other = geography.warehouse_node[warehouse]
                _join_nodes(scratch.between_nodes, node, other, slope * room[warehouse] / rooms)
    add_terms(inputs, product, scratch, outputs, -1, week, units)


@routine
def add_terms(
    inputs: Inputs, product: Product, scratch: Scratch, outputs: Outputs, index: int, week: int, scale: float
) -> None:
    """Add what was gathered for stock in this week, and clear it. `index` is its review, or -1 for none."""
    facts, nodes, between = product.facts[0], len(product.storage), scratch.between_nodes
    for node in range(nodes):
        if between[node, node] == 0:
            continue
        for load in range(len(inputs.stored) if week < product.level.shape[0] else 0):
            each = _stay(inputs, product, load) * scale
            for other_load in range(len(inputs.stored) if each > 0 else 0):
                row, other_each = load * nodes + node, _stay(inputs, product, other_load)
                for other in range(node, nodes if other_each > 0 else 0):
                    weight = each * other_each * between[node, other] * (0.5 if other == node else 1.0)
                    _add_cell(outputs, row, week, other_load * nodes + other, week, weight)
            for route in range(facts.routes if each > 0 and index >= 0 else 0):
                weight = each * scratch.route_by_node[route, node]
                _add_receipts(inputs, product, outputs, index, route, load * nodes + node, week, weight)
        between[node, node:].fill(0.0)
        for route in range(facts.routes):
            scratch.route_by_node[route, node] = 0.0


@routine
def _stay(inputs: Inputs, product: Product, load: int) -> float:
    """What a unit's stay counts towards this load."""
    return inputs.stored[load] * inputs.usage[product.facts[0].main_supply, load] * stay_weeks(product)


@routine
def _add_receipts(
    inputs: Inputs,
    product: Product,
    outputs: Outputs,
    index: int,
    number: int,
    stock_row: int,
    stock_week: int,
    weight: float,
) -> None:
    review, route, nodes = product.reviews[index], product.routes[number], len(product.storage)
    for load in product.loads[: product.facts[0].limited_loads]:
        for week in range(review.first_week, review.last_week + 1):
            amount = inputs.usage[route.supply, load] * product.exposure[index, number, week]
            _add_cell(outputs, load * nodes + route.node, week, stock_row, stock_week, weight * amount)


@routine
def _add_cell(outputs: Outputs, row: int, week: int, other_row: int, other_week: int, weight: float) -> None:
    if row > other_row:
        row, week, other_row, other_week = other_row, other_week, row, week
    if weight != 0:
        outputs.blocks[block_for(outputs, row, other_row), week, other_week] += weight
