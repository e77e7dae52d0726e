"""What a search has learnt so far."""

from dataclasses import dataclass, field

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.adherence import planned_units, wmapd
from dockprice.searching.result import Iteration
from dockprice.searching.setup import Setup
from dockprice.simulation.work import Request, Totals


@dataclass
class Journal:
    setup: Setup
    iterations: list[Iteration] = field(default_factory=list)
    baseline: Totals | None = None
    capacity: Floats = field(default_factory=lambda: np.zeros(0))  # in units, once the baseline is known
    correction: Floats | float = 0.0  # full less sample, added to the sample's arrivals

    @property
    def ceiling(self) -> Bools:
        return self.setup.capacity.ceiling

    @property
    def tuning_seed(self) -> int:
        """Costs are tuned on other draws than the baseline and the validation, which share the scenario's."""
        return self.setup.settings.seed ^ 0x5DEECE66D

    def record(self, request: Request, totals: Totals, seconds: float) -> None:
        if self.baseline is None:
            self.baseline, self.capacity = totals, self.setup.capacity.in_units(totals.arrivals)
        # What is in flight is known exactly, so the sample estimates new orders only.
        arrivals = self.baseline.in_flight + totals.new_arrivals
        if request.population == "sample":
            arrivals = arrivals + self.correction
        error = wmapd(arrivals, self.capacity, self.ceiling)
        self.iterations.append(
            Iteration(request.purpose, request.population, error, seconds, request.costs, arrivals)
        )

    def noise(self, totals: Totals) -> float:
        """A simulation's standard errors, as a wMAPD. They do not count well under a ceiling."""
        error = np.sqrt(totals.sampling_variance + totals.trial_variance)
        far_below = self.ceiling & (totals.arrivals + 2 * error < self.capacity)
        return float(error[~np.isnan(self.capacity) & ~far_below].sum()) / planned_units(self.capacity)

    def has_time_for(self, population: str) -> bool:
        """Whether one more such simulation would leave time for the validation before the deadline."""
        deadline, full = self.setup.settings.search.deadline, self.iterations[0].seconds
        like = [done.seconds for done in self.iterations if done.population == population] or [full / 2]
        return deadline is None or sum(done.seconds for done in self.iterations) + like[-1] + full <= deadline
