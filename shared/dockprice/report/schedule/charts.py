"""The charts of a schedule: each limit's days before and after, and the gain of each further change."""

from datetime import timedelta
from typing import Any

import polars as pl

from dockprice.report.charts import BLUE, GREY, INK, ORANGE, Chart, hover
from dockprice.scenario.limits import Load
from dockprice.scheduling.result import LIMIT_KEY

_MOST_BARS, _MOST_TICKS, _MOST_POINTS = 100, 8, 400
_LEAST_DRAWN = 0.03  # of the limit
_DAY_MS = 86_400_000
_LIKELY = 0.5  # the chance of overload from which a day is marked


def titled_limits(load: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    """The most overloaded first."""
    over = (
        pl.col("expected_over_before")
        if "expected_over_before" in load
        else (pl.col("before") - pl.col("limit")).clip(0)
    )
    part = over.sum() / (pl.col("limit").sum() + 1e-9)
    ranked = load.with_columns(_over=part.over(LIMIT_KEY).round(9)).sort(
        "_over", descending=True, maintain_order=True
    )
    return [
        _drawn_part(f"{node}: {Load(str(measure), category).label} a {per}", rows)
        for (node, measure, category, per), rows in ranked.partition_by(LIMIT_KEY, as_dict=True).items()
    ]


def _drawn_part(title: str, rows: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """The days to draw. Over a span of years, one day's bar would be too thin to see."""
    if "expected_after" in rows:  # The stragglers after the last order would take half the chart.
        busy = pl.max_horizontal("before", "after", "expected_after") > _LEAST_DRAWN * pl.col("limit")
        rows = rows.filter(busy.cum_max(reverse=True) | ~busy.any())
    if len(rows) <= _MOST_BARS:
        return title, rows
    worst = (rows["before"] - rows["limit"]).arg_max() or 0
    rows = rows.slice(min(max(worst - _MOST_BARS // 2, 0), len(rows) - _MOST_BARS), _MOST_BARS)
    return f"{title}, around its fullest {rows['per'][0]}", rows


def load_figures(rows: pl.DataFrame, by_chance: bool) -> dict[str, Any]:
    """All that differs between two limits' charts. `page.js` puts it into one chart for any of them."""
    days, dates = 7 if rows["per"][0] == "week" else 1, rows["date"].to_list()
    after, limit = pl.col("expected_after" if by_chance else "after"), pl.col("limit")
    likely = pl.col("chance_over_after") >= _LIKELY if by_chance else after > limit
    lower = pl.when(~likely).then(after) if by_chance else pl.min_horizontal(after, limit)
    heights = rows.select(
        before="expected_before" if by_chance else "before", over=pl.when(likely).then(after), lower=lower
    )
    traces: list[dict[str, Any]] = [
        {"y": column.to_list(), "width": width * days * _DAY_MS}
        for column, width in zip(heights, (0.9, 0.55, 0.55), strict=True)
    ]
    traces.append({"y": rows["limit"].to_list(), "mode": "lines+markers" if len(rows) == 1 else "lines"})
    if by_chance:
        reach = {"array": (rows["p90_after"] - rows["p10_after"]).to_list(), "arrayminus": [0] * len(rows)}
        look = {"type": "data", "symmetric": False, "color": INK, "thickness": 1.2, "width": 0}
        facts = rows.select("expected_after", "p90_after", "chance_over_after").rows()
        traces.append({"y": rows["p10_after"].to_list(), "error_y": reach | look, "customdata": facts})
    span = (dates[-1] - dates[0]).days
    step = days if span < _MOST_TICKS else 7 * (span // (7 * _MOST_TICKS) + 1)
    # Ticks fall on the first days of weeks. Plotly's own fall on Sundays.
    first = dates[0] if days == 7 else dates[0] - timedelta(dates[0].weekday())
    return {"x": dates, "traces": traces, "ticks": {"tick0": first, "dtick": step * _DAY_MS}}


def load_chart(title: str, rows: pl.DataFrame, by_chance: bool) -> Chart:
    own, when = load_figures(rows, by_chance), "%{x|%a %-d %b %Y}"
    looks: list[dict[str, Any]] = [
        {"name": "Before", "marker": {"color": GREY, "opacity": 0.4}},
        {
            "name": "After, likely to be over" if by_chance else "After, over the limit",
            "marker": {"color": ORANGE},
        },
        {"name": "After", "marker": {"color": BLUE}},
        {"type": "scatter", "name": "Limit", "line": {"color": INK, "width": 1.5, "shape": "hvh"}},
        {
            "type": "scatter",
            "mode": "markers",
            "showlegend": False,
            "marker": {"color": INK, "size": 1},
            "hovertemplate": hover(
                when,
                "%{customdata[0]:,.0f} expected, from %{y:,.0f} to %{customdata[1]:,.0f}",
                "%{customdata[2]:.0%} likely to be over",
            ),
        },
    ]
    shared = {"type": "bar", "x": own["x"], "hovertemplate": hover(when, "%{fullData.name}: %{y:,.6~g}")}
    layout = {
        "barmode": "overlay",
        "xaxis": {"type": "date", "tickformat": "%-d %b\n%Y"} | own["ticks"],
        "yaxis": {"rangemode": "tozero", "tickformat": ",~g"},
    }
    traces = [shared | look | figures for look, figures in zip(looks, own["traces"], strict=False)]
    return Chart(f"{title}, before and after", traces, layout, height=240)


def gain_chart(gains: pl.DataFrame, unit: str) -> Chart:
    rows = gains.reverse().gather_every(len(gains) // _MOST_POINTS + 1).reverse()
    trace = {
        "mode": "lines+markers" if len(rows) < 30 else "lines",
        "x": [0, *rows["changes"]],
        "y": [0, *rows["gain_so_far"]],
        "line": {"color": BLUE},
        "hovertemplate": hover("The first %{x:,} changes gain %{y:,.4~r}"),
    }
    layout = {
        "xaxis": {
            "title": {"text": "Changes, the best first"},
            "tickformat": ",d",
            **({"dtick": 1} if len(rows) < 12 else {}),
        },
        "yaxis": {"title": {"text": f"Gain, {unit}"}, "rangemode": "tozero", "tickformat": ",~g"},
    }
    return Chart("The gain against the number of changes", [trace], layout, height=260)
