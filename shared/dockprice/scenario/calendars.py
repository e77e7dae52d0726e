"""The days on which docks receive and vendors deliver."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Ints

# A set of weekdays is a whole number whose lowest bit is Monday.
EVERY_DAY, MONDAY_TO_FRIDAY = 0b1111111, 0b0011111
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PHRASES = {
    "daily": EVERY_DAY,
    "every day": EVERY_DAY,
    "all": EVERY_DAY,
    "24/7": EVERY_DAY,
    "weekdays": MONDAY_TO_FRIDAY,
}
_EPOCH = date(1970, 1, 1)  # a Thursday


class Calendar(NamedTuple):
    """Of some places: nodes, or vendors. Dates are `day_number`s, so a calendar holds for any start."""

    weekdays: Ints  # [place]
    closures: Ints  # [closure, 3]: the place, and the first and the last day on which it is closed

    def is_open(self, first: date, days: int) -> Bools:
        """`[place, day]`, for this many days from `first`."""
        weekday = (first.weekday() + np.arange(days)) % 7
        return (self.weekdays[:, None] >> weekday & 1).astype(bool) & ~self.is_closed(first, days)

    def is_closed(self, first: date, days: int) -> Bools:
        """The same for closures alone."""
        closed = np.zeros((len(self.weekdays), days), bool)
        for place, start, end in self.closures - [0, day_number(first), day_number(first)]:
            closed[place, max(start, 0) : max(end + 1, 0)] = True
        return closed


def always_open(places: int) -> Calendar:
    return Calendar(np.full(places, EVERY_DAY), np.zeros((0, 3), np.int64))


def day_number(day: date) -> int:
    """Days since 1970 began, as polars and numpy count them."""
    return (day - _EPOCH).days


def parse_weekdays(text: str) -> int | None:
    """`Mon-Fri`, `Mon,Wed,Sat` or `Sun-Thu` as a set of weekdays. None if it is not such a list."""
    text = text.strip().lower()
    if text in _PHRASES:
        return _PHRASES[text]
    days = 0
    joined = re.sub(r"\s*(?:[-–—]|\.\.|\b(?:to|through|thru)\b)\s*", "-", text)
    for part in filter(None, re.split(r"(?:[\s,;/&+|]|\band\b)+", joined)):
        ends = [_weekday(end) for end in part.split("-")]
        if len(ends) > 2 or -1 in ends:
            return None
        for step in range((ends[-1] - ends[0]) % 7 + 1):
            days |= 1 << (ends[0] + step) % 7
    return days or None


def weekdays_text(days: int) -> str:
    """What `parse_weekdays` reads as these days."""
    return ",".join(name[:3].title() for bit, name in enumerate(WEEKDAYS) if days >> bit & 1)


def _weekday(word: str) -> int:
    word = word.rstrip(".")
    fits = (bit for bit, name in enumerate(WEEKDAYS) if f"{name}s".startswith(word) and len(word) > 1)
    return 2 if word == "weds" else next(fits, -1)
