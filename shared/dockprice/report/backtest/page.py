"""The files and the page of a backtest."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.backtesting.loop import NO_CONTROL, Backtest
from dockprice.backtesting.scores import capacity_in_units, overall_scores, received, weekly_scores
from dockprice.report.charts import BLUE, GREY, ORANGE, Chart, hover
from dockprice.report.page import write_page
from dockprice.report.wording import figure, number, percent
from dockprice.tables import write_table

FORMAT_VERSION = 1
_CONTROLS = {
    NO_CONTROL: ("No control", GREY),
    "bfgs": ("Published method (bfgs)", ORANGE),
    "newton": ("Dockprice (newton)", BLUE),
}
_CHARTS = {
    "wmapd": ("Off plan (wMAPD)", ".1%", True),
    "availability": ("Preferred node availability", ".1%", False),
    "freight": ("Freight", ",.0f", False),
    "cost_change": ("Change in costs since the week before", ".3g", True),
}


def write_backtest(backtest: Backtest, folder: Path, sales: str | None, forecast_error: float) -> None:
    """`sales` is the name of the file that was replayed, if any."""
    weekly = weekly_scores(backtest)
    overall = {row.pop("control"): row for row in overall_scores(weekly).to_dicts()}
    write_table(weekly.with_columns(pl.col(pl.Float64).round_sig_figs(10)), folder / "weeks.csv")
    write_table(_arrivals(backtest), folder / "arrivals.csv")
    settings = backtest.settings
    summary = {
        "format_version": FORMAT_VERSION,
        "weeks": settings.weeks,
        "seed": settings.seed,
        "sales": sales,
        "forecast_error": forecast_error,
        "controls": overall,
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8", newline="\n")
    write_page(
        folder / "report.html",
        "backtest/page.html",
        settings=settings,
        sales=sales,
        forecast_error=forecast_error,
        without=overall[NO_CONTROL],
        controlled=overall["newton" if "newton" in overall else "bfgs"],
        scores=score_rows(backtest),
        charts={title: _chart(weekly, column) for column, (title, *_) in _CHARTS.items()},
    )


def score_rows(backtest: Backtest) -> tuple[list[str], list[list[str]]]:
    """A header of controls, and a row for each score."""
    overall = overall_scores(weekly_scores(backtest))
    return ["", *(_CONTROLS[control][0] for control in overall["control"])], [
        ["Off plan (wMAPD)", *map(percent, overall["wmapd"])],
        ["Preferred node availability", *map(percent, overall["availability"])],
        ["Fill rate", *map(percent, overall["fill_rate"])],
        ["Freight", *map(number, overall["freight"])],
        ["Mean size of a cost", *map(figure, overall["cost_size"])],
        ["Mean weekly change in a cost", *map(figure, overall["cost_change"])],
        ["Simulations", *map(number, overall["simulations"])],
    ]


def _arrivals(backtest: Backtest) -> pl.DataFrame:
    node_weeks = pl.DataFrame({"node": backtest.nodes}).join(
        pl.DataFrame({"week": backtest.settings.week_starts}), how="cross", maintain_order="left_right"
    )
    return pl.concat(
        node_weeks.select(
            pl.lit(control).alias("control"),
            "node",
            "week",
            capacity=capacity_in_units(backtest).ravel().round(6),
            received=received(weeks).ravel(),
            cost=np.stack([week.costs[:, 0] for week in weeks], axis=1).ravel() + 0.0,
        )
        for control, weeks in backtest.controls.items()
    )


def _chart(weekly: pl.DataFrame, column: str) -> Chart:
    title, digits, from_zero = _CHARTS[column]
    traces = [
        {
            "x": rows["week"].to_list(),
            "y": rows[column].to_list(),
            "name": _CONTROLS[control][0],
            "mode": "lines+markers",
            "line": {"color": _CONTROLS[control][1]},
            "hovertemplate": hover("%{x|%-d %b}", f"%{{y:{digits}}}"),
        }
        for (control,), rows in weekly.group_by("control", maintain_order=True)
    ]
    axis = {"tickformat": digits, "rangemode": "tozero" if from_zero else "normal"}
    return Chart(f"{title}, by week and control", traces, {"yaxis": axis, "xaxis": {"tickformat": "%-d %b"}})
