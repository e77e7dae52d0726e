"""What the methods of search have in common. Vectors here hold the constrained limits only, in units."""

from typing import NamedTuple, Protocol

from scipy import sparse

from dockprice.base.arrays import Bools, Floats


class CostRanges(NamedTuple):
    size: Floats  # the scale of each limit, which is kept above 0
    lowest: Floats  # cost
    highest: Floats
    first_step: float

    def idle(self, point: "Point") -> Bools:
        """The ceilings and floors that have room and no cost. The amount of room must not affect a step."""
        one_sided = ((self.lowest == 0) & (point.violation < 0)) | (
            (self.highest == 0) & (point.violation > 0)
        )
        return one_sided & (point.costs == 0)


class Point(NamedTuple):
    """One simulation."""

    costs: Floats
    violation: Floats  # arrivals less capacity, below a ceiling too
    response: sparse.csr_array | None


class Method(Protocol):
    halvings: int  # of whole steps that overshot, so far

    def step(self, history: list[Point]) -> Floats:
        """The change in costs from the last point. Called once for each point, in order."""

    def restart(self) -> None:
        """The arrivals were corrected, so the bounds that closed in on the old answer must open again."""
