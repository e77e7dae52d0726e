"""`dockprice demo`: the planner's path, on the made-up retailer."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from dockprice.cli import search_options as option
from dockprice.cli.front import writing_into
from dockprice.tables.options import ReadOptions

_TODAY = date(2027, 1, 4)


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = Path("out/demo"),
    workers: option.Workers = None,
) -> None:
    """Start here: replay a made-up retailer's history, schedule its orders, and plan its coming weeks."""
    from dockprice.cli.terminal import say
    from dockprice.generating.order_book import MadeUpErp
    from dockprice.generating.precompiling import compiling_in_background
    from dockprice.tables import output_folder

    with output_folder(out) as folder:
        MadeUpErp(_TODAY).write(folder / "order-book")
    say(f"A made-up retailer's export of orders, and its docks' limits, are in {out / 'order-book'}.")
    with compiling_in_background("simulator"):
        _move_orders(out, workers)
        _plan_weeks(out, workers)


def _move_orders(out: Path, workers: int | None) -> None:
    """Each report is in its place as soon as it is made, and neither needs the simulator."""
    from dockprice.cli.terminal import say
    from dockprice.exports.layouts.files import LAYOUT_FILE
    from dockprice.generating.order_book import CHANGE_COST, DAYS_LATE
    from dockprice.operations.replay import ReplayOptions, replay
    from dockprice.operations.schedule import ScheduleOptions, schedule
    from dockprice.report.replay import text as replay_text
    from dockprice.report.schedule import OPTIONAL_FILES
    from dockprice.report.schedule import text as schedule_text

    book, moves = out / "order-book", out / "schedule"
    files, reading = (book / "orders.csv", book / "capacity.csv"), ReadOptions(layout=str(book / LAYOUT_FILE))

    say("\n1. Replay the history")
    with writing_into(out / "replay", reading, workers) as (front, folder):
        past = replay(ReplayOptions(*files, late=DAYS_LATE, change_cost=CHANGE_COST), front, folder)
    say(f"{replay_text.headline(past.summary)}.")
    say(f"The first report is ready: open {out / 'replay/report.html'}.")

    say("\n2. Schedule the open orders")
    wanted = ScheduleOptions(*files, today=_TODAY, receipts=files[0], late=DAYS_LATE, change_cost=CHANGE_COST)
    with writing_into(moves, reading, workers, OPTIONAL_FILES) as (front, folder):
        coming = schedule(wanted, front, folder)
    say(f"{schedule_text.headline(coming.summary)}.\nOpen {moves / 'report.html'}.")
    say(f"\n3. Ask the vendors\n{moves / 'changes.xlsx'} lists what to ask of each.")
    say(f"\n4. Write back\n{moves / 'erp/update.csv'} has the new dates, as the ERP imports them.")


def _plan_weeks(out: Path, workers: int | None) -> None:
    from dockprice.cli import terminal
    from dockprice.generating.retailer import generate_for_docks
    from dockprice.report.search.files import write_search
    from dockprice.report.search.verdict import headline
    from dockprice.running import api
    from dockprice.scenario.writing import write_scenario
    from dockprice.tables import output_folder

    terminal.say("\n5. Plan weeks ahead")
    with output_folder(out) as folder, terminal.progress_bar() as progress:
        scenario, lead_times = generate_for_docks(_TODAY, workers, progress, "pallets")
        scenario = scenario.with_buying(ahead_weeks=2, bridge=True)
        (folder / "scenario").mkdir()
        write_scenario(scenario, folder / "scenario", lead_time_moments=lead_times)
        result = api.search(folder / "scenario", workers=workers, progress=progress)
        write_search(result, folder)
    terminal.show_warnings(result.summary.notes)
    terminal.say(
        f"{headline(result.summary, result.weeks)}.\n"
        f"Open {out / 'report.html'}. The tables that were searched are in {out / 'scenario'}."
    )
