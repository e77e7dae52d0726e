"""Boosted trees whose depth and number are chosen on rows that they were not trained on.

They are chosen by learning on earlier rows and testing on later ones, three times over.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xgboost as xgb

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.durations.features import Matrix

Parameters = dict[str, Any]

SHAPES: tuple[Parameters, ...] = (
    {"max_depth": 3, "min_child_weight": 30},
    {"max_depth": 5, "min_child_weight": 30},
    {"max_depth": 7, "min_child_weight": 30},
    {"max_depth": 7, "min_child_weight": 5},
)
_FIXED = {"eta": 0.1, "seed": 0, "max_bin": 160, "tree_method": "hist"}
_MOST_ROUNDS, _STRIDE = 400, 20


class Fold(NamedTuple):
    """Row numbers to train and test on, and the features of all rows as known from the training rows."""

    train: Ints
    test: Ints
    features: Matrix


class Tuned(NamedTuple):
    parameters: Parameters
    rounds: int
    loss: float
    held_out: Floats  # predictions for the folds' test rows, end to end


def splits_in_time(rows: int) -> list[tuple[Ints, Ints]]:
    """Three tests on the later half of rows sorted by time, each trained on all that came before it."""
    edges = np.linspace(rows // 2, rows, 4).astype(np.int64)
    return [(np.arange(edges[fold]), np.arange(edges[fold], edges[fold + 1])) for fold in range(3)]


def tune(folds: Sequence[Fold], target: Floats, types: list[str], candidates: Sequence[Parameters]) -> Tuned:
    """The candidate and number of rounds with the least error on the folds' test rows."""
    data = [_matrices(fold, target, types) for fold in folds]
    actual = np.concatenate([target[fold.test] for fold in folds])
    return min((_grow(data, actual, parameters) for parameters in candidates), key=lambda tuned: tuned.loss)


def train(
    features: Matrix,
    target: Floats,
    types: list[str],
    parameters: Parameters,
    rounds: int,
    weights: Floats | None = None,
) -> xgb.Booster:
    rows = xgb.DMatrix(features, target, weight=weights, feature_types=types, enable_categorical=True)
    return xgb.train(_complete(parameters, target), rows, rounds)


def predict(booster: xgb.Booster, features: Matrix) -> Floats:
    return booster.inplace_predict(features).astype(np.float64)


def _complete(parameters: Parameters, target: np.ndarray) -> Parameters:
    return _FIXED | {"base_score": float(target.mean())} | parameters


def _matrices(fold: Fold, target: Floats, types: list[str]) -> list[xgb.DMatrix]:
    return [
        xgb.DMatrix(fold.features[rows], target[rows], feature_types=types, enable_categorical=True)
        for rows in (fold.train, fold.test)
    ]


def _grow(data: list[list[xgb.DMatrix]], actual: Floats, parameters: Parameters) -> Tuned:
    """Add trees to all folds together, until another batch of them hardly lowers the error."""
    power = 2 if parameters["objective"] == "reg:squarederror" else 1
    boosters = [xgb.Booster(_complete(parameters, pair[0].get_label()), pair) for pair in data]
    best = Tuned(parameters, 0, np.inf, actual)
    for rounds in range(_STRIDE, _MOST_ROUNDS + 1, _STRIDE):
        for booster, pair in zip(boosters, data, strict=True):
            for number in range(rounds - _STRIDE, rounds):
                booster.update(pair[0], number)
        held_out = np.concatenate(
            [booster.predict(pair[1]) for booster, pair in zip(boosters, data, strict=True)]
        )
        loss = float(np.mean(np.abs(held_out - actual) ** power))
        if loss >= best.loss * (1 - 2e-4):
            break
        best = Tuned(parameters, rounds, loss, held_out.astype(np.float64))
    return best
