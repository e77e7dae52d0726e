"""How far arrivals are from the plan. Capacity is NaN where there is no constraint."""

import numpy as np

from dockprice.base.arrays import Bools, Floats


def off_plan(arrivals: Floats, capacity: Floats, ceiling: Bools) -> Floats:
    """Arrivals less capacity. Under a ceiling only the excess counts."""
    difference = np.nan_to_num(arrivals - capacity)
    return np.where(ceiling, np.maximum(difference, 0), difference)


def planned_units(capacity: Floats) -> float:
    """The denominator of wMAPD. A plan that only closes docks sums to 0, and its wMAPD is then in units."""
    return float(np.nansum(capacity)) or 1.0


def wmapd(arrivals: Floats, capacity: Floats, ceiling: Bools) -> float:
    return float(np.abs(off_plan(arrivals, capacity, ceiling)).sum()) / planned_units(capacity)
