"""How well a buyer copies decisions that it did not learn from."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.emulation.models import features
from dockprice.emulation.models.buyer import Buyer
from dockprice.emulation.models.decisions import Decisions
from dockprice.emulation.models.saved import Saved
from dockprice.emulation.situations import Situations

_CURVES = 200
_GOOD_R2 = 0.95
_RISE = np.linspace(0, 1, 13)

# Each function changes a situation by a degree from 0 to 1. No target and no order should fall as that degree
# rises.
_MORE: dict[str, Callable[[Situations, Floats], Situations]] = {
    "demand": lambda at, by: at._replace(mean=at.mean * 4 ** by[:, None], sd=at.sd * 4 ** by[:, None]),
    "lead time": lambda at, by: at._replace(lead_days=at.lead_days + 12 * by[:, None]),
    "transfer time": lambda at, by: at._replace(transfer_days=at.transfer_days + 6 * by),
    "review period": lambda at, by: at._replace(review_days=at.review_days + 12 * by),
    "price": lambda at, by: at._replace(price=at.price * (1 + by)),
    "service level": lambda at, by: at._replace(service_level=1 - (1 - at.service_level) / (1 + 3 * by)),
    "capacity cost": lambda at, by: at._replace(capacity_cost=at.capacity_cost - by * at.unit_cost / 2),
}


class Accuracy(Saved):
    """R² in units. None where what was decided does not vary."""

    decisions: int
    target_r2: float | None
    order_r2: float | None  # given the true target
    chained_r2: float | None  # of the order, given the emulator's own target


class Scores(Saved):
    overall: Accuracy
    segments: list[Accuracy]  # by rising volume
    violations: float  # the part of test curves on which the target or the order ever moves the wrong way
    interval_coverage: float | None  # the part of targets inside a Gaussian process's 95% intervals

    @property
    def doubts(self) -> list[str]:
        """A warning, if the decisions were copied poorly."""
        measured = [r2 for part in self.segments for r2 in (part.target_r2, part.order_r2) if r2 is not None]
        if min(measured, default=1) >= _GOOD_R2:
            return []
        return [
            f"Test R² falls to {min(measured):.2f} in one segment: the buying system may act on something "
            "that the emulator is not told, so the emulator's figures may be far off."
        ]


class Comparison(NamedTuple):
    kind: str
    scores: Scores
    decisions_per_second: float


def score(buyer: Buyer, decisions: Decisions) -> Comparison:
    situations, position = decisions.situations, (decisions.stock, decisions.on_order)
    started = time.thread_time()
    targets = buyer.targets(situations)
    chained = buyer.orders(situations, targets, *position)
    speed = len(decisions) / max(time.thread_time() - started, 1e-6)
    logged = ~np.isnan(decisions.target)
    orders = buyer.orders(situations, np.where(logged, decisions.target, targets), *position)

    def accuracy(rows: np.ndarray) -> Accuracy:
        return Accuracy(
            decisions=int(rows.sum()),
            target_r2=_r2(decisions.target[rows & logged], targets[rows & logged]),
            order_r2=_r2(decisions.ordered[rows], orders[rows]),
            chained_r2=_r2(decisions.ordered[rows], chained[rows]),
        )

    segment = buyer.target_model.segment_of(features.volume(situations))
    scores = Scores(
        overall=accuracy(segment >= 0),
        segments=[accuracy(segment == index) for index in range(len(buyer.target_model.segments))],
        violations=violations(buyer, decisions),
        interval_coverage=_coverage(buyer, decisions.take(logged)),
    )
    return Comparison(buyer.kind, scores, speed)


def violations(buyer: Buyer, decisions: Decisions) -> float:
    """End to end: from a situation, through features and segments, to the order in cases."""
    chosen = np.unique(np.linspace(0, len(decisions) - 1, _CURVES).astype(np.int64))
    points, rise = decisions.take(np.repeat(chosen, len(_RISE))), np.tile(_RISE, len(chosen))
    at, stock, on_order = points.situations, points.stock, points.on_order
    curves = [(more(at, rise), stock, on_order) for more in _MORE.values()]
    curves += [(at, stock * (1 - rise), on_order), (at, stock, on_order * (1 - rise))]
    broken = []
    for situations, *position in curves:
        targets = buyer.targets(situations)
        answers = np.reshape([targets, buyer.orders(situations, targets, *position)], (2, -1, len(_RISE)))
        broken.append((np.diff(answers) < 0).any(axis=(0, 2)))
    return float(np.mean(broken))


def _r2(true: Floats, predicted: Floats) -> float | None:
    if not len(true) or not true.var():
        return None
    return float(1 - np.mean((true - predicted) ** 2) / true.var())


def _coverage(buyer: Buyer, decisions: Decisions) -> float | None:
    if buyer.kind != "gaussian-process" or not len(decisions):
        return None
    low, high = buyer.explain_targets(decisions.situations).select("low", "high").to_numpy().round().T
    return float(np.mean((low <= decisions.target) & (decisions.target <= high)))
