"""`dockprice schedule`: purchase orders in, changed purchase orders out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.scheduling.result import ScheduleResult
    from dockprice.tables import ReadOptions

_SHOWN = 5  # of the limits that are still exceeded


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Plan")(schedule)


def _option(name: str, metavar: str, text: str, default: bool | str = False) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=default)


@reads_files
def schedule(
    orders: Annotated[
        Path, typer.Argument(metavar="ORDERS", help="An export of purchase orders, or a search's orders.csv.")
    ],
    out: option.Out,
    capacity: Annotated[
        Path | None, _option("--capacity", "FILE", "The limits of each dock, by day or by week.")
    ] = None,
    early: Annotated[
        int, _option("--early", "DAYS", "How many calendar days sooner an order may come.", True)
    ] = 5,
    late: Annotated[int, _option("--late", "DAYS", "How many calendar days later.", True)] = 0,
    today: Annotated[
        str | None, _option("--today", "DATE", "Nothing moves to before it.", "the first due date")
    ] = None,
    notice: Annotated[
        int, _option("--notice", "DAYS", "Nothing moves into or out of so many days from today.", True)
    ] = 0,
    scenario: Annotated[
        Path | None,
        _option("--scenario", "SCENARIO", "Supplies limits, packs, lead times, other nodes and stock."),
    ] = None,
    costs: Annotated[
        Path | None, _option("--costs", "FILE", "A search's costs.csv, for the weeks beyond the orders.")
    ] = None,
    closures: Annotated[
        Path | None, _option("--closures", "FILE", "Days on which a dock or a vendor is closed.")
    ] = None,
    workers: option.Workers = None,
    *,
    options: "ReadOptions",
) -> None:
    """Move as few purchase orders as it takes to keep each dock within its limits."""
    from dockprice.base.problems import InputError, Problem
    from dockprice.cli import terminal
    from dockprice.report.schedule.files import write_schedule
    from dockprice.scheduling import api
    from dockprice.tables import output_folder

    if (out / "orders.csv").exists() and orders.exists() and orders.samefile(out / "orders.csv"):
        raise InputError(Problem("would be replaced by the output; give --out another folder", str(orders)))
    with output_folder(out) as folder, terminal.progress_bar() as progress:
        result = api.schedule(
            orders,
            capacity,
            early=early,
            late=late,
            today=today,
            notice=notice,
            scenario=scenario,
            costs=costs,
            closures=closures,
            options=options,
            workers=workers,
            progress=progress,
        )
        progress("Writing the report", 0)
        write_schedule(result, folder)
    terminal.show_warnings(result.warnings)
    show_schedule(result, out)


def show_schedule(result: "ScheduleResult", out: Path) -> None:
    from dockprice.cli import terminal
    from dockprice.report.schedule.page import headline, verdict
    from dockprice.report.wording import count
    from dockprice.scenario.limits import Load
    from dockprice.scheduling.still_over import amount

    summary = result.summary
    terminal.say(f"{headline(summary)}. {verdict(summary)}".strip())
    counts = {
        "locked": summary.orders_locked,
        "overdue": summary.orders_overdue,
        "joined to another": summary.orders_joined,
        "topped up": summary.orders_topped_up,
        "under the vendor's minimum": summary.orders_under_minimum,
    }
    parts = "".join(f", {number:,} {what}" for what, number in counts.items() if number)
    terminal.say(f"From {summary.today}: {count(summary.orders, 'order')}{parts}.")
    if summary.rows_not_counted:
        terminal.say(f"Cancelled or received, and not counted: {count(summary.rows_not_counted, 'row')}.")
    for row in result.still_over.head(_SHOWN).to_dicts():
        over = amount(row["over"], Load(row["measure"], row["category"]))
        when = f"{'on' if row['per'] == 'day' else 'in the week of'} {row['date']}"
        terminal.say(f"\n{row['node']} is still {over} over {when}.")
        terminal.say(f"  There: {row['held_by']}.\n  To clear it: {row['would_clear']}.")
    if len(result.still_over) > _SHOWN:
        terminal.say(f"\nstill_over.csv has {len(result.still_over) - _SHOWN:,} more.")
    terminal.say(f"\nThe changes are in {out / 'changes.xlsx'}, and the report is {out / 'report.html'}.")
