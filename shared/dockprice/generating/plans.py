"""Made-up labour plans."""

from typing import Literal

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.limits import UNITS, Capacity, Load

Limits = Literal["units", "pallets", "mixed"]

# The first limited load has a target, and the others have ceilings.
LOADS: dict[Limits, tuple[Load, ...]] = {
    "units": (UNITS,),
    "pallets": (UNITS, Load("pallets")),
    "mixed": (
        UNITS._replace(limited=False),
        Load("hours"),
        Load("pallets", "ambient"),
        Load("pallets", "chilled"),
    ),
}
_STARTING_WMAPD = 0.30
_SPARE_DOORS = 1.3  # A ceiling is this many times what its dock was planned for.
_OVERTIME = 1.1  # In a peak, a crew can do this many times its mean week.


def make_plan(random: np.random.Generator, loads: tuple[Load, ...], arrivals: Floats, peak: bool) -> Capacity:
    """From the arrivals with no costs. With a `peak`, crews stay level, and their limit is a ceiling."""
    by_load = arrivals.reshape(len(loads), -1, arrivals.shape[1])
    units, ceiling = np.full(by_load.shape, np.nan), np.ones(by_load.shape, bool)
    first, *others = (index for index, load in enumerate(loads) if load.limited)
    units[first], ceiling[first] = _plan(random, by_load[first]), peak
    if peak:
        units[first] = np.rint(_OVERTIME * units[first].mean(axis=1, keepdims=True))
    for index in others:
        doors = _SPARE_DOORS * _plan(random, by_load[index]).mean(axis=1, keepdims=True)
        units[index] = np.ceil(doors)
    rows = units.reshape(arrivals.shape)
    return Capacity(rows, rows * np.nan, ceiling.reshape(rows.shape) & ~np.isnan(rows), loads=loads)


def _plan(random: np.random.Generator, arrivals: Floats) -> Floats:
    """A plan made without regard to who can deliver where, or to what is already on its way.

    Each node is staffed for more or less than it would get, partly for the whole horizon and partly week by
    week. The nearer the week, the better the planner knows it. Weekly totals are out by 2 or 3%.
    """
    nodes, weeks = arrivals.shape
    expected = 0.85 * arrivals + 0.15 * arrivals.mean(axis=0)
    horizon = 1 - 0.75 * 0.45 ** np.arange(weeks)
    error = (random.normal(size=(nodes, 1)) + 0.3 * random.normal(size=(nodes, weeks))) * horizon
    totals = arrivals.sum(axis=0) * (1 + 0.025 * random.normal(size=weeks))

    def plan(spread: float) -> Floats:
        shares = expected * np.exp(spread * error)
        return np.rint(shares / np.maximum(shares.sum(axis=0), 1e-300) * totals)

    def miss(spread: float) -> float:
        return float(abs(np.abs(plan(spread) - arrivals).sum() - _STARTING_WMAPD * totals.sum()))

    return plan(min(np.linspace(0, 3, 301).tolist(), key=miss))
