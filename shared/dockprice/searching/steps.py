"""What the methods of search have in common. Vectors here hold the constrained limits only, in units."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Bools, Floats


class CostRanges(NamedTuple):
    size: Floats  # the scale of each limit, which is kept above 0
    lowest: Floats  # cost
    highest: Floats
    first_step: float


class Curves(NamedTuple):
    """A limit with a price gives way: if its use changed by `change`, one more unit would cost it `cost`.

    Both are by `[priced limit, point]`, and rise. The cost stays level beyond the first point and the last.
    """

    priced: Bools
    change: Floats
    cost: Floats

    def crossing(self, costs: Floats, change: Floats, stiffness: Floats) -> Floats:
        """The costs that are right for the use that they bring.

        The use has changed by `change` at these `costs`, and falls by `stiffness` as a cost rises by 1.
        """
        along, wanted = self.change + stiffness[:, None] * self.cost, change + stiffness * costs
        rows, after = np.arange(len(along)), (along < wanted[:, None]).sum(axis=1).clip(1, along.shape[1] - 1)
        low, high = along[rows, after - 1], along[rows, after]
        part = (wanted - low).clip(0, high - low) / np.maximum(high - low, 1e-300)
        return (1 - part) * self.cost[rows, after - 1] + part * self.cost[rows, after]


class Point(NamedTuple):
    """One simulation."""

    costs: Floats
    use: Floats
    # Use less the limit, below a ceiling too. With a price, it is the use less that at which the cost is
    # right.
    violation: Floats
    response: sparse.csr_array | None
    curves: Curves | None = None

    def pull(self, ranges: CostRanges) -> Floats:
        """The violation, where the cost is free to follow it. The room under a ceiling must not count."""
        held = np.where(self.violation > 0, self.costs >= ranges.highest, self.costs <= ranges.lowest)
        return self.violation * ~held


class Method(Protocol):
    measures_response: bool  # whether its steps need a measured response
    fewest_steps: int  # that can make use of a correction
    patience: tuple[int, int]  # steps without progress, within the noise of the bound and further from it

    def step(self, history: list[Point]) -> Floats:
        """The change in costs from the last point. Called once for each point, in order."""

    def restart(self) -> None:
        """The arrivals were corrected, so the bounds that closed in on the old answer must open again."""
