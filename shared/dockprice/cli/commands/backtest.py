"""`dockprice backtest`: what the weekly loop would really have achieved."""

from pathlib import Path
from typing import Annotated

import typer

from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_exports
from dockprice.operations.search import SearchOverrides
from dockprice.tables.options import ReadOptions

# A real week's chance is far larger than this error, so a closer fit to expected arrivals would gain nothing.
_TARGET_ERROR = 0.015


def register(app: typer.Typer) -> None:
    app.command()(backtest)


def _difference(text: str) -> object:
    return typer.Option(metavar="FRACTION", min=0, max=1, help=text, rich_help_panel="The real network")


@reads_exports
@option.overrides("ahead_weeks", "ceiling_chance", "iterations", "sample", "trials", "max_cost", "seed")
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
            show_default="the scenario's weeks; up to 5 unless it buys ahead",
        ),
    ] = None,
    sales: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay these sales in place of drawn demand.")
    ] = None,
    period: Annotated[str | None, typer.Option(metavar="LENGTH", help="As for prepare.")] = None,
    sales_sign: Annotated[str | None, typer.Option(metavar="SIGN", help="As for prepare.")] = None,
    forecast_error: Annotated[
        float,
        typer.Option(
            metavar="FRACTION", min=0, max=5, help="Make each product's forecast wrong by about this much."
        ),
    ] = 0.0,
    refresh_forecasts: Annotated[
        bool, typer.Option("--refresh-forecasts", help="Forecast anew each week, from the sales so far.")
    ] = False,
    plan_fixed: Annotated[
        int,
        typer.Option(
            metavar="WEEKS", min=0, help="A plan in shares is fixed in units this long before each week."
        ),
    ] = 1,
    freight_error: Annotated[float, _difference("Make the real freight differ by about this much.")] = 0.0,
    lead_time_error: Annotated[
        float, _difference("Make the real lead times differ by about this much.")
    ] = 0.0,
    ignoring_costs: Annotated[
        float, _difference("Let this part of the vendors' orders ignore the costs.")
    ] = 0.0,
    missed_promises: Annotated[
        float | None, _difference("Let vendors promise a day for each order, and miss this part of them.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Play only newton, bfgs, pro-rata, learning or informed. Repeatable.",
            show_default="those that suit the other options",
        ),
    ] = None,
    target_error: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="As for search.", show_default=str(_TARGET_ERROR))
    ] = None,
    workers: option.Workers = None,
    *,
    options: ReadOptions,
    tuning: SearchOverrides,
) -> None:
    """Play the weeks forward, searching afresh in each, and compare what arrives with no control."""
    from dockprice.backtesting.actuals import drawn_demand, drawn_sales
    from dockprice.backtesting.files import demand_from_sales, load_for_weeks
    from dockprice.backtesting.forecasts import Forecaster
    from dockprice.backtesting.loop import INFORMED, LEARNING, PRO_RATA, run_backtest
    from dockprice.backtesting.promises import Promising
    from dockprice.backtesting.real_network import Differences
    from dockprice.base.problems import InputError
    from dockprice.cli import terminal
    from dockprice.exports.history import read_sales
    from dockprice.exports.options import ExportOptions
    from dockprice.report.backtest.page import assumptions, money_scores, score_rows, write_backtest
    from dockprice.tables import output_folder

    with output_folder(out) as folder:
        loaded, horizon, forecast_weeks = load_for_weeks(
            scenario, options, weeks, horizon, tuning.ahead_weeks
        )
        terminal.show_warnings(loaded.warnings)
        differences = Differences(freight_error, lead_time_error, ignoring_costs)
        usual = [PRO_RATA] * bool(loaded.settings.buying.ahead_weeks)
        usual += ["newton", LEARNING] if any(differences) else ["bfgs", "newton"]
        methods = list(dict.fromkeys(method or usual))
        known = "newton", "bfgs", PRO_RATA, LEARNING, INFORMED
        if unknown := [name for name in methods if name not in known]:
            raise InputError(
                f"method is {unknown[0]!r}; it must be one of {', '.join(known)}", code="bad-option"
            )
        loaded = tuning.applied(loaded).with_search(
            target_error=loaded.settings.search.target_error or _TARGET_ERROR
        )
        loaded = loaded.with_search(target_error=target_error)
        if sales:
            meaning = ExportOptions(period, sales_sign)
            lines = read_sales(sales, options, terminal.show_warnings, meaning=meaning)
            demand = demand_from_sales(lines, sales.name, loaded, weeks)
        else:
            demand = drawn_demand(loaded, weeks)
        history = (lines if sales else drawn_sales(loaded, demand)) if refresh_forecasts else None
        forecaster = Forecaster(forecast_error, history)
        with terminal.progress_bar() as progress:
            played = run_backtest(
                loaded,
                demand,
                horizon,
                methods,
                workers,
                progress,
                plan_fixed,
                forecaster,
                None if refresh_forecasts else forecast_weeks,
                differences,
                None if missed_promises is None else Promising(missed_promises),
            )
        write_backtest(played, folder, sales.name if sales else None)
    if money := money_scores(played):
        terminal.say(f"{money.headline}.\n")
        terminal.show_table(money.header, money.rows)
        terminal.say(f"\n{money.caption}\n")
    terminal.show_table(*score_rows(played))
    terminal.say(f"\n{assumptions(played)}\n\nOpen {out / 'report.html'}.")
