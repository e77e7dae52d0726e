"""The pictures of a search's report."""

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.report.charts import BLUE, GREEN, GREY, INK, ORANGE, UNDER_TO_OVER, Chart, hover
from dockprice.report.search.findings import row_labels
from dockprice.report.wording import day, figure, percent, shorten
from dockprice.searching.result import SearchResult

_FULL_COLOUR_AT = 0.5
_MOST_WEEKS_WITH_FIGURES = 8
NODES_COMPARED = 20
_FAR_ABOVE = 4  # A limit this many times the largest bar is not drawn, as it would flatten them all.


def off_plan(result: SearchResult, arrivals: Floats) -> Floats:
    """Arrivals less capacity by `[row, week]`, in units. NaN where there is no plan."""
    return np.where(result.plan.planned, result.plan.off(arrivals) * result.plan.scale, np.nan)


def worst_first(result: SearchResult, gaps: Floats) -> Ints:
    """The nodes that have a plan, by falling units off it."""
    order = np.argsort(-np.nansum(np.abs(gaps), axis=1), kind="stable")
    return order[~np.isnan(gaps[order]).all(axis=1)]


def week_labels(result: SearchResult) -> list[str]:
    return [day(week, year=len(result.weeks) > 52) for week in result.weeks]


def heat_map(result: SearchResult, arrivals: Floats, nodes: Ints) -> Chart:
    """A named row for each of `nodes`."""
    names = _names(result, nodes)
    parts = _part_off_plan(result, arrivals)[nodes]
    trace = _heat(result, arrivals, nodes) | {"x": week_labels(result), "y": names, "ygap": 2}
    if len(result.weeks) <= _MOST_WEEKS_WITH_FIGURES:
        text = [[_cell_text(part) for part in row] for row in parts]
        trace |= {"text": text, "texttemplate": "%{text}", "textfont": {"size": 11, "color": INK}, "xgap": 2}
    layout = {
        "xaxis": {"side": "top", "tickfont": {"size": 11}},
        "yaxis": _node_axis(names) | {"showgrid": False},
    }
    return Chart("Distance from plan by dock and week", [trace], layout, height=50 + 24 * len(nodes))


def overview(result: SearchResult, arrivals: Floats, nodes: Ints) -> Chart:
    """A thin unnamed column for each of `nodes`, so that a network of any size fits the page."""
    trace = _heat(result, arrivals, nodes)
    trace |= {name: np.swapaxes(trace[name], 0, 1) for name in ("z", "customdata")}
    trace |= {"x": _names(result, nodes), "y": week_labels(result)}
    layout = {"xaxis": {"visible": False}, "yaxis": {"autorange": "reversed", "showgrid": False}}
    height = 20 + 20 * min(len(result.weeks), 12)
    return Chart("Distance from plan for every dock and week", [trace], layout, height)


def nodes_against_plan(result: SearchResult, week: int) -> Chart:
    """Arrivals before and after at the nodes that began furthest from their plan."""
    nodes = worst_first(result, off_plan(result, result.without_costs)[:, [week]])[:NODES_COMPARED]
    nodes = nodes[np.argsort(-(result.plan.size * result.plan.scale)[nodes, week], kind="stable")]
    names = _names(result, nodes)
    bar = {"type": "bar", "orientation": "h"}
    tick = {"symbol": "line-ns", "size": 20, "line": {"width": 2.5, "color": INK}}
    series: list[tuple[str, Floats, dict]] = [
        ("Without costs", result.without_costs, bar | {"marker": {"color": GREY}}),
        ("With costs", result.with_costs, bar | {"marker": {"color": BLUE}}),
        ("Plan", result.capacity, {"mode": "markers", "marker": tick}),
    ]
    tip, scale = hover("%{y}", "%{fullData.name}: %{customdata:,.0f}"), result.plan.scale[nodes, 0]
    shown = [units[nodes, week] for _, units, _ in series]
    shown[2] = np.where(
        shown[2]
        > _FAR_ABOVE * max(np.max(scale * shown[0], initial=0), np.max(scale * shown[1], initial=0)) / scale,
        np.nan,
        shown[2],
    )
    traces = [
        {"name": name, "x": scale * units, "customdata": units, "y": names, "hovertemplate": tip, **look}
        for (name, _, look), units in zip(series, shown, strict=True)
    ]
    if result.p10 is not None and result.p90 is not None:
        below, above = (scale * abs(end[nodes, week] - shown[1]) for end in (result.p10, result.p90))
        traces[1]["error_x"] = {"array": above, "arrayminus": below, "color": INK, "thickness": 1, "width": 2}
    layout = {
        "xaxis": {
            "title": {"text": "Units arriving" + ", or their equivalent" * (len(result.loads) > 1)},
            "showgrid": True,
            "rangemode": "tozero",
        },
        "yaxis": _node_axis(names) | {"showgrid": False},
        "bargap": 0.3,
    }
    height = 110 + 27 * min(NODES_COMPARED, int((~np.isnan(result.capacity)).sum(axis=0).max()))
    return Chart("Arrivals against the plan by dock, without and with costs", traces, layout, height)


def progress(result: SearchResult) -> Chart:
    """wMAPD by iteration, beside the best that these orders allow."""
    wmapd = np.array([iteration.wmapd for iteration in result.iterations])
    checks = np.array([iteration.purpose == "validation" for iteration in result.iterations])
    checks[1:] |= checks[:-1] & [iteration.purpose == "freight" for iteration in result.iterations[1:]]
    steps, bound = np.arange(len(wmapd)), result.summary.wmapd_lower_bound
    about = np.array([f"{iteration.purpose}, {iteration.population}" for iteration in result.iterations])
    ring = {"symbol": "circle-open", "size": 15, "color": ORANGE, "line": {"width": 2}}
    diamond = {"symbol": "diamond", "size": 11, "color": GREEN}
    series = [
        ("Search", steps, "lines+markers", {"color": BLUE}),
        ("Costs chosen", steps[[result.summary.best_iteration]], "markers", ring),
        ("Final check", steps[checks], "markers", diamond),
    ]
    tip = hover("Simulation %{x} (%{text})", "%{y:.2%} off plan")
    traces: list[dict[str, object]] = [
        {"name": name, "x": at, "y": wmapd[at], "text": about[at], "mode": mode, "marker": marker}
        | {"hovertemplate": tip}
        for name, at, mode, marker in series
    ]
    # A validation ends a search, so the line of steps breaks there.
    traces[0]["y"] = np.where(checks, np.nan, wmapd)
    line = {"mode": "lines", "line": {"color": INK, "dash": "dash", "width": 1}, "hoverinfo": "skip"}
    name = "Best with these orders" if result.summary.saving is None else "Closest, whatever it cost"
    traces.append({"name": name, "x": [-0.3, len(wmapd) - 0.7], "y": [bound, bound], **line})
    layout = {
        "xaxis": {"title": {"text": "Simulation"}, "dtick": len(wmapd) // 12 + 1, "zeroline": False},
        "yaxis": {"title": {"text": "Off plan"}, "tickformat": ".1~%", "rangemode": "tozero"},
    }
    return Chart("Distance from plan at each simulation of the search", traces, layout)


def trade_off(result: SearchResult, values: list[float], title: str, ticks: str) -> Chart:
    """One of `values` for each cost cap, against what is left off plan under it."""
    trace = {
        "x": [option.wmapd for option in result.trade_offs],
        "y": values,
        "text": [figure(option.max_cost) for option in result.trade_offs],
        "mode": "lines+markers",
        "line": {"color": GREY},
        "marker": {"size": 11, "color": [BLUE if option.promoted else GREY for option in result.trade_offs]},
        "hovertemplate": hover("Cost cap %{text}", "%{x:.1%} off plan", "%{y}"),
    }
    layout = {
        "xaxis": {"title": {"text": "Off plan"}, "tickformat": ".1~%", "rangemode": "tozero"},
        "yaxis": {"title": {"text": title}, "tickformat": ticks},
    }
    return Chart(f"{title} against distance from plan, for each cost cap", [trace], layout, height=280)


def _names(result: SearchResult, rows: Ints) -> list[str]:
    labels = row_labels(result)
    return [labels[row] for row in rows]


def _part_off_plan(result: SearchResult, arrivals: Floats) -> Floats:
    """Infinite where the plan is for nothing and something arrives."""
    gap = off_plan(result, arrivals)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.abs(gap) < 1e-6, 0, gap / result.plan.scale / result.capacity)


def _cell_text(part: float) -> str:
    if np.isnan(part):
        return ""
    return "over" if part >= 10 else percent(part, 0, signed=True)


def _heat(result: SearchResult, arrivals: Floats, nodes: Ints) -> dict:
    return {
        "type": "heatmap",
        "z": _part_off_plan(result, arrivals)[nodes].clip(-_FULL_COLOUR_AT, _FULL_COLOUR_AT).round(3),
        "zmin": -_FULL_COLOUR_AT,
        "zmax": _FULL_COLOUR_AT,
        "colorscale": UNDER_TO_OVER,
        "showscale": False,
        "hoverongaps": False,
        "customdata": np.stack([arrivals[nodes], result.capacity[nodes]], axis=2).round(1),
        "hovertemplate": hover("%{y}, %{x}", "%{customdata[0]:,} arrive", "%{customdata[1]:,} planned"),
    }


def _node_axis(names: list[str]) -> dict[str, object]:
    ticks = {"tickvals": names, "ticktext": [shorten(name, 32) for name in names], "tickfont": {"size": 12}}
    return {"range": [len(names) - 0.5, -0.5], "ticklabelstandoff": 4, **ticks}
