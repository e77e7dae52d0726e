"""What the kernel writes down."""

from dockprice.scenario.model import NO_DAY
from dockprice.simulation.compiled.state import AT_DOCK, DONE, ON_ORDER, Outputs, Product, Record, Trial
from dockprice.simulation.jit import routine
from dockprice.simulation.supply_chain import Geography


@routine
def record_week(trial: Trial, outputs: Outputs, week: int, scale: float) -> None:
    flows = trial.tally[0].flows
    for flow in range(len(flows)):
        outputs.flows[week, flow] += scale * flows[flow]
        flows[flow] = 0.0


@routine
def record_trial(product: Product, trial: Trial, outputs: Outputs, scale: float) -> None:
    later = trial.tally[0].expected
    for route in range(product.facts[0].routes if later > 0 else 0):
        for week in range(trial.booked.shape[1]):
            units = trial.booked[route, week]
            product.arrivals[route, week] += units
            product.squares[route, week] += units**2
            trial.booked[route, week] = 0.0
            later -= units
    outputs.counts[0].after_horizon += scale * max(later, 0.0)


@routine
def record_product(product: Product, outputs: Outputs, trials: int, noise_scale: float) -> None:
    per_trial = 1 / trials
    per_degree = noise_scale / (trials - 1) if trials > 1 else 0.0
    for route in range(product.facts[0].routes):
        node = product.routes[route].node
        for week in range(product.arrivals.shape[1]):
            mean = product.arrivals[route, week] * per_trial
            outputs.arrivals[node, week] += mean
            outputs.squares[node, week] += mean**2
            outputs.trial_variance[node, week] += per_degree * max(
                product.squares[route, week] * per_trial - mean**2, 0.0
            )
            product.arrivals[route, week] = product.squares[route, week] = 0.0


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
