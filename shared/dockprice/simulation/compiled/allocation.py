"""Allocate the kernel's memory, once for each shard, because the kernel allocates nothing."""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_owners
from dockprice.scenario.usage import usage
from dockprice.simulation import records
from dockprice.simulation.compiled.state import (
    COUNTS,
    FACTS,
    MOMENTS,
    REVIEW,
    ROUTE,
    SHIFT,
    SHIPMENT,
    TALLY,
    Inputs,
    Outputs,
    Product,
    Scratch,
    Trial,
)
from dockprice.simulation.customers import new_customers
from dockprice.simulation.draws import name_keys
from dockprice.simulation.records import Flow
from dockprice.simulation.rules import CHANCE_NEEDED
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Request, Shard


def gather_inputs(shard: Shard, request: Request) -> Inputs:
    catalogue, nothing = shard.catalogue, np.zeros((0, 0), np.int64)
    return Inputs(
        name_keys(catalogue.names),
        catalogue.products,
        catalogue.terms,
        catalogue.terms_by_vendor(),
        catalogue.known_handling().shelf_life_days,
        usage(catalogue, request.loads),
        np.array([load.flow == "store" for load in request.loads]),
        np.array([load.limited for load in request.loads]),
        catalogue.forecasts,
        catalogue.supply,
        catalogue.inventory,
        catalogue.open_orders,
        catalogue.demand_shares,
        np.array(shard.trials, np.int64),
        shard.paired,
        np.array(shard.noise_scale, float),
        nothing if shard.planned_orders is None else np.array(shard.planned_orders, np.int64, order="C"),
        nothing if shard.actual_demand is None else np.array(shard.actual_demand, np.int64, order="C"),
        np.array(request.costs, float, order="C"),
        int(request.seed),
        request.weeks or request.costs.shape[1],
        int(request.first_trial),
        float(request.response_width),
        float(request.ahead_width),
        bool(request.keep_orders),
        bool(shard.independent),
    )


def allocate(chain: SupplyChain, shard: Shard, request: Request) -> tuple[Product, Trial, Scratch, Outputs]:
    """Room for the shard's most demanding product, and for the most records that it could give."""
    catalogue, geography = shard.catalogue, chain.geography
    weeks, days = chain.weeks, 7 * chain.weeks
    nodes, warehouses = geography.to_warehouse.days.shape
    allowed = np.diff(chain.deliveries.sourcing.start)[catalogue.supply.vendor]
    routes_of = np.bincount(row_owners(catalogue.supply.start), allowed, len(catalogue)).astype(np.int64)
    loads, stores = len(request.loads), sum(load.flow == "store" for load in request.loads)
    rows, bridging = loads * nodes, chain.settings.bridge
    reviews_of = (days + 7 * chain.settings.ahead_weeks) // catalogue.products.review_days + 1
    lines_of = routes_of * reviews_of * (1 + bridging)
    shipments_of = lines_of + np.diff(catalogue.inventory.start) + np.diff(catalogue.open_orders.start)
    routes, reviews = int(routes_of.max()), int(reviews_of.max())
    reviews *= 1 + bridging * int(np.diff(catalogue.supply.start).max())
    splits = chain.settings.large_order_units < np.inf
    late = max(geography.to_warehouse.days.max(), catalogue.inventory.ready_day.max(initial=0)) + 1

    def floats(*shape: int) -> Floats:
        return np.zeros(shape)

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    product = Product(
        np.zeros(1, FACTS),
        np.zeros(routes, ROUTE),
        np.zeros(reviews, REVIEW),
        loads=ints(loads),
        price=floats(routes, weeks),
        storage=floats(nodes, weeks + 1),
        customers=new_customers(len(geography.preferred)),
        share=floats(warehouses),
        least_level=floats(warehouses),
        level=floats(weeks, warehouses),
        route_cost=floats(routes, warehouses),
        chance=floats(reviews, routes, weeks),
        exposure=floats(reviews, routes, weeks),
        charge=floats(reviews, routes),
        later_charge=floats(reviews, routes),
        wait_cost=floats(routes),
        early=floats(reviews, warehouses),
        best=np.zeros((reviews, warehouses), np.uint32),
        best_cost=floats(reviews, warehouses),
        free_cost=floats(reviews, warehouses),
        route_share=floats(reviews * splits, warehouses, routes),
        arrivals=np.zeros((loads, routes, weeks), MOMENTS),
        held=np.zeros((nodes, weeks), MOMENTS),
        sent=floats(reviews, routes, 3),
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
        route_of=np.zeros((reviews, warehouses), np.uint32),
        on_route=floats(reviews * splits, routes, warehouses),
        booked=floats(loads, routes, weeks),
    )
    pieces = len(CHANCE_NEEDED)
    scratch = Scratch(
        position=floats(warehouses),
        level=floats(warehouses),
        centre=floats(warehouses),
        prices=floats(2, warehouses),
        served=floats(warehouses),
        priority=floats(warehouses),
        sent=ints(warehouses),
        chosen=np.zeros(warehouses, np.uint32),
        size=floats(pieces, warehouses),
        cost=floats(pieces, warehouses),
        pool=floats(2, pieces * warehouses + 1),
        by_route=floats(3, routes),
        lines=ints(routes),
        settled=np.zeros(routes, bool),
        edges=floats(routes, routes),
        shifts=np.zeros(warehouses, SHIFT),
        terms=floats(2 * loads, weeks),
        term_rows=ints(2 * loads),
        by_node=floats(nodes),
        by_warehouse=floats(2, warehouses),
        between_nodes=floats(nodes * (stores > 0), nodes),
        route_by_node=floats(routes, nodes),
    )
    measuring = request.response_width > 0
    reached = routes_of * (loads - stores) + nodes * stores  # rows of the response, by product
    pairs = min(rows * (rows + 1), int((reached * (reached + 1)).sum())) // 2
    held = warehouses * (geography.to_warehouse.days.max() + 1) + nodes + shipments_of
    outputs = Outputs(
        in_flight=floats(rows, weeks),
        arrivals=floats(rows, weeks),
        squares=floats(rows, weeks),
        trial_variance=floats(rows, weeks),
        outcome_variance=floats(rows, weeks),
        received=floats(rows, weeks),
        flows=floats(weeks, len(Flow)),
        counts=np.zeros(1, COUNTS),
        block_of=np.zeros((rows * measuring, rows), np.int32),
        blocks=floats(pairs * measuring, weeks, weeks),
        orders=np.empty(7 * (1 + bridging) * routes_of.sum() * request.keep_orders, records.ORDER),
        lines=np.empty(lines_of.sum() * request.keep_orders, records.LINE),
        decisions=np.empty((reviews_of * shard.trials).sum() * request.keep_decisions, records.DECISION),
        stock=np.empty(held.sum() * request.keep_closing, records.STOCK),
        open_orders=np.empty(shipments_of.sum() * request.keep_closing, records.OPEN_ORDER),
    )
    return product, trial, scratch, outputs
