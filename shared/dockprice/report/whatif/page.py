"""`report.html` of a what-if."""

from pathlib import Path
from typing import Any

from dockprice.report.charts import BLUE, GREY, INK, ORANGE, Chart, band, hover
from dockprice.report.page import write_page
from dockprice.report.wording import MISSING, day, figure, miss_rows, percent, shorten
from dockprice.whatif.effects import Effect, WhatIf

LABELS = {
    "target_position": "Target position",
    "ordered": "Ordered",
    "arrived": "Arrived",
    "demand": "Demand",
    "sold": "Sold",
    "lost": "Lost sales",
    "closing_stock": "Closing stock",
    "sold_from_preferred": "Sold from preferred",
    "freight_cost": "Freight cost",
}
TOTALS_HEADER = ("", "Control", "Treatment", "Change", "95% interval")
_CHARTED = ("target_position", "ordered", "arrived", "sold", "lost", "closing_stock")
_NODES_SHOWN = 20
_NOTABLE = 0.0005


def write_whatif_page(whatif: WhatIf, path: Path) -> None:
    def of(effects: list[Effect], metric: str) -> list[Effect]:
        return [effect for effect in effects if effect.metric == metric]

    write_page(
        path,
        "whatif/page.html",
        whatif=whatif,
        headline=headline(whatif),
        labels=LABELS,
        tiles=[(effect, _relative(effect)) for effect in whatif.totals if effect.metric in _CHARTED],
        totals=(TOTALS_HEADER, total_rows(whatif)),
        weekly={metric: _weekly_charts(of(whatif.weekly, metric)) for metric in _CHARTED},
        curves={
            metric: _curve(of(whatif.curve, metric), whatif.sweep) for metric in _CHARTED if whatif.sweep
        },
        nodes=_node_chart(
            [effect for effect in of(whatif.by_node, "arrivals") if effect.week is None and effect.difference]
        ),
        plan=(TOTALS_HEADER[:3], plan_rows(whatif)),
    )


def headline(whatif: WhatIf) -> str:
    """Orders and sales where either moves by more than chance, and else what does."""
    totals = {effect.metric: effect for effect in whatif.totals if effect.clear}
    for subjects in (
        {"ordered": "orders", "sold": "sales"},
        {"arrived": "arrivals"},
        {"freight_cost": "freight costs"},
    ):
        moves = [
            f"{subject} {'rise' if effect.difference > 0 else 'fall'} by "
            + (
                percent(abs(effect.difference / effect.control))
                if effect.control
                else figure(effect.treatment)
            )
            for metric, subject in subjects.items()
            if (effect := totals.get(metric)) and abs(effect.difference) >= _NOTABLE * effect.control
        ]
        if moves:
            return " and ".join(moves).capitalize()
    if any(effect.difference for effect in (*whatif.weekly, *whatif.by_node)):
        return "Total orders, arrivals and sales show no clear change"
    return "Nothing changes"


def total_rows(whatif: WhatIf) -> list[list[str]]:
    return [
        [
            LABELS[effect.metric],
            figure(effect.control),
            figure(effect.treatment),
            _relative(effect),
            MISSING if effect.low is None else f"{figure(effect.low, True)} to {figure(effect.high, True)}",
        ]
        for effect in whatif.totals
    ]


def plan_rows(whatif: WhatIf) -> list[list[str]]:
    """No rows where the scenario has no limits."""
    if not (sides := whatif.plan):
        return []
    misses = miss_rows([side.over for side in sides], [side.under for side in sides])
    return [["Off plan", *(percent(side.wmapd) for side in sides)], *misses]


def _relative(effect: Effect) -> str:
    if not effect.control:
        return figure(effect.difference, signed=True)
    return percent(effect.difference / effect.control, signed=True)


def _weekly_charts(effects: list[Effect]) -> tuple[Chart, Chart]:
    """Both sides by week, and their difference."""
    label = LABELS[effects[0].metric]
    weeks = [day(effect.week, year=len(effects) > 52) for effect in effects if effect.week]
    sides = [
        {"name": side.title(), "x": weeks, "y": [getattr(effect, side) for effect in effects], "line": line}
        | {"mode": "lines+markers", "hovertemplate": hover("%{x}: %{y:,.1~f}")}
        for side, line in (("control", {"color": GREY, "width": 4}), ("treatment", {"color": BLUE}))
    ]
    layout = {"xaxis": {"nticks": 8}, "yaxis": {"rangemode": "tozero", "title": {"text": "Units"}}}
    gap_layout = {
        "xaxis": {"nticks": 8},
        "yaxis": {"title": {"text": "Treatment less control"}},
        "margin": {"t": 40},
    }
    return (
        Chart(f"{label} by week, on both sides", sides, layout, height=230),
        Chart(f"{label}: the difference by week", [_bars(effects, weeks, "x", "y")], gap_layout, height=230),
    )


def _bars(effects: list[Effect], labels: list[str], along: str, up: str) -> dict[str, Any]:
    margins = [0 if effect.high is None else effect.high - effect.difference for effect in effects]
    return {
        "type": "bar",
        "orientation": "v" if along == "x" else "h",
        along: labels,
        up: [effect.difference for effect in effects],
        f"error_{up}": {"array": margins, "color": INK, "thickness": 1.2, "width": 3},
        "marker": {
            "color": [BLUE if effect.difference > 0 else ORANGE for effect in effects],
            "opacity": 0.7,
        },
        "hovertemplate": hover(f"%{{{along}}}: %{{{up}:,.1~f}}"),
    }


def _curve(effects: list[Effect], sweep: str) -> Chart:
    values, gaps, low, high = (
        [getattr(effect, name) for effect in effects] for name in ("value", "difference", "low", "high")
    )
    line = {
        "x": values,
        "y": gaps,
        "mode": "lines+markers",
        "line": {"color": BLUE},
        "hovertemplate": hover("%{x}: %{y:,.1~f}"),
    }
    layout = {
        "showlegend": False,
        "xaxis": {"title": {"text": shorten(sweep, 36)}, "zeroline": False},
        "yaxis": {"title": {"text": "Treatment less control"}},
    }
    return Chart(
        f"{LABELS[effects[0].metric]} along the sweep", [*band(values, low, high, "95%"), line], layout, 240
    )


def _node_chart(effects: list[Effect]) -> Chart | None:
    if not effects:
        return None
    effects = sorted(effects, key=lambda effect: -abs(effect.difference))[:_NODES_SHOWN]
    effects.sort(key=lambda effect: effect.difference)
    names = [effect.node or "" for effect in effects]
    layout = {
        "xaxis": {"title": {"text": "Change in units arriving"}, "showgrid": True},
        "yaxis": {"tickvals": names, "ticktext": [shorten(name) for name in names], "showgrid": False},
    }
    return Chart(
        "The change in arrivals by node", [_bars(effects, names, "y", "x")], layout, 70 + 24 * len(names)
    )
