"""`dockprice backtest`: what the weekly loop would really have achieved."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions

# A week as it falls is far noisier than this, so a closer fit to expected arrivals would buy nothing.
_TARGET_ERROR = 0.015


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Plan")(backtest)


@reads_files
def backtest(
    scenario: option.ScenarioArgument,
    out: option.Out,
    weeks: Annotated[int, typer.Option(metavar="N", min=1, max=104, help="How many weeks to play.")] = 12,
    horizon: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=52,
            help="How far each search looks.",
            show_default="the scenario's weeks, up to 5",
        ),
    ] = None,
    sales: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay these sales in place of drawn demand.")
    ] = None,
    forecast_error: Annotated[
        float,
        typer.Option(
            metavar="FRACTION", min=0, max=5, help="Make each product's forecast wrong by about this much."
        ),
    ] = 0.0,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="newton|bfgs", help="Play only this method. Repeatable.", show_default="both"),
    ] = None,
    iterations: option.Iterations = None,
    sample: option.Sample = None,
    target_error: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="As for search.", show_default=str(_TARGET_ERROR))
    ] = None,
    trials: option.Trials = None,
    max_cost: option.MaxCost = None,
    seed: option.Seed = None,
    workers: option.Workers = None,
    *,
    options: "ReadOptions",
) -> None:
    """Play the weeks forward, searching afresh in each, and compare what arrives with no control."""
    from dockprice.backtesting.actuals import drawn_demand, with_wrong_forecasts
    from dockprice.backtesting.files import demand_from_sales, load_for_weeks
    from dockprice.backtesting.loop import run_backtest
    from dockprice.cli import terminal
    from dockprice.report.backtest.page import score_rows, write_backtest
    from dockprice.tables import output_folder

    methods = list(dict.fromkeys(method or ("bfgs", "newton")))
    with output_folder(out) as folder:
        loaded, horizon = load_for_weeks(scenario, options, weeks, horizon)
        terminal.show_warnings(loaded.warnings)
        loaded = loaded.with_search(target_error=loaded.settings.search.target_error or _TARGET_ERROR)
        for name in methods:
            loaded = loaded.with_search(
                method=name,
                iterations=iterations,
                sample=sample,
                target_error=target_error,
                max_cost=max_cost,
            )
        loaded = loaded.with_settings(seed=seed, trials=trials)
        demand = (
            demand_from_sales(sales, loaded, weeks, options, terminal.show_warnings)
            if sales
            else drawn_demand(loaded, weeks)
        )
        with terminal.progress_bar() as progress:
            played = run_backtest(
                with_wrong_forecasts(loaded, forecast_error), demand, horizon, methods, workers, progress
            )
        write_backtest(played, folder, sales.name if sales else None, forecast_error)
    terminal.show_table(*score_rows(played))
    terminal.say(f"\nOpen {out / 'report.html'}.")
