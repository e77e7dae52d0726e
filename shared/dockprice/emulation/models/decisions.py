"""The examples that an emulator learns from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.problems import Problem
from dockprice.emulation.situations import Situations


@dataclass(frozen=True)
class Decisions:
    """What was known and decided, by `[review]`. Each product's reviews are in order of time."""

    source: str  # simulator, policy or log
    situations: Situations
    product: Ints  # a row of the scenario's catalogue
    copy: Ints  # 0 for the product itself, above that for a made-up variation of it
    target: Floats  # NaN where not logged
    stock: Floats
    on_order: Floats
    ordered: Floats
    shipped: Floats  # NaN where not known
    warnings: tuple[Problem, ...] = ()

    def __len__(self) -> int:
        return len(self.product)

    @property
    def identity(self) -> Ints:
        """Different for each variation of each product."""
        return self.product * (self.copy.max(initial=0) + 1) + self.copy

    def take(self, reviews: Ints | Bools) -> "Decisions":
        columns: dict[str, Any] = {
            name: value[reviews] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, situations=self.situations.take(reviews), **columns)


def joined(parts: list[Decisions]) -> Decisions:
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in names
    }
    situations = Situations._make(map(np.concatenate, zip(*(part.situations for part in parts), strict=True)))
    return replace(parts[0], situations=situations, **columns)
