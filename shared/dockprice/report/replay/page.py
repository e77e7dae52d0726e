"""The page of a replay: what would have been saved, by week and by dock, and on what assumptions."""

from datetime import timedelta
from pathlib import Path

import polars as pl

from dockprice.replaying.result import ReplayResult
from dockprice.report.charts import BLUE, GREY, ORANGE, Chart, hover
from dockprice.report.learned import learned_sentences, vendor_table
from dockprice.report.page import write_page
from dockprice.report.replay.text import LABELS, assumptions, comparison, headline, main_measure, period
from dockprice.report.schedule.text import caveat, doubts_and_others
from dockprice.report.wording import amount_text, count, day, number, percent
from dockprice.scenario.limits import Load

_COLOURS = {"none": GREY, "on_paper": ORANGE, "dockprice": BLUE}
_DOCKS_SHOWN = 15


def write_replay_page(result: ReplayResult, path: Path) -> None:
    doubts, warned = doubts_and_others(result.warnings)
    write_page(
        path,
        "replay/page.html",
        result=result,
        caveat=caveat(result.warnings),
        doubts=doubts,
        warned=warned,
        **_content(result),
    )


def _content(result: ReplayResult) -> dict[str, object]:
    summary, priced = result.summary, result.summary.saving is not None
    measure = main_measure(summary) or next(iter(summary.controls["none"].over))
    what = "Cost of overtime and waiting" if priced else f"{Load(measure).label.capitalize()} over the limits"
    rows = (
        result.load.with_columns(amount="cost")
        if priced
        else result.load.filter(measure=measure).with_columns(amount="over")
    )
    since = (pl.col("date") - summary.first_day).dt.total_days()
    # What came or waited after the last day belongs to the last week.
    weeks = _by_control(rows, since.clip(0, (summary.last_day - summary.first_day).days) // 7)
    docks = _by_control(rows, pl.col("node")).sort("none", descending=True, maintain_order=True)
    better, worse = (
        len(weeks.filter(sign * (pl.col("none") - pl.col("dockprice")) > 1e-6)) for sign in (1, -1)
    )
    starts = [summary.first_day + timedelta(weeks=week) for week in weeks["key"]]
    traces = [
        {
            "type": "bar",
            "name": label,
            "x": [day(start, len(starts) > 50) for start in starts],
            "y": weeks[name].to_list(),
            "marker": {"color": _COLOURS[name]},
            "hovertemplate": hover("Week of %{x}", "%{fullData.name}: %{y:,.0f}"),
        }
        for name, label in LABELS.items()
    ]
    return {
        "summary": summary,
        "headline": headline(summary),
        "period": period(summary),
        "tiles": _tiles(result, measure),
        "labels": list(LABELS.values()),
        "comparison": comparison(summary),
        "what": what,
        "weekly": Chart(
            f"{what}, by week",
            traces,
            {"yaxis": {"tickformat": ",~g"}, "xaxis": {"title": {"text": "Week of"}, "nticks": 14}},
            300,
        ),
        "weeks_said": (
            f"Dockprice did better than what happened in {better} of {count(len(weeks), 'week')}, and worse "
            f"in {worse or 'none'}."
        ),
        "docks": [
            [row["key"], *(amount_text(row[name]) for name in LABELS)]
            for row in docks.head(_DOCKS_SHOWN).to_dicts()
        ],
        "assumptions": assumptions(summary),
        "learned": learned_sentences(summary.learned) if summary.learned else [],
        "vendor_table": result.vendors is not None and vendor_table(result.vendors),
    }


def _by_control(rows: pl.DataFrame, key: pl.Expr) -> pl.DataFrame:
    totals = (
        pl.col("amount").filter(pl.col("control") == name).sum().round(4).alias(name) for name in LABELS
    )
    return rows.group_by(key=key).agg(totals).sort("key")


def _tiles(result: ReplayResult, measure: str) -> list[tuple[str, str, str]]:
    summary, label = result.summary, Load(measure).label.capitalize()
    none, ours = summary.controls["none"], summary.controls["dockprice"]
    weeks = ((summary.last_day - summary.first_day).days + 1) / 7
    money = [
        (
            "Saved, in your prices",
            number(summary.saving),
            f"of {number(none.cost)}, or {number((summary.saving or 0) / weeks)} a week",
        )
    ]
    return [
        *(money if summary.saving is not None else []),
        (
            f"{label} over the limits",
            amount_text(ours.over[measure]),
            f"from {amount_text(none.over[measure])}",
        ),
        (
            f"{label} waiting, times days",
            amount_text(ours.waiting[measure]),
            f"from {amount_text(none.waiting[measure])}",
        ),
        (
            "Orders moved",
            number(ours.orders_moved),
            (
                f"{percent(ours.orders_moved / max(summary.orders, 1))} of all, or "
                f"{number(ours.orders_moved / weeks)} a week"
            ),
        ),
    ]
