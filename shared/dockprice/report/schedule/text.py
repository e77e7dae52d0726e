"""A schedule in a few sentences, for the terminal and the top of the page."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from dockprice.base.problems import Problem
from dockprice.exports.export import AMBIGUOUS
from dockprice.exports.orders.updates import ErpFiles
from dockprice.report.learned import learned_sentences
from dockprice.report.wording import count, figure, number, percent
from dockprice.scenario.limits import MEASURES, Load
from dockprice.scheduling.result import AT_RISK, ScheduleResult, ScheduleSummary
from dockprice.scheduling.still_over import amount

_SHOWN = 5  # of the limits that are still exceeded, and of the orders on closed days
_DOUBTS = {
    "dates-rewritten": "The history looks too good to be true",
    "limits-too-low": "A limit looks too low",
    "limits-missing": "Some days have no limit",
}


def schedule_text(result: ScheduleResult) -> str:
    summary = result.summary
    counts = {
        "locked": summary.orders_locked,
        "overdue": summary.orders_overdue,
        "in the yard": summary.orders_in_yard,
        "split into parts": summary.orders_split,
        "joined to another": summary.orders_joined,
        "topped up": summary.orders_topped_up,
        "under the vendor's minimum": summary.orders_under_minimum,
    }
    parts = "".join(f", {number:,} {what}" for what, number in counts.items() if number)
    lines = [
        closed_days(result),
        caveat(result.warnings),
        f"{headline(summary)}. {verdict(summary)}".strip(),
        *consequences(summary),
        basis(summary),
        cut_off(summary),
        f"From {summary.today}: {count(summary.orders, 'order')}{parts}.",
        result.reading.sentence if result.reading else "",
        erp_sentence(result.erp) if result.erp and summary.orders_moved else "",
        " ".join(learned_sentences(summary.learned)) if summary.learned else "",
    ]
    return "\n".join(
        [*filter(None, lines), *(_at_risk(result) if summary.chances_from else _still_over(result))]
    )


def sizes_in_words(result: ScheduleResult) -> pl.Series:
    """Of each change, in the first measure that is limited."""
    changes = result.changes
    measure = next((name for name in (*result.summary.over_before, *MEASURES) if name in changes), None)
    amounts = changes[measure] if measure else [None] * len(changes)
    return pl.Series(
        ["" if one is None else amount(one, Load(str(measure))) for one in amounts], dtype=pl.String
    )


def _when(row: dict) -> str:
    return f"{'on' if row['per'] == 'day' else 'in the week of'} {row['date']}"


def _still_over(result: ScheduleResult) -> list[str]:
    lines = []
    for row in result.still_over.head(_SHOWN).to_dicts():
        over = amount(row["over"], Load(row["measure"], row["category"]))
        lines += ["", f"{row['node']} is still {over} over {_when(row)}."]
        lines += [f"  There: {row['held_by']}.", f"  To clear it: {row['would_clear']}."]
    if len(result.still_over) > _SHOWN:
        lines += ["", f"still_over.csv has {len(result.still_over) - _SHOWN:,} more."]
    return lines


def days_at_risk(result: ScheduleResult) -> pl.DataFrame:
    """The rows of `load` that may well be over, the worst first."""
    rows = result.load.filter(pl.col("chance_over_after") >= AT_RISK)
    return rows.sort(
        pl.col("expected_over_after") / pl.col("limit").clip(1e-9), descending=True, maintain_order=True
    )


def _at_risk(result: ScheduleResult) -> list[str]:
    rows = days_at_risk(result)
    lines = [
        (
            f"{row['node']} is {percent(row['chance_over_after'], 0)} likely to be over {_when(row)}, when "
            f"it expects {expected_amount(row['expected_after'], Load(row['measure'], row['category']))} on "
            f"a limit of {row['limit']:,.12g}."
        )
        for row in rows.head(_SHOWN).to_dicts()
    ]
    more = f"load.csv has {len(rows) - _SHOWN:,} more with a chance of {percent(AT_RISK, 0)} or more."
    return [""] * bool(lines) + lines + [more] * (len(rows) > _SHOWN)


def closed_days(result: ScheduleResult) -> str:
    """It comes before all else, since a truck would find the gate shut."""
    stuck = result.flagged.head(result.summary.orders_on_closed_days)
    named = [
        f"{order or vendor} ({node}, {due})"
        for vendor, order, node, due in stuck.head(_SHOWN)["vendor", "order", "node", "due_on"].rows()
    ]
    stay = "1 order stays" if len(stuck) == 1 else f"{len(stuck):,} orders stay"
    more = f" and {len(stuck) - _SHOWN:,} more in flagged.csv" * (len(stuck) > _SHOWN)
    return f"{stay} on a closed day, and must be settled by hand: {', '.join(named)}{more}." * bool(named)


def caveat(warnings: Sequence[Problem]) -> str:
    """What must be known before the headline is believed."""
    doubts = sum(warning.code == AMBIGUOUS for warning in warnings)
    them = "warning" if doubts == 1 else f"{doubts} warnings"
    if doubts:
        return (
            "The orders can be read in more than one way, and the answer depends on it: see the first "
            f"{them}."
        )
    found = next((_DOUBTS[one.code] for one in warnings if one.code in _DOUBTS), None)
    return f"{found}, and the answer depends on it: see the warning." if found else ""


def doubts_and_others(warnings: Sequence[Problem]) -> tuple[list[str], list[str]]:
    """For a page: the warnings that go with the caveat, and the rest."""
    said = [(one.code in (AMBIGUOUS, *_DOUBTS), replace(one, file=None).in_words) for one in warnings]
    return [text for doubt, text in said if doubt], [text for doubt, text in said if not doubt]


def erp_sentence(erp: ErpFiles) -> str:
    rows = (
        "There is no erp/update.csv"
        if erp.update is None
        else f"erp/update.csv has {count(len(erp.update), 'row')} to import"
    )
    if erp.update_moves is not None:
        rows += f", erp/update_moves.csv has {len(erp.update_moves):,}"
    return f"{rows}, and erp/by_hand.csv has {count(len(erp.by_hand), 'line')} to change by hand."


def expected_amount(value: float, load: Load) -> str:
    """With no more digits than a mean deserves."""
    return amount(round(value, 0 if value >= 100 else 1 if value >= 1 else 2), load)


def _listed(amounts: dict[str, float] | None, expected: bool) -> str:
    words = expected_amount if expected else amount
    return " and ".join(words(value, Load(name)) for name, value in (amounts or {}).items() if value)


def headline(summary: ScheduleSummary) -> str:
    expected = bool(summary.chances_from)
    overs = (
        (summary.expected_over_before, summary.expected_over_after)
        if expected
        else (summary.over_before, summary.over_after)
    )
    before, after = (_listed(one, expected) for one in overs)
    moving, overload = count(summary.orders_moved, "order"), "expected overload" if expected else "overload"
    if not summary.orders:
        return "No order is still to come, so there is nothing to schedule"
    queued = any(
        any((one or {}).values()) for one in (summary.expected_waiting_after, summary.expected_overtime_after)
    )
    holds = "no limit is at risk" if expected else "every limit holds"
    if not summary.orders_moved and not after and (stuck := summary.orders_on_closed_days):
        return f"No move helps: {count(stuck, 'order')} must still leave a closed day"
    if not summary.orders_moved and not after:
        return (
            "No change would shorten the queue"
            if queued
            else f"{holds.capitalize()}, and no order needs to move"
        )
    if not summary.orders_moved:
        none = "No move helps" if summary.least_gain is None else "No change is worth a call"
        none = "No change is allowed" if summary.max_changes == 0 else none
        return f"{none}: the {overload} stays at {after}"
    if (summary.saving or 0) >= 0.5:
        return f"Move {moving}, and {'expect to ' * expected}save {number(summary.saving)}"
    if not after:
        return f"Move {moving}, and {'only the queue is left' if queued else holds}"
    return f"Move {moving}, and the {overload} {'goes' if before else 'rises'} from {before or 0} to {after}"


def verdict(summary: ScheduleSummary) -> str:
    """How the overload that is left compares with the least that is possible, if that was the aim."""
    if summary.least_gain is not None or summary.split_lines or not any(summary.over_after.values()):
        return ""
    if all(summary.over_after[name] <= least + 1e-5 for name, least in summary.over_lower_bound.items()):
        return "No schedule within these windows leaves less."
    if summary.max_changes is not None:
        return "More changes may leave less."
    least = " or ".join(
        amount(value, Load(name)) for name, value in summary.over_lower_bound.items() if value
    )
    if not least:
        return "The limits could hold if orders were split, but no way was found with whole ones."
    return f"Even with split orders, no schedule within these windows leaves less than {least}."


def consequences(summary: ScheduleSummary) -> list[str]:
    """What the headline leaves out, where changes were weighed. Some may be empty."""

    def change(what: str, name: str) -> str:
        before, after = (
            _listed(getattr(summary, f"expected_{name}_{when}"), True) for when in ("before", "after")
        )
        goes = f"goes from {before or 0} to {after or 0}" if summary.orders_moved else f"is {after}"
        return f"{what} {goes}." * bool(before or after)

    money = f"Overtime and waiting cost {number(summary.cost_after)}"
    money += f" in place of {number(summary.cost_before)}" * bool(summary.orders_moved)
    money += f", and the changes cost {number(summary.cost_of_changes)}" * bool(summary.cost_of_changes)
    return [
        f"{money}." * bool(summary.cost_before or summary.cost_after or summary.cost_of_changes),
        change("The overload", "over") * ((summary.saving or 0) >= 0.5),
        change("The overtime to book", "overtime"),
        change("The waiting, added up over days,", "waiting"),
    ]


def basis(summary: ScheduleSummary) -> str:
    """What the figures take for granted about trucks, unless it was learned."""
    if summary.chances_from == "on_time":
        return (
            f"This assumes that {percent(summary.on_time, 0)} of all deliveries keep their day. Your "
            "receipts would show each vendor's own chances."
        )
    if summary.chances_from or not summary.orders:
        return ""
    return "This holds only if every truck keeps its day. Give your receipts to see what will really happen."


def gain_unit(summary: ScheduleSummary) -> str:
    return (
        "in money"
        if summary.saving is not None
        else f"in {Load(next(iter(summary.over_before), 'units')).label}"
    )


def cut_off(summary: ScheduleSummary) -> str:
    """Where the list ends, if the user did not say."""
    if summary.least_gain is None or summary.max_changes is not None or summary.change_cost is not None:
        return ""
    unit = "" if summary.saving is not None else gain_unit(summary).removeprefix("in")
    return (
        f"Changes that would gain less than about {figure(summary.least_gain)}{unit} are left out. To go "
        "further, give the most changes that you want."
    ) * any((summary.expected_over_after or {}).values())
