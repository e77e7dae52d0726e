"""A finished search, in a few lines of the terminal."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from dockprice.cli import terminal
from dockprice.report.search import saving, verdict
from dockprice.report.search.findings import (
    bound_sentence,
    comparison_rows,
    crew_rows,
    likeliest_over,
    row_label,
)
from dockprice.report.wording import OFF_PLAN
from dockprice.scenario.limits import Load, amount_text
from dockprice.searching.result import SearchResult, Summary


def show_saving(summary: Summary, weeks: Sequence[date]) -> None:
    """Nothing without prices."""
    if summary.saving is not None:
        terminal.say(f"{saving.saving_headline(summary, weeks)}.\n")
        terminal.show_table(saving.HEADER, saving.saving_rows(summary))
        terminal.say("")


def show_search(result: SearchResult, out: Path) -> None:
    summary = result.summary
    terminal.show_warnings(summary.notes)
    terminal.say("\n".join([f"{verdict.headline(summary, result.weeks)}.", *verdict.advice(result), ""]))
    if summary.saving is not None:
        terminal.show_table(saving.HEADER, saving.saving_rows(summary))
        terminal.say(f"\n{saving.method_sentences(result)}\n")
    terminal.show_table(["", "Without costs", "With costs"], comparison_rows(result))
    if result.trade_offs:
        terminal.say("")
        rows = [
            [
                f"{row.max_cost:.3g}" + " (promoted)" * row.promoted,
                f"{row.wmapd:.1%}",
                f"{row.availability:.2%}",
                f"{row.freight:,.0f}",
            ]
            for row in result.trade_offs
        ]
        terminal.show_table(["Cost cap", "Off plan", "Availability", "Freight"], rows)
    terminal.say(f"\n{OFF_PLAN}\n{bound_sentence(summary)}")
    for off in result.deviations[:1]:
        size = f"{amount_text(abs(off.units))} {Load(off.measure, off.category, off.flow).label}"
        side = "over" if off.units > 0 else "under"
        terminal.say(f"Furthest off plan: {off.node}, week of {off.week}, {size} {side}. {off.explanation}")
    if not result.deviations and summary.worst_after:
        terminal.say(f"Furthest off plan: {summary.worst_after}.")
    for row, week, chance in likeliest_over(result)[:1]:
        terminal.say(
            f"These are expected arrivals. The ceiling most likely to be passed by chance is "
            f"{row_label(result, row)}, week of {result.weeks[week]}: {chance:.0%}."
        )
    for node, when, limit, _, suggested in crew_rows(result)[:1]:
        terminal.say(
            f"The crew to change most is {node}, week of {when}: book for {suggested} over that week, "
            f"in place of {limit}. "
            "limits.csv has every suggested_limit."
        )
    terminal.say(
        f"\n{summary.simulations} simulations ({summary.method}). "
        f"Open {out / 'report.html'}; the costs are in {out / 'costs.csv'}."
    )
