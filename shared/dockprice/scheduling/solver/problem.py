"""The problem as arrays, and its parts that can be solved apart.

A slot is a node on a day. A cell is one limit in one day or week, and counts the orders of one slot or of
many. An option is a slot that an order may take, and a choice is one option for each order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.model import row_owners, row_starts, rows_of

TOLERANCE = 1e-10  # Weighted overloads that differ by less are equal.
# An option's standing says whether a second run would still offer it once the order has moved. LISTED always
# would. OWN_NODE would while the order is at its own node, which no list of other nodes names. ONLY_NOW would
# not.
LISTED, OWN_NODE, ONLY_NOW = range(3)
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread most evenly.


class Options(NamedTuple):
    """Order i has the options `start[i]:start[i + 1]`."""

    start: Ints
    slot: Ints
    day: Ints
    money: Floats  # holding, freight and capacity costs, in days moved
    standing: NDArray[np.int8]  # LISTED, OWN_NODE or ONLY_NOW


class Cells(NamedTuple):
    room: Floats  # the limit, less what is not part of the problem
    load: Ints  # the column of `size` that it counts
    weight: Floats  # of one unit of overload; an average order weighs 1
    kind: Ints  # Each kind of cell gets a lower bound of its own. Its cells share one load and weight.


class Assignment(NamedTuple):
    size: Floats  # [order, load]
    home: Ints  # [order]: the option that leaves it as it is
    forced: Bools  # [order]: it cannot stay, so its home is a change like any other
    options: Options
    cell_start: Ints  # Slot s counts in `cell[cell_start[s]:cell_start[s + 1]]`.
    cell: Ints
    cells: Cells

    def entries(self, options: Ints, orders: Ints) -> tuple[Ints, Ints, Floats]:
        """What these orders would add in these options: the place in `options`, the cell and the amount."""
        start, rows = rows_of(self.cell_start, self.options.slot[options])
        place, cell = row_owners(start), self.cell[rows]
        return place, cell, self.size[orders[place], self.cells.load[cell]]

    def use(self, options: Ints, orders: Ints | None = None) -> Floats:
        """By `[cell]`. Without `orders`, `options` is a choice."""
        _, cell, amount = self.entries(options, np.arange(len(options)) if orders is None else orders)
        return np.bincount(cell, amount, len(self.cells.room)).astype(float)

    def excess(self, choice: Ints) -> Floats:
        return np.maximum(self.use(choice) - self.cells.room, 0)

    def overload(self, choice: Ints) -> float:
        return float((self.excess(choice) * self.cells.weight).sum())

    def after(self, choice: Ints) -> tuple["Assignment", Ints]:
        """The problem that a second run would meet, and the place here of each of its options."""
        standing = self.options.standing
        offered = standing <= np.repeat(standing[choice], np.diff(self.options.start))
        return self._replace(home=choice, forced=np.zeros(len(choice), bool))._with_only(offered)

    def thinned(self, most: int) -> tuple["Assignment", Ints]:
        """With about `most` options for an order that has more, and the place here of each."""
        counts = np.diff(self.options.start)
        # Each order meets the slots from a place of its own, so that all slots stay in use.
        marks = np.random.default_rng(0).random(len(self.cell_start), np.float32)[self.options.slot]
        marks += np.repeat((np.arange(len(counts)) * _GOLDEN % 1).astype(np.float32), counts)
        kept = marks % 1 < np.repeat((most / counts).astype(np.float32), counts)
        kept[self.home] = True
        return self._with_only(kept)

    def _with_only(self, kept: Bools) -> tuple["Assignment", Ints]:
        taken = np.flatnonzero(kept)
        options = _take_options(self.options, np.searchsorted(taken, self.options.start), taken)
        return self._replace(home=np.searchsorted(taken, self.home), options=options), taken


class Part(NamedTuple):
    assignment: Assignment
    orders: Ints  # the place in the whole of each of its orders
    options: Ints  # and of each of its options


def split(whole: Assignment) -> tuple[list[Part], Floats]:
    """The overloaded parts that share no cell which could overflow, and by `[cell]` what no choice avoids."""
    options, cells = whole.options, whole.cells
    counts, slots = np.diff(options.start), len(whole.cell_start) - 1
    fixed = np.flatnonzero(counts == 1)
    room = (cells.room - whole.use(whole.home[fixed], fixed)).round(9)
    entry_slot = row_owners(whole.cell_start)
    most = np.stack(
        [np.bincount(options.slot, np.repeat(size * (counts > 1), counts), slots) for size in whole.size.T], 1
    )
    reach = np.bincount(whole.cell, most[entry_slot, cells.load[whole.cell]], len(room))
    live = (reach > np.maximum(room, 0))[whole.cell]
    rest = whole._replace(
        cell_start=row_starts(entry_slot[live], slots),
        cell=whole.cell[live],
        cells=cells._replace(room=np.maximum(room, 0)),
    )
    contested = np.repeat(counts > 1, counts) & (np.diff(rest.cell_start) > 0)[options.slot]
    return [_take(rest, orders) for orders in _linked_orders(rest, contested)], np.maximum(-room, 0)


def _linked_orders(whole: Assignment, contested: Bools) -> list[Ints]:
    """`contested` marks the options of movable orders that count in some cell."""
    if not contested.any():
        return []
    slots, cells = len(whole.cell_start) - 1, len(whole.cells.room)
    slot, counts = (
        whole.options.slot[contested].astype(np.int32),
        np.add.reduceat(contested, whole.options.start[:-1], dtype=np.int64),
    )
    orders = np.flatnonzero(counts)
    first = slot[(counts.cumsum() - counts)[orders]]
    ends = (
        np.append(np.repeat(first, counts[orders]), row_owners(whole.cell_start).astype(np.int32)),
        np.append(slot, (slots + whole.cell).astype(np.int32)),
    )
    links = sparse.csr_array((np.ones(len(ends[0]), bool), ends), shape=(slots + cells,) * 2)
    label = connected_components(links, directed=False)[1]
    labels, excess = label[first], whole.use(whole.home[orders], orders) - whole.cells.room
    wanted = np.isin(labels, label[slots:][excess * whole.cells.weight > TOLERANCE])
    ranked = np.argsort(labels[wanted], kind="stable")
    orders, labels = orders[wanted][ranked], labels[wanted][ranked]
    return np.split(orders, np.flatnonzero(np.diff(labels)) + 1) if len(orders) else []


def _take(whole: Assignment, orders: Ints) -> Part:
    start, taken = rows_of(whole.options.start, orders)
    options = _take_options(whole.options, start, taken)
    used = np.bincount(options.slot) > 0
    slots, slot = np.flatnonzero(used), (used.cumsum() - 1)[options.slot]
    cell_start, entries = rows_of(whole.cell_start, slots)
    cells, cell = np.unique(whole.cell[entries], return_inverse=True)
    home = whole.home[orders] - whole.options.start[orders] + start[:-1]
    own_cells = Cells._make(column[cells] for column in whole.cells)
    part = Assignment(
        whole.size[orders],
        home,
        whole.forced[orders],
        options._replace(slot=slot),
        cell_start,
        cell,
        own_cells,
    )
    return Part(part, orders, taken)


def _take_options(options: Options, start: Ints, taken: Ints) -> Options:
    return Options._make([start, *(column[taken] for column in options[1:])])
