"""Vendors who promise a day for each open order, and miss a part of those days.

The scenario's lead times are what they promise, and each truck then has a shift, as under `--on-time`. The
planner sees the promises and never the shifts to come, whose chances are learned from a made-up history.

That has 26 past deliveries of each vendor, and replaces the scenario's `delivery_shifts`. For new orders a
search is given the true spread of lead times, misses included.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.receiving.learning import Past, learn_shifts
from dockprice.receiving.shifts import EARLIEST, SHIFTS, Shifts
from dockprice.scenario.calendars import day_number
from dockprice.scenario.model import NO_DAY, Network, Scenario, row_owners
from dockprice.simulation.arrival_chances import open_orders
from dockprice.simulation.draws import OPEN_ORDER, keyed_uniforms, name_keys
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.open_days import next_open_days
from dockprice.simulation.supply_chain import build_supply_chain, settled_settings

_HISTORY = 26  # past deliveries of each vendor
_RARE = 1e-4  # A shift with less chance is left out of lead times, as their own tails are.


class Promising(NamedTuple):
    missed: float  # the part of the promised days

    @property
    def _chances(self) -> Floats:
        return Shifts.on_time(1 - self.missed).chances[0]

    def real(self, network: Network) -> Network:
        shifts = np.tile(self._chances, (len(network.vendor_names) + 1, 1))
        return replace(self._with_shifted_lead_times(network), delivery_shifts=shifts)

    def believed(self, network: Network, seed: int) -> Network:
        """Its lead times are those to the real arrival, which is what an order history shows."""
        network, vendors = self._with_shifted_lead_times(network), len(network.vendor_names)
        vendor = np.repeat(np.arange(vendors), _HISTORY)
        shift = np.random.default_rng(seed).choice(SHIFTS, len(vendor), p=self._chances / self._chances.sum())
        past = Past(vendor, shift, np.ones(len(vendor), bool), np.ones(len(vendor)), shift * np.nan)
        return replace(network, delivery_shifts=learn_shifts(past, vendors).chances)

    def dated(self, scenario: Scenario, promised: Network) -> Scenario:
        """With a day for each open order that has none, from the lead times of the `promised` network.

        An order that has not come is likelier to have a late day, or else to be overdue.
        """
        catalogue, settings = scenario.catalogue, settled_settings(scenario)
        chain, undated = build_supply_chain(settings, promised), catalogue.open_orders.expected_day == NO_DAY
        vendor, like, node, earliest = (
            np.asarray(part)[undated] for part in open_orders(chain, catalogue)[:4]
        )
        first, kind = grouped(like, earliest)
        lead_time = promised.vendors.lead_time[like[first]]
        age = -(earliest[first, None] + np.arange(lead_time.shape[1]))
        not_come = self._chances[::-1].cumsum()[::-1][(age + EARLIEST).clip(0, len(SHIFTS) - 1)]
        up_to = (lead_time * np.maximum(not_come, 1e-300)).cumsum(axis=1)

        truck = pl.DataFrame({"vendor": vendor, "node": node, "day": earliest + day_number(settings.start)})
        if not settings.buying.shared_lead_times:
            truck = truck.with_columns(product=row_owners(catalogue.open_orders.start)[undated])
        keys = name_keys(truck.select(pl.concat_str(pl.all(), separator=" ")).to_series())
        level = keyed_uniforms(keys, settings.seed, OPEN_ORDER) * up_to[kind, -1]
        days = catalogue.open_orders.expected_day.copy()
        lead = (up_to[kind] < level[:, None]).sum(axis=1)
        days[undated] = next_open_days(chain.calendars, vendor, node, earliest + lead)
        orders = catalogue.open_orders._replace(expected_day=days)
        return replace(scenario, catalogue=replace(catalogue, open_orders=orders))

    def _with_shifted_lead_times(self, network: Network) -> Network:
        """No truck comes before its order."""
        lead_time, likely = network.vendors.lead_time, self._chances >= _RARE
        days = np.arange(lead_time.shape[1])
        shifted = np.zeros((len(lead_time), len(days) + max(SHIFTS[likely].max(), 0)))
        for shift, chance in zip(SHIFTS[likely], self._chances[likely], strict=True):
            np.add.at(shifted.T, (days + shift).clip(0), chance * lead_time.T)
        shifted /= shifted.sum(axis=1, keepdims=True)
        return replace(network, vendors=network.vendors._replace(lead_time=shifted))
