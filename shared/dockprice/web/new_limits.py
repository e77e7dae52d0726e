"""What the limits that a planner types come to, for a further run."""

from collections.abc import Sequence
from datetime import date, timedelta

from dockprice.base.problems import InputError
from dockprice.report.wording import day
from dockprice.scenario.limits import amount_text
from dockprice.web.models import ChangedLimit, LimitRow, NewLimit, Run
from dockprice.web.views import View


def changed_limits(view: View, run: Run, wanted: Sequence[NewLimit]) -> list[ChangedLimit]:
    """All that then differs from the files. `wanted` is applied in order, after the run's own changes."""
    limits = _Limits(view, run)
    for one in wanted:
        if (of := view.limits.get(one.row)) is None:
            raise InputError(f"this run has no limit {one.row}", code="unknown-name")
        if one.date not in limits.dates[of.per]:
            what = "one of this run's days" if of.per == "day" else "the first day of one of this run's weeks"
            raise InputError(f"{one.date} is not {what}", code="outside-horizon")
        if one.whole_dock:
            (limits.open if one.limit else limits.close)(of, one.date)
        limits.change(of, one.date, one.limit, closes=one.whole_dock and not one.limit)
    limits.check_floors()
    return list(limits.changed.values())


def lowered(parent: Run, run: Run) -> list[ChangedLimit]:
    """The limits that the run lowers, or sets where its parent had none."""
    before = {(one.of.label, one.date): one.limit for one in parent.changed_limits}
    return [
        one
        for one in run.changed_limits
        if (was := before.get((one.of.label, one.date), one.was)) is None or one.limit < was
    ]


def usual_limits(view: View, run: Run) -> dict[int, float]:
    """By row, the median of the limits that the files give on open days."""
    limits = _Limits(view, run)
    return {row: limits.usual(of) for row, of in view.limits.items()}


class _Limits:
    def __init__(self, view: View, run: Run) -> None:
        self._view, self._is_search = view, run.kind == "search"
        self.dates = {per: set(view.dates(per)) for per in ("day", "week")}
        self.changed = {(one.of.label, one.date): one for one in run.changed_limits}
        self._kinds, self._stated = dict[tuple[str, date], str](), dict[tuple[str, date], float | None]()
        for row, when, kind, limit in view.cells.select("row", "date", "kind", "limit").rows():
            key = view.limits[row].label, when
            self._kinds[key], self._stated[key] = kind, limit
        self._stated |= {key: one.was for key, one in self.changed.items()}

    def usual(self, of: LimitRow) -> float:
        stated = sorted(filter(None, (self._stated.get((of.label, when)) for when in self.dates[of.per])))
        return stated[len(stated) // 2] if stated else 0

    def change(self, of: LimitRow, when: date, limit: float, closes: bool = False) -> None:
        was = self._stated.get((of.label, when))
        self.changed[of.label, when] = ChangedLimit(of=of, date=when, was=was, limit=limit, closes=closes)

    def close(self, of: LimitRow, when: date) -> None:
        """Closing a day leaves the limits on its week as they are."""
        for other, own in self._of_the_dock(of, when):
            if of.per == "week" or other.per == "day":
                self.change(other, own, 0, closes=True)

    def open(self, of: LimitRow, when: date) -> None:
        """The dock's other limits of 0 go back to the files' own, or else to their usual ones.

        A floor stays at 0, and so does a limit on a category that was not closed with the dock.
        """
        was_closed = not self._now(of, when)
        for other, own in self._of_the_dock(of, when):
            key, now = (other.label, own), self._now(other, own)
            closed_here = key in self.changed and self.changed[key].closes
            if other == of or now or self._kinds.get(key) == "floor":
                if closed_here:
                    self.changed[key] = self.changed[key].model_copy(update={"closes": False})
                continue
            if closed_here:
                del self.changed[key]
            # A schedule has no cells for a closed day, so a limit of 0 there cannot be seen.
            unseen = was_closed and not (self._is_search or closed_here) and now is None
            spans_it = of.per == "day" or other.per == "week"
            if (
                (self._now(other, own) == 0 or unseen)
                and other.category is None
                and spans_it
                and self.usual(other)
            ):
                self.change(other, own, self.usual(other))

    def check_floors(self) -> None:
        for (label, when), one in self.changed.items() if self._is_search else ():
            bounds: dict[str, list[float]] = {"floor": [], "ceiling": [], "target": []}
            for of in self._view.limits.values():
                if (of.node, of.counts) == (one.of.node, one.of.counts) and (
                    now := self._now(of, when)
                ) is not None:
                    bounds[self._kinds.get((of.label, when)) or "ceiling"].append(now)
            if bounds["ceiling"] and (floor := max(bounds["floor"], default=0)) > min(bounds["ceiling"]):
                raise InputError(
                    f"{label} would have a ceiling of {amount_text(min(bounds['ceiling']))} below its floor "
                    f"of {amount_text(floor)} in the week of {day(when)}; change one of the two",
                    code="conflicting-rows",
                )

    def _now(self, of: LimitRow, when: date) -> float | None:
        key = of.label, when
        return self.changed[key].limit if key in self.changed else self._stated.get(key)

    def _of_the_dock(self, of: LimitRow, when: date) -> list[tuple[LimitRow, date]]:
        """Its limits on receiving, each with its days or its week that overlap this day or week."""
        days = [when + timedelta(later) for later in range(7 if of.per == "week" else 1)]
        weeks = [week for week in self.dates["week"] if 0 <= (when - week).days < 7]
        return [
            (other, own)
            for other in self._view.limits.values()
            if other.flow == "receive" and set(other.members) <= set(of.members)
            for own in (days if other.per == "day" else weeks)
        ]
