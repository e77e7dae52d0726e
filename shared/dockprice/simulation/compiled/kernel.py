"""The daily clock. A day's events run in this order: buy, receive and place, replenish, shelve, sell."""

from dockprice.base.arrays import Floats
from dockprice.simulation import draws
from dockprice.simulation.compiled import buying, inbound, placement, recording, response
from dockprice.simulation.compiled.fulfilment import fulfil
from dockprice.simulation.compiled.product import load_product
from dockprice.simulation.compiled.references import by_reference
from dockprice.simulation.compiled.state import (
    AT_DOCK,
    DONE,
    ON_ORDER,
    TO_STORAGE,
    Inputs,
    Outputs,
    Product,
    Scratch,
    Trial,
)
from dockprice.simulation.customers import daily_demand, deal_units, draw_orders
from dockprice.simulation.jit import entry_point, inline, routine
from dockprice.simulation.records import Flow
from dockprice.simulation.rules import MEASURED_TRIALS
from dockprice.simulation.supply_chain import SupplyChain


@entry_point
def simulate_shard(
    chain: SupplyChain, inputs: Inputs, product: Product, trial: Trial, scratch: Scratch, outputs: Outputs
) -> None:
    _simulate_products(
        by_reference(chain),
        by_reference(inputs),
        by_reference(product),
        by_reference(trial),
        by_reference(scratch),
        by_reference(outputs),
    )


@inline
def _simulate_products(
    chain: SupplyChain, inputs: Inputs, product: Product, trial: Trial, scratch: Scratch, outputs: Outputs
) -> None:
    planned_row = 0
    for row, trials in enumerate(inputs.trials):
        load_product(chain, inputs, product, row)
        inbound.book_open_orders(chain, inputs, outputs, row)
        for number in range(trials):
            _start_trial(chain, inputs, product, trial, number)
            _run_trial(chain, inputs, product, trial, scratch, outputs, number, planned_row + number)
            recording.record_trial(product, trial, outputs, 1 / trials)
            if number == 0 and len(outputs.stock):
                recording.record_closing(chain.geography, trial, outputs, row, 7 * inputs.weeks)
        recording.record_product(product, outputs, trials, inputs.noise_scale[row])
        planned_row += trials


@routine
def _start_trial(chain: SupplyChain, inputs: Inputs, product: Product, trial: Trial, number: int) -> None:
    facts, tally = product.facts[0], trial.tally[0]
    for node in trial.stores[: tally.stores]:
        trial.stored[node] = 0
    for day in range(7 * inputs.weeks, len(trial.landing_days)):
        if trial.landing_days[day]:
            placement.shelve(trial, day)
    trial.on_shelf.fill(0)
    trial.shipment_days.fill(False)
    tally.stock = tally.shelved = tally.on_order = tally.shipments = tally.first_open = tally.stores = 0
    tally.stream, tally.expected = (
        draws.trial_stream(inputs.seed, facts.key, inputs.first_trial + number),
        0.0,
    )
    inbound.load_inventory(chain.geography, inputs, trial, facts.row)
    inbound.load_open_orders(chain, inputs, trial, facts.row)


@inline
def _run_trial(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    number: int,
    planned_row: int,
) -> None:
    facts, tally, forecasts = product.facts[0], trial.tally[0], inputs.forecasts
    demand, steady, review = daily_demand(0.0, 0.0), facts.phase, 0
    scale = 1 / inputs.trials[facts.row]
    for week in range(inputs.weeks):
        if week < forecasts.mean.shape[1]:
            demand = daily_demand(forecasts.mean[facts.row, week], forecasts.sd[facts.row, week])
        tally.flows[Flow.OPENING_STOCK.value] = tally.stock
        for day in range(7 * week, 7 * week + 7):
            if review < facts.reviews and product.reviews[review].day == day:
                _buy(chain, inputs, product, trial, scratch, outputs, number, planned_row, review)
                review += 1
            if trial.shipment_days[day]:
                _move_shipments(chain, product, trial, scratch, outputs.received[:, week], scale, day)
            if tally.stores:
                placement.replenish(chain.geography, product, trial, scratch, day)
            if trial.landing_days[day]:
                placement.shelve(trial, day)
            if len(inputs.actual_demand):
                orders = deal_units(
                    product.customers, inputs.actual_demand[facts.row, day], tally.stream, day
                )
            else:
                orders = draw_orders(product.customers, demand, tally.stream, day, steady)
                steady += demand.steady
            if orders:
                fulfil(chain, product, trial, orders)
        tally.flows[Flow.TARGET_POSITION.value] = product.reviews[review - 1].target if review else 0
        recording.record_week(trial, outputs, week, scale)


@inline
def _buy(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    number: int,
    planned_row: int,
    index: int,
) -> None:
    facts, tally, review = product.facts[0], trial.tally[0], product.reviews[index]
    on_order, day, trials = buying.covering_orders(trial, review), review.day, inputs.trials[facts.row]
    planned = len(inputs.planned_orders) > 0
    if planned:
        wanted = inputs.planned_orders[planned_row, day]
        quantity = (wanted + facts.case_pack // 2) // facts.case_pack * facts.case_pack
    else:
        quantity = buying.order_quantity(inputs, facts, day, review.target - tally.stock - on_order)
    if len(outputs.decisions):
        recording.record_decision(
            outputs, facts.row, inputs.first_trial + number, review, tally.stock, on_order, quantity
        )

    measuring, scale = (
        inputs.response_width > 0 and number < MEASURED_TRIALS,
        1 / min(trials, MEASURED_TRIALS),
    )
    if measuring and chain.settings.elastic and not planned:
        response.add_elasticity(
            chain, inputs, product, scratch, outputs, index, tally.stock + on_order, scale
        )
    if quantity <= 0:
        return
    last_cost = buying.split_order(chain, inputs, product, trial, scratch, index, quantity)
    if measuring:
        response.weigh_edges(product, trial, scratch, index, last_cost, inputs.response_width)
        response.add_edges(chain, inputs, product, scratch, outputs, index, scale)
    first = tally.shipments
    buying.place_orders(chain, inputs, product, trial, scratch, index, quantity)
    if len(outputs.ordered):
        outputs.ordered[facts.row, day] += quantity / trials
        if number == 0 and day < 7:
            recording.record_orders(trial, outputs, facts.row, first)


@routine
def _move_shipments(
    chain: SupplyChain,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    received: Floats,
    scale: float,
    day: int,
) -> None:
    """Take each of the day's shipments, oldest first, as far as it goes today."""
    tally = trial.tally[0]
    for index in range(tally.first_open, tally.shipments):
        shipment = trial.shipments[index]
        if shipment.day == day and shipment.stage == ON_ORDER:
            inbound.receive(chain.geography, trial, shipment, day)
            received[shipment.node] += scale * shipment.units
        if shipment.day == day and shipment.stage == AT_DOCK:
            placement.place(chain.geography, product, trial, scratch, shipment, day)
        if shipment.day == day and shipment.stage == TO_STORAGE:
            placement.store(trial, shipment)
        if shipment.stage == DONE and index == tally.first_open:
            tally.first_open += 1
    trial.shipment_days[day] = False
