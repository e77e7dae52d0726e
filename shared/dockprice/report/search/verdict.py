"""What a search's report, terminal summary and overview all begin with: the finding, and what to do."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from dockprice.report.search import saving
from dockprice.report.wording import number, percent
from dockprice.searching.result import Deviation, Reason, SearchResult, Summary

_SHOWN = 0.0005  # A smaller part is written as 0.0%.
# Each cause in words, and what a planner can do about it.
_REASONS = {
    Reason.IN_FLIGHT: (
        "Orders already placed exceed the plan",
        "schedule the orders that are already placed",
    ),
    Reason.UNSTEERED: (
        "Goods that no cost can move exceed the plan",
        "make room for the goods that no cost can move",
    ),
    Reason.NO_VENDOR: ("No vendor may deliver there", "let vendors deliver to the docks that get nothing"),
    Reason.TOO_LITTLE_VOLUME: (
        "Too little volume can get there in time",
        "plan less work at the docks that cannot be filled",
    ),
    Reason.NO_ALTERNATIVE: (
        "Vendors have nowhere else with room",
        "let vendors deliver to more docks, or add a shift",
    ),
    Reason.NETWORK_TOTAL: (
        "The week's total differs from the plan's",
        "bring each week's planned total nearer to what is bought",
    ),
    Reason.COST_CAP: ("The cost is at its cap", "search again with a higher cap on the costs"),
    Reason.NOT_WORTH_IT: ("Meeting it would cost more than it saves", ""),
    Reason.STOCK_NEEDED: ("The usual stock already exceeds the limit", "find more room for stock"),
    Reason.UNCERTAIN_FREIGHT: ("Freight is not known exactly", "calibrate the scenario on more orders"),
    Reason.NOISE: ("Chance: the final check used other random draws", ""),
    Reason.UNSETTLED: ("Lumpy orders, or the search stopped early", ""),
}


class Cause(NamedTuple):
    label: str
    remedy: str
    part: float  # of all that is left off plan
    places: list[Deviation]  # the furthest off plan first


def headline(summary: Summary, weeks: Sequence[date] = ()) -> str:
    if summary.saving is not None:
        return saving.saving_headline(summary, weeks)
    before, after = percent(summary.wmapd_before), percent(summary.wmapd_validated)
    if before == after == percent(0):
        return "Arrivals already meet the plan"
    if before == after:
        return f"Capacity costs do not help: arrivals stay {before} off plan"
    if summary.wmapd_validated > summary.wmapd_before:
        return f"Capacity costs do not help: arrivals go from {before} to {after} off plan"
    return f"Capacity costs bring arrivals from {before} to {after} off plan"


def advice(result: SearchResult) -> list[str]:
    """The sentences that follow the headline: whether to use the costs, and what else would help."""
    remedy = next((cause.remedy for cause in causes(result)), "")
    more = remedy and result.summary.wmapd_validated >= _SHOWN
    return [_decision(result.summary), *([f"To get closer to the plan, {remedy}."] if more else [])]


def causes(result: SearchResult) -> list[Cause]:
    """Of what is left off plan, the largest first."""
    parts = result.summary.off_plan
    total, ranked = sum(parts.values()), sorted(parts, key=lambda reason: (-parts[reason], reason))
    return [
        Cause(
            *_REASONS[reason],
            parts[reason] / total,
            [off for off in result.deviations if off.reason == reason],
        )
        for reason in ranked
        if parts[reason] > 0.005 * total > 0
    ]


def _decision(summary: Summary) -> str:
    before, after = summary.wmapd_before, summary.wmapd_validated
    closer = after < before and percent(after) != percent(before)
    saved = None if summary.saving is None else saving.spending(summary).saving()
    if not closer and (saved or 0) <= 0:
        return "Keep buying as you do now."
    if saved is not None and saved < 0:
        return (
            "Use the costs only if that is worth paying to bring arrivals "
            f"from {percent(before)} to {percent(after)} off plan."
        )
    effects = []
    freight = summary.freight_after / summary.freight_before - 1 if summary.freight_before else 0
    if saved is None and abs(freight) >= _SHOWN:
        effects.append(f"{percent(abs(freight))} {'more' if freight > 0 else 'less'} freight")
    if (lost := summary.availability_before - summary.availability_after) >= _SHOWN:
        effects.append(f"{number(100 * lost, 2)} points less availability")
    return (
        "Give the costs to your buying system" + f", and expect {' and '.join(effects)}" * bool(effects) + "."
    )
