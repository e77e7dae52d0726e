"""The daily clock. A day's events run in this order: buy, receive and place, replenish, shelve, sell."""

from dockprice.compiling.jit import entry_point, inline, routine
from dockprice.simulation import draws
from dockprice.simulation.compiled import inbound, placement, recording, stock_response
from dockprice.simulation.compiled.fulfilment import fulfil
from dockprice.simulation.compiled.product import load_product, shortage_cost
from dockprice.simulation.compiled.reviewing import review_product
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
from dockprice.simulation.records import Flow
from dockprice.simulation.rules import MEASURED_TRIALS
from dockprice.simulation.supply_chain import SupplyChain


@entry_point
def simulate_shard(
    chain: SupplyChain, inputs: Inputs, product: Product, trial: Trial, scratch: Scratch, outputs: Outputs
) -> None:
    """Each argument is passed `by_reference`."""
    planned_row = 0
    for row, trials in enumerate(inputs.trials):
        load_product(chain, inputs, product, scratch, row)
        inbound.book_open_orders(chain, inputs, product, outputs)
        for number in range(trials):
            _start_trial(chain, inputs, product, trial, number)
            _run_trial(chain, inputs, product, trial, scratch, outputs, number, planned_row + number)
            recording.record_trial(product, trial, outputs, 1 / trials)
            if number == 0 and len(outputs.stock):
                recording.record_closing(chain.geography, trial, outputs, row, 7 * inputs.weeks)
        recording.record_product(inputs, product, outputs)
        if inputs.keep_orders:
            recording.record_lines(product, outputs, trials)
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
    tally.expected, tally.ahead, tally.measured = 0.0, 0, 0.0
    if inputs.response_width > 0 and number < MEASURED_TRIALS:
        tally.measured = 1 / min(inputs.trials[facts.row], MEASURED_TRIALS)
    tally.twin = tally.stream if facts.paired and number % 2 else draws.NO_TWIN
    tally.stream = draws.trial_stream(inputs.seed, facts.key, inputs.first_trial + number)
    shared = chain.settings.shared_lead_times and (number == 0 or not inputs.independent)
    owner = draws.ALL if shared else facts.key
    tally.lead_stream = draws.trial_stream(inputs.seed, owner, inputs.first_trial + number)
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
        tally.flows[Flow.OPENING_STOCK.value], unit_days = tally.stock, 0
        for day in range(7 * week, 7 * week + 7):
            if review < facts.reviews and product.reviews[review].day == day:
                if inputs.independent and day + facts.review_days >= 7:
                    tally.lead_stream = tally.stream
                review_product(chain, inputs, product, trial, scratch, outputs, number, planned_row, review)
                review += 1
            if trial.shipment_days[day]:
                _move_shipments(chain, inputs, product, trial, scratch, outputs, scale, day)
            if tally.stores:
                placement.replenish(chain.geography, product, trial, scratch, day)
            if trial.landing_days[day]:
                placement.shelve(trial, day)
            if len(inputs.actual_demand):
                orders = deal_units(
                    product.customers, inputs.actual_demand[facts.row, day], tally.stream, day
                )
            else:
                orders = draw_orders(product.customers, demand, tally.stream, tally.twin, day, steady)
                steady += demand.steady
            if orders:
                fulfil(chain, product, trial, orders)
            unit_days += tally.stock
        tally.flows[Flow.MEAN_STOCK.value] = unit_days / 7
        tally.flows[Flow.MEAN_STOCK_VALUE.value] = unit_days / 7 * inputs.supply.unit_cost[facts.main_supply]
        lost = tally.flows[Flow.DEMAND.value] - tally.flows[Flow.SOLD.value]
        tally.flows[Flow.LOST_SALES.value] = lost * shortage_cost(chain, inputs, facts, 7 * week)
        if facts.stored:
            recording.record_held(chain.geography, product, trial, scratch, week)
        tally.flows[Flow.TARGET_POSITION.value] = product.reviews[review - 1].target if review else 0
        recording.record_week(trial, outputs, week, scale)


@routine
def _move_shipments(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    scale: float,
    day: int,
) -> None:
    """Take each of the day's shipments, oldest first, as far as it goes today."""
    tally, week = trial.tally[0], day // 7
    for index in range(tally.first_open, tally.shipments):
        shipment = trial.shipments[index]
        if shipment.day == day and shipment.stage == ON_ORDER:
            inbound.receive(chain.geography, trial, shipment, day)
            for load in product.loads[: product.facts[0].loads]:
                amount = shipment.units * inputs.usage[shipment.supply, load]
                outputs.received[load * len(trial.stored) + shipment.node, week] += scale * amount
        if shipment.day == day and shipment.stage == AT_DOCK:
            dock = shipment.node
            surplus = tally.measured * placement.place(chain, product, trial, scratch, shipment, day)
            if surplus:
                stock_response.add_surplus(chain, inputs, product, scratch, outputs, dock, week, surplus)
        if shipment.day == day and shipment.stage == TO_STORAGE:
            placement.store(trial, shipment)
        if shipment.stage == DONE and index == tally.first_open:
            tally.first_open += 1
    trial.shipment_days[day] = False
