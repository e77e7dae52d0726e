"""The place and replenish events: received stock goes where it is needed most."""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.compiling.jit import routine, summation
from dockprice.simulation.compiled.inbound import schedule
from dockprice.simulation.compiled.pricing import staying_cost, surplus_keeper
from dockprice.simulation.compiled.state import DONE, TO_STORAGE, Product, Record, Scratch, Trial
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import Geography, SupplyChain


@routine
def place(
    chain: SupplyChain, product: Product, trial: Trial, scratch: Scratch, shipment: Record, day: int
) -> int:
    """Send a shipment on. What the same order brings through other nodes counts as on its way.

    Returns its surplus, where a limit on stock counts the product.
    """
    geography, node, review = chain.geography, shipment.node, shipment.review
    _survey(geography, product, trial, scratch, node, day)
    if review >= 0 and product.facts[0].band > 0:
        earmarked, arrived = trial.earmarked[review], trial.on_route[review, shipment.route]
        for warehouse in range(len(earmarked)):
            earmarked[warehouse] = max(earmarked[warehouse] - arrived[warehouse], 0.0)
            scratch.position[warehouse] += earmarked[warehouse]
    elif review >= 0:
        best, earmarked, route = trial.route_of[review], trial.earmarked[review], shipment.route
        for warehouse in range(len(best)):
            earmarked[warehouse] *= best[warehouse] != route
            scratch.position[warehouse] += earmarked[warehouse]

    units, keeper, full, surplus = shipment.units, surplus_keeper(geography, node), np.inf, 0
    if product.facts[0].stored:
        full = _full_above(chain, product, scratch, keeper, day // 7)
        surplus = max(units - _shortfall(scratch.level, scratch.position), 0)
    if keeper >= 0 or full < np.inf:
        units = min(units, _shortfall(scratch.level, scratch.position))
    _dispatch(geography, product, trial, scratch, node, units, day)
    if full < np.inf and units < shipment.units:
        for warehouse, at in enumerate(geography.warehouse_node):
            scratch.position[warehouse] += scratch.sent[warehouse] if units else 0
            scratch.level[warehouse] *= staying_cost(product, at, day // 7) <= full
        _dispatch(geography, product, trial, scratch, node, shipment.units - units, day)
        units = shipment.units

    shipment.stage, shipment.units, shipment.review = DONE, shipment.units - units, -1
    if shipment.units and keeper == node:
        schedule(trial, shipment, TO_STORAGE, day)
    elif shipment.units:
        move = geography.to_storage
        cost = move.cost_per_unit[node] + move.cost_per_weight[node] * product.facts[0].weight
        trial.tally[0].flows[Flow.FREIGHT.value] += shipment.units * cost
        shipment.node = keeper
        schedule(trial, shipment, TO_STORAGE, day + move.days[node])
    return surplus


@routine
def full_cost(chain: SupplyChain, product: Product, level: Floats, week: int) -> float:
    """The cost of a stay above which a node takes no surplus. Warehouses with a `level` are in reach."""
    least = np.inf
    for warehouse, node in enumerate(chain.geography.warehouse_node):
        if level[warehouse] > 0:
            least = min(least, staying_cost(product, node, week))
    return least + chain.settings.remote_shipping_cost * (0.5 + product.facts[0].phase)


@routine
def _full_above(chain: SupplyChain, product: Product, scratch: Scratch, keeper: int, week: int) -> float:
    """`full_cost`, or infinity if the surplus can go as usual."""
    full = full_cost(chain, product, scratch.level, week)
    if keeper >= 0:
        return full if staying_cost(product, keeper, week) > full else np.inf
    for warehouse, node in enumerate(chain.geography.warehouse_node):
        if scratch.level[warehouse] > 0 and staying_cost(product, node, week) > full:
            return full
    return np.inf


@routine
def store(trial: Trial, shipment: Record) -> None:
    tally, node = trial.tally[0], shipment.node
    if trial.stored[node] == 0 and shipment.units > 0:
        at = tally.stores
        while at > 0 and trial.stores[at - 1] > node:
            trial.stores[at] = trial.stores[at - 1]
            at -= 1
        trial.stores[at] = node
        tally.stores += 1
    trial.stored[node] += shipment.units
    shipment.stage = DONE


@routine
def replenish(geography: Geography, product: Product, trial: Trial, scratch: Scratch, day: int) -> None:
    """Each storage node in turn tops the warehouses up to their levels."""
    tally, kept = trial.tally[0], 0
    for index in range(tally.stores):
        node = trial.stores[index]
        _survey(geography, product, trial, scratch, node, day)
        units = min(trial.stored[node], _shortfall(scratch.level, scratch.position))
        _dispatch(geography, product, trial, scratch, node, units, day)
        trial.stored[node] -= units
        trial.stores[kept] = node
        kept += trial.stored[node] > 0
    tally.stores = kept


@routine
def shelve(trial: Trial, day: int) -> None:
    on_shelf, on_lane, landing, landed = trial.on_shelf, trial.on_lane, trial.landing[day], 0
    for warehouse in range(len(landing)):
        units = landing[warehouse]
        on_shelf[warehouse] += units
        on_lane[warehouse] -= units
        landing[warehouse] = 0
        landed += units
    trial.tally[0].shelved += landed
    trial.landing_days[day] = False


@routine
def _survey(
    geography: Geography, product: Product, trial: Trial, scratch: Scratch, node: int, day: int
) -> None:
    """Each warehouse's position and level. One that the node cannot reach has a level of 0."""
    cost, level = geography.to_warehouse.cost_per_unit[node], product.level[day // 7]
    on_shelf, on_lane, position, reachable = trial.on_shelf, trial.on_lane, scratch.position, scratch.level
    for warehouse in range(len(level)):
        position[warehouse] = on_shelf[warehouse] + on_lane[warehouse]
    for warehouse in range(len(level)):
        aim = level[warehouse]
        reachable[warehouse] = aim if cost[warehouse] < np.inf else 0.0


@summation
def _shortfall(level: Floats, position: Floats) -> int:
    total = 0.0
    for warehouse in range(len(level)):
        total += max(np.floor(level[warehouse] - position[warehouse] + 0.5), 0.0)
    return int(total)


@routine
def _dispatch(
    geography: Geography, product: Product, trial: Trial, scratch: Scratch, node: int, units: int, day: int
) -> None:
    if units == 0:
        return
    apportion(scratch.level, scratch.position, units, scratch.priority, scratch.sent)
    moves, sent, chosen = geography.to_warehouse, scratch.sent, scratch.chosen
    on_lane, landing, landing_days = trial.on_lane, trial.landing, trial.landing_days
    per_unit, per_weight, days = moves.cost_per_unit[node], moves.cost_per_weight[node], moves.days[node]
    count, weight, freight = np.uint64(0), product.facts[0].weight, 0.0
    for warehouse in range(len(sent)):  # Listing them first avoids a branch that no processor can predict.
        chosen[count] = warehouse
        count += np.uint64(sent[warehouse] > 0)
    for warehouse in chosen[:count]:
        part, lands = sent[warehouse], np.uint64(day + days[warehouse])
        on_lane[warehouse] += part
        landing[lands, warehouse] += part
        landing_days[lands] = True
        freight += part * (per_unit[warehouse] + per_weight[warehouse] * weight)
    trial.tally[0].flows[Flow.FREIGHT.value] += freight


@routine
def apportion(level: Floats, position: Floats, units: int, priority: Floats, sent: Ints) -> None:
    """As if each unit in turn went to the least (position + ½) / level, but as quickly for any quantity."""
    height = _water_line(level, position, units) if units > 3 else 0.0
    for warehouse in range(len(level)):
        sent[warehouse] = max(int(height * level[warehouse] - position[warehouse] + 0.5), 0)
        units -= sent[warehouse]
    if units > 0:
        for warehouse in range(len(level)):
            priority[warehouse] = (position[warehouse] + sent[warehouse] + 0.5) / level[warehouse]
        for _ in range(units):
            chosen = _least(priority)
            sent[chosen] += 1
            priority[chosen] = (position[chosen] + sent[chosen] + 0.5) / level[chosen]
    elif units < 0:
        for warehouse in range(len(level)):
            priority[warehouse] = _last_sent(level, position, sent, warehouse)
        for _ in range(-units):
            chosen = _least(priority)
            sent[chosen] -= 1
            priority[chosen] = _last_sent(level, position, sent, chosen)


@routine
def _last_sent(level: Floats, position: Floats, sent: Ints, warehouse: int) -> float:
    """Lowest for the unit that was needed least."""
    ratio = (position[warehouse] + sent[warehouse] - 0.5) / level[warehouse]
    return -ratio if sent[warehouse] > 0 else np.inf


@routine
def _least(values: Floats) -> int:
    chosen, least = 0, values[0]
    for index in range(1, len(values)):
        lower = values[index] < least
        chosen, least = index if lower else chosen, values[index] if lower else least
    return chosen


@summation
def _water_line(level: Floats, position: Floats, units: int) -> float:
    """Roughly the part of their levels to which the units would raise the lowest warehouses."""
    height = 1e100
    for _ in range(len(level)):
        levels = held = 0.0
        for warehouse in range(len(level)):
            below = position[warehouse] < height * level[warehouse]
            levels += level[warehouse] if below else 0.0
            held += position[warehouse] if below else 0.0
        lower = (held + units) / levels
        if (height - lower) * levels < 1:
            return lower
        height = lower
    return height
