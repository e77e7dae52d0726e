"""Weigh the methods, for each kind of product, by how they did in the replay."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.demand import levels
from dockprice.estimation.demand.corrections import MeanTrees, Spread, learn_mean, learn_spread
from dockprice.estimation.demand.levels import KINDS
from dockprice.estimation.demand.replay import LEAST_LEVEL, Cases, Replay

METHODS = (*levels.METHODS, "learned correction")
_DECILES = np.arange(1, 10) / 10
_RESAMPLES = 40
_MOST_SCORED = 1500
_SEASON_WORTH = 3  # the replayed weeks at which they count as much as the default
_METHODS_WORTH = 60  # the same in product-weeks
_SETTLED_KINDS = ("giant", "steady", "lumpy", "slow")
_SETTLED_DEFAULT, _UNSETTLED_DEFAULT = np.array([[1, 1, 0, 0, 1, 0], [3, 0, 0, 0, 0, 0]]) / 3
_HALF_LIFE = 13  # weeks, of the weight that a replayed week has
# Mixtures of the learned spread and those of `State.spreads`. The first is the default.
_SPREAD_MIXTURES = (
    np.array(
        [[2, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 0, 2], [0, 0, 2, 0]]
    )
    / 2
)


class Model(NamedTuple):
    season_weights: Floats  # [the catalogue's or its own, group]: see `_season_groups`
    method_weights: Floats  # [kind, method]
    spread_weights: Floats  # [kind, spread]
    errors: Floats  # [kind, method]: the replay's error over that of the 13-week mean; NaN if not replayed
    trees: MeanTrees | None = None
    spread: Spread = Spread()

    def forecast(self, cases: Cases) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        mean = (self.by_method(cases) * self.method_weights[cases.kind]).sum(axis=1)
        mean[mean < LEAST_LEVEL] = 0
        return mean, mean * (self.by_spread(cases, mean) * self.spread_weights[cases.kind]).sum(axis=1)

    def by_method(self, cases: Cases, unseen: bool = False) -> Floats:
        means = cases.in_season(*np.take_along_axis(self.season_weights, _season_groups(cases), axis=1))
        learned = means[:, 0] if self.trees is None else self.trees.mean(cases, means[:, 0], unseen)
        return np.column_stack([means, learned])

    def by_spread(self, cases: Cases, mean: Floats) -> Floats:
        return np.column_stack([self.spread.dispersion(cases, mean), cases.spreads])


def choose_model(replay: Replay | None, span: float) -> Model:
    """With nothing to replay, the defaults stand. Totals of over a week keep their own spread."""
    model = Model(
        np.array([[1, 1, 0.25, 1], [1, 1, 0.25, 1]]),
        np.array([_SETTLED_DEFAULT if kind in _SETTLED_KINDS else _UNSETTLED_DEFAULT for kind in KINDS]),
        np.tile(_SPREAD_MIXTURES[0 if span == 1 else -1], (len(KINDS), 1)),
        np.full((len(KINDS), len(METHODS)), np.nan),
    )
    if replay is None:
        return model
    cases = replay.cases
    groups = _season_groups(cases)
    _weigh_season(model.season_weights[0], groups[0], replay, cases.levels, cases.in_season(1, 0))
    common = model.season_weights[0, groups[0]]
    _weigh_season(
        model.season_weights[1], groups[1], replay, cases.in_season(common, 0), cases.in_season(common, 1)
    )
    if span == 1:
        model = model._replace(trees=learn_mean(replay, model.by_method(cases)[:, 0]))
    means = model.by_method(cases, unseen=True)
    kinds = {kind: np.flatnonzero(cases.kind == kind) for kind in np.unique(cases.kind).tolist()}
    count = len(METHODS) - (model.trees is None)
    for kind, rows in kinds.items():
        weights, model.errors[kind, :count], trust = _weigh(replay, rows, means[rows, :count])
        model.method_weights[kind, :count] += trust * (weights - model.method_weights[kind, :count])
    if span == 1:
        mean = (means * model.method_weights[cases.kind]).sum(axis=1)
        model = model._replace(spread=learn_spread(replay, mean))
        spreads = model.by_spread(cases, mean)
        for kind, rows in kinds.items():
            model.spread_weights[kind] = _best_spread(replay, rows, mean, spreads)
    return model


def _season_groups(cases: Cases) -> Ints:
    """The groups of the catalogue's season and a product's own: 0 if mild, 1 if marked, and 2 more for a
    giant.

    Each group is judged apart, so that a mild season that was only noise does not count against Christmas.
    """
    common = np.abs(np.log(cases.common)) > np.log(1.2)
    own = (cases.trust > 0.9) & (np.abs(np.log(cases.own_season + 1e-9)) > np.log(1.6))
    return np.array([common, own]) + 2 * (cases.kind == KINDS.index("giant"))


def _weigh_season(weights: Floats, group: Ints, replay: Replay, without: Floats, within: Floats) -> None:
    """Move each group's weight towards the part of its predicted change that came true."""
    plain, seasonal = without[:, 0], within[:, 0]
    change, variance = seasonal - plain, replay.cases.dispersion * np.maximum(plain, seasonal) + LEAST_LEVEL
    for place in np.unique(group[change != 0]):
        rows = (group == place) & (change != 0)
        scaled = change[rows] / variance[rows]
        came_true = np.clip(scaled @ (replay.sold - plain)[rows] / (scaled @ change[rows] + 1e-300), 0, 1)
        evidence = min(scaled @ change[rows] / 6, len(np.unique(replay.week[rows])))  # 6 cases a week
        weights[place] += (came_true - weights[place]) * evidence / (evidence + _SEASON_WORTH)


def _weigh(replay: Replay, rows: Ints, means: Floats) -> tuple[Floats, Floats, float]:
    """The mixture of methods with the least error, each method's own error, and how far to trust them.

    Errors are squared, which favours an unbiased mean, and divided by the product's spread, so that they are
    in units. The mixture is averaged over resamples of the weeks and products, so that a lucky method gains
    little.
    """
    random = np.random.default_rng(0)
    scale = np.sqrt(replay.cases.dispersion[rows] * means.mean(axis=1) + 0.05)
    errors = (means - replay.sold[rows, None]) / np.sqrt(scale / _recency(replay)[rows])[:, None]
    week, product = replay.week[rows], replay.cases.product[rows]
    weights = np.zeros(means.shape[1])
    for _ in range(_RESAMPLES):
        chance = random.exponential(size=week.max() + 1)[week // 3]
        chance *= random.exponential(size=product.max() + 1)[product]
        weights += _least_error((errors * chance[:, None]).T @ errors) / _RESAMPLES
    # Where a few products carry most of the error, the others add little evidence.
    first = np.unique(product * (week.max() + 1) + week, return_index=True)[1]
    evidence = scale[first].sum() ** 2 / (scale[first] ** 2).sum()
    sizes = np.sqrt((errors**2).mean(axis=0)) + 1e-12
    return weights, sizes / sizes[METHODS.index("13-week mean")], evidence / (evidence + _METHODS_WORTH)


def _recency(replay: Replay) -> Floats:
    return 0.5 ** ((replay.week.max() - replay.week + replay.cases.ahead) / _HALF_LIFE)


def _least_error(products: Floats) -> Floats:
    """The weights w ≥ 0 that sum to 1 and make `w @ products @ w` least."""
    count = len(products)
    root = np.linalg.cholesky(products / (np.trace(products) + 1e-300) + 1e-9 * np.eye(count)).T
    weights = optimize.nnls(np.vstack([root, np.ones(count)]), np.eye(count + 1)[-1], maxiter=1000)[0]
    return weights / weights.sum()


def _best_spread(replay: Replay, rows: Ints, mean: Floats, spreads: Floats) -> Floats:
    """The mean of the mixtures whose pinball loss is the least, or nearly so."""
    some = np.random.default_rng(0).permutation(rows)[:_MOST_SCORED]
    mean, losses = np.maximum(mean[some, None], 1e-9), []
    for mixture in _SPREAD_MIXTURES:
        excess = np.maximum(spreads[some] @ mixture - 1, 1e-3)[:, None]
        miss = replay.sold[some, None] - _deciles(mean, excess)
        losses.append(
            np.maximum(_DECILES * miss, (_DECILES - 1) * miss).mean(axis=1) @ _recency(replay)[some]
        )
    return _SPREAD_MIXTURES[np.array(losses) <= 1.005 * min(losses)].mean(axis=0)


def _deciles(mean: Floats, excess: Floats) -> Floats:
    """Of the negative binomial, by way of the gamma distribution with the same mean and variance."""
    return stats.gamma.ppf(_DECILES, mean / (1 + excess), scale=1 + excess).round()
