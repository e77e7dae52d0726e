"""The pictures of `estimate evaluate`. One is None where the sites are too few to draw it."""

from typing import Any

import numpy as np
from sklearn.manifold import TSNE

from dockprice.estimation.durations.evaluation import (
    ALL_FEATURES,
    AVERAGE,
    BOTH_CLUSTERS,
    RAW_DYNAMIC,
    Evaluation,
    percentage_errors,
)
from dockprice.estimation.durations.features import Activity
from dockprice.estimation.durations.volumes import fitted_line
from dockprice.estimation.threads import one_thread
from dockprice.report.charts import BLUE, GREEN, GREY, INK, ORANGE, SERIES, Chart, hover

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star", "x")


def merge_distances(activity: Activity) -> Chart | None:
    distances, knee = activity.by_volume.merge_distances, activity.by_volume.knee
    if len(distances) < 3 or not distances.any():
        return None
    counts = np.arange(len(distances)) + 2
    dots = {
        "x": counts,
        "y": distances,
        "mode": "markers",
        "name": "Merge",
        "marker": {"color": BLUE, "size": 6},
    }
    lines = [
        {
            "x": counts[part],
            "y": fitted_line(distances[part]),
            "mode": "lines",
            "name": "The L-method's lines",
        }
        | {"line": {"color": ORANGE}, "showlegend": part.start is None, "hoverinfo": "skip"}
        for part in (slice(knee - 1), slice(knee - 1, None))
    ]
    mark = {"x": [knee, knee], "y": [0, distances[0]], "mode": "lines", "name": f"Knee, at {knee}"}
    return Chart(
        "The distance of each merge of volume clusters, with the knee",
        [
            dots | {"hovertemplate": hover("From %{x} clusters", "%{y:.3g}")},
            *lines,
            mark | {"line": {"color": INK, "dash": "dot", "width": 1}},
        ],
        _axes("Clusters before the merge", "Distance, in √(rows a day)"),
    )


def profile_map(activity: Activity) -> Chart | None:
    profiles, labels = activity.profiles, activity.by_profile.labels
    if not labels.any():
        return None
    with one_thread():
        points = TSNE(perplexity=min(30, len(profiles) / 4), max_iter=500, random_state=0).fit_transform(
            profiles
        )
    traces = [
        {
            "x": points[labels == label, 0],
            "y": points[labels == label, 1],
            "text": activity.names.filter(labels == label).to_list(),
            "mode": "markers",
            "showlegend": False,
            "marker": {"color": _colour(label), "symbol": _SYMBOLS[label // len(SERIES)], "size": 8},
            "hovertemplate": hover("%{text}", f"Cluster {label + 1}"),
        }
        for label in range(labels.max() + 1)
    ]
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    return Chart("Sites placed by t-SNE of their daily profiles, coloured by cluster", traces, hidden, 360)


def mean_profiles(activity: Activity) -> Chart:
    labels = activity.by_profile.labels
    hourly = activity.profiles.reshape(len(labels), 24, -1).sum(axis=2)
    largest = np.sort(np.argsort(-np.bincount(labels), kind="stable")[:10])
    traces = [
        {
            "x": np.arange(24),
            "y": hourly[labels == label].mean(axis=0),
            "mode": "lines",
            "name": f"{label + 1} ({np.sum(labels == label)})",
            "line": {"color": _colour(label), "dash": "solid" if label < len(SERIES) else "dot"},
            "hovertemplate": hover(f"Cluster {label + 1}", "%{x}:00", "%{y:.1%}"),
        }
        for label in largest
    ]
    layout = _axes("Hour of the day", "Part of the day's rows", y={"tickformat": ".0%"}, x={"dtick": 3})
    return Chart("The mean daily profile of each cluster", traces, layout, 360)


def error_curves(evaluation: Evaluation) -> Chart:
    limits, traces = np.linspace(0, 1.5, 76), []
    for method, name, line in [
        (AVERAGE, "Average", {"color": GREY}),
        (("XGBoost", BOTH_CLUSTERS), "XGBoost, clusters", {"color": ORANGE}),
        (("XGBoost", RAW_DYNAMIC), "XGBoost, raw dynamic", {"color": GREEN, "dash": "dot"}),
        (("min_mape", ALL_FEATURES), "min_mape", {"color": BLUE}),
    ]:
        errors = percentage_errors(evaluation.predictions[method], evaluation.actual)[evaluation.actual > 0]
        within = np.searchsorted(np.sort(errors), limits + 1e-6) / max(len(errors), 1)
        traces.append(
            {"x": limits, "y": within, "mode": "lines", "name": name, "line": line}
            | {"hovertemplate": hover(name, "%{y:.1%} within %{x:.0%}")}
        )
    share = {"tickformat": ".0%"}
    layout = _axes(
        "Absolute percentage error", "Test rows within it", x=share, y=share | {"range": [0, 1.02]}
    )
    return Chart("The part of test rows that each method answers within a given error", traces, layout)


def _colour(label: int) -> str:
    return SERIES[label % len(SERIES)]


def _axes(
    across: str, up: str, x: dict[str, Any] | None = None, y: dict[str, Any] | None = None
) -> dict[str, Any]:
    return {"xaxis": {"title": {"text": across}} | (x or {}), "yaxis": {"title": {"text": up}} | (y or {})}
