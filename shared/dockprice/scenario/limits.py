"""The table of limits: what each dock, or group of docks, should receive or hold in each week."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from scipy import sparse

from dockprice.base.arrays import Bools, Floats, Ints

MEASURES = ("units", "cases", "pallets", "weight", "volume", "hours")
KINDS = ("target", "ceiling", "floor")
NO_FLOORS = np.zeros((1, 1), bool)


class Load(NamedTuple):
    """What a limit counts, such as pallets of chilled goods received."""

    measure: str = "units"
    category: str | None = None  # None: every product
    flow: str = "receive"  # or "store": the stock held at the week's end
    scale: float = 1.0  # the units that one of its measure holds, on average over the catalogue's demand
    limited: bool = True  # Plain units are counted whether or not any limit is on them.

    @property
    def label(self) -> str:
        """In words, to follow a number: `pallets`, `chilled units`, `units of volume in stock`."""
        measure = f"units of {self.measure}" if self.measure in ("weight", "volume") else self.measure
        return " ".join(filter(None, (self.category, measure, "in stock" * (self.flow == "store"))))


UNITS = Load()


class Limit(NamedTuple):
    """Where a row of the table applies, and to what."""

    place: str  # a node or a group
    nodes: tuple[int, ...]
    load: int


class LimitPrices(NamedTuple):
    """What a full or an idle dock costs: the capacity table's columns of these names. NaN where empty."""

    over_cost: Floats
    overtime: Floats
    overtime_share: Floats
    wait_cost: Floats
    under_cost: Floats

    def most_overtime(self, limit: Floats) -> Floats:
        unstated = np.where(np.isnan(self.over_cost), 0, np.inf)
        stated = np.where(np.isnan(self.overtime), self.overtime_share * limit, self.overtime)
        return np.where(limit > 0, np.where(np.isnan(stated), unstated, stated), 0)


class Capacity(NamedTuple):
    """The labour plan by `[row, week]`. At most one of `units` and `share` is a number; the rest are NaN.

    Row `load × nodes + node` is a node's own limit on that load. The first load is plain units, so a plan in
    plain units is by `[node, week]`. These are also the rows of arrivals and of costs. The `further` rows
    follow: groups, and a node's second and third kind of limit in a week.
    """

    units: Floats  # in the row's measure
    share: Floats  # of all that the network would have of that load
    ceiling: Bools
    floor: Bools = NO_FLOORS  # What is neither a ceiling nor a floor is a target.
    loads: tuple[Load, ...] = (UNITS,)
    further: tuple[Limit, ...] = ()
    prices: LimitPrices | None = None  # None where no limit has one
    yard: Floats | None = None  # [row]: what is waiting when the first week begins

    @property
    def shape(self) -> tuple[int, int]:
        """Of arrivals and of costs."""
        return len(self.units) - len(self.further), self.units.shape[1]

    @property
    def node_count(self) -> int:
        return self.shape[0] // len(self.loads)

    @property
    def planned(self) -> Bools:
        return ~np.isnan(np.fmax(self.units, self.share))

    @property
    def load_of(self) -> Ints:
        """By `[row]`."""
        own = np.arange(self.shape[0]) // self.node_count
        return np.append(own, [limit.load for limit in self.further]).astype(np.int64)

    @property
    def members(self) -> sparse.csr_array:
        """`[row, row of arrivals]`: 1 where the limit counts those arrivals."""
        rows, columns = list(range(self.shape[0])), list(range(self.shape[0]))
        for row, limit in enumerate(self.further, self.shape[0]):
            rows += [row] * len(limit.nodes)
            columns += [limit.load * self.node_count + node for node in limit.nodes]
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(self.units), self.shape[0]))

    def limits(self, nodes: tuple[str, ...]) -> list[Limit]:
        """Of every row, given the nodes' names."""
        own = [Limit(name, (at,), load) for load in range(len(self.loads)) for at, name in enumerate(nodes)]
        return [*own, *self.further]

    def in_units(self, arrivals_without_costs: Floats) -> Floats:
        """The plan in each row's measure, NaN where it has no limit."""
        totals = arrivals_without_costs.reshape(len(self.loads), self.node_count, -1).sum(axis=1)
        return np.where(np.isnan(self.share), self.units, self.share * totals[self.load_of])

    def over_weeks(self, first: int, weeks: int) -> "Capacity":
        """This many weeks from the `first`. The last week's limits hold for any after it."""
        taken = np.minimum(first + np.arange(weeks), self.units.shape[1] - 1)
        parts: list[Any] = [np.broadcast_to(part, self.units.shape)[:, taken].copy() for part in self[:4]]
        units, share, ceiling, floor = parts
        prices = self.prices and LimitPrices._make(part[:, taken] for part in self.prices)
        return self._replace(
            units=units,
            share=share,
            ceiling=ceiling,
            floor=floor if floor.any() else NO_FLOORS,
            prices=prices,
        )


class NodeWeek(BaseModel):
    """One limit in one week, and how far it is missed."""

    node: str  # or a group
    week: date
    measure: str
    category: str | None
    flow: str
    off: float  # in the measure: above 0 if over, below if under
    part: float  # the same, as a part of the limit; for a closed dock, of what would come with no costs

    def __str__(self) -> str:
        label = Load(self.measure, self.category, self.flow).label
        side = "over" if self.off > 0 else "under"
        return f"{self.node}, week of {self.week}, {amount_text(abs(self.off))} {label} {side}"


def amount_text(amount: float) -> str:
    """Whole, unless it is as small as a count of pallets or hours may be."""
    return f"{amount:,.0f}" if abs(amount) >= 10 or abs(amount - round(amount)) < 0.05 else f"{amount:.1f}"
