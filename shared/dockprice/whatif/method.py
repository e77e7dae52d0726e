"""Where a what-if's figures come from: the simulator, the weekly loop, or the one on the other's orders."""

from typing import NamedTuple

from dockprice.emulation.hybrid.engine import EmulatedEngine
from dockprice.emulation.models.emulator import Emulator
from dockprice.scenario.model import Scenario
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.whatif.batches import Batches, Side, emulated, simulated
from dockprice.whatif.treatment import Treatment


class Method(NamedTuple):
    """It is the same for every side, so that they differ only by the changes."""

    emulator: Emulator | None
    by_node: bool  # The loop has no figures by node, so for those the simulator plays the loop's orders.
    several_samples: bool  # of an order's lead time, on some side

    def run(self, treatment: Treatment, batches: Batches, workers: int | None) -> Side:
        settings, network = treatment.scenario.settings, treatment.scenario.network
        if self.emulator is None:
            return simulated(treatment, CompiledEngine(settings, network), batches, workers)
        loop = emulated(treatment, self.emulator, batches)
        if not self.by_node:
            return loop
        played = simulated(treatment, EmulatedEngine(settings, network, self.emulator), batches, workers)
        kept = loop.metrics if self._keeps_loop(treatment.scenario) else ["target_position"]
        return played._replace(metrics=played.metrics | {name: loop.metrics[name] for name in kept})

    def notes(self, scenario: Scenario) -> list[str]:
        if self.emulator is None:
            return []
        if not (self.by_node and self._deliveries_differ):
            return self.emulator.scores.doubts
        figures = (
            "Arrivals by node, freight and sales from the preferred node"
            if self._keeps_loop(scenario)
            else "With buying ahead, all figures"
        )
        stated = f"{figures} use the scenario's fill rates, not learned ones, and one lead time for an order."
        return [*self.emulator.scores.doubts, stated]

    @property
    def _deliveries_differ(self) -> bool:
        """Whether the loop delivers in a way that the simulator cannot."""
        return self.several_samples or bool(self.emulator and self.emulator.fill_rates)

    def _keeps_loop(self, scenario: Scenario) -> bool:
        """Buying ahead changes every figure, and only the simulator does it."""
        return self._deliveries_differ and not scenario.settings.buying.ahead_weeks
