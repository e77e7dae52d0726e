"""Weeks, months and quarters as reports name them: `2027-W03`, `Jan 2027`, `202701`, `Q1 2027`."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

from dockprice.tables.dates import MONTHS

_WORDS = {
    "week": ("w", "wk", "week", "cw", "kw", "woche", "s", "sem", "semaine", "semana", "settimana", "v"),
    "month": ("m", "month", "monat", "mois", "mes"),
    "quarter": ("q", "qtr", "quarter", "quartal", "t", "trimestre"),
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words}
_MOST = {"week": 53, "month": 12, "quarter": 4}


class Period(NamedTuple):
    """What a text says, which may be only a part: `Jan` has no year, and `2027-03` no unit."""

    year: int | None
    number: int
    unit: str | None

    def days(self, unit: str) -> tuple[date, int] | None:
        """Its first day and its length, if there is such a period. Weeks are ISO weeks, from Monday."""
        if self.year is None or not 1900 <= self.year < 2200 or not 0 <= self.number <= _MOST[unit]:
            return None
        if unit == "week":
            return date.fromisocalendar(self.year, 1, 1) + timedelta(weeks=self.number - 1), 7
        if not self.number:
            return None
        months = 3 if unit == "quarter" else 1
        first, after = (date(self.year + m // 12, m % 12 + 1, 1) for m in _ends(self.number, months))
        return first, (after - first).days


def _ends(number: int, months: int) -> tuple[int, int]:
    return (number - 1) * months, number * months


def read_period(text: str) -> Period | None:
    text = unicodedata.normalize("NFKC", text[:60]).lower().removesuffix(".0")
    text = re.sub(r"^(\d{4})年(\d+)月$", r"\1 m \2", text)
    words, figures = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) > 1 or (words and words[0] not in MONTHS and words[0] not in _UNITS):
        return None
    if words and words[0] in MONTHS:
        month = int(MONTHS[words[0]])
        if len(figures) == 1 and len(figures[0]) in (2, 4):
            return Period(int(figures[0]) + 2000 * (len(figures[0]) == 2), month, "month")
        return None if figures else Period(None, month, "month")
    unit = _UNITS[words[0]] if words else None
    if len(figures) == 1 and 5 <= len(figures[0]) <= 7 and figures[0][:2] in ("19", "20"):
        figures = [figures[0][:4], figures[0][4:]]
    years = [figure for figure in figures if len(figure) == 4]
    numbers = [figure for figure in figures if len(figure) < 4]
    if len(numbers) != 1 or len(years) > 1 or len(figures) > len(years) + 1:
        return None
    return Period(int(years[0]) if years else None, int(numbers[0]), unit)


def names_a_period(header: str) -> bool:
    """Whether a column so headed could hold one period's figures. A bare number could not."""
    period = read_period(header)
    return period is not None and (period.year is not None or period.unit is not None)
