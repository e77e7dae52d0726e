"""What the kernel writes down."""

from dockprice.base.arrays import Floats
from dockprice.scenario.model import NO_DAY
from dockprice.simulation.compiled.state import (
    AT_DOCK,
    DONE,
    ON_ORDER,
    Inputs,
    Outputs,
    Product,
    Record,
    Scratch,
    Trial,
)
from dockprice.simulation.jit import routine
from dockprice.simulation.supply_chain import Geography


@routine
def record_week(trial: Trial, outputs: Outputs, week: int, scale: float) -> None:
    flows = trial.tally[0].flows
    for flow in range(len(flows)):
        outputs.flows[week, flow] += scale * flows[flow]
        flows[flow] = 0.0


@routine
def record_held(geography: Geography, product: Product, trial: Trial, scratch: Scratch, week: int) -> None:
    """Stock at the week's end. What is on a lane counts where it is bound."""
    held, tally = scratch.by_node, trial.tally[0]
    for node in range(len(held)):
        held[node] = trial.stored[node]
    for warehouse, node in enumerate(geography.warehouse_node):
        held[node] += trial.on_shelf[warehouse] + trial.on_lane[warehouse]
    for index in range(tally.first_open, tally.shipments):
        shipment = trial.shipments[index]
        if shipment.stage != ON_ORDER and shipment.stage != DONE:
            held[shipment.node] += shipment.units
    for node in range(len(held)):
        product.held[0, node, week] += held[node]
        product.held[1, node, week] += held[node] ** 2


@routine
def record_trial(product: Product, trial: Trial, outputs: Outputs, scale: float) -> None:
    facts, later = product.facts[0], trial.tally[0].expected
    for load in product.loads[: facts.loads if later > 0 else 0]:
        for route in range(facts.routes):
            for week in range(trial.booked.shape[2]):
                amount = trial.booked[load, route, week]
                product.arrivals[load, route, week] += amount
                product.squares[load, route, week] += amount**2
                trial.booked[load, route, week] = 0.0
                later -= amount if load == 0 else 0.0
    outputs.counts[0].after_horizon += scale * max(later, 0.0)


@routine
def record_product(inputs: Inputs, product: Product, outputs: Outputs) -> None:
    facts, nodes = product.facts[0], len(product.storage)
    trials, noise_scale = inputs.trials[facts.row], inputs.noise_scale[facts.row]
    for load in product.loads[: facts.loads]:
        for route in range(facts.routes):
            row, sums, squares = (
                load * nodes + product.routes[route].node,
                product.arrivals[load, route],
                product.squares[load, route],
            )
            _record_row(outputs, row, sums, squares, 1.0, trials, noise_scale)
            sums.fill(0.0)
            squares.fill(0.0)
    if facts.stored:
        for load in range(len(inputs.stored)):
            each = inputs.usage[facts.main_supply, load]
            for node in range(nodes if inputs.stored[load] and each > 0 else 0):
                row, sums = load * nodes + node, product.held[0, node]
                _record_row(outputs, row, sums, product.held[1, node], each, trials, noise_scale)
                for week in range(len(sums)):
                    outputs.received[row, week] += each * sums[week] / trials
        product.held.fill(0.0)


@routine
def _record_row(
    outputs: Outputs, row: int, sums: Floats, squares: Floats, each: float, trials: int, noise_scale: float
) -> None:
    per_trial = each / trials
    for week in range(len(sums)):
        mean = sums[week] * per_trial
        outputs.arrivals[row, week] += mean
        outputs.squares[row, week] += mean**2
        if trials > 1:
            variance = max(each * squares[week] * per_trial - mean**2, 0.0) / (trials - 1)  # of the mean
            outputs.trial_variance[row, week] += noise_scale * variance
            outputs.outcome_variance[row, week] += (noise_scale + 1) / 2 * trials * variance


@routine
def record_lines(product: Product, outputs: Outputs, trials: int) -> None:
    facts = product.facts[0]
    for index in range(min(facts.planned * (1 + facts.vendors), len(product.sent))):
        later, day = facts.reviews <= index < facts.planned, product.reviews[index].day
        for number in range(facts.routes):
            route, sent = product.routes[number], product.sent[index, number]
            if later and route.supply == facts.main_supply:
                sent[0], later = product.reviews[index].need * trials, False
            if sent[0] > 0:
                line = outputs.lines[outputs.counts[0].lines]
                outputs.counts[0].lines += 1
                line.product, line.supply, line.node = facts.row, route.supply, route.node
                line.day, line.extra_days = day, route.extra_days
                line.units, line.square, line.early = sent[0] / trials, sent[1] / trials, sent[2] / trials
                sent.fill(0.0)


@routine
def record_decision(
    outputs: Outputs, row: int, trial: int, review: Record, stock: int, on_order: int, units: int
) -> None:
    decision = outputs.decisions[outputs.counts[0].decisions]
    outputs.counts[0].decisions += 1
    decision.product, decision.trial, decision.day, decision.target = row, trial, review.day, review.target
    decision.stock, decision.on_order, decision.units = stock, on_order, units


@routine
def record_orders(trial: Trial, outputs: Outputs, row: int, first: int) -> None:
    for index in range(first, trial.tally[0].shipments):
        shipment, order = trial.shipments[index], outputs.orders[outputs.counts[0].orders]
        outputs.counts[0].orders += 1
        order.product, order.vendor, order.node, order.units = (
            row,
            shipment.vendor,
            shipment.node,
            shipment.ordered,
        )
        order.day, order.expected_day = shipment.ordered_day, int(shipment.due + 0.5 + 1e-9)
        order.early = shipment.early


@routine
def record_closing(geography: Geography, trial: Trial, outputs: Outputs, row: int, days: int) -> None:
    """Stock and open orders, with days counted from the end of the horizon."""
    for warehouse, node in enumerate(geography.warehouse_node):
        _record_stock(
            outputs, row, node, trial.on_shelf[warehouse] + trial.landing[days, warehouse], 0, False
        )
        for day in range(days + 1, len(trial.landing_days) if trial.on_lane[warehouse] else 0):
            _record_stock(outputs, row, node, trial.landing[day, warehouse], day - days, False)
    for node in trial.stores[: trial.tally[0].stores]:
        _record_stock(outputs, row, node, trial.stored[node], 0, False)
    for index in range(trial.tally[0].shipments):
        shipment = trial.shipments[index]
        if shipment.stage == ON_ORDER:
            order = outputs.open_orders[outputs.counts[0].open_orders]
            outputs.counts[0].open_orders += 1
            order.product, order.node, order.vendor, order.units = (
                row,
                shipment.node,
                shipment.vendor,
                shipment.ordered,
            )
            order.ordered_day = max(shipment.ordered_day - days, NO_DAY)
            order.expected_day = max(shipment.expected_day - days, NO_DAY)
        elif shipment.stage != DONE:
            _record_stock(
                outputs, row, shipment.node, shipment.units, shipment.day - days, shipment.stage == AT_DOCK
            )


@routine
def _record_stock(outputs: Outputs, row: int, node: int, units: int, ready_day: int, to_place: bool) -> None:
    if units > 0:
        stock = outputs.stock[outputs.counts[0].stock]
        outputs.counts[0].stock += 1
        stock.product, stock.node, stock.units, stock.ready_day, stock.to_place = (
            row,
            node,
            units,
            ready_day,
            to_place,
        )
