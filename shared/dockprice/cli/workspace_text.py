"""A workspace, as the terminal shows it."""

from collections.abc import Sequence
from typing import get_args

from dockprice.cli.terminal import say, show_table, show_warnings
from dockprice.report.wording import count, day, number
from dockprice.workspace.models import OrderChange, Sample, State
from dockprice.workspace.overview import Overview

_VENDORS_NAMED = 5


def show_sample(sample: Sample) -> None:
    say(f"{sample.file} is read as {sample.holds}. {sample.tally}")
    show_table(
        ("Header", "Read as", *(f"Row {row}" for row in sample.rows)),
        (
            (one.header, one.meaning or "Not used", *(one.read_as if any(one.read_as) else one.cells))
            for one in sample.columns
        ),
    )
    for question in sample.questions:
        say(question)


def show_changes(changes: Sequence[OrderChange]) -> None:
    """A line for each, so that they can be searched and counted."""
    for one in changes:
        place = f"at {one.node}" if one.new_node == one.node else f"from {one.node} to {one.new_node}"
        parts = (
            f"{one.number} {one.state}: {one.order or 'an order'}"
            + f" from {one.vendor}" * bool(one.vendor)
            + f", {one.size} {place}, {day(one.due_on)} to {day(one.new_due_on)}.",
            one.state == "countered" and one.offered_on and f"The vendor offers {day(one.offered_on)}.",
            one.state == "missed" and one.came_on and f"It came on {day(one.came_on)}.",
            one.note,
            one.to_tell,
        )
        say(" ".join(part for part in parts if part))


def show_today(now: Overview) -> None:
    show_warnings(now.warnings)
    book = (
        f"{now.export} has {count(now.open_lines, 'open line')}." if now.export else "It has no orders yet."
    )
    say(f"The workspace is at {day(now.today)}. {book}")
    if now.scheduled:
        say(f"The schedule of {day(now.scheduled.today)}: {now.scheduled.headline.rstrip('.')}.")
        for vendor, order, node, due in now.scheduled.on_closed_days:
            say(f"{order or 'An order'} from {vendor} is still due at {node} on {day(due)}, a closed day.")
        if not now.is_current:
            say("Something has changed since, so a new schedule may differ.")
    if counts := [f"{now.counts[one]:,} {one}" for one in get_args(State) if now.counts.get(one)]:
        say(f"Changes: {', '.join(counts)}.")
    for one in now.unanswered[:_VENDORS_NAMED]:
        say(f"{one.vendor} has not answered about {count(one.changes, 'change')} since {day(one.asked_on)}.")
    if others := now.unanswered[_VENDORS_NAMED:]:
        say(f"Answers are also awaited from {count(len(others), 'other vendor')}.")
    if now.to_tell:
        say(f"Someone must still be told about {count(now.to_tell_count, 'change')}:")
        show_changes(now.to_tell)
    for cell in now.disagreements:
        say(f"{cell.about}: {cell.by} typed {cell.typed}, which holds, and {cell.file} has {cell.in_file}.")
    if saving := now.saving:
        say(f"Up to {day(saving.last_day)}, with {count(saving.changes, 'change')} counted:")
        for measure, (without, real) in saving.over.items():
            say(f"  Overload in {measure} was {number(real)}, and would have been {number(without)}.")
        if saving.money is not None:
            calls = f", counting {number(saving.cost_of_changes)} for calls" * bool(saving.cost_of_changes)
            say(f"  That {'saved' if saving.money >= 0 else 'cost'} {number(abs(saving.money))}{calls}.")
    elif now.saving_fault:
        say(f"The saving cannot be counted. {now.saving_fault}")
