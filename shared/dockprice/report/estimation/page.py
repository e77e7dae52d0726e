"""The files of `estimate evaluate`."""

import json
import math
from pathlib import Path

import polars as pl

from dockprice.estimation.durations.evaluation import ALL_FEATURES, AVERAGE, SITE_MEDIAN, Evaluation
from dockprice.report.estimation import charts
from dockprice.report.page import write_page
from dockprice.report.summary import write_summary
from dockprice.report.wording import figure, number, percent
from dockprice.tables import write_table

HEADER = ("Method", "Unanswered", "MAPE", "MAE", "Bias")


def write_evaluation(evaluation: Evaluation, folder: Path) -> None:
    activity, scores = evaluation.activity, _scores(evaluation)
    write_table(evaluation.comparison.with_columns(pl.col(pl.Float64).round(5)), folder / "comparison.csv")
    volume, profile = activity.clusters.T + 1
    sites = {"site": activity.names, "daily_volume": activity.volumes.round(3)}
    write_table(
        pl.DataFrame(sites | {"volume_cluster": volume, "profile_cluster": profile}), folder / "clusters.csv"
    )
    summary = {
        "format_version": 1,
        "split": str(evaluation.split),
        "training_rows": evaluation.training_rows,
        "test_rows": len(evaluation.actual),
        "p10_to_p90_coverage": evaluation.coverage,
        "volume_clusters": int(volume.max()),
        "profile_clusters": int(profile.max()),
        "cluster_mape_gain": _finite(evaluation.cluster_gain),
        "cluster_mape_gain_standard_error": _finite(evaluation.cluster_gain_error),
        "verdict": evaluation.verdict,
    }
    write_summary(folder, json.dumps(summary, indent=2))
    write_page(
        folder / "report.html",
        "estimation/page.html",
        evaluation=evaluation,
        summary=summary,
        ours={method: row for (method, given), row in scores.items() if given == ALL_FEATURES},
        average=scores[AVERAGE],
        site_median=scores[SITE_MEDIAN],
        header=(*HEADER, "MAPE, common rows", "MAE, common rows"),
        rows=[
            [*cells, number(row["mape_common"], 4), figure(row["mae_common"])]
            for cells, row in zip(comparison_rows(evaluation), scores.values(), strict=True)
        ],
        feature_sets=[
            [given, number(scores["XGBoost", given]["mape"], 4), number(row["mape"], 4)]
            for (method, given), row in scores.items()
            if method == "CART"
        ],
        merges=charts.merge_distances(activity),
        profile_map=charts.profile_map(activity),
        profiles=charts.mean_profiles(activity),
        errors=charts.error_curves(evaluation),
    )


def comparison_rows(evaluation: Evaluation) -> list[list[str]]:
    """The cells under `HEADER`."""
    return [
        [
            method if given == ALL_FEATURES else f"{method} ({given})",
            number(row["unanswered"]),
            number(row["mape"], 4),
            figure(row["mae"]),
            percent(row["bias"], signed=True),
        ]
        for (method, given), row in _scores(evaluation).items()
    ]


def _scores(evaluation: Evaluation) -> dict[tuple[str, str], dict]:
    return {(row["method"], row["features"]): row for row in evaluation.comparison.iter_rows(named=True)}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
