"""The chances that a delivery comes early, late, short or never.

A delivery's shift is the number of open days by which it misses its day. It is negative if it comes early.
"""

from dataclasses import dataclass

import numpy as np

from dockprice.base.arrays import Floats, Ints

EARLIEST, LATEST = 30, 60  # An earlier delivery counts as so early, and a later one as never.
SHIFTS = np.arange(-EARLIEST, LATEST + 1)
_EARLY_MISSES = 0.25  # the part of all misses that is taken to be early, where nothing says


@dataclass(frozen=True)
class Shifts:
    """The last vendor stands for any of which nothing is known, as -1."""

    chances: Floats  # [vendor, place in SHIFTS]. What a row lacks of 1 is the chance of never.
    short: Floats  # [vendor]: the chance that it comes with less than was ordered
    missing: Floats  # [vendor]: the part that it then lacks

    @classmethod
    def in_full(cls, chances: Floats) -> "Shifts":
        return cls(chances, np.zeros(len(chances)), np.zeros(len(chances)))

    @classmethod
    def on_time(cls, share: float) -> "Shifts":
        """Of those that miss their day, half miss it by one day, a quarter by two, and so on."""
        misses = np.where(SHIFTS < 0, _EARLY_MISSES, 1 - _EARLY_MISSES) * 0.5 ** np.abs(SHIFTS)
        return cls.in_full(np.where(SHIFTS == 0, share, (1 - share) * misses)[None])

    def of(self, vendors: Ints) -> "Shifts":
        return Shifts(self.chances[vendors], self.short[vendors], self.missing[vendors])

    def sides(self) -> Floats:
        """By `[vendor, side]`, the chances of early, on the day, late and never."""
        come = np.column_stack([self.chances[:, np.sign(SHIFTS) == side].sum(axis=1) for side in (-1, 0, 1)])
        return np.column_stack([come, (1 - come.sum(axis=1)).clip(0)])

    def still_to_come(self, vendor: Ints, age: Ints) -> Floats:
        """By `[row, place in SHIFTS]`, the chances of a delivery that has not come yet.

        It was due `age` open days ago, or will be if that is negative. An overdue one's shifts count from
        today. If the chances rule out that it has not come, it comes on its day, or else today.
        """
        never = self.sides()[vendor, -1].round(7)
        left = np.where(age[:, None] <= SHIFTS, self.chances[vendor], 0)
        later = np.arange(len(SHIFTS)) + age.clip(0)[:, None]
        left = np.take_along_axis(left, later.clip(max=len(SHIFTS) - 1), axis=1) * (later < len(SHIFTS))
        left[left.sum(axis=1) + never == 0] = SHIFTS == 0
        return left / (left.sum(axis=1) + never)[:, None]
