"""Predictions that are saved with boosted trees, and made again when the trees are loaded.

One version of XGBoost can load another's model without complaint and then answer wrongly.
"""

from collections.abc import Sequence

import numpy as np
import xgboost

# Saved predictions depend on these, so they must never change. Whole numbers also serve as categories.
_LEVELS = np.array([0, 1, 2, 3, 5, 12, np.nan], np.float32)


class ChangedPredictions(ValueError):
    """The trees do not answer as they did when they were saved."""


def check_predictions(trees: xgboost.Booster) -> list[float]:
    """The answers for a few fixed rows."""
    rows, columns = np.indices((len(_LEVELS), trees.num_features()))
    return trees.inplace_predict(_LEVELS[(rows + rows * columns) % len(_LEVELS)]).tolist()


def verify(trees: xgboost.Booster, saved: Sequence[float]) -> None:
    """Models of release 0.1 have no saved predictions, and pass."""
    for then, now in zip(saved, check_predictions(trees) if saved else (), strict=True):
        if not np.isclose(now, then, rtol=1e-4, atol=1e-5):
            raise ChangedPredictions(
                f"its trees answer {now:.4g} where they answered {then:.4g} when it was saved. It is "
                f"damaged, or XGBoost {xgboost.__version__} reads it wrongly; upgrade XGBoost, or train again"
            )
