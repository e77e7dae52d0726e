"""Shipments: what a trial starts with, the queue of their events, and the receive event."""

import numpy as np

from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation import draws
from dockprice.simulation.compiled.product import chance_by
from dockprice.simulation.compiled.state import AT_DOCK, ON_ORDER, TO_STORAGE, Inputs, Outputs, Record, Trial
from dockprice.simulation.jit import routine
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import Geography, SupplyChain


@routine
def new_shipment(trial: Trial, node: int, units: int) -> Record:
    shipment = trial.shipments[trial.tally[0].shipments]
    trial.tally[0].shipments += 1
    shipment.node, shipment.units, shipment.review, shipment.expected_day = node, units, -1, NO_DAY
    return shipment


@routine
def schedule(trial: Trial, shipment: Record, stage: int, day: int) -> None:
    shipment.stage, shipment.day = stage, day
    if day < len(trial.shipment_days):
        trial.shipment_days[day] = True


@routine
def receive(geography: Geography, trial: Trial, shipment: Record, day: int) -> None:
    tally = trial.tally[0]
    tally.on_order -= shipment.ordered
    tally.stock += shipment.units
    tally.flows[Flow.ARRIVED.value] += shipment.units
    schedule(trial, shipment, AT_DOCK, day + geography.processing_days[shipment.node])


@routine
def load_inventory(geography: Geography, inputs: Inputs, trial: Trial, row: int) -> None:
    tally, inventory = trial.tally[0], inputs.inventory
    for index in range(inventory.start[row], inventory.start[row + 1]):
        node, units, day = inventory.node[index], inventory.units[index], max(inventory.ready_day[index], 0)
        warehouse = geography.warehouse_of[node]
        tally.stock += units
        if inventory.to_place[index] or geography.kind[node] == NodeKind.CROSS_DOCK.value:
            schedule(trial, new_shipment(trial, node, units), AT_DOCK, day)
        elif warehouse < 0:
            schedule(trial, new_shipment(trial, node, units), TO_STORAGE, day)
        else:
            trial.on_lane[warehouse] += units
            trial.landing[day, warehouse] += units
            trial.landing_days[day] = True


@routine
def _open_order_timing(chain: SupplyChain, inputs: Inputs, row: int, index: int) -> tuple[int, int]:
    """Whose lead time an open order follows, and the day on which a lead time of 0 would have brought it."""
    orders, supply, sourcing = inputs.open_orders, inputs.supply, chain.deliveries.sourcing
    vendor = like = orders.vendor[index]
    for other in range(supply.start[row], supply.start[row + 1]):
        if supply.vendor[other] == vendor:
            like = supply.delivers_like[other, 0]
    extra_days = 0
    for other in range(sourcing.start[vendor], sourcing.start[vendor + 1]):
        if sourcing.node[other] == orders.node[index]:
            extra_days = sourcing.extra_lead_days[other]
    return like, orders.ordered_day[index] + extra_days


@routine
def load_open_orders(chain: SupplyChain, inputs: Inputs, trial: Trial, row: int) -> None:
    tally, orders, deliveries = trial.tally[0], inputs.open_orders, chain.deliveries
    for index in range(orders.start[row], orders.start[row + 1]):
        vendor, earliest = _open_order_timing(chain, inputs, row, index)
        units, dated = orders.units[index], orders.expected_day[index] != NO_DAY
        label = orders.expected_day[index] if dated else orders.ordered_day[index]
        key = deliveries.key[orders.vendor[index]] + np.uint64(label - NO_DAY)
        fill = draws.uniform(tally.stream, draws.OPEN_ORDER, 0, key)
        rounding = draws.uniform(
            tally.stream, draws.OPEN_ORDER, 1, key ^ chain.geography.node_key[orders.node[index]]
        )
        shipment = new_shipment(
            trial,
            orders.node[index],
            draws.shipped_units(units, deliveries.fill_rate[vendor], fill, rounding),
        )
        shipment.ordered, shipment.vendor = units, orders.vendor[index]
        shipment.ordered_day, shipment.expected_day = orders.ordered_day[index], orders.expected_day[index]
        if dated:
            shipment.due = day = max(label, 0)
        else:
            draw = draws.uniform(tally.stream, draws.OPEN_ORDER, 2, key)
            day = earliest + draws.lead_days(deliveries.arrived_by, vendor, -earliest, draw)
            shipment.due = earliest + deliveries.lead_mean[vendor]
        schedule(trial, shipment, ON_ORDER, day)
        tally.on_order += units


@routine
def book_open_orders(chain: SupplyChain, inputs: Inputs, outputs: Outputs, row: int) -> None:
    """Count each by its lead time, given that it has not come yet. An overdue one comes on the first day."""
    orders = inputs.open_orders
    for index in range(orders.start[row], orders.start[row + 1]):
        vendor, earliest = _open_order_timing(chain, inputs, row, index)
        expected, day = orders.units[index] * chain.deliveries.fill_rate[vendor], orders.expected_day[index]
        past = chance_by(chain.deliveries, vendor, -earliest - 1)
        before = 0.0
        for week in range(chain.weeks):
            if day != NO_DAY or past >= 1:
                by_its_end = 1.0 if day < 7 * week + 7 else 0.0
            else:
                by_its_end = (chance_by(chain.deliveries, vendor, 7 * week + 6 - earliest) - past) / (
                    1 - past
                )
            outputs.in_flight[orders.node[index], week] += expected * (by_its_end - before)
            before = by_its_end
        outputs.counts[0].after_horizon += expected * (1 - before)
