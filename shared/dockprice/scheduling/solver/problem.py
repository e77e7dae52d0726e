"""The problem as arrays, and its parts that can be solved apart.

A slot is a node on a day. A cell is one limit in one day or week, and counts the orders of one slot or of
many. An option is a slot that an order may take, and a choice is one option for each order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.model import row_owners, row_starts, rows_of

TOLERANCE = 1e-10  # Weighted overloads that differ by less are equal.
# An option's standing says whether a second run would still offer it once the order has moved. LISTED always
# would. OWN_NODE would while the order is at its own node, which no list of other nodes names. ONLY_NOW would
# not.
LISTED, OWN_NODE, ONLY_NOW = range(3)


class Options(NamedTuple):
    """Order i has the options `start[i]:start[i + 1]`."""

    start: Ints
    slot: Ints
    day: Ints
    money: Floats  # holding, freight and capacity costs, in days moved
    standing: Ints  # LISTED, OWN_NODE or ONLY_NOW
    closed: Bools  # staying on a closed day, which is no better than a change


class Cells(NamedTuple):
    room: Floats  # the limit, less what is not part of the problem
    load: Ints  # the column of `size` that it counts
    weight: Floats  # of one unit of overload; an average order weighs 1
    kind: Ints  # Each kind of cell gets a lower bound of its own. Its cells share one load and weight.


class Assignment(NamedTuple):
    size: Floats  # [order, load]
    home: Ints  # [order]: the option that leaves it as it is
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
        owner, standing = row_owners(self.options.start), self.options.standing
        taken = np.flatnonzero(standing <= standing[choice][owner])
        options = _take_options(self.options, row_starts(owner[taken], len(choice)), taken)
        return self._replace(home=np.searchsorted(taken, choice), options=options), taken


class Part(NamedTuple):
    assignment: Assignment
    orders: Ints  # the place in the whole of each of its orders
    options: Ints  # and of each of its options


def split(whole: Assignment) -> tuple[list[Part], Floats]:
    """The overloaded parts that share no cell which could overflow, and by `[cell]` what no choice avoids."""
    options, cells = whole.options, whole.cells
    counts, owner = np.diff(options.start), row_owners(options.start)
    fixed = np.flatnonzero(counts == 1)
    room = (cells.room - whole.use(whole.home[fixed], fixed)).round(9)
    free = np.flatnonzero(counts[owner] > 1)
    slots = len(whole.cell_start) - 1
    entry_slot = row_owners(whole.cell_start)
    most = np.stack([np.bincount(options.slot[free], size[owner[free]], slots) for size in whole.size.T], 1)
    reach = np.bincount(whole.cell, most[entry_slot, cells.load[whole.cell]], len(room))
    live = (reach > np.maximum(room, 0))[whole.cell]
    rest = whole._replace(
        cell_start=row_starts(entry_slot[live], slots),
        cell=whole.cell[live],
        cells=cells._replace(room=np.maximum(room, 0)),
    )
    return list(_parts(rest, free[np.diff(rest.cell_start)[options.slot[free]] > 0], owner)), np.maximum(
        -room, 0
    )


def _parts(whole: Assignment, contested: Ints, owner: Ints) -> Iterator[Part]:
    """`contested` are the options of movable orders that count in some cell."""
    if not len(contested):
        return
    slots, cells = len(whole.cell_start) - 1, len(whole.cells.room)
    slot, order = whole.options.slot[contested], owner[contested]
    same = order[1:] == order[:-1]
    ends = (
        np.append(slot[1:][same], row_owners(whole.cell_start)),
        np.append(slot[:-1][same], slots + whole.cell),
    )
    links = sparse.coo_array((np.ones(len(ends[0]), bool), ends), shape=(slots + cells,) * 2)
    label = connected_components(links, directed=False)[1]
    first = np.append(True, ~same)
    orders, labels = order[first], label[slot[first]]
    excess = whole.use(whole.home[orders], orders) - whole.cells.room
    wanted = np.isin(labels, label[slots:][excess * whole.cells.weight > TOLERANCE])
    ranked = np.argsort(labels[wanted], kind="stable")
    orders, labels = orders[wanted][ranked], labels[wanted][ranked]
    for members in np.split(orders, np.flatnonzero(np.diff(labels)) + 1) if len(orders) else ():
        yield _take(whole, members)


def _take(whole: Assignment, orders: Ints) -> Part:
    start, taken = rows_of(whole.options.start, orders)
    options = _take_options(whole.options, start, taken)
    slots, slot = np.unique(options.slot, return_inverse=True)
    cell_start, entries = rows_of(whole.cell_start, slots)
    cells, cell = np.unique(whole.cell[entries], return_inverse=True)
    home = whole.home[orders] - whole.options.start[orders] + start[:-1]
    own_cells = Cells._make(column[cells] for column in whole.cells)
    part = Assignment(whole.size[orders], home, options._replace(slot=slot), cell_start, cell, own_cells)
    return Part(part, orders, taken)


def _take_options(options: Options, start: Ints, taken: Ints) -> Options:
    return Options._make([start, *(column[taken] for column in options[1:])])
