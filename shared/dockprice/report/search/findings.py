"""What a search found, as the rows and sentences that the page and the terminal both show."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools
from dockprice.report.search.saving import suggested_cells
from dockprice.report.wording import day, figure, miss_rows, number, percent
from dockprice.scenario.limits import amount_text
from dockprice.searching.result import Reason, SearchResult, Summary

_WORTH_NAMING = 0.1  # chance of passing a ceiling
_SHIFTS_A_WEEK = 5


def row_label(result: SearchResult, row: int) -> str:
    return row_labels(result)[row]


def row_labels(result: SearchResult) -> list[str]:
    """The node or group of each row, with what it counts and its kind where those tell rows apart."""
    plan, labels, seen = result.plan, [], set()
    for row, limit in enumerate(result.limits):
        details = [result.loads[limit.load].label] * bool(limit.load)
        if limit in seen:
            kinds = {"ceiling": plan.ceiling[row].any(), "floor": plan.floor[row].any()}
            details.append(" or ".join(kind for kind, there in kinds.items() if there))
        seen.add(limit)
        labels.append(f"{limit.place} ({', '.join(details)})" if details else limit.place)
    return labels


def comparison_rows(result: SearchResult) -> list[list[str]]:
    """Without costs and with them. With prices, the money is in `saving_rows`."""
    summary = result.summary
    was, now = (
        result.plan.misses(use, result.nodes, result.weeks)
        for use in (result.without_costs, result.with_costs)
    )
    rows = [
        ["Off plan", percent(summary.wmapd_before), percent(summary.wmapd_validated)],
        *miss_rows([was.over, now.over], [was.under, now.under]),
        [
            "Preferred dock availability",
            percent(summary.availability_before),
            percent(summary.availability_after),
        ],
        ["Fill rate", percent(summary.fill_rate_before), percent(summary.fill_rate_after)],
    ]
    if summary.saving is None:
        rows.append(["Freight", number(summary.freight_before), number(summary.freight_after)])
        if summary.ahead_weeks:
            rows.append(["Holding cost", number(summary.holding_before), number(summary.holding_after)])
    return rows


def bound_sentence(summary: Summary) -> str:
    choice = "docks and weeks" if summary.ahead_weeks else "docks"
    least = percent(summary.wmapd_lower_bound)
    if summary.saving is not None:
        text = "A limit with prices is missed where that is cheaper than meeting it."
        closest = (
            f" Whatever it cost, the closest choice of {choice} for these orders would be {least} off plan."
        )
        return text + closest * (summary.wmapd_lower_bound >= 0.0005)
    text = f"With these orders, the best choice of {choice} would be {least} off plan."
    if summary.wmapd_lower_bound > summary.wmapd_validated + 0.0005:
        text += " The search did better, since its costs also change what is sold and so what is ordered."
    if summary.off_plan.get(Reason.NETWORK_TOTAL, 0.0) > summary.wmapd_lower_bound + 0.005:
        text += " That choice would move work between weeks, or past the last one, further than costs do."
    if any(measure.endswith("_stored") and over for measure, over in summary.over_after.items()):
        text += " That figure leaves out the limits on stock."
    return text


def says_bound(summary: Summary) -> bool:
    """Whether a page has room for `bound_sentence`."""
    return summary.wmapd_lower_bound >= 0.0005 or summary.saving is not None


def likeliest_over(result: SearchResult) -> list[tuple[int, int, float]]:
    """The row, week and chance of each ceiling that may well be passed by chance, the likeliest first."""
    chances = np.nan_to_num(np.zeros(0) if result.chance_over is None else result.chance_over)
    chosen = _missed_by_choice(result)
    cells = [at for at in np.argwhere(chances >= _WORTH_NAMING).tolist() if not chosen[*at]]
    return sorted(((row, week, float(chances[row, week])) for row, week in cells), key=lambda cell: -cell[2])


def shift_rows(result: SearchResult) -> list[list[str]]:
    """What a fifth more room would save at each limit that turns work away, the most first.

    A cost is what the last unit turned away costs. The others cost less, so the saving is at most this.
    """
    plan, costs, labels = result.plan, result.own_costs, row_labels(result)
    usual = np.nan_to_num(
        np.fmax.reduce(np.where(plan.amount > 0, plan.amount, np.nan), axis=1, keepdims=True)
    )
    shift = (
        np.where(plan.amount > 0, plan.amount, np.where(usual > 0, usual, result.without_costs))
        / _SHIFTS_A_WEEK
    )
    saving = np.where(plan.ceiling & ~plan.stored, costs * shift, 0)
    still_over = (plan.off(result.with_costs) > shift / 20) & ~_missed_by_choice(result)
    return [
        [
            labels[row],
            day(result.weeks[week]),
            f"{amount_text(shift[row, week])} {result.loads[plan.capacity.load_of[row]].label}",
            figure(costs[row, week]),
            "still over" if still_over[row, week] else figure(saving[row, week]),
        ]
        for row, week in sorted(np.argwhere(saving > 0).tolist(), key=lambda at: -saving[*at])
    ]


def crew_rows(result: SearchResult) -> list[list[str]]:
    """The node, week, limit, expected arrivals and suggested limit, the largest change first."""
    labels = row_labels(result)
    return [
        [
            labels[row],
            day(result.weeks[week]),
            *map(amount_text, (result.capacity[row, week], result.with_costs[row, week])),
            f"{amount_text(amount)} {result.loads[result.plan.capacity.load_of[row]].label}",
        ]
        for row, week, amount in suggested_cells(result)
    ]


def early_totals(result: SearchResult, key: str) -> pl.DataFrame:
    """What is bought early by `vendor` or by `category`, the most units first."""
    assert result.early is not None
    rows = result.early.with_columns(pl.col("category").fill_null("No category"))
    totals = rows.group_by(key).agg(pl.col("units", "value").sum().round(3))
    return totals.sort(-pl.col("units"), key)


def _missed_by_choice(result: SearchResult) -> Bools:
    chosen = np.zeros(result.capacity.shape, bool)
    for off in result.deviations:
        chosen[result.row_of(off), result.weeks.index(off.week)] = off.reason == Reason.NOT_WORTH_IT
    return chosen
