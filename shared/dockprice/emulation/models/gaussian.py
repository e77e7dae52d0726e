"""An additive Gaussian process: a line, plus a smooth curve in each feature.

Each curve has a squared-exponential kernel, taken at a few inducing points so that the cost is linear in the
number of examples. Curves are centred on the training data, which makes each feature's part unique. Their
variances and the noise maximise the marginal likelihood, by MacKay's updates.
"""

from typing import Literal

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.emulation.models.regressors import Examples, Line
from dockprice.emulation.models.saved import Saved

_POINTS = 12
_UPDATES = 15


class Curve(Saved):
    """A basis in which one feature's kernel is the identity."""

    points: list[float]
    length: float
    whitening: list[list[float]]
    centre: list[float]  # the basis's mean over the training data
    mean_value: float

    @classmethod
    def through(cls, values: Floats) -> "Curve":
        low, high = np.quantile(values, [0.001, 0.999])
        points = np.linspace(low, high, _POINTS)
        length = max(1.5 * (points[1] - points[0]), 1e-6)
        variances, vectors = np.linalg.eigh(_kernel(points, points, length))
        kept = variances > 1e-6
        whitening = vectors[:, kept] / np.sqrt(variances[kept])
        return cls(
            points=points.tolist(),
            length=length,
            whitening=whitening.tolist(),
            centre=(_kernel(values, points, length) @ whitening).mean(axis=0).tolist(),
            mean_value=values.mean(),
        )

    def basis(self, values: Floats) -> Floats:
        return _kernel(values, np.array(self.points), self.length) @ np.array(self.whitening) - self.centre


class GaussianProcess(Saved):
    form: Literal["gaussian"] = "gaussian"
    line: Line
    curves: list[Curve]
    weights: list[float]  # the posterior mean: of a constant, then of each curve's basis
    covariance: list[list[float]]
    noise_variance: float

    @classmethod
    def fit(cls, examples: Examples, line: Line) -> "GaussianProcess":
        curves = [Curve.through(column) for column in examples.features.T]
        design, owner = _design(curves, examples.features), _owners(curves)
        rest = examples.label - line.predict(examples.features)
        gram, moment, noise = design.T @ design, design.T @ rest, max(float(rest.var()), 1e-10)
        priors = np.full(len(curves) + 1, noise)
        for _ in range(_UPDATES):
            covariance = np.linalg.inv(gram / noise + np.diag(1 / priors[owner]))
            weights = covariance @ moment / noise
            determined = np.bincount(owner, 1 - np.diag(covariance) / priors[owner])
            priors = (np.bincount(owner, weights**2) / np.maximum(determined, 1e-9)).clip(1e-12, 1e2)
            noise = max(np.sum((rest - design @ weights) ** 2) / max(len(rest) - determined.sum(), 1), 1e-10)
        return cls(
            line=line,
            curves=curves,
            weights=weights.tolist(),
            covariance=covariance.tolist(),
            noise_variance=noise,
        )

    def predict(self, features: Floats) -> Floats:
        return self.line.predict(features) + (_design(self.curves, features) * self.weights).sum(axis=1)

    def deviation(self, features: Floats) -> Floats:
        """The standard deviation of a new decision about its prediction."""
        design = _design(self.curves, features)
        return np.sqrt(np.maximum(((design @ self.covariance) * design).sum(axis=1), 0) + self.noise_variance)

    def parts(self, features: Floats) -> Floats:
        """`[example, feature]`. With a constant they add up to the prediction."""
        members = _owners(self.curves)[:, None] == np.arange(1, len(self.curves) + 1)
        straight = (features - [curve.mean_value for curve in self.curves]) * self.line.slopes
        return straight + (_design(self.curves, features) * self.weights) @ members


def _kernel(values: Floats, points: Floats, length: float) -> Floats:
    return np.exp(-0.5 * np.minimum(((values[:, None] - points) / length) ** 2, 200))


def _design(curves: list[Curve], features: Floats) -> Floats:
    bases = (curve.basis(column) for curve, column in zip(curves, features.T, strict=True))
    return np.column_stack([np.ones(len(features)), *bases])


def _owners(curves: list[Curve]) -> np.ndarray:
    """For each column of the design, 0 for the constant and otherwise its feature's place, from 1."""
    return np.repeat(np.arange(len(curves) + 1), [1, *(len(curve.centre) for curve in curves)])
