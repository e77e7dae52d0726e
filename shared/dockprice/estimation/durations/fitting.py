"""Fit a duration model to history.

It follows Liu et al., and departs from them here, for these reasons:

- Spectral clustering uses the Laplacian's smallest eigenvalues: The largest, which the paper names, describe
  noise.
- Volumes are square-rooted: Otherwise the spread among large sites hides the gaps between small ones.
- The knee gives one more cluster than its steep merges: Undoing n merges leaves n + 1 clusters.
- Fewer clusters than the knee, where they all stand apart: The L-method alone cuts made-up sites of 4 groups
  into 10 to 14.
- The site's usual duration is a feature, and the weekday if it helps in cross-validation: Static facts may be
  few or absent.
- Trees for the centre and spread of the log duration, and for `min_mape`: The paper gives no range. Ours
  comes from the errors on rows that were kept out of training.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.estimation.durations import features
from dockprice.estimation.durations.boosting import SHAPES, Fold, splits_in_time
from dockprice.estimation.durations.features import Activity, Matrix, StaticColumn, side_by_side
from dockprice.estimation.durations.model import DurationModel
from dockprice.estimation.durations.predictor import Predictor, fit_predictor, log_minutes, tune_centre
from dockprice.estimation.threads import one_thread

FEWEST_ROWS = 20
_LONGEST_MINUTES = 1e8
_MOST_ROWS_TO_TUNE = 120_000
_MOST_ROWS_FOR_UNFAMILIAR = 40_000


class Training(NamedTuple):
    """History in time order, as arrays by `[row]`, with what is known of its sites."""

    site: Ints  # a position in `activity`
    clock: Matrix
    minutes: Floats
    activity: Activity
    columns: list[StaticColumn]
    static: Matrix  # [site, column]
    table: pl.DataFrame  # the static facts as given, of sites without history too


def fit_durations(
    history: pl.DataFrame, sites: pl.DataFrame | None = None, progress: Progress = no_progress
) -> DurationModel:
    """Learn from `history` (`site`, `time`, `minutes`) and `sites` (`site` and any static facts)."""
    progress("Clustering sites", 0.0)
    return fit_to(study(history, sites), progress)


@one_thread()
def study(history: pl.DataFrame, sites: pl.DataFrame | None) -> Training:
    history = _checked(history).sort("time", "site", "minutes")
    activity = features.measure_activity(history)
    table = activity.names.to_frame() if sites is None else sites.with_columns(pl.col("site").cast(pl.String))
    table = table.drop_nulls("site").unique("site", keep="last").sort("site")
    facts = activity.names.to_frame().join(table, on="site", how="left", maintain_order="left")
    columns = features.static_columns(facts)
    site = features.positions(history["site"], activity.names)
    static = features.encode_static(facts, columns)
    return Training(
        site, features.clock(history), history["minutes"].to_numpy(), activity, columns, static, table
    )


@one_thread()
def fit_to(training: Training, progress: Progress = no_progress) -> DurationModel:
    every_row = np.arange(len(training.site))
    progress("Tuning trees by cross-validation", 0.15)
    types = features.feature_types(training.columns, 5)
    # Unless the weekday helps, it is made constant, so that no tree splits on it.
    training = min(
        (training._replace(clock=training.clock * np.array([1, weekday], np.float32)) for weekday in (0, 1)),
        key=lambda choice: tune_centre(_folds(choice), choice.minutes, types, SHAPES[1:2]).loss,
    )
    matrix = _with_learned(training, every_row)
    familiar = fit_predictor(matrix, training.minutes, types, _folds(training), SHAPES)
    progress("Fitting trees for sites with no history", 0.85)
    return DurationModel(
        columns=training.columns,
        listed=training.table["site"].to_list(),
        static=features.encode_static(training.table, training.columns),
        sites=training.activity.names.to_list(),
        learned=_learned(training, every_row),
        slot_shares=training.activity.profiles,
        familiar=familiar,
        unfamiliar=_fit_unfamiliar(training),
        rows=len(every_row),
    )


def tuning_splits(training: Training) -> list[tuple[Ints, Ints]]:
    """Splits in time order of the latest rows. A test leaves out sites that its training never saw."""
    skipped = max(len(training.site) - _MOST_ROWS_TO_TUNE, 0)
    splits = []
    for train, test in splits_in_time(len(training.site) - skipped):
        seen = np.isin(training.site[test + skipped], training.site[train + skipped])
        splits.append((train + skipped, (test[seen] if seen.any() else test) + skipped))
    return splits


def _folds(training: Training) -> list[Fold]:
    return [Fold(train, test, _with_learned(training, train)) for train, test in tuning_splits(training)]


def _checked(history: pl.DataFrame) -> pl.DataFrame:
    if len(history) < FEWEST_ROWS:
        raise InputError(
            f"the history has {len(history)} usable rows; a model needs at least {FEWEST_ROWS}",
            code="too-little-history",
        )
    history = history.select(pl.col("site").cast(pl.String), "time", pl.col("minutes").cast(pl.Float64))
    if len(history.drop_nulls().filter(pl.col("minutes").is_between(0, _LONGEST_MINUTES))) < len(history):
        raise InputError(
            f"every row of history needs a site, a time, and 0 to {_LONGEST_MINUTES:,.0f} minutes",
            code="bad-value",
        )
    return history


def _learned(training: Training, rows: Ints) -> Matrix:
    """`[site, 3]`: its two clusters, and its mean log duration in these rows, shrunk if they are few."""
    logs, site, count = log_minutes(training.minutes)[rows], training.site[rows], len(training.static)
    level = np.bincount(site, logs - logs.mean(), count) / (np.bincount(site, minlength=count) + 5)
    return side_by_side(training.activity.clusters, level)


def _with_learned(training: Training, rows: Ints) -> Matrix:
    site = training.site
    return side_by_side(training.static[site], training.clock, _learned(training, rows)[site])


def _fit_unfamiliar(training: Training) -> Predictor:
    """Fit the model for sites with no history, and test it on sites that are left out.

    A fifth of the rows are stripped of their static facts, so that it can also answer for a site that has
    none.
    """
    random = np.random.default_rng(0)
    rows = np.sort(random.permutation(len(training.site))[:_MOST_ROWS_FOR_UNFAMILIAR])
    site = training.site[rows]
    static = np.where(random.random((len(rows), 1)) < 0.2, np.nan, training.static[site])
    matrix = side_by_side(static, training.clock[rows])
    group = random.permutation(len(training.static))[site] % 4
    splits = [(np.flatnonzero(group != left), np.flatnonzero(group == left)) for left in np.unique(group)]
    folds = [
        Fold(train, test, matrix) for train, test in (splits if splits[1:] else splits_in_time(len(rows)))
    ]
    types = features.feature_types(training.columns, 2)
    return fit_predictor(matrix, training.minutes[rows], types, folds, SHAPES[:1])
