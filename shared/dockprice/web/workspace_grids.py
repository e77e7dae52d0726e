"""A workspace's docks as a grid: over the coming days from its schedule, and further out from a search."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import polars as pl

from dockprice.report.wording import percent
from dockprice.scheduling.result import AT_RISK, LIMIT_KEY
from dockprice.web import approvals, runs
from dockprice.web.models import LimitRow, Run
from dockprice.web.rendering import Mark, mark
from dockprice.web.store import Store
from dockprice.web.views import View
from dockprice.workspace import limits

DAYS = 14
_WEEKS = 8
_LIKELY = 0.5


class Grid(NamedTuple):
    dates: list[date]
    rows: list[tuple[str, str, dict[date, Mark]]]  # a dock, its limit's label, and its cells


class Ahead(NamedTuple):
    run: Run
    weeks: list[date]
    limits: list[LimitRow]
    cells: dict[tuple[int, date], dict]


def coming(load: pl.DataFrame, today: date) -> pl.DataFrame:
    weekly = pl.col("per") == "week"
    return load.filter(
        pl.when(weekly)
        .then(pl.col("date").is_between(today - timedelta(6), today + timedelta(7 * _WEEKS)))
        .otherwise(pl.col("date").is_between(today, today + timedelta(DAYS - 1)))
    )


def worst(load: pl.DataFrame) -> dict[str, Any] | None:
    """The limit and the day that are most over, if any is at risk."""
    at_risk = load.filter((pl.col("chance_before") >= AT_RISK).fill_null(pl.col("over_before") > 0))
    part = pl.col("over_before") / pl.col("limit").clip(1e-9)
    return next(at_risk.sort(-part, "date", *LIMIT_KEY).iter_rows(named=True), None)


def overload(load: pl.DataFrame, today: date) -> list[dict[str, float]]:
    """By measure, in all the days ahead: before the proposals, and after."""
    ahead = load.filter(pl.col("date") >= pl.when(per="week").then(today - timedelta(6)).otherwise(today))
    totals = ahead.group_by("measure").agg(pl.col("over_before", "over_after").sum().round()).sort("measure")
    return [dict(totals.select("measure", name).rows()) for name in totals.columns[1:]]


def grid(load: pl.DataFrame, per: str, when: str, find: str, most: int, skip: int) -> Grid:
    """The worst first, as things stand, so that both sides of a schedule have the same order."""
    load = load.filter(pl.col("node").str.to_lowercase().str.contains(find.lower(), literal=True), per=per)
    size = pl.max_horizontal(pl.col("limit").sum(), pl.col("load_before").sum(), 1e-9)
    ranked = load.group_by(LIMIT_KEY).agg(part=pl.col("over_before").sum() / size)
    shown = ranked.sort(-pl.col("part"), *LIMIT_KEY).slice(skip, most)
    cells = load.join(shown, on=LIMIT_KEY, nulls_equal=True).partition_by(LIMIT_KEY, as_dict=True)
    rows = [
        (
            key["node"],
            limits.label(key),
            {
                one["date"]: risk(one, when)
                for one in cells[tuple(key[name] for name in LIMIT_KEY)].to_dicts()
            },
        )
        for key in shown.to_dicts()
    ]
    return Grid(load["date"].unique().sort().to_list(), rows)


def risk(cell: dict[str, Any], when: str) -> Mark:
    """Its chance of overload or, where trucks are taken to keep their day, the amount over."""
    if (chance := cell[f"chance_{when}"]) is None:
        return mark(cell[f"over_{when}"], cell["limit"], "schedule")
    text = percent(chance, 0)
    if round(chance, 2) < AT_RISK:
        return Mark("fine", text, f"{text} chance of overload")
    return Mark("over" + " far" * (chance >= _LIKELY), f"▲\u00a0{text}", f"{text} chance of overload")


def weeks_ahead(store: Store, series: str, today: date, find: str, most: int) -> Ahead | None:
    """From the search whose costs are in force in the series, or else from its newest."""
    approved = [one.run for one in approvals.every(store) if one.in_force and one.series == series]
    newest = (run for run in runs.newest_of_kind(store, "search", 20) if run.series == series)
    chosen = next(iter(approved), None) or next(
        (run.id for run in newest if run.headline and not run.what_if), None
    )
    if chosen is None or (run := runs.get(store, chosen)).progress.status != "done":
        return None
    view = View.of(store.folder, run)
    weeks = [week for week in view.outcome.weeks if week > today - timedelta(7)]
    shown = view.worst_first(find)[:most]
    cells = view.weeks.filter(pl.col("row").is_in([one.row for one in shown])).to_dicts()
    return Ahead(run, weeks, shown, {(one["row"], one["week"]): one for one in cells})
