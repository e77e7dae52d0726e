"""The charts of the checks."""

import numpy as np
import polars as pl

from dockprice.estimation.preparation.checks import Review
from dockprice.report.charts import BLUE, GREY, Chart, hover
from dockprice.report.wording import shorten
from dockprice.scenario.model import Scenario, by_week

_MOST_BARS = 12
_STOCK_BANDS = {
    "None": 0,
    "Up to 1": 1,
    "1 to 2": 2,
    "2 to 4": 4,
    "4 to 8": 8,
    "8 to 26": 26,
    "Over 26": np.inf,
}


def sales_chart(review: Review, scenario: Scenario) -> Chart:
    weeks = scenario.settings.week_starts
    forecast = by_week(scenario.catalogue.forecasts.mean, len(weeks)).sum(axis=0)
    shared = {"hovertemplate": hover("Week of %{x|%-d %b %Y}", "%{y:,.0f} units")}
    sold = {"x": review.sales["week"].to_list(), "y": review.sales["units"].to_numpy()}
    traces = [
        shared
        | sold
        | {
            "name": "Sold",
            "mode": "lines" if len(review.sales) > 8 else "lines+markers",
            "line": {"color": GREY},
        },
        shared
        | {"x": weeks, "y": forecast, "name": "Forecast", "mode": "lines+markers", "line": {"color": BLUE}},
    ]
    layout = {"yaxis": {"title": {"text": "Units a week"}, "rangemode": "tozero"}}
    return Chart("Units sold in each week of the history, then the forecast", traces, layout)


def receipts_chart(review: Review) -> Chart:
    nodes = review.nodes.sort(pl.max_horizontal("received", "simulated"), "node", descending=[True, False])
    nodes = nodes.head(_MOST_BARS)
    traces = [
        _bars(nodes, "node", column, name, colour, "units a week")
        for column, name, colour in (("received", "Really received", GREY), ("simulated", "Simulated", BLUE))
        if nodes[column].count()
    ]
    return _by_name("Real and simulated receipts at each site", traces, nodes["node"], "Units a week")


def lead_time_chart(review: Review) -> Chart:
    vendors = review.vendors.head(_MOST_BARS)
    low, median, high = (vendors[name].to_numpy() for name in ("p10", "p50", "p90"))
    spread = {"array": high - median, "arrayminus": median - low, "thickness": 1.5, "width": 3}
    traces = [
        _bars(vendors, "vendor", "raw_median", "Delivered orders", GREY, "days"),
        _bars(vendors, "vendor", "p50", "Scenario", BLUE, "days") | {"error_x": spread},
    ]
    return _by_name(
        "Median lead times of delivered orders and in the scenario", traces, vendors["vendor"], "Days"
    )


def stock_chart(review: Review) -> Chart:
    selling = review.products.filter(pl.col("forecast") > 0)
    band = np.searchsorted(list(_STOCK_BANDS.values()), selling["stock"] / selling["forecast"])
    units = np.bincount(band, selling["forecast"].to_numpy(), len(_STOCK_BANDS))
    trace = {
        "type": "bar",
        "x": list(_STOCK_BANDS),
        "y": units / max(units.sum(), 1e-9),
        "customdata": np.bincount(band, minlength=len(_STOCK_BANDS)),
        "marker": {"color": BLUE},
        "hovertemplate": hover("%{y:.0%} of demand", "%{customdata:,} products"),
    }
    layout = {
        "xaxis": {"title": {"text": "Weeks that a product's stock would last"}},
        "yaxis": {"title": {"text": "Part of all demand"}, "tickformat": ".0%"},
    }
    return Chart("The part of demand by weeks of stock", [trace], layout, 260)


def _bars(rows: pl.DataFrame, key: str, column: str, name: str, colour: str, unit: str) -> dict[str, object]:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": list(range(len(rows))),
        "x": rows[column].to_list(),
        "customdata": rows[key].to_list(),
        "marker": {"color": colour},
        "hovertemplate": hover("%{customdata}", f"%{{x:,.0f}} {unit}"),
    }


def _by_name(description: str, traces: list[dict[str, object]], names: pl.Series, unit: str) -> Chart:
    ticks = {"tickvals": list(range(len(names))), "ticktext": [shorten(name, 26) + " " for name in names]}
    layout = {
        "yaxis": ticks | {"autorange": "reversed", "showgrid": False, "zeroline": False},
        "xaxis": {"title": {"text": unit}, "showgrid": True},
        "showlegend": True,
    }
    return Chart(description, traces, layout, 100 + 36 * len(names))
