"""Which weeks a file of receipts or of orders covers whole. A week that it lacks is never taken as zero."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from dockprice.base.problems import Problem

_WORKDAYS = frozenset(range(5))
_WEEK = tuple(timedelta(days=day) for day in range(7))


@dataclass(frozen=True)
class Record:
    """Rows with a `date`, and the days that their file is known to cover."""

    rows: pl.DataFrame
    file: str
    first: date | None = None  # as the user stated them
    last: date | None = None
    warnings: list[Problem] = field(default_factory=list)  # grows as the rows are used
    gaps: tuple[tuple[date, date], ...] = ()  # The days between each pair are in none of its files.

    @cached_property
    def dates(self) -> frozenset[date]:
        return frozenset(self.rows["date"].unique())

    @property
    def span(self) -> tuple[date, date]:
        return self.first or min(self.dates), self.last or max(self.dates)

    def covers(self, week: date) -> bool:
        first, last = self.span
        return self._touches(week) and all(
            first <= day <= last and not any(since < day < until for since, until in self.gaps)
            for day in self._working_days(week)
        )

    def whole_weeks(self, weeks: list[date]) -> list[date]:
        """Those that are covered. The others that lie among the file's dates get a warning."""
        first, last = self.span
        for week in weeks:
            idle = [day for day in self._working_days(week) if day not in self.dates]
            if self.covers(week):
                if idle and self._is_busy:
                    self.warn(
                        f"has no row for {', '.join(map(str, idle))}; the week of {week} is counted "
                        f"all the same"
                    )
            elif self._touches(week):
                self.warn(
                    f"runs from {first} to {last}, which is only a part of the week of {week}, so "
                    f"that week is "
                    "left out; if the file is complete for more days, give them with --from and --to"
                )
            elif first < week < last:
                self.warn(f"has no row in the week of {week}, so that week is left out, and not read as zero")
        return list(filter(self.covers, weeks))

    def then(self, later: "Record") -> "Record":
        """The two together. The later one's rows take the place of any from the same days."""
        rows = pl.concat(
            [self.rows.filter(~pl.col("date").is_between(*later.span)), later.rows], how="diagonal"
        )
        (first, last), (start, end) = self.span, later.span
        gaps = [
            (since, until)
            for since, until in (*self.gaps, (last, start), (end, first))
            if (until - since).days > 1
        ]
        unfilled = [
            part
            for since, until in gaps
            for part in ((since, min(until, start)), (max(since, end), until))
            if (part[1] - part[0]).days > 1
        ]
        return Record(rows, later.file, min(first, start), max(last, end), later.warnings, tuple(unfilled))

    def since(self, day: date) -> "Record":
        return replace(self, rows=self.rows.filter(pl.col("date") >= day), first=max(self.span[0], day))

    def warn(self, message: str) -> None:
        if (problem := Problem(message, self.file)) not in self.warnings:
            self.warnings.append(problem)

    def _touches(self, week: date) -> bool:
        return any(week + day in self.dates for day in _WEEK)

    def _working_days(self, week: date) -> list[date]:
        return [week + day for day in _WEEK if (week + day).weekday() in self._weekdays]

    @cached_property
    def _weekdays(self) -> frozenset[int]:
        """Those on which the file usually has rows.

        Under two weeks of dates say too little to leave any out.
        """
        days = self.rows.group_by(pl.col("date").dt.weekday() - 1).len()
        usual = frozenset(days.filter(pl.col("len") >= 0.02 * len(self.rows))["date"])
        seen_twice = (max(self.dates) - min(self.dates)).days >= (7 if len(usual) == 1 else 11)
        return usual if seen_twice else usual | _WORKDAYS

    @cached_property
    def _is_busy(self) -> bool:
        """Whether a day without rows is unlikely to be chance."""
        return len(self.rows) >= 10 * len(self.dates) and len({day.weekday() for day in self.dates}) > 1
