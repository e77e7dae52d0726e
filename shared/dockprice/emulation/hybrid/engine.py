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

_NOTABLE = 0.1  # of demand
_UNEVEN_DAYS = 7


class EmulatedEngine:
    """It takes `settled_settings`. Vendors ship at the scenario's fill rates, as arrivals assume."""

    def __init__(self, settings: Settings, network: Network, emulator: Emulator) -> None:
        self._splitter = CompiledEngine(settings, network)
        self._chain = build_supply_chain(settings, network)
        self._modules = Modules(OrderPlacing(emulator.buyer))

    @property
    def ready(self) -> bool:
        return self._splitter.ready

    def run(self, shard: Shard, request: Request) -> Sums:
        return self._splitter.run(
            replace(shard, planned_orders=self._planned_orders(shard, request)), request
        )

    def _planned_orders(self, shard: Shard, request: Request) -> Ints:
        setting = Setting(self._chain, shard.catalogue, request.costs, request.loads)
        parts = emulate_in_parts(
            setting, self._modules, shard.trials, request.seed, request.first_trial, shard.paired
        )
        return np.vstack([state.ordered.astype(np.int64) for state in parts])


def emulator_notes(emulator: Emulator, scenario: Scenario) -> list[str]:
    """What a user should know before trusting a search on this emulator."""
    products = np.arange(len(scenario.catalogue))
    notes = emulator.beyond_training(Setting.of(scenario).situations(products, np.zeros_like(products)))
    notes += emulator.scores.doubts
    if emulator.fill_rates:
        notes.append("The search uses the scenario's fill rates, and not the emulator's learned ones.")
    if scenario.settings.buying.elastic and not emulator.heeds_costs:
        notes.append("The emulator has seen no capacity costs, so buying is not elastic in this search.")
    return notes + missing_rules(scenario)


def missing_rules(scenario: Scenario) -> list[str]:
    """A sentence for each of the simulator's rules that this scenario uses and the weekly loop lacks."""
    catalogue, notes = scenario.catalogue, []
    if scenario.settings.buying.bridge and len(catalogue.supply.vendor) > len(catalogue):
        notes.append(
            "The emulator decides every order, so no faster vendor bridges a gap. Its figures are those of "
            "bridge = false."
        )
    if catalogue.terms_by_vendor().min_delivery.any():
        notes.append(
            "The emulator does not raise an order's single lines to min_delivery, as the simulator does, so "
            "its lost sales here are rough."
        )
    demand = catalogue.forecasts.mean.mean(axis=1)
    uneven = Setting.of(scenario).routing.lead_time_spread() > _UNEVEN_DAYS
    if demand[uneven].sum() > _NOTABLE * demand.sum():
        notes.append(
            "Some warehouses are supplied over a week more slowly than others. The simulator then sends them "
            "less and the emulator does not, so its orders and lost sales here are rough."
        )
    return notes
