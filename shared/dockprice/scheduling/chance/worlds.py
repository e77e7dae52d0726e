"""Draw worlds. In each, every delivery has a shift, which it keeps wherever it is moved."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.receiving.docks import work
from dockprice.receiving.shifts import EARLIEST, LATEST, SHIFTS, Shifts
from dockprice.scenario.model import row_starts
from dockprice.scenario.references import ints
from dockprice.scheduling.chance import kernel
from dockprice.scheduling.chance.kernel import Prices, Worlds
from dockprice.scheduling.chance.periods import Periods
from dockprice.scheduling.deliveries import IN_YARD, OVERDUE
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import Limits
from dockprice.simulation.draws import name_keys

_USUAL_WORLDS, _FEWEST_WORLDS = 256, 64
_MOST_LOADS = 20_000_000  # periods times worlds


@dataclass(frozen=True)
class Sample:
    """A small book gets more worlds than the usual number: up to `most`, and `draws` for all its orders."""

    seed: int
    draws: int
    most: int

    def worlds(self, orders: int, periods: int) -> int:
        wanted = min(
            max(min(self.draws // max(orders, periods, 1), self.most), _USUAL_WORLDS),
            _MOST_LOADS // (periods + 1),
        )
        return 1 << max(wanted, _FEWEST_WORLDS).bit_length() - 1


FOR_CHOOSING, FOR_TRYING_ALL = Sample(0, 2**22, 2**9), Sample(0, 2**22, 2**11)
# A figure from the worlds in which the changes were chosen would flatter them.
FOR_REPORTING = Sample(1, 2**22, 2**14)


@dataclass(frozen=True)
class Conditions:
    """The docks, and how trucks keep their days. With no `shifts`, there is one world, in which all do."""

    limits: Limits
    days: OpenDays
    today: int
    periods: Periods
    shifts: Shifts | None

    def chances(self, deliveries: pl.DataFrame) -> tuple[Ints, Shifts]:
        """Each delivery's kind, and the shifts of each kind, from the day on which it is now expected."""
        node, arrival = ints(deliveries["_node"]), ints(deliveries["arrival"])
        overdue = deliveries["held"].eq_missing(OVERDUE).to_numpy()
        due = np.where(
            overdue, ints(deliveries["overdue_since"].cast(pl.Int64).fill_null(deliveries["due"])), arrival
        )
        age = self.days.open_before(node, np.full(len(node), self.today)) - self.days.open_before(node, due)
        shifts, ages = self.shifts or Shifts.on_time(1), LATEST + EARLIEST + 2
        vendor = ints(deliveries["_vendor"]) % len(shifts.short)
        # Two further kinds: what has come, and what is in the yard, which is no arrival.
        key = np.where(arrival < self.today, -2, vendor * ages + age.clip(-EARLIEST, LATEST + 1) + EARLIEST)
        keys, kind = np.unique(np.where(deliveries["held"].eq_missing(IN_YARD), -1, key), return_inverse=True)
        vendor = keys.clip(0) // ages
        chances = shifts.still_to_come(vendor, keys % ages - EARLIEST)
        chances[keys == -2], chances[keys == -1] = SHIFTS == 0, 0
        return kind, Shifts(chances, shifts.short[vendor] * (keys >= 0), shifts.missing[vendor])

    def draw(
        self,
        deliveries: pl.DataFrame,
        size: Floats,
        start: Ints,
        node: Ints,
        day: Ints,
        choice: Ints,
        prices: Prices,
        sample: Sample,
    ) -> Worlds:
        """`node` and `day` are those of arrival, by `[option]`. Delivery i has `start[i]:start[i + 1]`."""
        (kind, shifts), (cell, docks), limits = self.chances(deliveries), self.periods, self.limits
        count = sample.worlds(len(size), len(cell)) if self.shifts else 1
        possible = np.flatnonzero(shifts.chances.any(axis=0))
        each = shifts.chances[:, possible, None] * np.column_stack([1 - shifts.short, shifts.short])[:, None]
        up_to = np.column_stack(
            [each.reshape(len(each), 2 * len(possible)).cumsum(axis=1).round(12), np.full(len(each), 2.0)]
        )
        outcome = np.zeros((len(size), count), np.uint8)
        kernel.draw_outcomes(_keys(deliveries), sample.seed, kind, up_to, outcome)

        slot, *slots = self.days.numbered(node, day)
        nodes, dates, moved = np.broadcast_arrays(slots[0][:, None], slots[1][:, None], SHIFTS[possible])
        landed = self.days.shifted(nodes.ravel(), dates.ravel(), moved.ravel(), self.today)
        landing, *arrivals = self.days.numbered(nodes.ravel(), landed)
        never = len(arrivals[0])
        period = np.full(len(limits.cells), -1)
        period[cell] = np.arange(len(cell))
        place, counted = limits.cells_of(*arrivals)
        place, counted = place[period[counted] >= 0], counted[period[counted] >= 0]
        lacks = shifts.missing[kind, None] * [load.measure != "deliveries" for load in limits.loads]
        worlds = Worlds(
            *(start, slot, choice.copy(), outcome, np.stack([size, size * (1 - lacks)], axis=1)),
            np.column_stack([landing.reshape(nodes.shape), np.full(len(nodes), never)]),
            *(row_starts(place, never + 1), period[counted], limits.load[cell], docks, prices),
            load=np.zeros((len(cell), count)),
            queue=np.zeros((0, 0)),
            effort=np.zeros(1, np.int64),
        )
        kernel.add_up_loads(worlds, np.argsort(slot[choice], kind="stable"))  # They then share memory.
        return worlds._replace(queue=work(docks, worlds.load).queue)


def _keys(deliveries: pl.DataFrame) -> np.ndarray:
    """By name and not by date, so that a delivery meets the same worlds after it has moved, and tomorrow."""
    name = pl.concat_str("order", "vendor", separator="\t", ignore_nulls=True)
    names = deliveries.select(name=name).select(
        pl.format("{}\t{}", "name", pl.int_range(pl.len()).over("name"))
    )
    return name_keys(names.to_series())
