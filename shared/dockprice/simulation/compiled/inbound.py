"""Shipments: what a trial starts with, the queue of their events, and the receive event."""

import numpy as np

from dockprice.compiling.jit import routine
from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation import draws
from dockprice.simulation.compiled.pricing import chance_by
from dockprice.simulation.compiled.state import (
    AT_DOCK,
    ON_ORDER,
    TO_STORAGE,
    Inputs,
    Outputs,
    Product,
    Record,
    Trial,
)
from dockprice.simulation.open_days import due_day, last_open_day, next_open_day
from dockprice.simulation.promises import chance_come, day_come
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
def _open_order_timing(chain: SupplyChain, inputs: Inputs, row: int, index: int) -> tuple[int, int, int, int]:
    """An open order's row of `Supply`, whose lead time it follows, and two days.

    A lead time of 0 would have brought it on the first. Had it been due by the second, it would have come.
    """
    orders, supply, sourcing = inputs.open_orders, inputs.supply, chain.deliveries.sourcing
    vendor = like = orders.vendor[index]
    own, node, extra_days = supply.start[row], orders.node[index], 0
    for other in range(supply.start[row], supply.start[row + 1]):
        if supply.vendor[other] == vendor:
            own, like = other, supply.delivers_like[other, 0]
    for other in range(sourcing.start[vendor], sourcing.start[vendor + 1]):
        if sourcing.node[other] == node:
            extra_days = sourcing.extra_lead_days[other]
    return (
        own,
        like,
        orders.ordered_day[index] + extra_days,
        last_open_day(chain.calendars, vendor, node, np.int64(-1)),  # type: ignore[arg-type]
    )


@routine
def load_open_orders(chain: SupplyChain, inputs: Inputs, trial: Trial, row: int) -> None:
    tally, orders, deliveries = trial.tally[0], inputs.open_orders, chain.deliveries
    for index in range(orders.start[row], orders.start[row + 1]):
        supply, like, earliest, past = _open_order_timing(chain, inputs, row, index)
        vendor, node, units = orders.vendor[index], orders.node[index], orders.units[index]
        dated, node_key = orders.expected_day[index] != NO_DAY, chain.geography.node_key[node]
        label = orders.expected_day[index] if dated else orders.ordered_day[index]
        key = deliveries.key[vendor] + np.uint64(label - NO_DAY)
        fill = draws.fill_draw(tally.stream, tally.twin, draws.OPEN_ORDER, 0, key)
        rounding = draws.uniform(tally.stream, draws.OPEN_ORDER, 1, key ^ node_key)
        shipment = new_shipment(
            trial, node, draws.shipped_units(units, deliveries.fill_rate[like], fill, rounding)
        )
        shipment.ordered, shipment.supply, shipment.vendor = units, supply, vendor
        shipment.ordered_day, shipment.expected_day = orders.ordered_day[index], orders.expected_day[index]
        draw = draws.uniform(
            tally.lead_stream,
            draws.OPEN_ORDER,
            2,
            key ^ node_key if chain.settings.shared_lead_times else key,
        )
        if dated:
            day = day_come(chain.promises, chain.calendars, vendor, node, label, draw)
            due = float(max(label, 0))
        else:
            day = earliest + draws.lead_days(deliveries.arrived_by, like, past + 1 - earliest, draw)
            day = next_open_day(chain.calendars, vendor, node, max(day, 0))
            due = earliest + deliveries.lead_mean[like]
        shipment.due = due_day(chain.calendars, vendor, node, due)
        schedule(trial, shipment, ON_ORDER, day)
        tally.on_order += units


@routine
def book_open_orders(chain: SupplyChain, inputs: Inputs, product: Product, outputs: Outputs) -> None:
    """Count each by its promised date or its lead time, given that it has not come yet."""
    orders, facts, deliveries = inputs.open_orders, product.facts[0], chain.deliveries
    for index in range(orders.start[facts.row], orders.start[facts.row + 1]):
        supply, like, earliest, past_day = _open_order_timing(chain, inputs, facts.row, index)
        expected, day, node = (
            orders.units[index] * deliveries.fill_rate[like],
            orders.expected_day[index],
            orders.node[index],
        )
        past, before = chance_by(deliveries, like, past_day - earliest), 0.0
        for week in range(chain.weeks):
            vendor = orders.vendor[index]
            end = last_open_day(chain.calendars, vendor, node, 7 * week + 6)
            if day != NO_DAY:
                by_its_end = chance_come(chain.promises, chain.calendars, vendor, node, day, 7 * week + 6)
            elif past >= 1:
                by_its_end = 1.0 if end >= 0 else 0.0
            else:
                by_its_end = (chance_by(deliveries, like, end - earliest) - past) / (1 - past)
            for load in product.loads[: facts.loads]:
                amount = expected * inputs.usage[supply, load] * (by_its_end - before)
                outputs.in_flight[load * len(chain.geography.kind) + node, week] += amount
            before = by_its_end
            if before >= 1:
                break
        outputs.counts[0].after_horizon += expected * (1 - before)
