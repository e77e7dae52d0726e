"""Two kinds of model: a straight line whose slopes have fixed signs, and boosted trees.

Both are saved as they are.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import xgboost
from pydantic import Field
from scipy import optimize

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.tree_checks import check_predictions, verify
from dockprice.emulation.models.saved import Saved

# Squared error only: the absolute and quantile objectives reset their leaves after a tree is grown, and that
# breaks monotone constraints. One thread gives the same trees on every machine.
_BOOSTING = {"objective": "reg:squarederror", "base_score": 0, "max_depth": 5, "eta": 0.15, "nthread": 1}
_MOST_ROUNDS = 200
_NEGLIGIBLE_ERROR = 1e-4


class Examples(NamedTuple):
    features: Floats  # [example, feature]
    label: Floats
    weight: Floats
    product: Ints

    def take(self, rows: Ints | Bools) -> "Examples":
        return Examples._make(column[rows] for column in self)


class Line(Saved):
    form: Literal["line"] = "line"
    slopes: list[float]
    intercept: float

    @classmethod
    def fit(cls, examples: Examples, directions: Ints) -> "Line":
        """Least squares, with each slope of its direction's sign (0 leaves it free)."""
        weight = examples.weight / examples.weight.sum()
        table = np.column_stack([examples.features, examples.label])
        centre = weight @ table
        triangle = np.linalg.qr((table - centre) * np.sqrt(weight)[:, None], mode="r")
        ridge = 1e-4 * np.eye(len(directions), len(directions) + 1)
        system = np.vstack([triangle, ridge])
        bounds = np.where(directions > 0, 0, -np.inf), np.where(directions < 0, 0, np.inf)
        slopes = optimize.lsq_linear(system[:, :-1], system[:, -1], bounds, method="bvls").x.clip(*bounds)
        slopes[np.abs(slopes) < 1e-7] = 0
        return cls(slopes=slopes.tolist(), intercept=centre[-1] - centre[:-1] @ slopes)

    def predict(self, features: Floats) -> Floats:
        # Column by column, so that a row's sum does not depend on which other rows came with it.
        total = np.full(len(features), self.intercept)
        for slope, column in zip(self.slopes, features.T, strict=True):
            total += slope * column
        return total


class Trees(Saved):
    """Trees on what a line leaves. The line keeps the answer moving between splits and beyond the data."""

    form: Literal["trees"] = "trees"
    line: Line
    booster: bytes  # in XGBoost's UBJSON format; empty where no tree helped
    checks: list[float] = Field(default_factory=list)  # see `tree_checks`

    @classmethod
    def fit(cls, examples: Examples, line: Line, directions: Ints) -> "Trees":
        """Monotone trees cannot take back a slope that is too steep, so a flatter line is tried as well."""
        best, least_error = None, np.inf
        for kept in (1.0, 0.8, 0.0) if directions.any() else (1.0,):
            flatter = Line(slopes=[kept * slope for slope in line.slopes], intercept=0)
            rest = np.average(examples.label - flatter.predict(examples.features), weights=examples.weight)
            trees, error = cls._boost(examples, Line(slopes=flatter.slopes, intercept=rest), directions)
            if error < 0.8 * least_error:
                best, least_error = trees, error
            if best is not trees or error < _NEGLIGIBLE_ERROR:
                break
        assert best is not None
        return best

    @classmethod
    def _boost(cls, examples: Examples, line: Line, directions: Ints) -> tuple["Trees", float]:
        """Add trees for as long as they help on a fifth of the products, and give the error there."""
        products = np.unique(examples.product, return_inverse=True)[1]
        checked = (products if products.max() >= 9 else np.arange(len(products))) % 5 == 0
        rest = examples._replace(label=examples.label - line.predict(examples.features))
        learning, checking = rest.take(~checked), rest.take(checked)
        error = float(np.sqrt(np.average(checking.label**2, weights=checking.weight)))
        if error < _NEGLIGIBLE_ERROR or len(learning.label) < 20:
            return cls(line=line, booster=b""), error
        booster = xgboost.train(
            _BOOSTING | {"monotone_constraints": tuple(directions.tolist()), "min_child_weight": 5},
            _matrix(learning),
            _MOST_ROUNDS,
            evals=[(_matrix(checking), "checking")],
            callbacks=[xgboost.callback.EarlyStopping(rounds=10, min_delta=1e-3 * error, save_best=True)],
            verbose_eval=False,
        )
        if booster.best_score > 0.98 * error:
            return cls(line=line, booster=b""), error
        saved = bytes(booster.save_raw("ubj"))
        return cls(line=line, booster=saved, checks=check_predictions(booster)), booster.best_score

    def predict(self, features: Floats) -> Floats:
        straight = self.line.predict(features)
        return (
            straight + self._loaded.inplace_predict(features) if self.booster and len(features) else straight
        )

    @cached_property
    def _loaded(self) -> xgboost.Booster:
        trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(self.booster))
        verify(trees, self.checks)
        return trees


def _matrix(examples: Examples) -> xgboost.DMatrix:
    weight = examples.weight / examples.weight.mean()
    return xgboost.DMatrix(examples.features, examples.label, weight=weight, nthread=1)
