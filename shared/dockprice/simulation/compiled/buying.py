"""The buy event: how much to order, and into which nodes."""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.simulation import draws
from dockprice.simulation.compiled import knapsack
from dockprice.simulation.compiled.inbound import new_shipment, schedule
from dockprice.simulation.compiled.newsvendor import local_sd
from dockprice.simulation.compiled.product import in_week, price_routes
from dockprice.simulation.compiled.state import DONE, ON_ORDER, Inputs, Product, Record, Scratch, Trial
from dockprice.simulation.jit import routine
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
def order_quantity(inputs: Inputs, facts: Record, day: int, wanted: int) -> int:
    """Apply the minimum, the case pack and the maximum, in that order."""
    if wanted <= 0:
        return 0
    cases = np.ceil(max(wanted, in_week(inputs.terms.min_order, facts.row, day)) / facts.case_pack)
    most = np.floor(in_week(inputs.terms.max_order, facts.row, day) / facts.case_pack)
    return int(min(cases, most)) * facts.case_pack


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
        price_routes(chain, inputs, product, index)
    if len(product.share) == 1:  # One warehouse takes it all, whatever its stock.
        trial.earmarked[index, 0] = quantity
        return np.inf
    _warehouse_positions(chain.geography, product, trial, index, scratch.position)
    share, sd, mean, variance = product.share, scratch.level, review.mean, review.variance
    for warehouse in range(len(share)):
        sd[warehouse] = local_sd(mean, variance, share[warehouse])
    knapsack.cut_pieces(scratch.size, scratch.position, mean, share, sd, quantity)
    knapsack.cost_pieces(scratch.cost, product.best_cost[index], review.stake)
    return knapsack.fill_cheapest(
        scratch.size, scratch.cost, scratch.pool, float(quantity), trial.earmarked[index]
    )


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
        if shipment.review > added:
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
def place_orders(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    index: int,
    quantity: int,
) -> None:
    """Round the LP's answer to cases by route, and send a purchase order down each."""
    facts, best, earmarked = product.facts[0], product.best[index], trial.earmarked[index]
    if facts.routes == 1:
        _send_order(chain, inputs, product, trial, index, 0, quantity)
        return
    units, scale = scratch.by_route[0], scratch.by_route[1]
    units[: facts.routes].fill(0.0)
    for warehouse in range(len(best)):
        units[best[warehouse]] += earmarked[warehouse]
    knapsack.round_to_cases(units, facts.routes, facts.case_pack, quantity, scratch.cases)
    for route in range(facts.routes):
        ordered = scratch.cases[route] * facts.case_pack
        scale[route] = ordered / units[route] if ordered else 0.0
        if ordered:
            _send_order(chain, inputs, product, trial, index, route, ordered)
    for warehouse in range(len(best)):
        earmarked[warehouse] *= scale[best[warehouse]]


@routine
def _send_order(
    chain: SupplyChain, inputs: Inputs, product: Product, trial: Trial, index: int, number: int, units: int
) -> None:
    """A vendor's orders of one day share their lead time and fill draws."""
    route, review, tally = product.routes[number], product.reviews[index], trial.tally[0]
    deliveries, day = chain.deliveries, review.day
    vendor, key = in_week(inputs.supply.delivers_like, route.supply, day), deliveries.key[route.vendor]
    lead = draws.lead_days(
        deliveries.arrived_by, vendor, 0, draws.uniform(tally.stream, draws.LEAD_TIME, day, key)
    )
    fill = draws.uniform(tally.stream, draws.FILL, day, key)
    rounding = draws.uniform(tally.stream, draws.FILL, day, key ^ chain.geography.node_key[route.node])

    shipment = new_shipment(
        trial, route.node, draws.shipped_units(units, deliveries.fill_rate[vendor], fill, rounding)
    )
    shipment.ordered, shipment.review, shipment.route = units, index, number
    shipment.vendor, shipment.ordered_day = route.vendor, day
    shipment.due = day + route.extra_days + deliveries.lead_mean[vendor]
    schedule(trial, shipment, ON_ORDER, day + lead + route.extra_days)
    tally.on_order += units
    tally.flows[Flow.ORDERED.value] += units

    expected = units * deliveries.fill_rate[vendor]
    tally.flows[Flow.FREIGHT.value] += expected * route.freight
    tally.expected += expected
    for week in range(review.first_week, review.last_week + 1):
        trial.booked[route.first_at_node, week] += expected * product.chance[index, number, week]
