"""A replay in a few sentences, for the terminal and the page."""

from dockprice.replaying.result import ControlResult, ReplayResult, ReplaySummary
from dockprice.replaying.warm_up import BUSY_DAY
from dockprice.report.schedule.text import caveat
from dockprice.report.wording import amount_text, count, day, number, percent
from dockprice.scenario.limits import Load

LABELS = {"none": "As it happened", "on_paper": "A schedule on paper", "dockprice": "Dockprice"}


def replay_text(result: ReplayResult) -> str:
    summary, rows = result.summary, [["", *LABELS.values()], *comparison(result.summary)]
    widths = [max(len(row[at]) for row in rows) for at in range(len(rows[0]))]
    table = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    lines = [
        *filter(None, [caveat(result.warnings)]),
        f"{headline(summary)}. {period(summary)}",
        "",
        *table,
        "",
    ]
    return "\n".join([*lines, "It assumes the following.", *(f"- {one}" for one in assumptions(summary))])


def headline(summary: ReplaySummary) -> str:
    none, ours = summary.controls["none"], summary.controls["dockprice"]
    changes = f"by moving {count(ours.orders_moved, 'order')}"
    if not any(none.over.values()) and not ours.orders_moved:
        return "No dock was over its limits, so there was nothing to save"
    if not ours.orders_moved:
        lost = (
            f"its refused calls would have cost {number(-summary.saving)}"
            if summary.saving
            else "saved nothing"
        )
        return f"Dockprice would have moved no order, and {lost}"
    if summary.saving is not None:
        return (
            f"Dockprice would have {'saved' if summary.saving >= 0 else 'cost a further'} "
            f"{number(abs(summary.saving))}, {changes}"
        )
    if not (measure := main_measure(summary)):
        return f"No dock was over its limits, so Dockprice would have gained nothing {changes}"
    change = ours.over[measure] / none.over[measure] - 1
    what = "the overload" + f" in {Load(measure).label}" * (len(none.over) > 1)
    return (
        f"Dockprice would have {'cut' if change <= 0 else 'raised'} {what} by {percent(abs(change), 0)}, "
        f"{changes}"
    )


def paper_did_better(summary: ReplaySummary) -> str:
    measure = main_measure(summary)
    paper, ours = (
        one.cost if one.cost is not None else one.over.get(measure or "", 0)
        for one in map(summary.controls.__getitem__, ("on_paper", "dockprice"))
    )
    return " A schedule on paper would have done better here." * (paper < ours)


def main_measure(summary: ReplaySummary) -> str | None:
    return next((name for name, over in summary.controls["none"].over.items() if over), None)


def period(summary: ReplaySummary) -> str:
    guess = " The limits are guesses, so this is only a first estimate." * summary.limits_guessed
    return (
        f"That is from {day(summary.first_day)} to {day(summary.last_day)}, when "
        f"{count(summary.orders, 'order')} fell due.{guess}{paper_did_better(summary)}"
    )


def comparison(summary: ReplaySummary) -> list[list[str]]:
    """A row for each figure, with a column for each control."""
    controls: list[ControlResult] = list(summary.controls.values())
    names = {"over": "over the limits", "waiting": "waiting, times days", "overtime": "worked in overtime"}
    rows = [
        [
            f"{Load(measure).label.capitalize()} {words}",
            *(amount_text(getattr(one, name)[measure]) for one in controls),
        ]
        for measure in controls[0].over
        for name, words in names.items()
        if name != "overtime" or any(one.overtime[measure] for one in controls)
    ]
    counts = {
        "days_over": "Times that a dock was over",
        "orders_moved": "Orders moved",
        "calls": "Changes asked for",
    }
    counts |= {"refused": "Changes refused"} if summary.refuse_share else {}
    counts |= {"cost": "Cost"} if summary.saving is not None else {}
    return rows + [
        [label, *(number(getattr(one, name)) for one in controls)] for name, label in counts.items()
    ]


def assumptions(summary: ReplaySummary) -> list[str]:
    known = f"An order was known {count(summary.known_days, 'day')} before it was due"
    if summary.orders_with_order_date:
        others = f", or else {count(summary.known_days, 'day')} before it was due"
        known = "An order was known from the day on which it was placed" + others * (
            summary.orders_with_order_date < summary.orders
        )
    agree = "Every vendor that was asked agreed at once"
    if summary.refuse_share:
        part = percent(summary.orders_of_refusing_vendors / max(summary.orders, 1), 0)
        agree = (
            f"Each vendor had a chance of {percent(summary.refuse_share, 0)} of refusing every change. That "
            f"fell on {percent(summary.part_of_vendors_refusing, 0)} of them, with {part} of the orders. The "
            "others agreed at once"
        )
    later = summary.controls["dockprice"].later_calls
    said = [
        f"The limits are guesses: enough for {percent(BUSY_DAY, 0)} of each dock's days in the weeks before. "
        "For a figure to rely on, correct a copy of guessed_limits.csv and give it as the capacity"
        * summary.limits_guessed,
        f"{known}, and a receipt from the next morning",
        "How vendors keep their days was learned each morning from the receipts so far"
        if summary.learned_as_it_went
        else "How vendors keep their days was as you stated it",
        (
            f"An order could come {count(summary.early, 'day')} earlier or {count(summary.late, 'day')} "
            f"later than it was first due, with {count(summary.notice, 'day')} of notice"
        ),
        f"At most {count(summary.max_changes or 0, 'order')} changed each morning"
        * (summary.max_changes is not None),
        f"Changes to orders that are due after the last day are left out, as their effect is not known yet. "
        f"Dockprice asked for {number(later)} of those" * bool(later),
        (
            "Dockprice asked only for changes that spare a fifth of a typical delivery, and a schedule on "
            "paper for all that help"
        )
        * (summary.max_changes is None and summary.change_cost is None),
        agree,
        "A moved truck was as many open days early or late as it really was",
        (
            "No queue stood at the start. Work over a limit waited for the next open day, unless the limit "
            "allows overtime"
        ),
    ]
    if summary.saving is None:
        said.append("No money is shown, as the limits have no over_cost or wait_cost")
    else:
        calls = (
            f"each change asked for cost {number(summary.change_cost, 2)}"
            if summary.change_cost
            else "changes were free"
        )
        said.append(
            f"The cost is overtime and waiting at your prices, and {calls}. Holding early goods is not "
            "counted"
        )
    return [f"{one}." for one in said if one]
