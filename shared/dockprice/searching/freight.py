"""Allow for freight that is uncertain.

Every simulation shares each vendor's products out between the draws of freight, so costs are tuned on the
mean over them. But the real network has one freight for all of a vendor's products. After each validation, a
lighter simulation therefore runs all products under each draw, to see how far arrivals may be from that mean.
"""

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.searching.adherence import Plan


def possible_uses(plan: Plan, use: Floats, by_draw: Floats | None) -> Floats:
    """`[draw, row, week]`: the use under each draw, where `use` is the mean. Certain freight has one."""
    if by_draw is None:
        return use[None]
    # The real freight is one more draw, and is further from the mean of the others than they are themselves.
    errors = (by_draw - by_draw.mean(axis=0)) * np.sqrt((len(by_draw) + 1) / (len(by_draw) - 1))
    return np.array([use + plan.use_of(error) for error in errors]).clip(0)


def in_worlds(uses: Floats, worlds: int) -> Floats:
    """`[row, week, world]`, or one that stands for all. The worlds take the draws in turn."""
    return np.moveaxis(uses, 0, 2)[:, :, np.arange(worlds if len(uses) > 1 else 1) % len(uses)]


def freight_note(wmapd: float, at_mean: float) -> str:
    return (
        f"Freight is uncertain, and the figures and ranges allow for that: it raises the part to expect off "
        f"plan from {at_mean:.1%} to {wmapd:.1%}. Calibrating on more orders, placed under costs, narrows it."
    )
