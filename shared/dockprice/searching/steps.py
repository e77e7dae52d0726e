"""What the methods of search have in common. Vectors here hold the constrained node-weeks only."""

from typing import NamedTuple, Protocol

from scipy import sparse

from dockprice.base.arrays import Floats


class CostRanges(NamedTuple):
    size: Floats  # a node-week's capacity, kept above 0 so that it can scale things
    lowest: Floats  # cost
    highest: Floats
    first_step: float


class Point(NamedTuple):
    """One simulation."""

    costs: Floats
    violation: Floats  # arrivals less capacity, below a ceiling too
    response: sparse.csr_array | None


class Method(Protocol):
    def step(self, history: list[Point]) -> Floats:
        """The change in costs from the last point. Called once for each point, in order."""

    def restart(self) -> None:
        """The arrivals were corrected, so the bounds that closed in on the old answer must open again."""
