"""What the kernel writes down."""

from dockprice.compiling.jit import routine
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
from dockprice.simulation.supply_chain import Geography


@routine
def block_for(outputs: Outputs, row: int, later_row: int) -> int:
    """The row of `outputs.blocks` for a pair of the response's rows."""
    if outputs.block_of[row, later_row] == 0:
        outputs.counts[0].blocks += 1
        outputs.block_of[row, later_row] = outputs.counts[0].blocks
    return outputs.block_of[row, later_row] - 1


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
        _add_trial(product.held[node, week], held[node], tally.twin != 0)


@routine
def record_trial(product: Product, trial: Trial, outputs: Outputs, scale: float) -> None:
    facts, later, second = product.facts[0], trial.tally[0].expected, trial.tally[0].twin != 0
    for load in product.loads[: facts.loads if later > 0 or facts.paired else 0]:
        for route in range(facts.routes):
            for week in range(trial.booked.shape[2]):
                amount = trial.booked[load, route, week]
                _add_trial(product.arrivals[load, route, week], amount, second)
                trial.booked[load, route, week] = 0.0
                later -= amount if load == 0 else 0.0
    outputs.counts[0].after_horizon += scale * max(later, 0.0)


@routine
def _add_trial(moments: Record, figure: float, second_of_pair: bool) -> None:
    moments.total += figure
    moments.squares += figure**2
    if second_of_pair:
        moments.pair_products += figure * moments.first_of_pair
    else:
        moments.first_of_pair = figure


@routine
def record_product(inputs: Inputs, product: Product, outputs: Outputs) -> None:
    facts, nodes = product.facts[0], len(product.storage)
    for load in product.loads[: facts.loads]:
        for route in range(facts.routes):
            row = load * nodes + product.routes[route].node
            _record_row(inputs, facts, outputs, row, product.arrivals[load, route], 1.0)
            _clear(product.arrivals[load, route])
    for node in range(nodes if facts.stored else 0):
        held = product.held[node]
        for load in range(len(inputs.stored)):
            row, each = load * nodes + node, inputs.usage[facts.main_supply, load]
            if inputs.stored[load] and each > 0:
                _record_row(inputs, facts, outputs, row, held, each)
                for week in range(len(held)):
                    outputs.received[row, week] += each * held[week].total / inputs.trials[facts.row]
        _clear(held)


@routine
def _record_row(
    inputs: Inputs, facts: Record, outputs: Outputs, row: int, weeks: Record, each: float
) -> None:
    trials, noise_scale = inputs.trials[facts.row], inputs.noise_scale[facts.row]
    per_trial = each / trials
    for week in range(len(weeks)):
        moments = weeks[week]
        mean = moments.total * per_trial
        outputs.arrivals[row, week] += mean
        outputs.squares[row, week] += mean**2
        if trials > 1:
            spread = max(each * moments.squares * per_trial - mean**2, 0.0)
            variance = spread / (trials - 1)  # of the mean
            if facts.paired:
                of_pairs = each * (moments.squares / 2 + moments.pair_products) * per_trial - mean**2
                variance = max(of_pairs, 0.0) / (trials / 2 - 1)
            outputs.trial_variance[row, week] += noise_scale * variance
            outputs.outcome_variance[row, week] += (noise_scale + 1) / 2 * (spread + variance)


@routine
def _clear(weeks: Record) -> None:
    for week in range(len(weeks)):
        weeks[week].total = weeks[week].squares = weeks[week].pair_products = 0.0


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
