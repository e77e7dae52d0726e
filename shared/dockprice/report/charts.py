"""Charts as Plotly's plain dictionaries, in one theme.

Plotly reads tags in labels and guesses that `00123` is a number. So every string in a chart is escaped unless
it is `Markup`, and an axis that holds strings holds categories. Pass dates as `date` objects.
"""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from markupsafe import Markup

INK = "#1c2733"
GREY = "#8a96a3"  # what was: before, control, baselines
BLUE = "#1f63b5"  # what is proposed: after, treatment, our model
ORANGE = "#c8551b"
GREEN = "#23805f"
PALE_BLUE = "rgba(31, 99, 181, 0.16)"  # intervals
UNDER_TO_OVER = [[0, "#5b9bdc"], [0.5, "#f7f7f5"], [1, "#e8814a"]]  # the scale of a heat map
SERIES = (BLUE, ORANGE, GREEN, "#8156a7", "#b08900", GREY)

_AXIS = {
    "automargin": True,
    "fixedrange": True,
    "gridcolor": "#e8ecf0",
    "zerolinecolor": "#b6bfc9",
    "title": {"standoff": 10, "font": {"size": 13}},
}
THEME = {
    "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": INK},
    "colorway": SERIES,
    "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "namelength": -1},
    "dragmode": False,
    "xaxis": _AXIS | {"showgrid": False},
    "yaxis": _AXIS,
}


@dataclass(frozen=True)
class Chart:
    """`description` is read out in place of the picture. Arrays, dates and NaN may stand anywhere."""

    description: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any] = field(default_factory=dict)
    height: int = 320

    def figure(self) -> dict[str, Any]:
        """What `Plotly.newPlot` takes."""
        layout = dict(self.layout)
        for trace in self.traces:
            for letter in "xy":
                if any(isinstance(value, str) for value in trace.get(letter, ())):
                    axis = f"{letter}axis{trace.get(f'{letter}axis', letter)[1:]}"
                    layout[axis] = {"type": "category", **layout.get(axis, {})}
        return {"data": chart_data(self.traces), "layout": chart_data(layout)}


def chart_data(value: Any) -> Any:
    """`value` as JSON can hold it and Plotly may show it: text escaped, numbers to seven digits."""
    match value:
        case Markup():
            return str(value)
        case str():
            return html.escape(value, quote=False)
        case float():
            return float(f"{value:.7g}") if math.isfinite(value) else None
        case date():
            return value.isoformat()
        case np.ndarray() | np.generic():
            return chart_data(value.tolist())
        case Mapping():
            return {key: chart_data(item) for key, item in value.items()}
        case None | int():
            return value
    return [chart_data(item) for item in value]


def hover(*lines: str) -> Markup:
    """A `hovertemplate`. The lines are ours; users' names go in by reference, as in `%{x}`."""
    return Markup("<br>".join(lines) + "<extra></extra>")


def band(x: Sequence[Any], low: Any, high: Any, name: str, colour: str = PALE_BLUE) -> list[dict[str, Any]]:
    """Two traces that shade the space from `low` to `high`."""
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "name": name}
    return [
        edge | {"y": low, "showlegend": False},
        edge | {"y": high, "fill": "tonexty", "fillcolor": colour},
    ]
