"""`report.html` of a search: what it says, and the figures behind its selections."""

from pathlib import Path

import numpy as np

from dockprice.report.charts import BLUE, INK, chart_data
from dockprice.report.page import write_page
from dockprice.report.search import charts, findings, saving, verdict, weekly_charts
from dockprice.searching.result import SearchResult

_ALL_NAMED_UP_TO = 30
_NAMED_NODES = 20  # of a larger network
_STOPS = {
    "converged": "it had converged",
    "stalled": "further steps no longer helped",
    "iterations": "it reached its limit of iterations",
    "deadline": "it reached its deadline",
}


def write_search_page(result: SearchResult, path: Path) -> None:
    summary = result.summary
    gaps = charts.off_plan(result, result.with_costs)
    ranked = charts.worst_first(result, gaps)
    write_page(
        path,
        "search/page.html",
        result=result,
        summary=summary,
        headline=verdict.headline(summary, result.weeks),
        advice=verdict.advice(result),
        priced=summary.saving is not None,
        saving=saving,
        charts=charts,
        ranked=ranked,
        named=ranked if len(ranked) <= _ALL_NAMED_UP_TO else ranked[:_NAMED_NODES],
        weekly_charts=weekly_charts,
        findings=findings,
        labels=findings.row_labels(result),
        shown=_shown_rows(result),
        first_row=next(iter(charts.worst_first(result, charts.off_plan(result, result.without_costs))), 0),
        causes=verdict.causes(result),
        stopped=_STOPS.get(summary.stopped_because, summary.stopped_because),
        selections=_selections(result) | {"ranked": ranked.tolist()},
    )


def _shown_rows(result: SearchResult) -> list[int]:
    """Every node's plain units, and each other row that has a limit."""
    return [
        row
        for row, planned in enumerate(result.plan.planned.sum(axis=1))
        if planned or row < len(result.nodes)
    ]


def _selections(result: SearchResult) -> dict[str, object]:
    """What `page.js` draws from. Names and explanations are raw: it puts them in the page as text."""
    unknown = np.full(result.capacity.shape, np.nan)
    weeks = {week: index for index, week in enumerate(result.weeks)}
    units = ("capacity", "in_flight", "without_costs", "with_costs", "p10", "p90", "chance_over")
    gaps = np.nan_to_num(np.abs(charts.off_plan(result, result.with_costs)), nan=-1)
    arrays = {name: getattr(result, name) for name in units}
    arrays |= {"suggested_limit": result.suggested_limit} if saving.suggested_cells(result) else {}
    figures = {name: unknown if array is None else array.round(2) for name, array in arrays.items()} | {
        "costs": result.own_costs,
        "kind": result.plan.ceiling + 2 * result.plan.floor,
        "worst_week": gaps.argmax(axis=1),
        "cost_history": np.stack([step.costs for step in result.iterations], axis=2),
        "arrival_history": np.stack([step.arrivals for step in result.iterations], axis=2).round(1),
    }
    return {name: chart_data(values) for name, values in figures.items()} | {
        "nodes": findings.row_labels(result),
        "measures": [result.loads[limit.load].label for limit in result.limits],
        "by_row": {str(row): weekly_charts.load_by_week(result, row).figure() for row in _shown_rows(result)},
        "weeks": charts.week_labels(result),
        "best": result.summary.best_iteration,
        "why": {f"{result.row_of(off)},{weeks[off.week]}": off.explanation for off in result.deviations},
        "by_week": [charts.nodes_against_plan(result, week).figure() for week in weeks.values()],
        "colours": {"after": BLUE, "plan": INK},
    }
