"""The two learned buying models: the target position, and the order that follows from it."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.emulation.models import features
from dockprice.emulation.models.decisions import Decisions
from dockprice.emulation.models.features import ORDER, TARGET
from dockprice.emulation.models.gaussian import GaussianProcess
from dockprice.emulation.models.regressors import Examples, Line
from dockprice.emulation.models.saved import Saved
from dockprice.emulation.models.segments import Kind, SegmentedModel, volume_edges
from dockprice.emulation.situations import Situations

_MOST_EXAMPLES = 20_000
_REFINEMENTS = 8


class Buyer(Saved):
    kind: Kind
    target_model: SegmentedModel
    order_model: SegmentedModel

    @classmethod
    def fit(cls, kind: Kind, decisions: Decisions) -> "Buyer":
        logged = decisions.take(~np.isnan(decisions.target))
        inputs, volume = features.target_features(logged.situations), features.volume(logged.situations)
        edges = volume_edges(volume, logged.identity)
        # A steady product meets the same situation week after week, which is one example and not many.
        rows = _thinned(np.unique(np.column_stack([inputs, logged.target]), axis=0, return_index=True)[1])
        examples = Examples(inputs, np.log1p(logged.target), _weight(logged.target), logged.product).take(
            rows
        )
        target_model = SegmentedModel.fit(TARGET, kind, examples, volume[rows], edges)

        decisions = decisions.take(_thinned(np.arange(len(decisions))))
        volume = features.volume(decisions.situations)
        guessed = np.rint(
            target_model.predict(TARGET, features.target_features(decisions.situations), volume)
        )
        examples = _order_examples(decisions, np.where(np.isnan(decisions.target), guessed, decisions.target))
        return cls(
            kind=kind,
            target_model=target_model,
            order_model=SegmentedModel.fit(ORDER, kind, examples, volume, edges),
        )

    def targets(self, situations: Situations) -> Floats:
        """In whole units."""
        inputs, volume = features.target_features(situations), features.volume(situations)
        return np.rint(self.target_model.predict(TARGET, inputs, volume))

    def orders(self, situations: Situations, target: Floats, stock: Floats, on_order: Floats) -> Floats:
        """In whole cases, within the product's minimum and maximum."""
        inputs = features.order_features(situations, target, stock, on_order)
        return features.within_terms(
            situations, self.order_model.predict(ORDER, inputs, features.volume(situations))
        )

    def explain_targets(self, situations: Situations) -> pl.DataFrame:
        """A Gaussian process's targets, with 95% intervals, and the factor that each feature multiplies by.

        `baseline` times all the factors is the target plus one.
        """
        inputs = features.target_features(situations)
        segment = self.target_model.segment_of(features.volume(situations))
        centre, spread, scale = np.zeros((3, len(inputs)))
        parts = np.zeros(inputs.shape)
        for index, model in enumerate(self.target_model.segments):
            if not isinstance(model.regressor, GaussianProcess):
                raise ValueError(f"only a gaussian-process can explain its targets, and this is {self.kind}")
            rows, process = segment == index, model.regressor
            centre[rows], spread[rows] = process.predict(inputs[rows]), 1.96 * process.deviation(inputs[rows])
            parts[rows], scale[rows] = process.parts(inputs[rows]), model.scale
        target, low, high = (scale * TARGET.to_units(centre + side * spread, inputs) for side in (0, -1, 1))
        columns = {
            "target_position": target,
            "low": low,
            "high": high,
            "baseline": (target + 1) / np.exp(parts.sum(1)),
        }
        return pl.DataFrame(
            columns
            | {feature.name: np.exp(part) for feature, part in zip(TARGET.features, parts.T, strict=True)}
        )


def _order_examples(decisions: Decisions, target: Floats) -> Examples:
    """Examples of the units that the buyer wanted, before packs and limits acted on them.

    An order shows only the range in which those lay. Each example starts at the point of that range that is
    nearest the shortfall, and is then moved towards a line through all the examples. The model thus learns
    what was wanted, and a what-if can change the limits.
    """
    inputs = features.order_features(decisions.situations, target, decisions.stock, decisions.on_order)
    least, most = np.array(features.wanted_between(decisions.situations, decisions.ordered)) / np.maximum(
        target, 1
    )
    examples = Examples(inputs, inputs[:, 1].clip(least, most), _weight(target), decisions.product)
    for _ in range(_REFINEMENTS):
        line = Line.fit(examples, np.array([feature.direction for feature in ORDER.features]))
        examples = examples._replace(label=line.predict(inputs).clip(least, most))
    return examples


def _weight(target: Floats) -> Floats:
    """Each example's weight. Large products matter more, and rounding to whole units blurs them less."""
    return np.sqrt(1 + target)


def _thinned(rows: Ints) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_EXAMPLES])
