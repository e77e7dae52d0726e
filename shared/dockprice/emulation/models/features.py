"""The inputs of the two buying models, and the direction in which each may move the answer.

Trees are flat between their splits and beyond their data, so both models work on a scale that is free of a
product's size: the target in logarithms, and the order as a part of the target. A rise in demand, a time or
the price moves every feature its own way or not at all, which is what makes the whole chain monotone.

Demand's variability has no fixed direction, because the stock that very erratic demand needs can fall as it
grows more erratic still. Minimums, case packs and maximums are applied as rules, so that a what-if can change
them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from dockprice.base.arrays import Floats
from dockprice.emulation.situations import Situations

UP, FREE, DOWN = 1, 0, -1
_SPAN_DAYS = 56


class Feature(NamedTuple):
    name: str
    direction: int
    sized: bool = False  # the logarithm of a number of units


class Task(NamedTuple):
    """What one model learns. `to_units(prediction, features)` never falls as the prediction rises."""

    features: tuple[Feature, ...]
    to_units: Callable[[Floats, Floats], Floats]


TARGET = Task(
    (
        Feature("demand next week", UP, sized=True),
        Feature("demand over 4 weeks", UP, sized=True),
        Feature("demand over 8 weeks", UP, sized=True),
        Feature("demand over the cover", UP, sized=True),
        Feature("demand over the cover, at the service level", UP, sized=True),
        Feature("demand over the cover, at its highest", UP, sized=True),
        Feature("demand's variability", FREE),
        Feature("demand's steadiness over the cover", UP),
        Feature("lead time", UP),
        Feature("longest lead times", UP),
        Feature("transfer time", UP),
        Feature("review period", UP),
        Feature("service level", UP),
        Feature("price", UP),
        Feature("margin", UP),
        Feature("capacity cost", DOWN),
    ),
    lambda prediction, _: np.expm1(prediction.clip(0, 35)),
)

ORDER = Task(
    (
        Feature("target position", UP, sized=True),
        Feature("shortfall", UP),
        Feature("stock", DOWN),
        Feature("open orders", DOWN),
        Feature("capacity cost", DOWN),
    ),
    lambda prediction, features: np.expm1(features[:, 0]) * np.maximum(prediction, 0),
)


def volume(situations: Situations) -> Floats:
    """Weekly demand over the next eight weeks, by which products are segmented."""
    return situations.sum_ahead(situations.mean, _SPAN_DAYS)[:, 0] * 7 / _SPAN_DAYS


def target_features(situations: Situations) -> Floats:
    """`[review, feature]`. The cover is lead time, transfer time and review period together."""
    cover = situations.lead_days + (situations.transfer_days + situations.review_days)[:, None]
    spans = situations.sum_ahead(situations.mean, np.array([7, 28, _SPAN_DAYS]))
    mean = situations.sum_ahead(situations.mean, cover).mean(axis=1)
    variance = situations.sum_ahead(situations.sd**2, cover).mean(axis=1)
    sd = np.sqrt(variance + (spans[:, 2] / _SPAN_DAYS * situations.lead_sd) ** 2)
    score = special.ndtri(situations.service_level)
    spread = variability(situations)
    shape = cover.mean(axis=1) / 7 / np.maximum(spread, 1e-3) ** 2
    columns = [
        *np.log1p([*spans.T, mean, mean + np.maximum(score, 0) * sd, mean + 3 * sd]),
        np.log1p(spread),
        shape / (shape + 0.2),
        np.log(situations.lead_days.mean(axis=1) + 7),
        np.log(situations.lead_days[:, -1] + 7),
        np.log(situations.transfer_days + 7),
        np.log(situations.review_days + 7),
        score,
        np.log(np.maximum(situations.price, 1e-6)),
        np.maximum(1 - situations.unit_cost / np.maximum(situations.price, 1e-6), -1),
        _relative_cost(situations),
    ]
    # Rounding keeps the last bits of a ratio that should not have changed from crossing a tree's split.
    return np.column_stack(columns).round(9)


def order_features(situations: Situations, target: Floats, stock: Floats, on_order: Floats) -> Floats:
    """`[review, feature]`, with units as parts of the target."""
    scale = np.maximum(target, 1e-9)
    shortfall = np.maximum(target - stock - on_order, 0)
    parts = np.minimum(np.array([shortfall, stock, on_order]) / scale, 3)
    return np.column_stack([np.log1p(target), *parts, _relative_cost(situations)])


def within_terms(situations: Situations, wanted: Floats) -> Floats:
    """The order after its minimum, case pack and maximum. These rules are known, so they are not learned."""
    wanted, pack = np.rint(wanted), situations.case_pack
    cases = np.minimum(
        np.ceil(np.maximum(wanted, situations.min_order) / pack), np.floor(situations.max_order / pack)
    )
    return np.where(wanted > 0, cases * pack, 0.0)


def wanted_between(situations: Situations, ordered: Floats) -> tuple[Floats, Floats]:
    """The least and most that may have been wanted, where `within_terms` gave `ordered`."""
    pack = situations.case_pack
    least = np.where(ordered - pack < situations.min_order, 1, np.maximum(ordered - pack + 1, 1))
    most = np.where(ordered + pack > situations.max_order, np.inf, ordered)
    return np.where(ordered > 0, np.minimum(least, ordered), -np.inf), most


def variability(situations: Situations) -> Floats:
    """The mean over the coming weeks of sd / mean, which no scaling of any week's demand changes."""
    selling = situations.mean > 0
    ratio = np.minimum(situations.sd / np.where(selling, situations.mean, np.inf), 20)
    weeks = situations.sum_ahead(selling.astype(float), _SPAN_DAYS)
    return (situations.sum_ahead(ratio, _SPAN_DAYS) / np.maximum(weeks, 1e-9))[:, 0]


def _relative_cost(situations: Situations) -> Floats:
    return np.tanh(situations.capacity_cost / np.maximum(situations.unit_cost, 1e-9))
