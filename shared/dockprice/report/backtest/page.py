"""The files and the page of a backtest."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.backtesting.loop import INFORMED, LEARNING, NO_CONTROL, PRO_RATA, Backtest
from dockprice.backtesting.scores import misses, overall_scores, received, tracking, weekly_scores
from dockprice.report.charts import BLUE, GREEN, GREY, ORANGE, SERIES, Chart, hover
from dockprice.report.money import NOT_COUNTED, PARTS, Spending
from dockprice.report.page import write_page
from dockprice.report.summary import write_summary
from dockprice.report.wording import MISSING, count, figure, miss_rows, number, percent, weeks_text
from dockprice.scenario.node_weeks import node_weeks, week_rows
from dockprice.tables import write_table

FORMAT_VERSION = 1
_CONTROLS = {
    NO_CONTROL: ("No control", GREY),
    PRO_RATA: ("Pro rata rule", GREEN),
    "bfgs": ("Published method (bfgs)", ORANGE),
    INFORMED: ("Knowing the real network", SERIES[4]),
    "newton": ("Dockprice (newton)", BLUE),
    LEARNING: ("With learning", SERIES[3]),
}
_CHARTS = {
    "cost": ("Money spent", ",.0f", False),
    "wmapd": ("Off plan", ".1%", True),
    "availability": ("Preferred dock availability", ".1%", False),
    "freight": ("Freight", ",.0f", False),
    "received": ("Units received", ",.0f", True),
    "closing_stock": ("Units in stock", ",.0f", True),
    "cost_change": ("Change in costs since the week before", ".3g", True),
}


class MoneyScores(NamedTuple):
    headline: str
    header: list[str]
    rows: list[list[str]]  # the parts, their total and the saving
    caption: str


def write_backtest(backtest: Backtest, folder: Path, sales: str | None) -> None:
    """`sales` is the name of the file that was replayed, if any."""
    weekly = weekly_scores(backtest)
    scores = overall_scores(weekly)
    money = [name for name in ("saving", "cost", *map(_money_column, PARTS)) if "cost" in scores]
    overall = {row.pop("control"): row for row in scores.select(*money, pl.exclude(money)).to_dicts()}
    for control, missed in misses(backtest).items():
        worst = missed.worst and missed.worst.model_dump(mode="json")
        overall[control] |= {"over": missed.over, "under": missed.under, "worst": worst}
    tracked = tracking(backtest)
    for control, found in tracked.items():
        overall[control]["tracking"] = found.model_dump(mode="json")
    write_table(weekly.with_columns(pl.col(pl.Float64).round_sig_figs(10)), folder / "weeks.csv")
    write_table(_arrivals(backtest), folder / "arrivals.csv")
    settings = backtest.settings
    summary = {
        "format_version": FORMAT_VERSION,
        "weeks": settings.weeks,
        "seed": settings.seed,
        "sales": sales,
        "forecast_error": backtest.forecaster.error,
        "refresh_forecasts": backtest.forecaster.sales is not None,
        "plan_fixed": backtest.plan_fixed,
        "ahead_weeks": settings.buying.ahead_weeks,
        **backtest.differences._asdict(),
        "missed_promises": backtest.promising.missed if backtest.promising else None,
        "controls": overall,
    }
    write_summary(folder, json.dumps(summary, indent=2))
    shown = _shown(backtest)
    write_page(
        folder / "report.html",
        "backtest/page.html",
        settings=settings,
        sales=sales,
        assumptions=assumptions(backtest),
        worst={_CONTROLS[control][0]: missed.worst for control, missed in misses(backtest).items()},
        tracked={_CONTROLS[control][0]: found for control, found in tracked.items()},
        without=overall[NO_CONTROL],
        controlled=overall[shown],
        means=_means(shown),
        money=money_scores(backtest),
        scores=score_rows(backtest),
        charts={
            title: _chart(weekly, column)
            for column, (title, *_) in _CHARTS.items()
            if column in weekly and weekly[column].abs().sum()
        },
    )


def assumptions(backtest: Backtest) -> str:
    """What the planner knew in advance."""
    notice, (error, sales) = backtest.plan_fixed, backtest.forecaster
    if notice is None:
        plan = "The plan was fixed in advance, as the scenario states it."
    else:
        when = f"{count(notice, 'week')} before each week" if notice else "as each week began"
        when = "on the first day" if notice >= backtest.settings.weeks - 1 else when
        plan = f"The plan's shares were fixed as amounts {when}, from the arrivals expected then."
    made = "those of the scenario" if sales is None else "made anew each week from the sales so far"
    wrong = f", and each product's was made wrong by about {percent(error, 0)}" if error else ""
    freight, lead_times, ignoring = backtest.differences
    real = [
        f"Real freight differed from the scenario's by about {percent(freight, 0)}." * bool(freight),
        f"Real lead times differed by about {percent(lead_times, 0)}." * bool(lead_times),
        f"Orders from {percent(ignoring, 0)} of the vendors ignored the costs." * bool(ignoring),
    ]
    if backtest.promising:
        real.append(
            f"Vendors missed {percent(backtest.promising.missed, 0)} of the days that they promised, which "
            "the searches knew only from a made-up history."
        )
    return " ".join([plan, f"Forecasts were {made}{wrong}.", *filter(None, real)])


def money_scores(backtest: Backtest) -> MoneyScores | None:
    """None where no limit has a price."""
    overall = overall_scores(weekly_scores(backtest))
    if "cost" not in overall:
        return None
    spent = Spending.of(overall.select(**{name: _money_column(name) for name in PARTS}).to_dicts())
    controls, shown = overall["control"].to_list(), _shown(backtest)
    saving = spent.saving(controls.index(shown))
    did = f"{'saved' if saving > 0 else 'lost'} {spent.text(abs(saving))}" if saving else "saved nothing"
    return MoneyScores(
        f"In {weeks_text(backtest.settings.week_starts)}, {_means(shown)} {did} against no control",
        ["Spent on", *(_CONTROLS[control][0] for control in controls)],
        [
            *([label, *map(spent.text, line)] for label, line in spent.lines.items()),
            ["Saving", MISSING, *(spent.text(spent.saving(at)) for at in range(1, len(controls)))],
        ],
        f"The headline is for the column “{_CONTROLS[shown][0]}”. These weeks were played once, so a small "
        f"difference may be chance. A queue left at the end is charged until it clears. {NOT_COUNTED}",
    )


def score_rows(backtest: Backtest) -> tuple[list[str], list[list[str]]]:
    """A header of controls, and a row for each score that `money_scores` does not have."""
    overall, missed = overall_scores(weekly_scores(backtest)), misses(backtest).values()
    money = {} if "cost" in overall else {"Freight": "freight", "Holding cost": "holding"}
    return ["", *(_CONTROLS[control][0] for control in overall["control"])], [
        ["Off plan", *map(percent, overall["wmapd"])],
        *miss_rows([each.over for each in missed], [each.under for each in missed]),
        ["Preferred dock availability", *map(percent, overall["availability"])],
        ["Fill rate", *map(percent, overall["fill_rate"])],
        *([label, *map(number, overall[name])] for label, name in money.items()),
        ["Units in stock at the end", *map(number, overall["closing_stock"])],
        ["Mean size of a cost", *map(figure, overall["cost_size"])],
        ["Mean weekly change in a cost", *map(figure, overall["cost_change"])],
        ["Simulations", *map(number, overall["simulations"])],
    ]


def _shown(backtest: Backtest) -> str:
    """The control that the headline is about."""
    return next(control for control in reversed(_CONTROLS) if control in backtest.controls)


def _means(control: str) -> str:
    return "the pro rata rule" if control == PRO_RATA else "capacity costs"


def _money_column(part: str) -> str:
    return f"{part}_cost" if part in ("overtime", "waiting", "idle") else part


def _arrivals(backtest: Backtest) -> pl.DataFrame:
    """The nodes' rows, and then those of groups and of second kinds, whose costs are in their nodes'."""
    plan, weeks = backtest.plan, backtest.settings.week_starts
    cells = node_weeks(backtest.nodes, plan.loads, weeks)
    further = week_rows(
        [limit.place for limit in plan.further], [plan.loads[limit.load] for limit in plan.further], weeks
    )
    cells, no_cost = pl.concat([cells, further.select(cells.columns)]), np.full(len(further), np.nan)
    return pl.concat(
        cells.select(
            pl.lit(control).alias("control"),
            pl.all(),
            capacity=plan.units.ravel().round(6),
            received=(plan.members @ received(played)).ravel(),
            cost=np.append(np.stack([week.costs[:, 0] for week in played], axis=1) + 0.0, no_cost),
        )
        for control, played in backtest.controls.items()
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
