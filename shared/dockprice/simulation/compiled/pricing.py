"""What each route costs at a review, once capacity costs and closures are counted."""

import math
from typing import Any

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.compiling.jit import routine
from dockprice.scenario.model import NodeKind
from dockprice.simulation.compiled.large_orders import share_routes
from dockprice.simulation.compiled.state import Inputs, Product, Record, Scratch
from dockprice.simulation.open_days import last_open_day, next_open_day, next_weekday
from dockprice.simulation.supply_chain import Deliveries, Geography, SupplyChain


@routine
def in_week(values: np.ndarray, row: int, day: int) -> Any:
    return values[row, min(day // 7, values.shape[1] - 1)]


@routine
def chance_by(deliveries: Deliveries, vendor: int, lead: int) -> float:
    """The chance of a lead time of at most `lead` days."""
    return deliveries.arrived_by[vendor, min(lead, deliveries.longest[vendor])] if lead >= 0 else 0.0


@routine
def load_prices(chain: SupplyChain, inputs: Inputs, product: Product) -> None:
    """List the product's loads, and add their costs up to costs for each of its units."""
    facts, usage, nodes = product.facts[0], inputs.usage, len(chain.geography.kind)
    facts.loads, facts.stored = 0, False
    product.price[: facts.routes].fill(0.0)
    for load in range(len(inputs.stored)):
        each = usage[facts.main_supply, load]
        if each > 0 and inputs.stored[load]:
            if not facts.stored:
                product.storage.fill(0.0)
            facts.stored = True
            for node in range(nodes):
                total = 0.0
                for week in range(chain.weeks):
                    total += each * inputs.costs[load * nodes + node, week]
                    product.storage[node, week + 1] += total
        elif each > 0:
            for number in range(facts.routes):
                route = product.routes[number]
                for week in range(chain.weeks):
                    cost = inputs.costs[load * nodes + route.node, week]
                    product.price[number, week] += usage[route.supply, load] * cost
            product.loads[facts.loads] = load
            facts.loads += inputs.limited[load]
    facts.limited_loads = facts.loads
    if not inputs.limited[0]:
        product.loads[facts.loads] = 0
        facts.loads += 1


@routine
def surplus_keeper(geography: Geography, node: int) -> int:
    """The storage node that takes a surplus which came in through this node, or -1 where warehouses do."""
    return node if geography.kind[node] == NodeKind.STORAGE.value else geography.storage_of[node]


@routine
def keeper_of(geography: Geography, route: Record, warehouse: int) -> int:
    """The node that holds a surplus which came down this route for this warehouse."""
    return route.keeper if route.keeper >= 0 else geography.warehouse_node[warehouse]


@routine
def stay_weeks(product: Product) -> float:
    """A unit's stay in stock is taken as a review period, and at least a week."""
    return max(product.facts[0].review_days / 7, 1.0)


@routine
def staying_cost(product: Product, node: int, week: int) -> float:
    """The capacity cost of a unit's stay in stock."""
    week = min(week, product.storage.shape[1] - 2)
    return (product.storage[node, week + 1] - product.storage[node, week]) * stay_weeks(product)


@routine
def route_prices(chain: SupplyChain, product: Product, index: int, number: int, prices: Floats) -> None:
    """Write a route's cost for each warehouse into `prices`."""
    charge = product.charge[index, number]
    for warehouse in range(len(prices)):
        prices[warehouse] = product.route_cost[number, warehouse] + charge
    for warehouse in range(len(prices) if product.facts[0].stored else 0):
        keeper = keeper_of(chain.geography, product.routes[number], warehouse)
        prices[warehouse] += staying_cost(product, keeper, product.reviews[index].arrival_week)


@routine
def waits(chain: SupplyChain, inputs: Inputs, route: Record, day: int, late: bool) -> tuple[int, int]:
    """The days that an order of the usual lead time, or a late one, waits for a weekday and for a closure."""
    like = in_week(inputs.supply.delivers_like, route.supply, day)
    lead = chain.deliveries.lead_late[like] if late else int(chain.deliveries.lead_mean[like] + 0.5 + 1e-9)
    due = day + route.extra_days + lead
    weekday = next_weekday(chain.calendars, route.vendor, route.node, due)
    return weekday - due, next_open_day(chain.calendars, route.vendor, route.node, due) - weekday


@routine
def least_closure_wait(chain: SupplyChain, inputs: Inputs, product: Product, day: int, late: bool) -> int:
    least = 2**40
    for number in range(product.facts[0].routes):
        least = min(least, waits(chain, inputs, product.routes[number], day, late)[1])
    return least


@routine
def price_routes(chain: SupplyChain, inputs: Inputs, product: Product, scratch: Scratch, index: int) -> None:
    """Find each warehouse's cheapest route at a review."""
    review, facts, prices = product.reviews[index], product.facts[0], scratch.prices[0]
    best, best_cost = product.best[index], product.best_cost[index]
    best_cost.fill(np.inf)
    best.fill(0)
    review.priced = True
    _charge_routes(chain, inputs, product, index)
    if index > facts.reviews and review.only_supply < 0 and _priced_alike(product, index, index - 1):
        for warehouse in range(len(best)):
            best[warehouse] = product.best[index - 1, warehouse]
            best_cost[warehouse] = product.best_cost[index - 1, warehouse]
        return
    for number in range(facts.routes):
        if review.only_supply >= 0 and product.routes[number].supply != review.only_supply:
            prices.fill(np.inf)
        else:
            route_prices(chain, product, index, number, prices)
        for warehouse in range(len(best)):
            cost, least, leader = prices[warehouse], best_cost[warehouse], best[warehouse]
            best[warehouse], best_cost[warehouse] = number if cost < least else leader, min(least, cost)
        for warehouse in range(len(best) if facts.band > 0 else 0):
            product.route_share[index, warehouse, number] = prices[warehouse]
    for warehouse in range(len(best) if facts.band > 0 else 0):
        costs, usual, least = product.route_share[index, warehouse, : facts.routes], 0, np.inf
        for number in range(facts.routes):
            free = product.route_cost[number, warehouse] + product.wait_cost[number]
            if free < least and costs[number] < np.inf:
                usual, least = number, free
        product.free_cost[index, warehouse] = least
        share_routes(costs, usual, facts.band)


@routine
def _priced_alike(product: Product, index: int, other: int) -> bool:
    """Reviews after the horizon usually are, since the last week's costs hold for them all."""
    alike = product.reviews[other].priced
    for number in range(product.facts[0].routes):
        alike &= product.charge[index, number] == product.charge[other, number]
    return alike


@routine
def _charge_routes(chain: SupplyChain, inputs: Inputs, product: Product, index: int) -> None:
    """Each route's chance of each week, and its capacity cost. The last week's cost also holds after it."""
    review, facts, deliveries = product.reviews[index], product.facts[0], chain.deliveries
    calendars, day, last = chain.calendars, review.day, chain.weeks - 1
    latest = 0
    for number in range(facts.routes):
        route = product.routes[number]
        due = (
            day
            + route.extra_days
            + deliveries.longest[in_week(inputs.supply.delivers_like, route.supply, day)]
        )
        latest = max(
            latest, next_open_day(calendars, route.vendor, route.node, due) if calendars.in_use else due
        )
    review.first_week, review.last_week = day // 7, min(latest // 7, last)
    least_wait = least_closure_wait(chain, inputs, product, day, False) if calendars.in_use else 0
    for number in range(facts.routes):
        route = product.routes[number]
        like = in_week(inputs.supply.delivers_like, route.supply, day)
        before = charge = chance = 0.0
        for week in range(review.first_week, review.last_week + 1):
            end = 7 * week + 6
            if calendars.in_use:
                end = last_open_day(calendars, route.vendor, route.node, end)
            by_its_end = chance_by(deliveries, like, end - day - route.extra_days)
            chance, before = by_its_end - before, by_its_end
            product.chance[index, number, week] = product.exposure[index, number, week] = chance
            charge += chance * product.price[number, week]
        if before < 1:
            product.exposure[index, number, last] = math.sqrt(chance * (chance + 1 - before))
        later = (1 - before) * product.price[number, last]
        if calendars.in_use:  # The target does not allow for this wait, so it loses sales.
            wait = waits(chain, inputs, route, day, False)[1] - least_wait
            product.wait_cost[number] = review.stake * min(wait / facts.review_days, 1.0)
            charge += product.wait_cost[number]
        product.charge[index, number], product.later_charge[index, number] = charge + later, later
