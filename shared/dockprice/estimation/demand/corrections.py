"""What a replay of the history teaches about the mean and the variance that follow a product's level."""

from typing import NamedTuple

import numpy as np
import xgboost as xgb
from scipy import optimize, special

from dockprice.base.arrays import Floats
from dockprice.estimation.demand.replay import LEAST_LEVEL, Cases, Replay, overall_ratio

_FEWEST_CASES_FOR_TREES = 10_000
_SHAPE = {"max_depth": 4, "max_bin": 64}
_MEAN_TREES = _SHAPE | {
    "objective": "reg:tweedie",
    "tweedie_variance_power": 1.4,
    "min_child_weight": 300,
    "eta": 0.1,
}
_VARIANCE_TREES = _SHAPE | {"min_child_weight": 200, "eta": 0.15}
_SURPRISE = np.log(0.005)  # the log of the chance of a week that no spread would foresee
_USUAL_WEIGHTS = np.log([1.0, 0.01, 0.003, 0.3])  # of `_variance_terms`, before any evidence


class MeanTrees(NamedTuple):
    """Two sets of trees, each taught on half of the products, so that each can be judged on the others."""

    halves: tuple[xgb.Booster, ...]

    def mean(self, cases: Cases, level: Floats, unseen: bool = False) -> Floats:
        first, second = (_factor(trees, cases) for trees in self.halves)
        if unseen:
            return level * np.where(cases.product % 2, first, second) ** _correction_weight(cases)
        # They were taught how products fare against each other, and know nothing of the total.
        factor = (first + second) / 2
        return level * (factor / overall_ratio(level, level * factor)) ** _correction_weight(cases)


class Spread(NamedTuple):
    weights: Floats = _USUAL_WEIGHTS
    trees: xgb.Booster | None = None

    def dispersion(self, cases: Cases, mean: Floats) -> Floats:
        """Variance over mean."""
        excess = _excess(self.weights, _variance_terms(cases, mean))
        if self.trees is not None:
            excess *= np.exp(_factor(self.trees, cases) * _correction_weight(cases))
        return 1 + excess


def learn_mean(replay: Replay, level: Floats) -> MeanTrees | None:
    """None where there are too few cases."""
    halves = [(level > LEAST_LEVEL) & (replay.cases.product % 2 == half) for half in (0, 1)]
    if 2 * min(half.sum() for half in halves) < _FEWEST_CASES_FOR_TREES:
        return None
    margin = level * replay.overall
    rows = (
        xgb.DMatrix(replay.cases.signs[half], replay.sold[half], base_margin=np.log(margin[half]))
        for half in halves
    )
    return MeanTrees(tuple(xgb.train(_MEAN_TREES, half, 80) for half in rows))


def learn_spread(replay: Replay, mean: Floats) -> Spread:
    """The variance is the most likely one under the negative binomial that the simulator draws from."""
    selling = mean > LEAST_LEVEL
    if not selling.any():
        return Spread()
    cases, sold, mean = replay.cases.take(selling), replay.sold[selling], mean[selling]
    terms, some = _variance_terms(cases, mean), slice(None, None, len(sold) // 30_000 + 1)
    weights = _learn_weights(terms[some], mean[some], sold[some])
    if len(sold) < _FEWEST_CASES_FOR_TREES:
        return Spread(weights)

    def slope(log_excess: np.ndarray, _: xgb.DMatrix) -> tuple[Floats, Floats]:
        excess = np.exp(log_excess.astype(np.float64))
        size = mean / excess
        rise = sold - (size + sold) * excess / (1 + excess)
        rise -= size * (special.digamma(sold + size) - special.digamma(size) - np.log1p(excess))
        return -np.clip(rise, -5, 20), np.full(len(rise), 0.5)

    rows = xgb.DMatrix(cases.signs, sold, base_margin=np.log(_excess(weights, terms)))
    return Spread(weights, xgb.train(_VARIANCE_TREES, rows, 50, obj=slope))


def _factor(trees: xgb.Booster, cases: Cases) -> Floats:
    return trees.inplace_predict(cases.signs, base_margin=np.zeros(len(cases.age))).astype(np.float64)


def _correction_weight(cases: Cases) -> Floats:
    """The weight of the trees' correction.

    Out of season, a product looks as if it had stopped. The correction therefore counts for little where the
    season adds much.
    """
    return 1 / np.maximum(cases.own_season / 2, 1)


def _variance_terms(cases: Cases, mean: Floats) -> Floats:
    """The parts of the variance, each divided by the mean.

    They stand for lumpy orders, a level that drifts, its further drift in later weeks, and a level that has
    been seen only briefly.
    """
    return np.column_stack([cases.dispersion, mean, mean * cases.ahead, mean / (cases.age + 1)])


def _excess(weights: Floats, terms: Floats) -> Floats:
    """Variance over mean, less Poisson's 1."""
    return np.maximum(terms @ np.exp(weights) - 1, 0.05)


def _learn_weights(terms: Floats, mean: Floats, sold: Floats) -> Floats:
    def cost(weights: Floats) -> float:
        excess = _excess(weights, terms)
        size = mean / excess
        likelihood = special.gammaln(sold + size) - special.gammaln(size)
        likelihood += sold * np.log(excess) - (size + sold) * np.log1p(excess)
        # A product that stopped or took off all at once must not widen the spread of every other.
        likelihood = np.logaddexp(
            likelihood - special.gammaln(sold + 1), _SURPRISE - np.log1p(np.maximum(mean, sold))
        )
        return (2 * np.sum((weights - _USUAL_WEIGHTS) ** 2) - likelihood.sum()) / len(mean)

    bounds = [(usual - 6, usual + 5) for usual in _USUAL_WEIGHTS]
    return optimize.minimize(cost, _USUAL_WEIGHTS, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-5}).x
