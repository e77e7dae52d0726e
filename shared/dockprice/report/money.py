"""What several ways of buying spend, rounded so that the parts add up as they are shown."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dockprice.report.wording import number

PARTS = {
    "overtime": "Overtime",
    "waiting": "Waiting at the docks",
    "idle": "Idle crews",
    "freight": "Freight",
    "holding": "Holding stock",
    "lost_sales": "Lost sales",
    "dearer_purchases": "Dearer purchases",
}
NOT_COUNTED = (
    "Money is in the currency of your files. It leaves out the pay for work within the limits, the goods at "
    "their lowest price, and any miss of a limit that has no price."
)
_WHOLE_FROM = 1000  # A smaller total is shown in hundredths.


class Spending(NamedTuple):
    """Each list has a figure for each case. The first case is the one that the others are compared with."""

    parts: dict[str, list[float]]  # by label, without those on which nothing is spent
    totals: list[float]
    decimals: int

    @classmethod
    def of(cls, cases: Sequence[Mapping[str, float]]) -> "Spending":
        """Each case has the keys of `PARTS`. Its saving is the true one, rounded."""
        exact = np.array([[case[name] for name in PARTS] for case in cases])
        decimals = 0 if exact[0].sum() >= _WHOLE_FROM else 2
        exact = exact * 10**decimals
        shown = exact.round()
        for own, rounded in zip(exact[1:], shown[1:], strict=True):
            lacking = shown[0].sum() - round((exact[0] - own).sum()) - rounded.sum()
            # Of the parts that change, those whose change was rounded furthest make up the difference.
            error = np.sign(lacking) * ((own - exact[0]) - (rounded - shown[0]))
            rounded[np.argsort(-error, kind="stable")[: int(abs(lacking))]] += np.sign(lacking)
        parts = dict(zip(PARTS.values(), (shown.T / 10**decimals).tolist(), strict=True))
        totals = (shown.sum(axis=1) / 10**decimals).tolist()
        return cls({label: part for label, part in parts.items() if any(part)}, totals, decimals)

    def saving(self, case: int = -1) -> float:
        return self.totals[0] - self.totals[case]

    def text(self, amount: float) -> str:
        return number(amount, self.decimals)

    @property
    def lines(self) -> dict[str, list[float]]:
        """The parts, and then their total."""
        return self.parts | {"Total": self.totals}
