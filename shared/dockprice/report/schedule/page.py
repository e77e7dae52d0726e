"""The page of a schedule: what moves, what is left, and each dock's days before and after."""

from datetime import date
from pathlib import Path
from typing import Any

from dockprice.report.charts import chart_data
from dockprice.report.learned import learned_sentences, vendor_table
from dockprice.report.page import write_page
from dockprice.report.schedule import text
from dockprice.report.schedule.charts import gain_chart, load_chart, load_figures, titled_limits
from dockprice.report.schedule.text import days_at_risk
from dockprice.report.wording import amount_text, day, figure, number, percent
from dockprice.scenario.limits import Load
from dockprice.scheduling.result import ScheduleResult, ScheduleSummary
from dockprice.scheduling.still_over import amount

_ROWS_SHOWN = 500  # of each list; the files have them all
_BEST = 5  # changes that are shown before a longer list
_DRAWN = 8  # limits that get a chart each. The others share one, chosen from a list.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def write_schedule_page(result: ScheduleResult, path: Path) -> None:
    summary, limits, gains = result.summary, titled_limits(result.load), result.gains
    changes, by_chance = result.changes.head(_ROWS_SHOWN), bool(result.summary.chances_from)
    best = (
        result.changes.sort("rank", maintain_order=True).head(_BEST) if "rank" in changes else changes.clear()
    )
    doubts, warned = text.doubts_and_others(result.warnings)
    write_page(
        path,
        "schedule/page.html",
        result=result,
        summary=summary,
        text=text,
        doubts=doubts,
        warned=warned,
        tiles=tiles(summary),
        vendors=result.changes["vendor"].drop_nulls().n_unique(),
        at_risk=summary.least_gain is not None and _at_risk(result),
        curve=gains is not None and len(gains) > 1 and gain_chart(gains, text.gain_unit(summary)),
        learned=summary.learned and learned_sentences(summary.learned),
        vendor_table=result.vendors is not None and vendor_table(result.vendors),
        drawn=[(title, load_chart(title, rows, by_chance)) for title, rows in limits[:_DRAWN]],
        others=[
            {"title": title, "bars": chart_data(load_figures(rows, by_chance))}
            for title, rows in limits[_DRAWN:]
        ],
        first_other=load_chart(*limits[_DRAWN], by_chance) if len(limits) > _DRAWN else None,
        still_over=[_still_over(row) for row in result.still_over.head(_ROWS_SHOWN).to_dicts()],
        changes=[_change(row) for row in changes.to_dicts()],
        first_changes=[_change(row) for row in best.to_dicts()],
        flagged=[
            [
                row["vendor"] or "",
                row["order"] or "",
                row["node"] or "",
                _day(row["due_on"]) if row["due_on"] else "",
                row["reason"],
            ]
            for row in result.flagged.head(_ROWS_SHOWN).to_dicts()
        ],
        top_ups=[
            [order, vendor, product, number(units), number(value, 2)]
            for order, vendor, product, units, value in result.top_ups.head(_ROWS_SHOWN).rows()
        ],
    )


def tiles(summary: ScheduleSummary) -> list[tuple[str, str, str]]:
    """Each figure's label, and what it is before and after."""
    word = "expected " * bool(summary.chances_from)
    kinds = {
        "over": f"{word}over the limits",
        "overtime": "of overtime to book",
        "waiting": "waiting, times days",
    }
    found = [("Cost of overtime and waiting", number(summary.cost_before), number(summary.cost_after))] * (
        summary.saving is not None
    )
    for name, words in kinds.items():
        before, after = (getattr(summary, f"expected_{name}_{when}") for when in ("before", "after"))
        show = amount_text if summary.chances_from else _figure
        if name == "over" and not summary.chances_from:
            before, after = summary.over_before, summary.over_after
        found += [
            (f"{Load(measure).label.capitalize()} {words}", show(before[measure]), show(after[measure]))
            for measure in before or ()
            if name == "over" or before[measure] or after[measure]
        ]
    return found


def _at_risk(result: ScheduleResult) -> dict[str, list]:
    """The days that may well be over, the soonest first."""
    rows, overtime = (
        days_at_risk(result).sort("date", "node", maintain_order=True),
        "overtime_after" in result.load,
    )
    more = {"waiting_after": "Carried over"} | (
        {"overtime_after": "Overtime to book", "overtime_p90_after": "Overtime on a bad day"}
        if overtime
        else {}
    )
    several = result.load.n_unique(["measure", "category"]) > 1
    return {
        "header": ["When", "Dock", "Chance of overload", "Limit", "Expected", "Range", *more.values()],
        "rows": [
            [
                _when(row),
                row["node"] + f" ({Load(row['measure'], row['category']).label})" * several,
                percent(row["chance_over_after"], 0),
                _figure(row["limit"]),
                amount_text(row["expected_after"]),
                f"{amount_text(row['p10_after'])}\u00a0to\u00a0{amount_text(row['p90_after'])}",
                *(amount_text(row[name]) for name in more),
            ]
            for row in rows.head(_ROWS_SHOWN).to_dicts()
        ],
    }


def _when(row: dict[str, Any]) -> str:
    return _day(row["date"]) if row["per"] == "day" else f"Week of {_day(row['date'])}"


def _figure(value: float) -> str:
    return number(value, 0 if value == round(value) or value >= 1000 else 2)


def _day(value: date) -> str:
    return f"{_WEEKDAYS[value.weekday()]} {day(value)}".replace(" ", "\u00a0")


def _still_over(row: dict[str, Any]) -> list[str]:
    over = (
        f"{amount(row['over'], Load(row['measure'], row['category']))}, on a limit of {_figure(row['limit'])}"
    )
    return [
        row["node"],
        _when(row),
        over,
        row["held_by"],
        row["would_clear"][:1].upper() + row["would_clear"][1:],
    ]


def _change(row: dict[str, Any]) -> list[str]:
    to = _day(row["new_due_on"]) + (f" at {row['new_node']}" if row["new_node"] != row["node"] else "")
    gain = [figure(row["gain"])] if "gain" in row else []
    return [
        row["vendor"] or "",
        row["order"] or "",
        row["node"],
        _day(row["due_on"]),
        to,
        row["reason"],
        *gain,
    ]
