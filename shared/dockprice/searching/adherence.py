"""How far arrivals are from the plan. This is the one place that says what "off plan" means.

- Pallets, hours and the other measures are turned into units, at the mean rate of the products that they
  count. Where several limits count the same goods, the denominator has those goods once.
- A ceiling above a target adds nothing, because what passes the ceiling has already missed the target. A
  ceiling below a target contradicts it, and each then counts its own miss.
- A target of 0 closes a dock. If the week has no other target, it counts as a ceiling does, so that the
  denominator is not 0.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.limits import Capacity, NodeWeek

# How many times more a unit over a ceiling matters than one off a target, and a full store than a full dock.
CEILING_WEIGHT = 3.0


class Misses(NamedTuple):
    """The amounts off plan that are shown beside the percentage. Stock has keys such as `pallets_stored`."""

    over: dict[str, float]  # by measure
    under: dict[str, float]
    worst: NodeWeek | None  # the furthest off plan in units; None where all are met
    worst_part: NodeWeek | None  # the furthest off as a part of its own limit


@dataclass(frozen=True)
class Plan:
    """A table of limits, once it is known what would arrive with no costs.

    A `use` is by `[row, week]` of the table, in each row's measure: `use_of` gives it from arrivals.
    """

    capacity: Capacity
    amount: Floats  # NaN where there is no limit
    without_costs: Floats  # a use

    @classmethod
    def of(cls, capacity: Capacity, arrivals_without_costs: Floats) -> "Plan":
        free = np.nan_to_num(arrivals_without_costs)
        return cls(capacity, capacity.in_units(free), capacity.members @ free)

    @classmethod
    def of_grid(cls, units: ArrayLike, ceiling: ArrayLike, without_costs: Floats) -> "Plan":
        """For limits in plain units by `[node, week]`."""
        units = np.asarray(units, float)
        return cls.of(
            Capacity(units, units * np.nan, np.broadcast_to(np.asarray(ceiling, bool), units.shape)),
            without_costs,
        )

    @cached_property
    def members(self) -> sparse.csr_array:
        return self.capacity.members

    @cached_property
    def planned(self) -> Bools:
        return ~np.isnan(self.amount)

    @cached_property
    def ceiling(self) -> Bools:
        return self.capacity.ceiling & self.planned

    @cached_property
    def floor(self) -> Bools:
        return self.capacity.floor & self.planned

    @cached_property
    def target(self) -> Bools:
        return self.planned & ~self.ceiling & ~self.floor

    @cached_property
    def scale(self) -> Floats:
        """`[row, 1]`: the units that one of each row's measure holds, so that rows can be added up."""
        return np.array([load.scale for load in self.capacity.loads])[self.capacity.load_of, None]

    @cached_property
    def stored(self) -> Bools:
        """`[row, 1]`."""
        return np.array([load.flow == "store" for load in self.capacity.loads])[self.capacity.load_of, None]

    @cached_property
    def weight(self) -> Floats:
        """How much a unit off each limit matters to the search: 1 for the kind that matters least."""
        weight = np.where(self.ceiling, CEILING_WEIGHT ** (1 + self.stored), 1.0)
        return weight / weight[self.planned].min(initial=weight.max())

    @cached_property
    def counted(self) -> Bools:
        """A ceiling above a target, or a floor below it, adds nothing: what misses it misses the target."""
        target = self._greatest_by_place(np.where(self.target, self.amount, np.nan))[self._places]
        return (
            self.planned & ~(self.ceiling & (self.amount >= target)) & ~(self.floor & (self.amount <= target))
        )

    @cached_property
    def size(self) -> Floats:
        """The amount that a miss of each limit is compared with.

        It does not grow with room that nobody uses.
        """
        return np.where(self.planned, np.where(self._open_ended, self.without_costs, self.amount), 0.0)

    @cached_property
    def weekly_units(self) -> Floats:
        """wMAPD's denominator, by week.

        A target or a floor counts as itself. Ceilings count as what would arrive with no costs, as far as
        other limits on that node-week do not count it already. A group adds what its nodes leave out.
        """
        capacity, nodes = self.capacity, self.capacity.node_count
        sizes = self.size * self.scale
        target = self._greatest_by_place(np.where(self.target & ~self._open_ended, sizes, np.nan))
        floor, capped = (self._greatest_by_place(sizes * kind) for kind in (self.floor, self._open_ended))
        firm, capped = np.where(np.isnan(target), floor, target), capped * np.isnan(target)

        first = np.unique(self._places, return_index=True)[1]
        limits = capacity.limits(tuple(map(str, range(nodes))))
        places: dict[tuple[int, ...], list[int]] = {}
        for place, row in enumerate(first):
            places.setdefault(limits[row].nodes, []).append(place)
        total, by_node = np.zeros(sizes.shape[1]), np.zeros((nodes, sizes.shape[1]))
        for members, own in sorted(places.items(), key=lambda item: len(item[0])):
            # Categories add up, but different measures count the same goods.
            kinds: dict[tuple[str, str, bool], Floats] = {}
            for place in own:
                load = capacity.loads[limits[first[place]].load]
                key = load.measure, load.flow, load.category is None
                kinds[key] = kinds.get(key, 0.0) + capped[place]
            units = np.max([firm[own].sum(axis=0), *kinds.values()], axis=0)
            total += np.maximum(units - by_node[list(members)].sum(axis=0), 0)
            by_node[members[0]] += units * (len(members) == 1)
        return total

    @cached_property
    def units(self) -> float:
        """wMAPD's denominator."""
        return float(self.weekly_units.sum()) or 1.0

    @property
    def needs_baseline(self) -> bool:
        """Whether the limits or wMAPD depend on what arrives with no costs."""
        return bool(self._open_ended.any() or not np.isnan(self.capacity.share).all())

    def use_of(self, arrivals: Floats) -> Floats:
        return self.members @ arrivals

    def prices_of(self, costs: Floats) -> Floats:
        """What buying sees, in the shape of arrivals, when each limit has its own cost."""
        return self.members.T @ costs

    def off(self, use: Floats) -> Floats:
        """Use less the limit. At a ceiling only an excess counts, and at a floor only a shortfall."""
        difference = np.nan_to_num(use - self.amount)
        return difference.clip(np.where(self.ceiling, 0, -np.inf), np.where(self.floor, 0, np.inf))

    def units_off(self, use: Floats) -> Floats:
        """What each limit adds to wMAPD's numerator."""
        return np.abs(self.off(use)) * self.scale * self.counted

    def wmapd(self, use: Floats) -> float:
        return float(self.units_off(use).sum()) / self.units

    def weighted(self, use: Floats) -> Floats:
        """Each limit's units off plan times its weight, which is what the search lowers."""
        return np.abs(self.off(use)) * self.scale * self.weight

    def misses(self, use: Floats, nodes: tuple[str, ...], weeks: tuple[date, ...]) -> Misses:
        off, limits, loads = self.off(use), self.capacity.limits(nodes), self.capacity.loads
        over: dict[str, float] = {}
        under: dict[str, float] = {}
        for row in np.flatnonzero(self.planned.any(axis=1)):
            load, own = loads[limits[row].load], off[row] * self.counted[row]
            key = load.measure + "_stored" * (load.flow == "store")
            over[key] = over.get(key, 0.0) + float(own.clip(0).sum())
            under[key] = under.get(key, 0.0) + float((-own).clip(0).sum())
        whole = np.where(self.amount > 0, self.amount, np.maximum(self.without_costs, use))
        parts = np.where(np.abs(off) * self.scale >= 0.5, off, 0) / np.maximum(whole, 1e-300)

        def furthest(distance: Floats) -> NodeWeek | None:
            row, week = np.unravel_index(np.argmax(np.abs(distance)), distance.shape)
            if not parts[row, week]:
                return None
            names = dict(zip(("measure", "category", "flow"), loads[limits[row].load], strict=False))
            figures = {"off": round(off[row, week], 6), "part": round(parts[row, week], 9)}
            return NodeWeek.model_validate(
                {"node": limits[row].place, "week": weeks[week], **names, **figures}
            )

        over, under = ({key: round(total, 6) for key, total in side.items()} for side in (over, under))
        return Misses(over, under, furthest(off * self.scale), furthest(parts))

    @cached_property
    def _open_ended(self) -> Bools:
        """Ceilings, and a target of 0 in a week with no other target on its load: it closes a dock."""
        positive = np.zeros((len(self.capacity.loads), self.amount.shape[1]), bool)
        np.logical_or.at(positive, self.capacity.load_of, self.target & (self.amount > 0))
        return self.ceiling | (self.target & ~positive[self.capacity.load_of])

    @cached_property
    def _places(self) -> Ints:
        """By `[row]`: the same number for the rows that count the same load at the same nodes."""
        limits = self.capacity.limits(tuple(map(str, range(self.capacity.node_count))))
        numbers: dict[tuple, int] = {}
        return np.array([numbers.setdefault(limit[1:], len(numbers)) for limit in limits])

    def _greatest_by_place(self, values: Floats) -> Floats:
        combined = np.full((self._places.max() + 1, values.shape[1]), np.nan)
        np.fmax.at(combined, self._places, values)
        return combined
