"""Figures as people read them. Each function is also a filter in templates."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from dockprice.scenario.limits import Load, amount_text

MISSING = "–"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

OFF_PLAN = (
    "Off plan is all that is over or under the limits, as a part of all that is planned. "
    "At a ceiling, only an excess counts."
)


def number(value: float | None, decimals: int = 0, signed: bool = False) -> str:
    """`12,346`. What rounds to nothing has no sign."""
    if value is None or not math.isfinite(value):
        return MISSING
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def figure(value: float | None, signed: bool = False) -> str:
    """At least three significant digits, for sums whose size is not known in advance."""
    if not value or not math.isfinite(value):
        return number(value)
    return number(value, min(max(2 - math.floor(math.log10(abs(value))), 0), 8), signed)


def percent(part: float | None, decimals: int = 1, signed: bool = False) -> str:
    """`0.123` as `12.3%`."""
    if part is None or not math.isfinite(part):
        return MISSING
    return f"{number(100 * part, decimals, signed)}%"


def day(value: date, year: bool = True) -> str:
    """`5 Jan 2026`, in any locale."""
    return f"{value.day} {_MONTHS[value.month - 1]}" + (f" {value.year}" if year else "")


def count(amount: int, noun: str) -> str:
    """`1 node`, `1,200 nodes`."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def weeks_text(weeks: Sequence[date]) -> str:
    """`3 weeks from 4 Jan 2027`."""
    return f"{count(len(weeks), 'week')} from {day(weeks[0])}"


def shorten(name: str, length: int = 18) -> str:
    """A label that fits an axis. It keeps both ends, since names often differ only in their last letters."""
    return name if len(name) <= length else f"{name[: length // 2]}…{name[1 - length // 2 :]}"


def measure_label(key: str) -> str:
    """A key of a summary's `over_after`, in words."""
    measure, _, stored = key.partition("_")
    return Load(measure, None, "store" if stored else "receive").label


def miss_rows(overs: Sequence[Mapping[str, float]], unders: Sequence[Mapping[str, float]]) -> list[list[str]]:
    """A table's rows for what is over and under the plan in each measure, with a figure for each case."""
    return [
        [f"{measure_label(key).capitalize()} {side}", *(amount_text(case.get(key, 0.0)) for case in cases)]
        for key in overs[0]
        for side, cases in (("over", overs), ("under", unders))
    ]


def amounts(by_measure: Mapping[str, float]) -> str:
    """`1,200 units and 31 pallets`, leaving out what rounds to nothing."""
    parts = [
        f"{amount_text(total)} {measure_label(key)}" for key, total in by_measure.items() if total >= 0.05
    ]
    return " and ".join(parts) or "nothing"
