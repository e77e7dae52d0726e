"""An engine for the search in which an emulator says how much to order, and the buying LP says where."""

from dataclasses import replace

import numpy as np

from dockprice.base.arrays import Ints
from dockprice.emulation.hybrid.loop import Modules, emulate_in_parts
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.modules import OrderPlacing
from dockprice.emulation.setting import Setting
from dockprice.scenario.model import Network, Scenario
from dockprice.scenario.settings import Settings
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.supply_chain import build_supply_chain
from dockprice.simulation.work import Request, Shard, Sums

_REMEMBERED_CELLS = 30_000_000


class EmulatedEngine:
    """It takes `settled_settings`. Vendors ship at the scenario's fill rates, as arrivals assume."""

    def __init__(self, settings: Settings, network: Network, emulator: Emulator) -> None:
        self._splitter = CompiledEngine(settings, network)
        self._chain = build_supply_chain(settings, network)
        self._modules = Modules(OrderPlacing(emulator.buyer))
        self._heeds_costs = emulator.heeds_costs
        # Orders that no cost moves are the same at every step, so they are remembered by the shard's `id`.
        # The shard is kept too, so that no other object can get that id.
        self._plans: dict[tuple[int, int, int], tuple[Shard, Ints]] = {}

    @property
    def ready(self) -> bool:
        return self._splitter.ready

    def run(self, shard: Shard, request: Request) -> Sums:
        return self._splitter.run(
            replace(shard, planned_orders=self._planned_orders(shard, request)), request
        )

    def _planned_orders(self, shard: Shard, request: Request) -> Ints:
        key = id(shard), request.seed, request.first_trial
        if key in self._plans:
            return self._plans[key][1]
        setting = Setting(self._chain, shard.catalogue, request.costs * self._heeds_costs, request.loads)
        parts = emulate_in_parts(
            setting, self._modules, shard.trials, request.seed, request.first_trial, shard.paired
        )
        orders = np.vstack([state.ordered.astype(np.int64) for state in parts])
        held = sum(plan.size for _, plan in list(self._plans.values()))
        if not self._heeds_costs and held + orders.size <= _REMEMBERED_CELLS:
            self._plans[key] = shard, orders
        return orders


def emulator_notes(emulator: Emulator, scenario: Scenario) -> list[str]:
    """What a user should know before trusting a search on this emulator."""
    products = np.arange(len(scenario.catalogue))
    notes = emulator.beyond_training(Setting.of(scenario).situations(products, np.zeros_like(products)))
    if emulator.fill_rates:
        notes.append("The search uses the scenario's fill rates, and not the emulator's learned ones.")
    if scenario.settings.buying.elastic and not emulator.heeds_costs:
        notes.append("The emulator has seen no capacity costs, so buying is not elastic in this search.")
    if scenario.settings.buying.bridge and len(scenario.catalogue.supply.vendor) > len(products):
        notes.append("The emulator decides every order, so no faster vendor bridges a gap in this search.")
    return notes
