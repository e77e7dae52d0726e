"""The kernel's memory. It is allocated here once for each shard, because the kernel allocates nothing."""

from typing import Any, NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints, Keys
from dockprice.scenario.model import (
    DemandShares,
    Forecasts,
    Inventory,
    OpenOrders,
    Products,
    Supply,
    Terms,
    row_owners,
)
from dockprice.simulation import records
from dockprice.simulation.customers import Customers, new_customers
from dockprice.simulation.draws import name_keys
from dockprice.simulation.records import Flow, record_type
from dockprice.simulation.rules import CHANCE_NEEDED
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Request, Shard

Record = Any  # One row of a structured array. The kernel reads and writes its fields as attributes.

FACTS = record_type(
    row=int,
    key=np.uint64,
    weight=float,
    case_pack=int,
    review_days=int,
    routes=int,
    reviews=int,
    main_supply=int,  # the row of Supply that is cheapest without capacity costs
    own_shares=bool,
    phase=float,
)
ROUTE = record_type(
    supply=int,
    vendor=int,
    node=int,
    extra_days=int,
    freight=float,  # per unit, to the node
    first_at_node=int,  # the route under which this node's arrivals are booked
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
    vendor=int,
    ordered_day=int,
    expected_day=int,
    due=float,  # the day on which the buyer expects it
)
TALLY = record_type(
    stock=int,  # anywhere inside the network
    shelved=int,
    on_order=int,
    shipments=int,
    first_open=int,  # every shipment before this one is done
    stores=int,
    stream=int,
    expected=float,  # from new orders, within the horizon or after
    flows=np.dtype((float, len(Flow))),  # type: ignore[arg-type]
)


class Inputs(NamedTuple):
    """A shard and a request."""

    key: Keys
    products: Products
    terms: Terms
    forecasts: Forecasts
    supply: Supply
    inventory: Inventory
    open_orders: OpenOrders
    demand_shares: DemandShares
    trials: Ints
    noise_scale: Floats
    planned_orders: Ints  # no rows when the buying rule decides
    actual_demand: Ints  # no rows when demand is drawn
    costs: Floats
    seed: int
    weeks: int  # to play
    first_trial: int
    response_width: float


class Product(NamedTuple):
    """What holds for all trials of the product in hand."""

    facts: Record
    routes: Record  # [route]
    reviews: Record  # [review]
    customers: Customers
    share: Floats  # [warehouse], of demand
    least_level: Floats
    level: Floats  # [week, warehouse]: the stock that placement aims for
    route_cost: Floats  # [route, warehouse], without capacity costs
    chance: Floats  # [review, route, week] of arrival
    best: Ints  # [review, warehouse]: the cheapest route
    best_cost: Floats
    runner_up: Ints
    runner_up_cost: Floats
    arrivals: Floats  # [route, week], summed over trials
    squares: Floats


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
    booked: Floats  # [route, week]


class Scratch(NamedTuple):
    position: Floats  # [warehouse]
    level: Floats
    priority: Floats
    sent: Ints
    chosen: Ints
    size: Floats  # [piece, warehouse]
    cost: Floats
    pool: Floats  # [2, piece × warehouse]: sizes and costs still in question
    by_route: Floats  # [3, route]
    cases: Ints  # [route]
    edges: Floats  # [route, route]


class Outputs(NamedTuple):
    in_flight: Floats
    arrivals: Floats
    squares: Floats
    trial_variance: Floats
    received: Floats
    flows: Floats
    counts: Record
    block_of: np.ndarray  # [node, node]: 1 + a row of `blocks`, or 0
    blocks: Floats  # [pair of nodes, week, week]: minus the response
    ordered: Floats  # [product, day]; this and the records have no rows unless asked for
    orders: Record
    decisions: Record
    stock: Record
    open_orders: Record


COUNTS = record_type(after_horizon=float, blocks=int, orders=int, decisions=int, stock=int, open_orders=int)


def gather_inputs(shard: Shard, request: Request) -> Inputs:
    catalogue, nothing = shard.catalogue, np.zeros((0, 0), np.int64)
    return Inputs(
        name_keys(catalogue.names),
        catalogue.products,
        catalogue.terms,
        catalogue.forecasts,
        catalogue.supply,
        catalogue.inventory,
        catalogue.open_orders,
        catalogue.demand_shares,
        np.array(shard.trials, np.int64),
        np.array(shard.noise_scale, float),
        nothing if shard.planned_orders is None else np.array(shard.planned_orders, np.int64, order="C"),
        nothing if shard.actual_demand is None else np.array(shard.actual_demand, np.int64, order="C"),
        np.array(request.costs, float, order="C"),
        int(request.seed),
        request.weeks or request.costs.shape[1],
        int(request.first_trial),
        float(request.response_width),
    )


def allocate(chain: SupplyChain, shard: Shard, request: Request) -> tuple[Product, Trial, Scratch, Outputs]:
    """Room for the shard's most demanding product, and for the most records that it could give."""
    catalogue, geography = shard.catalogue, chain.geography
    weeks, days = chain.weeks, 7 * chain.weeks
    nodes, warehouses = geography.to_warehouse.days.shape
    allowed = np.diff(chain.deliveries.sourcing.start)[catalogue.supply.vendor]
    routes_of = np.bincount(row_owners(catalogue.supply.start), allowed, len(catalogue)).astype(np.int64)
    reviews_of = days // catalogue.products.review_days + 1
    shipments_of = (
        routes_of * reviews_of + np.diff(catalogue.inventory.start) + np.diff(catalogue.open_orders.start)
    )
    routes, reviews = int(routes_of.max()), int(reviews_of.max())
    late = max(geography.to_warehouse.days.max(), catalogue.inventory.ready_day.max(initial=0)) + 1

    def floats(*shape: int) -> Floats:
        return np.zeros(shape)

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    product = Product(
        np.zeros(1, FACTS),
        np.zeros(routes, ROUTE),
        np.zeros(reviews, REVIEW),
        new_customers(len(geography.preferred)),
        share=floats(warehouses),
        least_level=floats(warehouses),
        level=floats(weeks, warehouses),
        route_cost=floats(routes, warehouses),
        chance=floats(reviews, routes, weeks),
        best=ints(reviews, warehouses),
        best_cost=floats(reviews, warehouses),
        runner_up=ints(reviews, warehouses),
        runner_up_cost=floats(reviews, warehouses),
        arrivals=floats(routes, weeks),
        squares=floats(routes, weeks),
    )
    trial = Trial(
        np.zeros(1, TALLY),
        np.zeros(shipments_of.max(), SHIPMENT),
        shipment_days=np.zeros(days, bool),
        on_shelf=ints(warehouses),
        on_lane=ints(warehouses),
        landing=ints(days + late, warehouses),
        landing_days=np.zeros(days + late, bool),
        stored=ints(nodes),
        stores=ints(nodes),
        earmarked=floats(reviews, warehouses),
        booked=floats(routes, weeks),
    )
    pieces = len(CHANCE_NEEDED)
    scratch = Scratch(
        position=floats(warehouses),
        level=floats(warehouses),
        priority=floats(warehouses),
        sent=ints(warehouses),
        chosen=ints(warehouses),
        size=floats(pieces, warehouses),
        cost=floats(pieces, warehouses),
        pool=floats(2, pieces * warehouses + 1),
        by_route=floats(3, routes),
        cases=ints(routes),
        edges=floats(routes, routes),
    )
    measuring = request.response_width > 0
    pairs = min(nodes * (nodes + 1), int((routes_of * (routes_of + 1)).sum())) // 2
    held = warehouses * (geography.to_warehouse.days.max() + 1) + nodes + shipments_of
    outputs = Outputs(
        in_flight=floats(nodes, weeks),
        arrivals=floats(nodes, weeks),
        squares=floats(nodes, weeks),
        trial_variance=floats(nodes, weeks),
        received=floats(nodes, weeks),
        flows=floats(weeks, len(Flow)),
        counts=np.zeros(1, COUNTS),
        block_of=np.zeros((nodes * measuring, nodes), np.int32),
        blocks=floats(pairs * measuring, weeks, weeks),
        ordered=floats(len(catalogue) * request.keep_orders, days),
        orders=np.empty(7 * routes_of.sum() * request.keep_orders, records.ORDER),
        decisions=np.empty((reviews_of * shard.trials).sum() * request.keep_decisions, records.DECISION),
        stock=np.empty(held.sum() * request.keep_closing, records.STOCK),
        open_orders=np.empty(shipments_of.sum() * request.keep_closing, records.OPEN_ORDER),
    )
    return product, trial, scratch, outputs
