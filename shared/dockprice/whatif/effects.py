"""What a what-if found."""

from datetime import date
from typing import Literal

import numpy as np
import polars as pl
from scipy import special

from dockprice.base.arrays import Floats
from dockprice.emulation.models.saved import Saved
from dockprice.scenario.limits import NodeWeek

_FIGURES = ("control", "treatment", "difference", "low", "high")


class Effect(Saved):
    """Means over trials, and a 95% interval for their difference, which is None with a single trial."""

    metric: str
    week: date | None = None  # None: over the whole horizon
    node: str | None = None
    value: float | None = None  # of a sweep
    control: float
    treatment: float
    difference: float
    low: float | None
    high: float | None

    @classmethod
    def between(cls, control: Floats, treatment: Floats, **keys: object) -> "Effect":
        """From the means of equal batches of trials, paired by their draws."""
        gaps = treatment - control
        difference, low, high = gaps.mean(), None, None
        if len(gaps) > 1:
            margin = special.stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(len(gaps))
            low, high = difference - margin, difference + margin
        figures = zip(_FIGURES, (control.mean(), treatment.mean(), difference, low, high), strict=True)
        return cls.model_validate(
            keys | {name: x if x is None else round(float(x), 6) + 0.0 for name, x in figures}
        )

    @property
    def clear(self) -> bool:
        """Whether the difference is more than chance."""
        return self.difference != 0 and (
            self.low is None or self.high is None or self.low > 0 or self.high < 0
        )


class Adherence(Saved):
    """How one side's expected arrivals stand against the scenario's limits."""

    wmapd: float
    over: dict[str, float]  # by measure
    under: dict[str, float]
    worst: NodeWeek | None


class WhatIf(Saved):
    format_version: Literal[1] = 1
    changes: list[str]  # the treatment; with a sweep, the last is its final point
    sweep: str | None
    engine: str  # simulator or emulator
    products: int
    trials: int
    seed: int
    notes: list[str]
    weekly: list[Effect]
    totals: list[Effect]  # sums over the weeks; means for stock and target position
    by_node: list[Effect]  # expected arrivals, and each further load, by node; for each week and the horizon
    curve: list[Effect]  # totals at each point of the sweep
    plan: tuple[Adherence, ...] = ()  # of the control and the treatment, where there are limits and nodes

    @property
    def effects(self) -> pl.DataFrame:
        return effect_table(self.weekly, "week", "metric")

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "WhatIf":
        return cls.model_validate_json(data)


def effect_table(effects: list[Effect], *keys: str) -> pl.DataFrame:
    types = {"metric": pl.String, "week": pl.Date, "node": pl.String}
    columns = {name: [getattr(effect, name) for effect in effects] for name in (*keys, *_FIGURES)}
    return pl.DataFrame(columns, {name: types.get(name, pl.Float64) for name in columns})
