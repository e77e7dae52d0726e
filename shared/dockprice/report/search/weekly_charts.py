"""The pictures that run week by week: load against a limit, and what buying ahead ties up."""

import numpy as np
import polars as pl

from dockprice.report.charts import BLUE, GREY, INK, Chart, hover
from dockprice.report.search.charts import week_labels
from dockprice.report.wording import shorten
from dockprice.searching.result import SearchResult

_MOST_BARS = 10


def load_by_week(result: SearchResult, row: int) -> Chart:
    """One limit's weeks without costs and with them, and the range that may really come."""
    weeks, label = week_labels(result), result.loads[result.plan.capacity.load_of[row]].label
    after, limit = result.with_costs[row], result.capacity[row]
    tip = hover("%{x}", "%{fullData.name}: %{y:,.0f}")
    bars = [
        {"type": "bar", "name": name, "x": weeks, "y": use, "marker": {"color": colour}, "hovertemplate": tip}
        for name, use, colour in (
            ("Without costs", result.without_costs[row], GREY),
            ("With costs", after, BLUE),
        )
    ]
    if result.p10 is not None and result.p90 is not None:
        ends = {"array": result.p90[row] - after, "arrayminus": after - result.p10[row]}
        bars[1]["error_y"] = {
            **{name: end.clip(0) for name, end in ends.items()},
            "color": "#7fa6d4",
            "thickness": 1.2,
            "width": 2,
        }
    highest = max(after.max(), result.without_costs[row].max())
    line = {
        "name": "Limit",
        "x": weeks,
        "y": np.where(limit > 4 * highest, np.nan, limit),  # It would flatten the bars.
        "mode": "lines+markers",
        "line": {"color": INK, "shape": "hvh", "width": 2},
        "marker": {"symbol": "line-ew", "size": 18, "line": {"width": 2, "color": INK}},
        "hovertemplate": tip,
    }
    layout = {
        "yaxis": {"title": {"text": label[0].upper() + label[1:]}, "rangemode": "tozero"},
        "bargap": 0.25,
    }
    return Chart("Load by week against the limit, without and with costs", [*bars, line], layout)


def early_by(totals: pl.DataFrame, key: str) -> Chart:
    rows = totals.head(_MOST_BARS)
    names = rows[key].to_list()
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": rows["units"].to_list(),
        "y": names,
        "customdata": rows["value"].to_list(),
        "marker": {"color": BLUE},
        "hovertemplate": hover("%{y}", "%{x:,.0f} units, worth %{customdata:,.0f}"),
    }
    layout = {
        "xaxis": {"title": {"text": "Units bought early"}, "showgrid": True},
        "yaxis": {
            "autorange": "reversed",
            "showgrid": False,
            "tickvals": names,
            "ticktext": [shorten(name) for name in names],
        },
    }
    return Chart(f"Units bought early by {key}", [trace], layout, height=70 + 28 * len(rows))


def added_stock(result: SearchResult, name: str, title: str) -> Chart:
    """`name` is `units` or `value`."""
    assert result.stock is not None
    added = (result.stock[f"{name}_after"] - result.stock[f"{name}_before"]).to_list()
    trace = {
        "type": "bar",
        "x": week_labels(result),
        "y": added,
        "marker": {"color": BLUE},
        "hovertemplate": hover("%{x}", "%{y:,.0f}"),
    }
    return Chart(f"{title} by week", [trace], {"yaxis": {"title": {"text": title}}}, height=260)
