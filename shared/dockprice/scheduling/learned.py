"""Say what was learned of vendors, how well it predicts the latest weeks, and when to doubt it."""

import math

import numpy as np
import polars as pl

from dockprice.receiving.learning import Past, learn_shifts
from dockprice.receiving.shifts import SHIFTS
from dockprice.scenario.references import ints
from dockprice.scenario.shifts_table import shift_rows
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.history import History
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.result import Learned, Prediction
from dockprice.tables.table import shown

_LITTLE = 100  # deliveries
_TESTED_DAYS, _LEAST_TESTED = 28, 20
_OLD = 90  # days
_PLACES = 5  # of a chance that is written


def describe(
    history: History, days: OpenDays, today: int, ordered: pl.Series
) -> tuple[Learned, pl.DataFrame, pl.DataFrame]:
    """The summary, the table of vendors, and that of shifts. `ordered` has the `_vendor` of each order."""
    (rows, past), shifts = history.known(days, today), history.learn(days, today)
    count, due = len(history.vendors), ints(rows["due"])
    deliveries = np.bincount(past.vendor, past.weight, count + 1)
    early, on_day, late, never = (deliveries @ shifts.sides()[:-1] / deliveries.sum()).round(4)
    counted_in_full = ~np.isnan(past.missing).all()
    learned = Learned(
        deliveries=round(deliveries.sum()),
        still_open=round(past.weight[~past.came].sum()),
        vendors=int(np.count_nonzero(deliveries[:count])),
        first_day=as_date(due.min()),
        last_day=as_date(due.max()),
        early=early,
        on_day=on_day,
        late=late,
        never=never,
        short=round(deliveries @ shifts.short[:-1] / deliveries.sum(), 4) if counted_in_full else None,
        prediction=_prediction(history, days, today, int(due.min())),
    )
    _warn(history, rows, past, learned, today, np.append(deliveries, 0)[history.places[ints(ordered)]] == 0)
    known = np.flatnonzero(deliveries[:count])
    own, names = shifts.of(known), history.vendors.gather(known)
    lateness = own.chances @ SHIFTS.clip(0) / own.sides()[:, 2].clip(1e-12)
    vendors = pl.DataFrame(
        {
            "vendor": names,
            "deliveries": deliveries[known].round(1),
            "kept_their_day": np.bincount(past.vendor, past.weight * past.came * (past.shift == 0), count)[
                known
            ].round(1),
            "still_open": np.bincount(past.vendor, past.weight * ~past.came, count)[known].round(1),
            **dict(zip(("early", "on_day", "late", "never"), own.sides().round(4).T, strict=True)),
            "days_late": lateness.round(1),
            **(
                {"short": own.short.round(4), "part_missing": own.missing.round(4)} if counted_in_full else {}
            ),
        }
    ).sort(pl.col("kept_their_day") - pl.col("deliveries"), "vendor")
    return learned, vendors, shift_rows(shifts.chances[np.append(known, -1)].round(_PLACES), names)


def _prediction(history: History, days: OpenDays, today: int, first: int) -> Prediction | None:
    """Learn again without the latest weeks, and predict which of their deliveries kept the day."""
    until = history.known_until(today)
    split = until - min(_TESTED_DAYS, (until - first) // 3)
    earlier, later = history.known(days, split)[1], history.known(days, today, since=split)[1]
    later = Past._make(column[later.came | (later.shift > 0)] for column in later)
    if min(earlier.weight.sum(), later.weight.sum()) < _LEAST_TESTED:
        return None
    chance = learn_shifts(earlier, len(history.vendors) + 1).sides()[later.vendor, 1]
    kept, worst = later.came & (later.shift == 0), np.argsort(chance, kind="stable")[: len(chance) // 3]
    expected, really = (np.average(one, weights=later.weight) for one in (chance, kept))
    worst_expected, worst_really = (
        np.average(one[worst], weights=later.weight[worst]) for one in (chance, kept)
    )
    error = math.sqrt(expected * (1 - expected) * (1 / later.weight.sum() + 1 / earlier.weight.sum()))
    return Prediction(
        first_day=as_date(split),
        deliveries=round(later.weight.sum()),
        expected=round(expected, 4),
        really=round(really, 4),
        least_reliable_expected=round(worst_expected, 4),
        least_reliable_really=round(worst_really, 4),
        missed=bool(abs(expected - really) > max(3 * error, 0.05)),
    )


def _warn(
    history: History, rows: pl.DataFrame, past: Past, learned: Learned, today: int, unknown: np.ndarray
) -> None:
    table = history.lines

    def warn(message: str, code: str) -> None:
        table.warnings.append(table.problem(message, code=code))

    if learned.deliveries < _LITTLE:
        warn(
            (
                f"has little history, so the chances are rough: {_LITTLE} past deliveries would do, and it "
                f"has {learned.deliveries}"
            ),
            "little-history",
        )
    if len(unknown) and unknown.mean() > 0.5:
        example = f", though it has such as {shown(history.vendors[0])}" if len(history.vendors) else ""
        warn(
            (
                f"has no delivery from the vendors of {unknown.mean():.0%} of the orders{example}, so those "
                "get the chances of all vendors"
            ),
            "little-history",
        )
    if today - history.known_until(today) > _OLD:
        warn(
            f"ends on {as_date(history.known_until(today) - 1)}, and vendors may have changed since",
            "old-history",
        )
    if (test := learned.prediction) and test.missed:
        warn(
            (
                f"{test.really:.0%} of the deliveries since {test.first_day} kept their day, where the "
                f"earlier ones predicted {test.expected:.0%}. Vendors are changing, so the chances may be "
                "out of date"
            ),
            "history-changed",
        )
    if signs := _signs_of_rewriting(history, rows, past):
        warn(
            (
                f"{signs}. The dates due may have been rewritten after the trucks came, and then the real "
                "overload will be higher than is stated; export the date that was promised beforehand"
            ),
            "dates-rewritten",
        )


def _signs_of_rewriting(history: History, rows: pl.DataFrame, past: Past) -> str:
    came, late, exact = (past.weight * past.came * these for these in (True, past.shift > 0, past.shift == 0))
    if (came.sum() >= 30 and exact.sum() >= 0.99 * came.sum()) or (
        came.sum() >= _LITTLE and late.sum() <= 0.005 * came.sum()
    ):
        return (
            f"{late.sum():,.0f} of {came.sum():,.0f} deliveries came late, which is fewer than real trucks "
            "manage"
        )
    redated = rows["redated"].to_numpy()
    if came[redated].sum() >= 20 and exact[redated].sum() >= 0.98 * came[redated].sum():
        return (
            f"{exact[redated].sum():,.0f} of the {came[redated].sum():,.0f} deliveries whose date was "
            "changed came on exactly the new one"
        )
    each, missed = (
        np.bincount(past.vendor, one, len(history.vendors) + 1)[:-1] for one in (came, came - exact)
    )
    perfect = np.flatnonzero((each >= 2 * _LITTLE) & (missed == 0))
    if len(perfect):
        return (
            f"all {each[perfect[0]]:,.0f} deliveries of {shown(history.vendors[int(perfect[0])])} came on "
            "exactly their day"
        )
    return ""
