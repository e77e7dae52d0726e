"""The five modules of the weekly loop. Each acts on every row at once."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from dockprice.base.arrays import Floats, Ints, Keys
from dockprice.emulation.hybrid.state import State, Step
from dockprice.emulation.models.buyer import Buyer
from dockprice.emulation.models.fill_rates import PAST_ORDERS, FillRateModel
from dockprice.emulation.routes import in_week, ragged_rows
from dockprice.scenario.model import NO_DAY, NodeKind
from dockprice.simulation import draw_arrays as draws
from dockprice.simulation.draws import FILL, LEAD_TIME, OPEN_ORDER
from dockprice.simulation.open_days import last_open_days, next_open_days
from dockprice.simulation.promises import days_come


class Module:
    """Subclass this, or one of the five, and put it in a `Modules`. Keep what changes in the `State`."""

    def start(self, state: State) -> None:
        """Called once, before the first week."""

    def step(self, state: State, step: Step) -> None:
        """Called for each step of each week."""


@dataclass(frozen=True)
class OrderPlacing(Module):
    """The learned target position, and the learned order."""

    buyer: Buyer

    def step(self, state: State, step: Step) -> None:
        if not len(step.reviewed):
            return
        # A product's trials share their situation, and so their target.
        products, first, each = np.unique(
            state.product[step.reviewed], return_index=True, return_inverse=True
        )
        situations = state.setting.situations(products, step.review_day[first])
        target, situations = self.buyer.targets(situations)[each], situations.take(each)

        cover = situations.lead_days.mean(axis=1) + situations.transfer_days + situations.review_days
        cover_ends = np.full(len(state.product), np.inf)
        cover_ends[step.reviewed] = step.review_day + cover
        rows, units, due = state.open_orders
        too_late = np.bincount(rows, units * (due >= cover_ends[rows]), len(cover_ends))
        stock, on_order = state.stock[step.reviewed], np.maximum(state.on_order - too_late, 0)[step.reviewed]

        state.target[step.reviews] = target
        state.stock_seen[step.reviews], state.on_order_seen[step.reviews] = stock, on_order
        state.ordered[step.reviews] = self.buyer.orders(situations, target, stock, on_order)


@dataclass(frozen=True)
class Procurement(Module):
    """A drawn part of each order is shipped, whose mean is the stated fill rate of its vendors."""

    def expected_rate(self, state: State, rows: Ints, days: Ints) -> Floats:
        return state.setting.routing.fill_rate(state.product[rows], days)

    def step(self, state: State, step: Step) -> None:
        rows, days = _orders(state, step)
        if not len(rows):
            return
        key, stream = _vendor_keys(state, rows), state.stream[rows]
        rate = state.fill_rate[rows, days] = self.expected_rate(state, rows, days)
        level = draws.fill_draws(stream, state.twin[rows], FILL, days, key)
        rounding = draws.uniforms(stream, FILL, days, ~key)
        state.filled[rows, days] = draws.shipped_units(
            state.ordered[rows, days].astype(np.int64), rate, level, rounding
        )


@dataclass(frozen=True)
class LearnedProcurement(Procurement):
    """The mean is the stated rate, moved by what the fill-rate model has learned."""

    model: FillRateModel
    first_day: date
    vendor_names: tuple[str, ...]

    def expected_rate(self, state: State, rows: Ints, days: Ints) -> Floats:
        setting, products = state.setting, state.product[rows]
        usual, logged = self.model.history(setting, self.vendor_names)
        departures = state.fill_rate[rows]
        order, day = np.nonzero(~np.isnan(departures))
        departures[order, day] -= super().expected_rate(state, rows[order], day)
        past = np.hstack([departures[:, ::-1], logged[products]])
        latest = np.argsort(np.isnan(past), axis=1, kind="stable")[:, :PAST_ORDERS]
        dates = np.datetime64(self.first_day, "D") + days
        departure = self.model.departure(
            setting,
            products,
            dates,
            state.ordered[rows, days],
            usual[products],
            np.take_along_axis(past, latest, 1),
        )
        rate = super().expected_rate(state, rows, days)
        return np.where(rate > 0, (rate + departure).clip(0, 1), 0)


@dataclass(frozen=True)
class Inbound(Module):
    """Each line of an order arrives in equal parts after `samples` drawn lead times.

    The first is the simulator's for that route.
    """

    samples: int = 1

    def start(self, state: State) -> None:
        self._shelve_opening_stock(state)
        setting, orders, deliveries = (
            state.setting,
            state.setting.catalogue.open_orders,
            state.setting.chain.deliveries,
        )
        rows, order = ragged_rows(orders.start, state.product)
        like, earliest = (column[order] for column in setting.open_order_timing)
        units, expected, stream = orders.units[order], orders.expected_day[order], state.stream[rows]
        dated = expected != NO_DAY
        label = np.where(dated, expected, orders.ordered_day[order]) - NO_DAY
        key = deliveries.key[orders.vendor[order]] + label.astype(np.uint64)

        rounding = draws.uniforms(
            stream, OPEN_ORDER, 1, key ^ setting.chain.geography.node_key[orders.node[order]]
        )
        level = draws.fill_draws(stream, state.twin[rows], OPEN_ORDER, 0, key)
        filled = draws.shipped_units(units, deliveries.fill_rate[like], level, rounding)
        calendars, vendor, node = setting.chain.calendars, orders.vendor[order], orders.node[order]
        past = last_open_days(calendars, vendor, node, np.array([-1]))[:, 0]
        for sample in range(self.samples):
            level = draws.uniforms(state.lead_stream[rows], OPEN_ORDER, 2 + sample, _truck(state, key, node))
            lead = draws.lead_days(deliveries.arrived_by, like, past + 1 - earliest, level)
            due = next_open_days(calendars, vendor, node, (earliest + lead).clip(0))
            promised = vendor[dated], node[dated], expected[dated]
            due[dated] = days_come(setting.chain.promises, calendars, *promised, level[dated])
            self._book(state, rows, due, units, filled)
            placed = due + setting.chain.geography.processing_days[node]
            _shelve(state, rows, placed, filled / self.samples, setting.node_delays[node])
        state.on_order += np.bincount(rows, units, len(state.product))
        state.open_orders = (
            rows,
            units.astype(float),
            np.where(dated, expected, earliest + deliveries.lead_mean[like]),
        )

    def step(self, state: State, step: Step) -> None:
        rows, days = _orders(state, step)
        setting, sourcing = state.setting, state.setting.chain.deliveries.sourcing
        offsets = draws.uniforms(state.stream[rows], LEAD_TIME, days, ~_vendor_keys(state, rows))
        lines = setting.routing.lines(state.product[rows], days, state.ordered[rows, days], offsets)
        ordered, filled = lines.cut(state.ordered[rows, days]), lines.cut(state.filled[rows, days])
        state.lead_time[rows, days] = 0

        rows, days, node = rows[lines.order], days[lines.order], sourcing.node[lines.route]
        supply = setting.catalogue.supply
        like, vendor = in_week(supply.delivers_like, lines.supply, days), supply.vendor[lines.supply]
        truck = _truck(state, setting.chain.deliveries.key[vendor], node)
        for sample in range(self.samples):
            level = draws.uniforms(state.lead_stream[rows], LEAD_TIME, days, truck + np.uint64(sample))
            lead = draws.lead_days(setting.chain.deliveries.arrived_by, like, 0 * like, level)
            due = days + sourcing.extra_lead_days[lines.route] + lead
            due = next_open_days(setting.chain.calendars, vendor, node, due)
            _add(state.lead_time, rows, days, (due - days) * lines.part / self.samples)
            self._book(state, rows, due, ordered, filled)
            _shelve(state, rows, due, filled / self.samples, lines.delays)

    def _book(self, state: State, rows: Ints, days: Ints, ordered: np.ndarray, filled: np.ndarray) -> None:
        _add(state.settled, rows, days, ordered / self.samples)
        _add(state.arrived, rows, days, filled / self.samples)

    def _shelve_opening_stock(self, state: State) -> None:
        inventory, geography = state.setting.catalogue.inventory, state.setting.chain.geography
        rows, held = ragged_rows(inventory.start, state.product)
        node = inventory.node[held]
        ready, units = inventory.ready_day[held].clip(0), inventory.units[held]
        moves = inventory.to_place[held] | (geography.kind[node] != NodeKind.WAREHOUSE)
        _add(state.shelved, rows[~moves], ready[~moves], units[~moves])
        _shelve(state, rows[moves], ready[moves], units[moves], state.setting.node_delays[node[moves]])


@dataclass(frozen=True)
class Outbound(Module):
    """Customers take what is on any shelf, and the rest of their demand is lost.

    Stock beyond the shelves' levels may wait in a storage node, from which a sale is replaced days later.
    """

    def start(self, state: State) -> None:
        catalogue, shares = state.setting.catalogue, state.setting.chain.geography.region_share
        state.demand = draws.customer_demand(
            catalogue, shares, state.product, state.stream, state.twin, state.demand.shape[1]
        )

    def step(self, state: State, step: Step) -> None:
        levels, parts = state.setting.shelf_levels, state.setting.refill_delays[state.product]
        level, stored = levels[state.product, min(step.week, levels.shape[1] - 1)], parts.sum(axis=1)
        unrefilled = (stored[:, None] - np.cumsum(parts, axis=1)) / np.maximum(stored, 1e-300)[:, None]
        at_hand = state.on_shelf.copy()
        for day, covered in enumerate(step.covers.T, step.days.start):
            at_hand += state.shelved[:, day] * covered
            earlier = state.sold[:, :day][:, ::-1][:, : parts.shape[1]]
            on_the_way = np.einsum("rd,rd->r", earlier, unrefilled[:, : earlier.shape[1]])
            out_of_reach = stored * np.maximum(at_hand + on_the_way - level, 0)
            sold = np.clip(at_hand - out_of_reach, 0, state.demand[:, day] * covered)
            state.sold[:, day] += sold
            at_hand -= sold


@dataclass(frozen=True)
class SupplyUpdate(Module):
    """Carries stock and open orders to the next step."""

    def step(self, state: State, step: Step) -> None:
        def during(daily: Floats) -> Floats:
            return np.einsum("rd,rd->r", daily[:, step.days], step.covers)

        sold = during(state.sold)
        state.stock = np.maximum(state.stock + during(state.arrived) - sold, 0)
        state.on_shelf = np.maximum(state.on_shelf + during(state.shelved) - sold, 0)
        state.on_order = np.maximum(state.on_order + during(state.ordered) - during(state.settled), 0)


def _orders(state: State, step: Step) -> tuple[Ints, Ints]:
    """The rows and days of the reviews that ordered something."""
    placed = state.ordered[step.reviews] > 0
    return step.reviewed[placed], step.review_day[placed]


def _vendor_keys(state: State, rows: Ints) -> Keys:
    return state.setting.chain.deliveries.key[state.setting.vendor[state.product[rows]]]


def _truck(state: State, key: Keys, nodes: Ints) -> Keys:
    """What a lead time is drawn for."""
    chain = state.setting.chain
    return key ^ chain.geography.node_key[nodes] if chain.settings.shared_lead_times else key


def _shelve(state: State, rows: Ints, days: Ints, units: np.ndarray, parts: Floats) -> None:
    """Put shipments on the shelves in `parts`, which are by `[shipment, days later]`.

    One delivery after the mean delay would overstate lost sales, since the first part ends a stock-out.
    """
    shipment, later = np.nonzero(parts)
    _add(state.shelved, rows[shipment], days[shipment] + later, units[shipment] * parts[shipment, later])


def _add(daily: Floats, rows: Ints, days: Ints, units: np.ndarray) -> None:
    within = days < daily.shape[1]
    np.add.at(daily, (rows[within], days[within]), units[within].astype(float))
