"""The whole distribution of a duration, given a row's features.

The log of a duration is a centre plus a spread times a residual. Trees give the centre and the spread; the
residuals' quantiles are measured on held-out rows. So quantiles are calibrated and cannot cross. The mean
has trees of its own, with the paper's squared error, and so has the point with the least MAPE, which is the
median weighted by 1 / duration.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xgboost as xgb

from dockprice.base.arrays import Floats
from dockprice.estimation.durations import boosting
from dockprice.estimation.durations.boosting import Fold, Parameters
from dockprice.estimation.durations.features import Matrix

LEVELS = (np.arange(500) + 0.5) / 500
_CENTRE = {"objective": "reg:pseudohubererror", "huber_slope": 0.25, "max_delta_step": 2}
_MEAN = {"objective": "reg:squarederror"}
_SPREAD = {"objective": "reg:squarederror", "max_depth": 3, "min_child_weight": 150}


@dataclass(frozen=True)
class Predictor:
    mean: xgb.Booster
    centre: xgb.Booster
    spread: xgb.Booster
    min_mape: xgb.Booster
    residuals: Floats  # their quantiles at LEVELS
    least_spread: float
    shortest: float  # the least duration above 0 in the history
    longest: float
    has_zeros: bool
    depth: int
    rounds: int

    def predict(self, features: Matrix, levels: Sequence[float]) -> Floats:
        """`[row, (mean, median, min_mape, *levels)]`."""
        centre = boosting.predict(self.centre, features)
        spread = np.maximum(boosting.predict(self.spread, features), self.least_spread)
        logs = centre[:, None] + spread[:, None] * np.interp([0.5, 0.5, *levels], LEVELS, self.residuals)
        logs[:, 1] = np.minimum(logs[:, 0], boosting.predict(self.min_mape, features))
        points = np.exp(np.minimum(logs, np.log(2 * self.longest + 1)))
        if self.has_zeros:
            points[points < (0.75 * self.shortest or np.inf)] = 0
        mean = boosting.predict(self.mean, features)
        return np.column_stack([np.clip(mean, 0 if self.has_zeros else self.shortest, self.longest), points])


def log_minutes(minutes: Floats) -> Floats:
    """Logs, with 0 taken as half of the shortest duration that was measured."""
    return np.log(np.maximum(minutes, _shortest(minutes) / 2 or 1e-9))


def tune_centre(
    folds: Sequence[Fold], minutes: Floats, types: list[str], shapes: Sequence[Parameters]
) -> boosting.Tuned:
    return boosting.tune(folds, log_minutes(minutes), types, [_CENTRE | shape for shape in shapes])


def fit_predictor(
    features: Matrix, minutes: Floats, types: list[str], folds: Sequence[Fold], shapes: Sequence[Parameters]
) -> Predictor:
    logs = log_minutes(minutes)
    centre = tune_centre(folds, minutes, types, shapes)
    centre_trees = boosting.train(features, logs, types, centre.parameters, centre.rounds)
    chosen = {name: centre.parameters[name] for name in shapes[0]}
    mean = boosting.tune(folds, minutes, types, [_MEAN | chosen])

    errors = np.concatenate([logs[fold.test] for fold in folds]) - centre.held_out
    # Held-out rows give the shape of the errors. Their median is taken out, since it is a drift of those days
    # that need not recur.
    errors += np.median(logs - boosting.predict(centre_trees, features)) - np.median(errors)
    tested = np.concatenate([fold.features[fold.test] for fold in folds])
    spread = boosting.train(tested, np.abs(errors), types, _SPREAD, 50)
    least_spread = max(0.2 * float(np.abs(errors).mean()), 1e-6)
    residuals = errors / np.maximum(boosting.predict(spread, tested), least_spread)
    return Predictor(
        mean=boosting.train(features, minutes, types, mean.parameters, mean.rounds),
        centre=centre_trees,
        spread=spread,
        min_mape=boosting.train(features, logs, types, centre.parameters, centre.rounds, _weights(minutes)),
        residuals=np.quantile(residuals, LEVELS),
        least_spread=least_spread,
        shortest=_shortest(minutes),
        longest=float(minutes.max()),
        has_zeros=bool(minutes.min() == 0),
        depth=chosen["max_depth"],
        rounds=centre.rounds,
    )


def _weights(minutes: Floats) -> Floats | None:
    """1 / duration, with a mean of 1. A few near 0 must not outweigh the rest, and a 0 has no MAPE."""
    if not minutes.any():
        return None
    weights = (minutes > 0) / np.maximum(minutes, np.quantile(minutes[minutes > 0], 0.001))
    return weights / weights.mean()


def _shortest(minutes: Floats) -> float:
    return float(minutes[minutes > 0].min()) if minutes.any() else 0.0
