"""What will really happen at the docks, before and after the changes, in worlds that did not choose them.

A delivery's worlds follow from its order's name, so the same inputs give the same bytes.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.receiving.docks import work
from dockprice.scenario.references import ints
from dockprice.scheduling.chance.choosing import gains, move_best_first
from dockprice.scheduling.chance.kernel import Prices, Worlds
from dockprice.scheduling.chance.periods import money_prices
from dockprice.scheduling.chance.worlds import FOR_REPORTING, Conditions


class Outlook(NamedTuple):
    """By `[cell]`, means over the worlds unless the name says otherwise."""

    load: Floats
    p10: Floats
    p90: Floats
    chance_over: Floats
    over: Floats
    overtime: Floats
    overtime_p90: Floats
    waiting: Floats
    queue: Floats  # when the day or week begins
    cost: Floats


class Forecast(NamedTuple):
    before: Outlook
    after: Outlook
    moved: Ints  # the deliveries that change, the best first
    gain: Floats  # of each of those: what the schedule would lose without it
    gain_so_far: Floats  # what it and those before it gain together


def outlook(conditions: Conditions, deliveries: pl.DataFrame, size: Floats) -> Outlook:
    return _outlook(conditions, as_booked(conditions, deliveries, size))


def as_booked(conditions: Conditions, deliveries: pl.DataFrame, size: Floats) -> Worlds:
    """If each comes to its `_node` for its `arrival`."""
    own, prices = np.arange(len(size) + 1), money_prices(conditions.limits, conditions.periods)
    places = ints(deliveries["_node"]), ints(deliveries["arrival"])
    return conditions.draw(deliveries, size, own, *places, own[:-1], prices, FOR_REPORTING)


def forecast(
    conditions: Conditions,
    unchanged: tuple[pl.DataFrame, Floats],
    deliveries: pl.DataFrame,
    size: Floats,
    prices: Prices,
) -> Forecast:
    """The `deliveries` that are `moved` go from `_node` and `arrival` to `_new_node` and `new_arrival`.

    Gains are at these `prices`. `unchanged` is the book before any order was split, joined or topped up.
    """
    node, day = (
        np.column_stack([ints(deliveries[name]) for name in pair]).ravel()
        for pair in (("_node", "_new_node"), ("arrival", "new_arrival"))
    )
    start = 2 * np.arange(len(size) + 1)
    old, new = start[:-1], start[:-1] + deliveries["moved"].to_numpy()
    worlds = conditions.draw(deliveries, size, start, node, day, old, prices, FOR_REPORTING)
    same = len(unchanged[1]) == len(size) and (unchanged[1] == size).all()
    before = _outlook(conditions, worlds) if same else outlook(conditions, *unchanged)
    moved, gained = move_best_first(worlds, new)
    return Forecast(
        before, _outlook(conditions, worlds), moved, -gains(worlds, moved, old[moved], False), gained.cumsum()
    )


def _outlook(conditions: Conditions, worlds: Worlds) -> Outlook:
    load, (cell, docks) = worlds.load.round(7), conditions.periods
    done, over = work(docks, load), (load - docks.limit[:, None]).clip(0)
    overtime, waiting, prices = (
        done.overtime.mean(axis=1),
        done.waiting.mean(axis=1),
        money_prices(conditions.limits, conditions.periods),
    )
    p10, p90 = np.quantile(load, [0.1, 0.9], axis=1, method="inverted_cdf")
    figures = np.zeros((len(Outlook._fields), len(conditions.limits.cells)))
    figures[:, cell] = Outlook(
        load.mean(axis=1),
        p10,
        p90,
        chance_over=(over > 1e-6).mean(axis=1),
        over=over.mean(axis=1),
        overtime=overtime,
        overtime_p90=np.quantile(done.overtime, 0.9, axis=1, method="inverted_cdf"),
        waiting=waiting,
        queue=done.queue.mean(axis=1),
        cost=prices.overtime * overtime + prices.waiting * waiting,
    )
    return Outlook._make(figures + 0.0)
