"""What a search saves where its limits have prices, in words for the report, terminal and pages."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from dockprice.report.money import NOT_COUNTED, Spending
from dockprice.report.wording import number, percent, weeks_text
from dockprice.searching.result import SearchResult, Summary

HEADER = ("Expected spending", "Without costs", "With costs", "Saving")
_WORTH_SAYING = 0.005  # of the units that arrive


def spending(summary: Summary) -> Spending:
    return Spending.of([summary.money_before, summary.money_after])


def saving_text(summary: Summary) -> str:
    """The figure alone. It is empty without prices."""
    if summary.saving is None:
        return ""
    spent = spending(summary)
    return spent.text(spent.saving())


def saving_headline(summary: Summary, weeks: Sequence[date]) -> str:
    spent, when = spending(summary), f" in {weeks_text(weeks)}" if weeks else ""
    if spent.saving() > 0:
        return f"Capacity costs are expected to save {spent.text(spent.saving())}{when}"
    if spent.saving() == 0:
        return f"Capacity costs save nothing{when}"
    return f"Capacity costs are expected to add {spent.text(-spent.saving())} to what is spent{when}"


def saving_rows(summary: Summary) -> list[list[str]]:
    """Under `HEADER`. The last is the total."""
    spent = spending(summary)
    return [[label, *map(spent.text, (was, now, was - now))] for label, (was, now) in spent.lines.items()]


def comparison_sentence(result: SearchResult) -> str:
    spent, summary = spending(result.summary), result.summary
    was, now = map(spent.text, spent.totals)
    text = (
        f"Buying with these costs is expected to spend {now} on the docks, freight, stock and lost sales, "
        f"against {was} for the same weeks and limits with no costs."
    )
    if spent.saving() < 0:
        text += (
            " The search also spends to keep to limits that are 0 or lack a price, and what that is worth is "
            f"not counted: arrivals go from {percent(summary.wmapd_before)} to "
            f"{percent(summary.wmapd_validated)} off plan."
        )
    return text


def method_sentences(result: SearchResult) -> str:
    """What a reader should know before believing the saving."""
    summary = result.summary
    text = (
        "Both figures are simulated from your forecasts and prices, on the same random draws, which the "
        f"search did not tune on. {NOT_COUNTED}"
    )
    later = (summary.after_horizon_after or 0) - (summary.after_horizon_before or 0)
    if later > _WORTH_SAYING * result.without_costs[: len(result.nodes)].sum():
        text += (
            f" With costs, {number(later)} more units arrive after the last week, and the docks' work on "
            "them is not counted."
        )
    return text


def suggested_cells(result: SearchResult) -> list[tuple[int, int, float]]:
    """The row, week and amount of each suggested limit, the furthest from today's limit first."""
    if (suggested := result.suggested_limit) is None:
        return []
    gaps = np.abs(suggested - result.capacity) * result.plan.scale
    cells = sorted(np.argwhere(~np.isnan(gaps)).tolist(), key=lambda at: -gaps[*at])
    return [(row, week, float(suggested[row, week])) for row, week in cells]
