"""The layout of the kernel's memory."""

from typing import Any, NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Indices, Ints, Keys
from dockprice.scenario.model import (
    DemandShares,
    Forecasts,
    Inventory,
    OpenOrders,
    Products,
    Supply,
    Terms,
    VendorTerms,
)
from dockprice.simulation.customers import Customers
from dockprice.simulation.records import Flow, record_type

Record = Any  # One row of a structured array. The kernel reads and writes its fields as attributes.

FACTS = record_type(
    row=int,
    key=np.uint64,
    weight=float,
    review_days=int,
    routes=int,
    reviews=int,  # within the horizon
    planned=int,  # reviews, with those after the horizon whose needs may be bought ahead
    ahead=int,  # how many reviews early it may be bought
    first_supply=int,
    vendors=int,
    loads=int,  # how many it makes when it is received
    limited_loads=int,  # how many of those have a limit
    stored=bool,  # whether any limit on stock counts it
    main_supply=int,  # the row of Supply that is cheapest without capacity costs
    lowest_cost=float,  # of its vendors' unit costs
    own_shares=bool,
    paired=bool,  # whether its trials come in pairs
    phase=float,
    band=float,  # the saving that moves a whole large order; 0 for other products
)
ROUTE = record_type(
    supply=int,
    vendor=int,
    node=int,
    extra_days=int,
    freight=float,  # per unit, to the node
    first_at_node=int,  # the route under which this node's arrivals are booked
    keeper=int,  # the storage node that takes its surplus, or -1 where the warehouses do
)
REVIEW = record_type(
    day=int,
    cover_days=float,
    mean=float,  # of demand over the cover period
    variance=float,
    service_level=float,
    stake=float,  # the cost of a unit too few plus that of a unit too many
    ratio=float,  # the service level, less what elastic buying gives up
    target=int,
    priced=bool,  # whether the routes have been priced for this review
    first_week=int,  # in which its order may arrive
    last_week=int,
    only_supply=int,  # the one vendor that a bridging order may go to, or -1
    shortage=float,  # the cost of a lost sale
    need=float,  # the units that it is expected to order, safety stock aside
    later_need=float,  # of the later reviews that it may buy for
    holding=float,  # the cost of holding a unit from the first review to this one
    arrival_week=int,
    timed=bool,  # whether `early` has been worked out
    early=float,  # the later reviews' units that it buys
)
ON_ORDER, AT_DOCK, TO_STORAGE, DONE = range(4)
SHIPMENT = record_type(
    stage=int,
    day=int,  # of its next event
    node=int,
    ordered=int,
    units=int,
    review=int,  # -1 for what the scenario began with
    route=int,
    supply=int,
    vendor=int,
    early=int,  # the part that was bought ahead of need
    ordered_day=int,
    expected_day=int,
    due=float,  # the day on which the buyer expects it
)
# Units that a change in costs would move between an earlier review's route and a later one's.
SHIFT = record_type(earlier=int, earlier_route=int, later=int, later_route=int, keeper=int, weight=float)
# Sums of a figure over a product's trials, from which its mean and its error follow.
MOMENTS = record_type(
    total=float,
    squares=float,
    pair_products=float,  # of a pair's two figures
    first_of_pair=float,  # the figure of the latest trial that has no twin
)
TALLY = record_type(
    stock=int,  # anywhere inside the network
    shelved=int,
    on_order=int,
    shipments=int,
    first_open=int,  # every shipment before this one is done
    stores=int,
    stream=int,
    twin=int,  # the stream that this trial mirrors, if any
    lead_stream=int,
    ahead=int,  # of planned orders, the units that have been placed early
    measured=float,  # its part in the response
    expected=float,  # from new orders, within the horizon or after
    flows=np.dtype((float, len(Flow))),  # type: ignore[arg-type]
)


class Inputs(NamedTuple):
    """A shard and a request."""

    key: Keys
    products: Products
    terms: Terms
    vendor_terms: VendorTerms
    shelf_life_days: Floats
    usage: Floats  # [row of Supply, load]
    stored: Bools  # [load]: whether it is stock, and not receipts
    limited: Bools
    forecasts: Forecasts
    supply: Supply
    inventory: Inventory
    open_orders: OpenOrders
    demand_shares: DemandShares
    trials: Ints
    paired: Bools
    noise_scale: Floats
    planned_orders: Ints  # no rows when the buying rule decides
    actual_demand: Ints  # no rows when demand is drawn
    costs: Floats
    seed: int
    weeks: int  # to play
    first_trial: int
    response_width: float
    ahead_width: float
    keep_orders: bool
    independent: bool


class Product(NamedTuple):
    """What holds for all trials of the product in hand."""

    facts: Record
    routes: Record  # [route]
    reviews: Record  # [review]. With bridging, as many again follow for each of the product's vendors.
    loads: Ints  # those that it makes when it is received, the limited ones first
    price: Floats  # [route, week]: the capacity cost of a unit that arrives
    storage: Floats  # [node, week]: the capacity cost of a unit in stock, summed over all earlier weeks
    customers: Customers
    share: Floats  # [warehouse], of demand
    least_level: Floats
    level: Floats  # [week, warehouse]: the stock that placement aims for
    route_cost: Floats  # [route, warehouse], without capacity costs
    chance: Floats  # [review, route, week] of arrival
    exposure: Floats  # the same, for the response: the last week's cost also holds after it
    charge: Floats  # [review, route]: capacity costs, and the cost of waiting for a closure to end
    later_charge: Floats  # the part of it that is for arriving after the horizon
    wait_cost: Floats  # [route]: the part of it that is for a closure, at the review last priced
    early: Floats  # [review, warehouse]
    best: Indices  # [review, warehouse]: the cheapest route
    best_cost: Floats
    free_cost: Floats  # [review, warehouse]: of the usual route, without capacity costs
    route_share: Floats  # [review, warehouse, route], of a large order
    arrivals: Record  # [load, route, week], over trials
    held: Record  # [node, week]: stock at the week's end, over trials
    sent: Floats  # [review, route, 3]: units, their square and their early part, summed over trials


class Trial(NamedTuple):
    tally: Record
    shipments: Record  # [shipment], in the order in which they began
    shipment_days: Bools  # [day]: whether any has an event
    on_shelf: Ints  # [warehouse]
    on_lane: Ints  # [warehouse]
    landing: Ints  # [day, warehouse]
    landing_days: Bools
    stored: Ints  # [node]
    stores: Ints  # the nodes that have held a surplus, in rising order
    earmarked: Floats  # [review, warehouse]: what was ordered for it and is not yet placed
    route_of: Indices  # [review, warehouse]: the route that brings it
    on_route: Floats  # [review, route, warehouse]: for a large order, this takes the place of `route_of`
    booked: Floats  # [load, route, week]


class Scratch(NamedTuple):
    position: Floats  # [warehouse]
    level: Floats
    centre: Floats
    prices: Floats  # [2, warehouse]
    served: Floats
    priority: Floats
    sent: Ints
    chosen: Indices
    size: Floats  # [piece, warehouse]
    cost: Floats
    pool: Floats  # [2, piece × warehouse]: sizes and costs still in question
    by_route: Floats  # [3, route]
    lines: Ints  # [route]: the units of the order in hand
    settled: Bools
    edges: Floats  # [route, route]
    shifts: Record  # [warehouse]
    terms: Floats  # [term, week]: the parts of an edge between weeks
    term_rows: Ints
    by_node: Floats
    by_warehouse: Floats  # [2, warehouse]
    between_nodes: Floats  # [node, later node]: the response's terms for stock
    route_by_node: Floats  # and those between receipts and stock


class Outputs(NamedTuple):
    in_flight: Floats
    arrivals: Floats
    squares: Floats
    trial_variance: Floats
    outcome_variance: Floats
    received: Floats
    flows: Floats
    counts: Record
    block_of: np.ndarray  # [row, row]: 1 + a row of `blocks`, or 0
    blocks: Floats  # [pair of rows, week, week]: minus the response
    orders: Record  # This and the other records have no rows unless asked for.
    lines: Record
    decisions: Record
    stock: Record
    open_orders: Record


COUNTS = record_type(
    after_horizon=float, blocks=int, orders=int, lines=int, decisions=int, stock=int, open_orders=int
)
