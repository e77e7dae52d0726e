"""A model for each segment of volume, joined so that growing into the next never lowers the answer."""

from typing import Literal, get_args

import numpy as np
from pydantic import Field
from scipy.cluster import vq

from dockprice.base.arrays import Floats, Ints
from dockprice.emulation.models.features import Task
from dockprice.emulation.models.gaussian import GaussianProcess
from dockprice.emulation.models.regressors import Examples, Line, Trees
from dockprice.emulation.models.saved import Saved

Kind = Literal["monotone-linear", "xgboost", "monotone-xgboost", "gaussian-process"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_SEGMENTS = 3
_FEWEST_PRODUCTS = 60
_HEADROOM = 0.2  # in logarithms: how far a segment's model is trusted beyond its largest product


class Segment(Saved):
    regressor: Line | Trees | GaussianProcess = Field(discriminator="form")
    # The most that each feature in units may be, so that a model of small products keeps to small answers.
    caps: list[float | None]
    scale: float = 1.0  # makes the total right, which a fit in logarithms or parts does not

    def predict(self, task: Task, features: Floats) -> Floats:
        features = self.capped(features)
        return self.scale * task.to_units(self.regressor.predict(features), features)

    def capped(self, features: Floats) -> Floats:
        return np.fmin(features, np.array(self.caps, dtype=float))


class SegmentedModel(Saved):
    monotone: bool
    edges: list[float]  # weekly units between segments
    segments: list[Segment]

    @classmethod
    def fit(
        cls, task: Task, kind: Kind, examples: Examples, volume: Floats, edges: list[float]
    ) -> "SegmentedModel":
        monotone, segment = kind.startswith("monotone"), np.searchsorted(edges, volume)
        sized = np.array([feature.sized for feature in task.features])
        segments = []
        for index in range(len(edges) + 1):
            own = segment == index
            capping = sized & monotone & (index < len(edges))
            caps = np.where(capping, np.quantile(examples.features[own], 0.999, axis=0) + _HEADROOM, np.inf)
            # A monotone model is also asked about larger products that fit under its caps, so it learns from
            # them too.
            heard = (segment > index) & monotone & (examples.features <= caps)[:, sized].any(axis=1)
            fitted = Segment(
                regressor=_regressor(task, kind, examples.take(own | heard)),
                caps=[cap if np.isfinite(cap) else None for cap in caps.tolist()],
            )
            segments.append(_rescaled(task, fitted, examples.take(own)))
        return cls(monotone=monotone, edges=edges, segments=segments)

    def segment_of(self, volume: Floats) -> Ints:
        return np.searchsorted(self.edges, volume)

    def predict(self, task: Task, features: Floats, volume: Floats) -> Floats:
        """In units. A monotone model gives the largest answer of a product's own and all lower segments."""
        segment, units = self.segment_of(volume), np.zeros(len(volume))
        for index, model in enumerate(self.segments):
            rows = np.flatnonzero(segment >= index if self.monotone else segment == index)
            units[rows] = np.maximum(units[rows], model.predict(task, features[rows]))
        return units


def volume_edges(volume: Floats, product: Ints) -> list[float]:
    """Boundaries from k-means on log volume, with fewer segments where there are too few products."""
    logs = np.log1p(volume)
    for count in range(_SEGMENTS, 1, -1):
        centres = np.sort(vq.kmeans(logs, np.quantile(logs, (np.arange(count) + 0.5) / count))[0])
        edges = np.expm1((centres[1:] + centres[:-1]) / 2)
        segment = np.searchsorted(edges, volume)
        if min(len(np.unique(product[segment == index])) for index in range(count)) >= _FEWEST_PRODUCTS:
            return edges.tolist()
    return []


def _regressor(task: Task, kind: Kind, examples: Examples) -> Line | Trees | GaussianProcess:
    directions = np.array([feature.direction for feature in task.features])
    line = Line.fit(examples, directions)
    if kind == "monotone-linear":
        return line
    if kind == "gaussian-process":
        return GaussianProcess.fit(examples, line)
    return Trees.fit(examples, line, directions * (kind == "monotone-xgboost"))


def _rescaled(task: Task, segment: Segment, examples: Examples) -> Segment:
    true = task.to_units(examples.label, examples.features).sum()
    predicted = segment.predict(task, examples.features).sum()
    return segment.model_copy(update={"scale": float(true / predicted) if predicted > 0 else 1.0})
