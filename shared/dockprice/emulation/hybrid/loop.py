"""The weekly loop of the hybrid simulator.

A week is cut at each product's review days, so an order sees the sales before it. The draws are the
simulator's own. An order is shared among the warehouses in proportion to their demand. Each share comes by
its cheapest vendor and route, once capacity costs and closures are counted. The order keeps the terms of the
vendor that gets most of it, and small lines join others, as in the simulator. Its fill rate is the mean of
its vendors' rates.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.problems import InputError
from dockprice.emulation.hybrid.state import State
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.modules import (
    Inbound,
    LearnedProcurement,
    Module,
    OrderPlacing,
    Outbound,
    Procurement,
    SupplyUpdate,
)
from dockprice.emulation.setting import Setting
from dockprice.scenario.model import Scenario

_CELLS = 1_000_000  # Rows times days held at once, at about 100 bytes each.


class Modules(NamedTuple):
    """In the order in which they run. `swap` changes any of them."""

    order_placing: Module
    procurement: Module = Procurement()
    inbound: Module = Inbound()
    outbound: Module = Outbound()
    supply_update: Module = SupplyUpdate()

    @classmethod
    def of(cls, emulator: Emulator, scenario: Scenario) -> "Modules":
        modules = cls(OrderPlacing(emulator.buyer))
        if emulator.fill_rates is None:
            return modules
        learned = LearnedProcurement(
            emulator.fill_rates, scenario.settings.start, scenario.network.vendor_names
        )
        return modules.swap(procurement=learned)

    def swap(self, **parts: Module) -> "Modules":
        """A copy with these parts in place of its own, as in `modules.swap(inbound=Inbound(10))`."""
        for name, part in parts.items():
            if name not in self._fields:
                raise InputError(
                    f"there is no module {name!r}; the modules are {', '.join(self._fields)}",
                    code="unknown-name",
                )
            if not isinstance(part, Module):
                raise InputError(
                    f"{name} must be an instance of a subclass of Module, not {part!r}", code="bad-option"
                )
        return self._replace(**parts)


def emulate(scenario: Scenario, modules: Modules, *, costs: Floats | None = None, trials: int = 1) -> State:
    """Run every product's trials, and keep every quantity for inspection."""
    product, trial = np.indices((len(scenario.catalogue), trials)).reshape(2, -1)
    return run_weeks(
        State.at_start(Setting.of(scenario, costs), product, trial, scenario.settings.seed), modules
    )


def emulate_in_parts(
    setting: Setting,
    modules: Modules,
    trials: Ints,
    seed: int,
    first_trial: int = 0,
    paired: Bools | None = None,
) -> Iterator[State]:
    """The rows of `trials[product]`, in order, in parts small enough for any catalogue to fit in memory."""
    ends, size = np.cumsum(trials), max(_CELLS // (7 * setting.chain.weeks), 1)
    for first in range(0, ends[-1], size):
        rows = np.arange(first, min(first + size, ends[-1]))
        product = np.searchsorted(ends, rows, side="right")
        part = replace(setting, catalogue=setting.catalogue.take(np.arange(product[0], product[-1] + 1)))
        number = rows - (ends - trials)[product]
        mirrors = paired is not None and paired[product] & (number % 2 == 1)
        yield run_weeks(
            State.at_start(part, product - product[0], first_trial + number, seed, mirrors), modules
        )


def run_weeks(state: State, modules: Modules) -> State:
    for module in modules:
        module.start(state)
    for week in range(state.setting.chain.weeks):
        for step in state.steps(week):
            for module in modules:
                module.step(state, step)
    return state
