"""Turn the buying LP's answer into order lines, one for each route, that keep their vendors' terms."""

import math

import numpy as np

from dockprice.base.arrays import Floats, Indices
from dockprice.compiling.jit import routine, summation
from dockprice.simulation.compiled import knapsack
from dockprice.simulation.compiled.pricing import in_week, route_prices
from dockprice.simulation.compiled.state import Inputs, Product, Scratch, Trial
from dockprice.simulation.rules import TRIVIAL_SAVING
from dockprice.simulation.supply_chain import SupplyChain


@routine
def least_order(inputs: Inputs, supply: int, day: int) -> float:
    return max(in_week(inputs.vendor_terms.min_order, supply, day), inputs.vendor_terms.min_delivery[supply])


@summation
def on_route(units: Floats, route_of: Indices, route: int) -> float:
    """The sum of `units` over the warehouses that take this route."""
    total = 0.0
    for warehouse in range(len(units)):
        part = units[warehouse]
        total += part if route_of[warehouse] == route else 0.0
    return total


@routine
def _list_served(product: Product, trial: Trial, index: int, line: int, served: Floats) -> None:
    """Write the line's units for each warehouse into `served`."""
    for warehouse in range(len(served)):
        units = trial.earmarked[index, warehouse]
        served[warehouse] = units if trial.route_of[index, warehouse] == line else 0.0
    for warehouse in range(len(served) if product.facts[0].band > 0 else 0):
        served[warehouse] = trial.on_route[index, line, warehouse]


@routine
def _scale_large_order(product: Product, trial: Trial, index: int, scale: Floats) -> None:
    earmarked = trial.earmarked[index]
    earmarked.fill(0.0)
    for route in range(product.facts[0].routes):
        for warehouse in range(len(earmarked)):
            trial.on_route[index, route, warehouse] *= scale[route]
            earmarked[warehouse] += trial.on_route[index, route, warehouse]


@routine
def cut_lines(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    index: int,
    lead: int,
    quantity: int,
) -> None:
    """Fill `scratch.lines`. The quantity is in the terms of the `lead` vendor, a row of `Supply`."""
    facts, best, earmarked = product.facts[0], product.best[index], trial.earmarked[index]
    exact, scale, lines, route_of = (
        scratch.by_route[0],
        scratch.by_route[1],
        scratch.lines,
        trial.route_of[index],
    )
    for route in range(facts.routes):
        exact[route] = on_route(earmarked, best, route) if facts.band == 0 else 0.0
    for route in range(facts.routes if facts.band > 0 else 0):
        for warehouse in range(len(best)):
            units = earmarked[warehouse] * max(product.route_share[index, warehouse, route], 0.0)
            trial.on_route[index, route, warehouse] = units
            exact[route] += units
    pack, count = inputs.vendor_terms.case_pack[lead], 0
    knapsack.round_to_cases(exact, facts.routes, pack, quantity, lines)
    for route in range(facts.routes):
        lines[route] *= pack
        scale[route] = lines[route] / exact[route] if lines[route] else 0.0
        count += lines[route] > 0
    for warehouse in range(len(best)):
        earmarked[warehouse] *= scale[best[warehouse]]
        route_of[warehouse] = best[warehouse]
    if facts.band > 0:
        _scale_large_order(product, trial, index, scale)
    if count > 1:
        _merge_lines(chain, inputs, product, trial, scratch, index, lead, quantity)
    if facts.vendors > 1 or inputs.vendor_terms.min_delivery[lead] > 0:
        _drop_needless_lines(inputs, product, trial, scratch, index)
        for supply in range(facts.first_supply, facts.first_supply + facts.vendors):
            day = product.reviews[index].day
            bridged = _ordered_today(trial, supply, day) if chain.settings.bridge else 0
            _keep_terms(inputs, product, scratch, supply, day, quantity * (supply == lead), bridged)
        for warehouse in range(len(best)):
            earmarked[warehouse] *= lines[route_of[warehouse]] > 0
        if facts.band > 0:
            for route in range(facts.routes):
                scale[route] = lines[route] > 0
            _scale_large_order(product, trial, index, scale)


@routine
def _ordered_today(trial: Trial, supply: int, day: int) -> int:
    total = 0
    for number in range(trial.tally[0].first_open, trial.tally[0].shipments):
        shipment = trial.shipments[number]
        if shipment.review >= 0 and shipment.ordered_day == day and shipment.supply == supply:
            total += shipment.ordered
    return total


@routine
def _ordered_from(product: Product, scratch: Scratch, supply: int) -> tuple[int, int]:
    """The vendor's units, and its largest line."""
    total, largest = 0, -1
    for route in range(product.facts[0].routes):
        if product.routes[route].supply == supply:
            total += scratch.lines[route]
            largest = route if largest < 0 or scratch.lines[route] > scratch.lines[largest] else largest
    return total, largest


@routine
def _merge_lines(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    index: int,
    lead: int,
    quantity: int,
) -> None:
    """From the smallest up, a line that is too small joins the one that serves its warehouses cheapest."""
    routes, lines, settled, day = (
        product.facts[0].routes,
        scratch.lines,
        scratch.settled,
        product.reviews[index].day,
    )
    lead_least = min(least_order(inputs, lead, day), quantity)
    settled[:routes].fill(False)
    while True:
        line = -1
        for route in range(routes):
            if lines[route] and not settled[route] and (line < 0 or lines[route] < lines[line]):
                line = route
        if line < 0:
            return
        settled[line], supply = True, product.routes[line].supply
        must = lines[line] < inputs.vendor_terms.min_delivery[supply]
        if supply != lead:
            must |= _ordered_from(product, scratch, supply)[0] < least_order(inputs, supply, day)
            must |= _ordered_from(product, scratch, lead)[0] < lead_least
        if not must and lines[line] >= chain.settings.min_split:
            continue
        _list_served(product, trial, index, line, scratch.served)
        into, least = -1, np.inf if must else TRIVIAL_SAVING * chain.settings.remote_shipping_cost
        for route in range(routes):
            leaves_lead = supply == lead and product.routes[route].supply != lead
            if route == line or not lines[route] or (leaves_lead and lead_least > 1):
                continue
            added = _added_cost(chain, product, scratch, index, line, route)
            if added < least:
                into, least = route, added
        if into >= 0:
            lines[into], lines[line] = lines[into] + lines[line], 0
            _reroute(product, trial, index, line, into)


@routine
def _added_cost(
    chain: SupplyChain, product: Product, scratch: Scratch, index: int, line: int, route: int
) -> float:
    """Of sending the line in `scratch.served` down another route."""
    route_prices(chain, product, index, line, scratch.prices[0])
    route_prices(chain, product, index, route, scratch.prices[1])
    return _cost_of_moving(scratch.served, scratch.prices[0], scratch.prices[1])


@summation
def _cost_of_moving(units: Floats, before: Floats, after: Floats) -> float:
    added = 0.0
    for warehouse in range(len(units)):
        cost = units[warehouse] * (after[warehouse] - before[warehouse])
        added += cost if units[warehouse] > 1e-7 else 0.0
    return added


@routine
def _reroute(product: Product, trial: Trial, index: int, line: int, into: int) -> None:
    route_of = trial.route_of[index]
    for warehouse in range(len(route_of)):
        route_of[warehouse] = into if route_of[warehouse] == line else route_of[warehouse]
    for warehouse in range(len(route_of) if product.facts[0].band > 0 else 0):
        trial.on_route[index, into, warehouse] += trial.on_route[index, line, warehouse]
        trial.on_route[index, line, warehouse] = 0.0


@routine
def _drop_needless_lines(
    inputs: Inputs, product: Product, trial: Trial, scratch: Scratch, index: int
) -> None:
    """A line under the minimum for a delivery goes to the largest, unless its warehouses would run out."""
    routes, lines, mean = product.facts[0].routes, scratch.lines, product.reviews[index].mean
    for line in range(routes):
        if 0 < lines[line] < inputs.vendor_terms.min_delivery[product.routes[line].supply]:
            short, largest = 0.0, line
            _list_served(product, trial, index, line, scratch.served)
            for warehouse, share in enumerate(product.share):
                if scratch.served[warehouse] > 1e-7:
                    short += mean * share - scratch.position[warehouse]
            for route in range(routes):
                largest = route if lines[route] > lines[largest] else largest
            if short <= 1e-9 and largest != line:
                lines[largest], lines[line] = lines[largest] + lines[line], 0


@routine
def _keep_terms(
    inputs: Inputs, product: Product, scratch: Scratch, supply: int, day: int, decided: int, bridged: int
) -> None:
    """Whole cases, the minimums and the maximum. A quantity that was `decided` for this vendor stands.

    Units that were `bridged` from it today count towards its maximum.
    """
    terms, lines = inputs.vendor_terms, scratch.lines
    pack = terms.case_pack[supply]
    least_line = math.ceil(terms.min_delivery[supply] / pack) * pack
    for route in range(product.facts[0].routes):
        if lines[route] and product.routes[route].supply == supply:
            lines[route] = max((lines[route] + pack - 1) // pack * pack, least_line)
    total, largest = _ordered_from(product, scratch, supply)
    least = in_week(terms.min_order, supply, day)
    least = min(least, decided) if decided else least
    if 0 < total < least:
        lines[largest] += math.ceil((least - total) / pack) * pack
    most = max(np.floor(in_week(terms.max_order, supply, day) / pack) * pack, decided) - bridged
    while True:
        total, largest = _ordered_from(product, scratch, supply)
        if total <= max(most, 0):
            return
        spare = lines[largest] - least_line
        lines[largest] -= min(total - int(most), spare) if spare > 0 else lines[largest]
