"""`dockprice simulate`: one pass over the whole catalogue."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files
from dockprice.operations.search import SearchOverrides
from dockprice.tables.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(simulate)


@reads_files
@option.overrides("ahead_weeks", "split_large_orders", "seed", "trials")
def simulate(
    scenario: option.ScenarioArgument,
    out: option.Out,
    costs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Capacity costs, such as a search's costs.csv.")
    ] = None,
    engine: Annotated[
        Literal["compiled", "reference"],
        typer.Option(metavar="NAME", help="compiled or reference. They agree."),
    ] = "compiled",
    workers: option.Workers = None,
    *,
    options: ReadOptions,
    tuning: SearchOverrides,
) -> None:
    """Simulate buying, placement and fulfilment, and write arrivals, flows and orders."""
    from dockprice.cli import terminal
    from dockprice.report.simulation.files import write_simulation
    from dockprice.report.wording import OFF_PLAN, miss_rows
    from dockprice.running import api
    from dockprice.tables import output_folder
    from dockprice.tables.table import counted

    with output_folder(out) as folder:
        loaded = option.open_scenario(scenario, options).with_buying(
            ahead_weeks=tuning.ahead_weeks, split_large_orders=tuning.split_large_orders
        )
        given = option.open_costs(costs, loaded, scenario, options)
        with terminal.progress_bar() as progress:
            result = api.simulate(
                loaded,
                given,
                seed=tuning.seed,
                trials=tuning.trials,
                engine=engine,
                workers=workers,
                progress=progress,
                measure_noise=given is not None,
            )
        write_simulation(result, folder)
    summary = result.summary
    rows = [
        ["Units arriving", f"{result.arrivals[: len(result.nodes)].sum():,.0f}"],
        ["Units arriving after the horizon", f"{summary.arriving_after_horizon:,.0f}"],
        ["Preferred dock availability", f"{summary.preferred_node_availability:.1%}"],
        ["Fill rate", f"{summary.fill_rate:.1%}"],
        ["Freight", f"{summary.freight_cost:,.0f}"],
    ]
    if summary.wmapd is not None:
        rows += [["Off plan", f"{summary.wmapd:.1%}"], *miss_rows([summary.over], [summary.under])]
    terminal.show_table([f"Over {len(result.weeks) * 7} days", ""], rows)
    if summary.worst:
        terminal.say(f"\n{OFF_PLAN}\nFurthest off plan: {summary.worst}.")
    if summary.wmapd_noise is not None and summary.wmapd_noise >= 0.0005:
        terminal.say(
            f"\nThe noise of {counted(summary.trials, 'trial')} a product accounts for "
            f"{100 * summary.wmapd_noise:.1f} points of that. With the many trials that a search uses by "
            f"default, these costs are {summary.wmapd_as_searched:.1%} off plan."
        )
    terminal.say(f"\nThe results are in {out}.")
