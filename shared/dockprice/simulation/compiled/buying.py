"""The steps of a purchase: how much to order, into which nodes, and sending it."""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.compiling.jit import routine
from dockprice.simulation import draws
from dockprice.simulation.compiled import knapsack
from dockprice.simulation.compiled.inbound import new_shipment, schedule
from dockprice.simulation.compiled.lines import least_order
from dockprice.simulation.compiled.newsvendor import local_sd
from dockprice.simulation.compiled.pricing import in_week, price_routes
from dockprice.simulation.compiled.state import DONE, ON_ORDER, Inputs, Product, Record, Scratch, Trial
from dockprice.simulation.open_days import due_day, next_open_day
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import Geography, SupplyChain


@routine
def covering_orders(trial: Trial, review: Record) -> int:
    """Units on order, without open orders that are due only after the cover period."""
    tally = trial.tally[0]
    units = tally.on_order
    for index in range(tally.first_open, tally.shipments):
        shipment = trial.shipments[index]
        if shipment.stage == ON_ORDER and shipment.review < 0 and not _covers(shipment, review):
            units -= shipment.ordered
    return units


@routine
def _covers(shipment: Record, review: Record) -> bool:
    return shipment.due < review.day + review.cover_days


@routine
def order_quantity(inputs: Inputs, supply: int, day: int, wanted: int) -> int:
    """Apply the vendor's minimum, case pack and maximum, in that order. A planned order is only rounded."""
    pack = inputs.vendor_terms.case_pack[supply]
    if wanted <= 0:
        return 0
    if len(inputs.planned_orders):
        return (wanted + pack // 2) // pack * pack
    cases = np.ceil(max(wanted, least_order(inputs, supply, day)) / pack)
    return int(min(cases, np.floor(in_week(inputs.vendor_terms.max_order, supply, day) / pack))) * pack


@routine
def split_order(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    index: int,
    quantity: int,
) -> float:
    """Solve the buying LP into `trial.earmarked[index]`, and return the cost of its last unit."""
    review = product.reviews[index]
    if not review.priced:
        price_routes(chain, inputs, product, scratch, index)
    _warehouse_positions(chain.geography, product, trial, index, scratch.position)
    share, sd, centre, mean, variance = (
        product.share,
        scratch.level,
        scratch.centre,
        review.mean,
        review.variance,
    )
    for warehouse in range(len(share)):
        sd[warehouse], centre[warehouse] = local_sd(mean, variance, share[warehouse]), mean * share[warehouse]
    for warehouse in range(len(share) if review.early > 0 else 0):
        centre[warehouse] += product.early[index, warehouse]
    knapsack.cut_pieces(scratch.size, scratch.position, centre, sd, quantity)
    knapsack.cost_pieces(
        scratch.cost,
        product.free_cost[index] if product.facts[0].band > 0 else product.best_cost[index],
        review.stake,
    )
    return knapsack.fill_cheapest(
        scratch.size, scratch.cost, scratch.pool, float(quantity), trial.earmarked[index]
    )


@routine
def largest_vendor(product: Product, trial: Trial, index: int) -> int:
    """The row of `Supply` to which the LP gave most."""
    facts, best, chosen, most = product.facts[0], product.best[index], 0, -1.0
    for supply in range(facts.first_supply, facts.first_supply + facts.vendors):
        units = 0.0
        for warehouse in range(len(best)):
            part = 1.0 if product.routes[best[warehouse]].supply == supply and facts.band == 0 else 0.0
            for route in range(facts.routes if facts.band > 0 else 0):
                if product.routes[route].supply == supply:
                    part += max(product.route_share[index, warehouse, route], 0.0)
            units += trial.earmarked[index, warehouse] * part
        if units > most + 1e-6:
            chosen, most = supply, units
    return chosen


@routine
def _warehouse_positions(
    geography: Geography, product: Product, trial: Trial, index: int, position: Floats
) -> None:
    """Stock, plus what is on its way. What has no destination yet is shared by the warehouses in reach."""
    tally, review = trial.tally[0], product.reviews[index]
    for warehouse in range(len(position)):
        position[warehouse] = trial.on_shelf[warehouse] + trial.on_lane[warehouse]
    anywhere, added = 0, -1
    for number in range(tally.first_open, tally.shipments):
        shipment = trial.shipments[number]
        if shipment.stage == DONE:
            continue
        if shipment.review >= 0 and shipment.review != added:
            added = shipment.review
            for warehouse in range(len(position)):
                position[warehouse] += trial.earmarked[added, warehouse]
        elif shipment.review < 0 and (shipment.stage != ON_ORDER or _covers(shipment, review)):
            units = shipment.ordered if shipment.stage == ON_ORDER else shipment.units
            anywhere += _share_out(geography, product.share, shipment.node, units, position)
    for number in range(tally.stores):
        node = trial.stores[number]
        anywhere += _share_out(geography, product.share, node, trial.stored[node], position)
    for warehouse in range(len(position)):
        position[warehouse] += anywhere * product.share[warehouse]


@routine
def _share_out(geography: Geography, share: Floats, node: int, units: int, position: Floats) -> int:
    """Returns the units instead if the node reaches every warehouse, so that those are shared in one go."""
    if geography.reaches_all[node]:
        return units
    cost, reached = geography.to_warehouse.cost_per_unit[node], 1e-300
    for warehouse in range(len(share)):
        reached += share[warehouse] * (cost[warehouse] < np.inf)
    for warehouse in range(len(share)):
        position[warehouse] += units * (share[warehouse] * (cost[warehouse] < np.inf) / reached)
    return 0


@routine
def send_order(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    index: int,
    number: int,
    units: int,
    early: int,
) -> None:
    """Send a purchase order down a route. A vendor's lines of one day share their fill draw."""
    route, review, tally = product.routes[number], product.reviews[index], trial.tally[0]
    deliveries, calendars, day = chain.deliveries, chain.calendars, review.day
    like, key = in_week(inputs.supply.delivers_like, route.supply, day), deliveries.key[route.vendor]
    node_key = chain.geography.node_key[route.node]
    draw = draws.lead_time_draw(tally.lead_stream, day, key, node_key, chain.settings.shared_lead_times)
    arrival = day + route.extra_days + draws.lead_days(deliveries.arrived_by, like, 0, draw)
    fill = draws.fill_draw(tally.stream, tally.twin, draws.FILL, day, key)
    rounding = draws.uniform(tally.stream, draws.FILL, day, key ^ node_key)

    shipment = new_shipment(
        trial, route.node, draws.shipped_units(units, deliveries.fill_rate[like], fill, rounding)
    )
    shipment.ordered, shipment.early, shipment.review, shipment.route = units, early, index, number
    shipment.supply, shipment.vendor, shipment.ordered_day = route.supply, route.vendor, day
    shipment.due = day + route.extra_days + deliveries.lead_mean[like]
    if calendars.in_use:
        shipment.due = due_day(calendars, route.vendor, route.node, shipment.due)
        arrival = next_open_day(calendars, route.vendor, route.node, arrival)
    schedule(trial, shipment, ON_ORDER, arrival)
    tally.on_order += units
    tally.flows[Flow.ORDERED.value] += units

    expected = units * deliveries.fill_rate[like]
    tally.flows[Flow.FREIGHT.value] += expected * route.freight
    dearer = inputs.supply.unit_cost[route.supply] - product.facts[0].lowest_cost
    tally.flows[Flow.DEARER_PURCHASES.value] += expected * dearer
    tally.expected += expected
    for load in product.loads[: product.facts[0].loads]:
        amount = expected * inputs.usage[route.supply, load]
        for week in range(review.first_week, review.last_week + 1):
            trial.booked[load, route.first_at_node, week] += amount * product.chance[index, number, week]
    if inputs.keep_orders:
        product.sent[index, number, 0] += units
        product.sent[index, number, 1] += float(units) ** 2
        product.sent[index, number, 2] += early
