"""Choose the changes that lower the mean cost most: the best first, until none is worth its price."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_starts
from dockprice.scheduling.chance import kernel
from dockprice.scheduling.chance.kernel import Changes, Worlds

_FALL = 0.8  # of the gain that a change must have, from one stage to the next
_STAGES_TO_A_LOOK = 4  # Between two looks at every order, only the hopeful ones are tried.
_MOST_PASSES, _MOST_EXCHANGES = 40, 4
_EXCHANGED = 0.1  # the part of the changes that is taken back, to see whether better ones can be had
_MOST_ENUMERATED = 2_500  # choices
_PAIRS_EFFORT = 10_000_000, 1_000  # in worlds looked at: for any book, and for each of its orders
# A node is left alone unless some change there gains this part more than its price. Many lie just under
# their price, and each day's slightly different chances would otherwise lift a few over it.
_CLEAR_GAIN = 0.3
_RANKING_ROUNDS = 64


def choose(
    worlds: Worlds, changes: Changes, node: Ints, other_start: Ints | None, tell: Callable[[float], None]
) -> Ints:
    """`node` is each order's own. The search is repeated from `other_start`, if there is one."""
    search = _Search(worlds, changes, node)
    if can_try_all(worlds.start):
        return search.try_all()
    search.improve(tell)
    if other_start is not None:
        first = worlds.choice.copy()
        search.go_to(other_start)
        while changes.calls_left[0] < 0:
            search.take_back(min(-changes.calls_left[0], max(len(search.changed) // 20, 1)))
        search.improve(tell)
        if search.go_to(first, look=True) > changes.tolerance:
            search.go_to(first)
    return worlds.choice


def can_try_all(start: Ints) -> bool:
    return bool(np.log(np.diff(start)).sum() <= math.log(_MOST_ENUMERATED))


def gains(worlds: Worlds, orders: Ints, options: Ints, keep: bool) -> Floats:
    found = np.zeros(len(orders))
    kernel.try_moves(worlds, orders, options, keep, found)
    return found


def move_best_first(worlds: Worlds, choice: Ints) -> tuple[Ints, Floats]:
    """Go to `choice`, by the moves that gain most after those before them. Returns the orders and gains."""
    left, ranked, gained = np.flatnonzero(choice != worlds.choice), [np.zeros(0, np.int64)], [np.zeros(0)]
    most, last_seen = -(-len(left) // _RANKING_ROUNDS), np.zeros(len(choice))
    again = left
    while len(left):
        last_seen[again] = gains(worlds, again, choice[again], False).round(9)
        best = again[np.argsort(-last_seen[again], kind="stable")][:most]
        ranked.append(best)
        gained.append(gains(worlds, best, choice[best], True))
        left = np.setdiff1d(left, best)
        again = left[np.argsort(-last_seen[left], kind="stable")][: max(2 * most, 16)]
    return np.concatenate(ranked), np.concatenate(gained)


class _Search:
    def __init__(self, worlds: Worlds, changes: Changes, node: Ints) -> None:
        self.worlds, self.changes, self.node = worlds, changes, node
        self.pairs_effort = _PAIRS_EFFORT[0] + _PAIRS_EFFORT[1] * len(node)
        movable = np.flatnonzero(np.diff(worlds.start) > 1)
        # Orders of one node and day read the same memory.
        self.movable = movable[np.argsort(worlds.slot[worlds.choice[movable]], kind="stable")]

    @property
    def changed(self) -> Ints:
        """Without those that cannot stay."""
        stay = self.changes.stay
        return np.flatnonzero((self.worlds.choice != stay) & (stay >= 0))

    def improve(self, tell: Callable[[float], None]) -> None:
        self.add_changes(tell)
        if self.worlds.load.shape[1] > 1:
            begun = self.node[self.worlds.choice != self.changes.stay]
            self.movable = self.movable[np.isin(self.node[self.movable], begun)]
        self.settle()
        count = 0
        for _ in range(_MOST_EXCHANGES):
            if self.changes.calls_left[0] >= self.changes.calls.max() or not len(self.changed):
                return
            best = self.worlds.choice.copy()
            self.take_back(count := count // 2 or math.ceil(_EXCHANGED * len(self.changed)))
            self.add_changes(lambda _: None)
            self.settle()
            if self.go_to(best, look=True) > -self.changes.tolerance:
                self.go_to(best)
                if count == 1:
                    return
            else:
                count = 0

    def add_changes(self, tell: Callable[[float], None]) -> None:
        worlds, changes, movable = self.worlds, self.changes, self.movable
        changes.hope[:] = 0
        staying = movable[worlds.choice[movable] == changes.stay[movable]]
        kernel.move_singly(worlds, changes, staying, np.inf)  # which moves none, and sets their hopes
        most, least = changes.hope.max(), max(_CLEAR_GAIN * changes.least_price.min(), changes.tolerance)
        stages = math.ceil(math.log(least / most, _FALL)) if most > least else 0
        for stage in range(1, stages + 1):
            level, orders = max(most * _FALL**stage, least), movable
            if stage % _STAGES_TO_A_LOOK:
                orders = movable[changes.hope[movable] > level]
            # The most hopeful go first. The others keep their order.
            hope = np.where(changes.hope[orders] > level, changes.hope[orders].round(9), 0)
            kernel.move_singly(worlds, changes, orders[np.argsort(-hope, kind="stable")], level)
            tell(0.8 * stage / stages)
            if not changes.calls_left[0]:
                return

    def settle(self) -> None:
        """Until no move and no pair of moves gains."""
        worlds, changes, orders = self.worlds, self.changes, self.movable
        for _ in range(_MOST_PASSES):
            before = worlds.choice.copy()
            if not kernel.move_singly(worlds, changes, orders, 0.0):
                held = worlds.slot[worlds.choice[orders]]
                members = row_starts(held, len(worlds.landing)), orders[np.argsort(held, kind="stable")]
                effort = int(worlds.effort[0]) + self.pairs_effort
                moves = kernel.move_in_pairs(worlds, changes, orders, *members, effort)
                self.pairs_effort = effort - int(worlds.effort[0])
                if not moves and orders is self.movable:
                    return
            # A move mostly matters to its own node, so the others are looked at again only at the end.
            again = np.isin(self.node[self.movable], self.node[before != worlds.choice])
            orders = self.movable if again.all() or not again.any() else self.movable[again]

    def take_back(self, count: int) -> None:
        """Those changes that gain least."""
        changed, choice, changes = self.changed, self.worlds.choice.copy(), self.changes
        back = gains(self.worlds, changed, changes.stay[changed], False) + changes.price[choice[changed]]
        worst = changed[np.argsort(-(back / changes.calls[changed]).round(9), kind="stable")[:count]]
        choice[worst] = changes.stay[worst]
        self.go_to(choice)

    def go_to(self, choice: Ints, look: bool = False) -> float:
        """Returns the gain beyond the prices. After a mere `look`, all is as it was."""
        old, changes = self.worlds.choice.copy(), self.changes
        orders = np.flatnonzero(choice != old)
        gain = gains(self.worlds, orders, choice[orders], True).sum()
        changes.calls_left[0] += (
            changes.calls * (1 * (choice == changes.stay) - (old == changes.stay))
        ).sum()
        if look:
            self.go_to(old)
        return float(gain + (changes.price[old[orders]] - changes.price[choice[orders]]).sum())

    def try_all(self) -> Ints:
        worlds, changes, movable = self.worlds, self.changes, self.movable
        first = worlds.choice.copy()
        options = (range(worlds.start[order], worlds.start[order + 1]) for order in movable)
        choices = np.array([first[movable], *itertools.product(*options)], np.int64)
        row, column = np.nonzero(choices[1:] != choices[:-1])
        gained = np.bincount(
            row + 1, gains(worlds, movable[column], choices[row + 1, column], True), len(choices)
        )
        calls = (choices != changes.stay[movable]) @ changes.calls[movable]
        net = gained.cumsum() - changes.price[choices].sum(axis=1)
        net[calls - calls[0] > changes.calls_left[0]] = -np.inf
        gains(worlds, movable, choices[np.argmax(net >= net.max() - changes.tolerance)], True)
        return worlds.choice
