"""Learn each vendor's shifts from its past deliveries.

A shift is reached in steps of yes or no. Is the delivery early? If it is, by one day, or else by two? If it
is not, does it come on its day, or else on the next? An order that is still open has answered only the steps
up to today, so it counts against its vendor without being given a day. At each step a vendor's rate is drawn
towards that of all vendors, as strongly as makes the whole history most likely (empirical Bayes).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.receiving.shifts import EARLIEST, LATEST, Shifts

_STRENGTHS = 2.0 ** np.arange(-1, 13)  # in deliveries: how much all vendors' rate may count for each of them
# Before any history, each of these counts as much as one delivery.
_USUALLY_EARLY, _USUALLY_KEPT, _USUALLY_SHORT = 0.1, 0.8, 0.0
_SHORT_FROM = 0.005  # the part that must be missing


class Past(NamedTuple):
    """By `[receipt]`. One that has not come has the least `shift` that it can still have."""

    vendor: Ints
    shift: Ints
    came: Bools
    weight: Floats  # The parts of one delivery add up to 1.
    missing: Floats  # the part of what was ordered that it lacked, or NaN


def learn_shifts(past: Past, vendors: int) -> Shifts:
    def steps(rows: Bools, step: Ints, count: int) -> tuple[Floats, Floats]:
        """By `[vendor, step]`, the deliveries that end there, and those that get that far."""
        ends = past.came[rows] & (step[rows] < count)
        place = past.vendor[rows] * (count + 1) + step[rows].clip(max=count)
        ended, left = (
            np.bincount(place, past.weight[rows] * these, vendors * (count + 1)).reshape(vendors, count + 1)
            for these in (ends, np.ones(len(ends)))
        )
        return ended[:, :-1].astype(float), ended[:, :-1] + left[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def total(amount: Floats | Bools) -> Floats:
        return np.bincount(past.vendor, past.weight * amount, vendors).astype(float)[:, None]

    is_early, is_short = past.shift < 0, past.missing >= _SHORT_FROM
    early = _rates(total(is_early), total(np.ones(len(is_early))), _USUALLY_EARLY)
    how_early = _rates(*steps(is_early, (-1 - past.shift).clip(max=EARLIEST - 1), EARLIEST), 0.5)
    how_early[:, -1] = 1
    ended, reached = steps(~is_early, past.shift, LATEST + 1)
    kept = _rates(ended[:, :1], reached[:, :1], _USUALLY_KEPT)
    how_late = _rates(
        ended[:, 1:], reached[:, 1:], _usual_for_overdue(ended.sum(axis=0), reached.sum(axis=0))
    )
    chances = np.hstack(
        [early * _first_yes(how_early)[:, ::-1], (1 - early) * _first_yes(np.hstack([kept, how_late]))]
    )
    short = _rates(total(is_short), total(~np.isnan(past.missing)), _USUALLY_SHORT)
    missing = _rates(total(np.where(is_short, past.missing, 0)), total(is_short), None)
    return Shifts(chances, short[:, 0], missing[:, 0])


def _usual_for_overdue(ended: Floats, reached: Floats) -> Floats:
    """By the days overdue, from 1: the chance of coming on that day, where few orders have got so far.

    It falls as the days pass, and is no higher than what the latter half of the days before it showed.
    """
    days = np.arange(1, LATEST + 1)
    came, waited = (own.cumsum()[days - 1] - own.cumsum()[days // 2] for own in (ended, reached))
    return np.minimum(1 / (days + 1), (came + 1 / (days + 1)) / (waited + 1))


def _first_yes(rates: Floats) -> Floats:
    """The chance that each step is the first to be answered with yes."""
    return rates * np.hstack([np.ones((len(rates), 1)), np.cumprod(1 - rates, axis=1)[:, :-1]])


def _rates(yes: Floats, asked: Floats, usual: Floats | float | None) -> Floats:
    """From counts by `[vendor, step]`, the rates with a last row for a new vendor."""
    vendor, step = np.nonzero(asked > 1e-9)
    hits, tries, steps = yes[vendor, step], asked[vendor, step], yes.shape[1]
    guess, guesses = (0.0, 1e-9) if usual is None else (usual, 1.0)

    def fit(strength: float) -> tuple[float, float, Floats]:
        say = strength / (tries + strength)  # so that one large vendor does not speak for all
        common = (np.bincount(step, say * hits, steps) + guess) / (
            np.bincount(step, say * tries, steps) + guesses
        )
        a, b = (strength * rate.clip(1e-9)[step] for rate in (common, 1 - common))
        return (
            round(float((betaln(a + hits, b + (tries - hits).clip(0)) - betaln(a, b)).sum()), 6),
            strength,
            common,
        )

    _, strength, common = max(map(fit, _STRENGTHS), key=lambda one: one[:2])
    return np.vstack([(yes + strength * common) / (asked + strength), common])
