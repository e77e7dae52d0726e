"""`dockprice search`: the main job."""

import os
from typing import TYPE_CHECKING, Any

import typer

from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(search)


@reads_files
@option.searches
def search(
    scenario: option.ScenarioArgument,
    out: option.Out,
    ahead_weeks: option.AheadWeeks = None,
    split_large_orders: option.SplitLargeOrders = None,
    trials: option.Trials = None,
    warm_start: option.WarmStart = None,
    corrections: option.Corrections = None,
    emulator: option.Emulator = None,
    seed: option.Seed = None,
    workers: option.Workers = None,
    *,
    options: "ReadOptions",
    tuning: dict[str, Any],
) -> None:
    """Find the costs that bring arrivals to the plan, and write costs, orders and a report.

    If it is cut short, the same command goes on from the last finished simulation.
    """
    from dockprice.cli import terminal
    from dockprice.cli.search_summary import show_search
    from dockprice.report.search.files import write_search
    from dockprice.running import api
    from dockprice.running.checkpoint import discard_checkpoint
    from dockprice.tables import output_folder

    checkpoint = out.resolve().parent / f".{out.resolve().name}.checkpoint"
    with output_folder(out) as folder:
        loaded = option.open_scenario(scenario, options)
        start = option.open_costs(warm_start, loaded, scenario, options, warm_start=True)
        with terminal.progress_bar() as progress, terminal.warnings_shown():
            result = api.search(
                loaded,
                ahead_weeks=ahead_weeks,
                split_large_orders=split_large_orders,
                seed=seed,
                trials=trials,
                warm_start=start,
                corrections=corrections,
                emulator=emulator,
                workers=workers,
                checkpoint=checkpoint if os.access(checkpoint.parent, os.W_OK) else None,
                progress=progress,
                **tuning,
            )
            progress("Writing the report", 0)
            write_search(result, folder)
    discard_checkpoint(checkpoint)
    show_search(result, out)
