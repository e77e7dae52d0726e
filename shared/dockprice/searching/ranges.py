"""What may really arrive, as against what is expected to.

A vendor's order of one day to one node comes on one truck, which falls whole in one week or after the last.
The largest trucks of each node-week are drawn one by one. The rest, with the chance in order quantities and
in fill rates, are many and small, and are taken together as normal. So is the trucks' effect on stock.
"""

from functools import cache

import numpy as np
import polars as pl
from scipy import sparse, special

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.compiling.jit import entry_point
from dockprice.searching.adherence import Plan
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.draws import LEAD_TIME, keyed_uniforms
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Totals

_DRAWS = 1000
_TRUCKS_DRAWN = 12
_SHUFFLES = 256  # of the draws. Each can start at any draw, so two trucks hardly ever get the same.


def surprises(chain: SupplyChain, plan: Plan, totals: Totals) -> Floats:
    """`[row, week, draw]`: equally likely differences between a limit's real use and its expected one.

    A draw is one world, in all limits and weeks. A truck meets the same worlds whatever it carries.
    """
    assert totals.rows.trucks is not None and totals.outcome_variance is not None
    trucks, weeks, nodes = _whole_trucks(totals.rows.trucks), chain.weeks, plan.capacity.node_count
    orders = Orders._make(trucks[name].to_numpy() for name in Orders._fields)
    chances, fill = arrival_chances(chain, orders), chain.deliveries.fill_rate[orders.like]
    fill_variance = fill * (1 - fill) ** 2 / (2 - fill)  # of Beta(a, 1)
    truck, week = np.nonzero(chances > 1e-9)
    chance, cell = chances[truck, week], orders.node[truck] * weeks + week
    shared, drawn = (
        chain.settings.shared_lead_times,
        np.empty((len(plan.capacity.loads), nodes, weeks, _DRAWS)),
    )
    for index, load in enumerate(plan.capacity.loads):
        variance = totals.outcome_variance[index * nodes : (index + 1) * nodes]
        if load.flow != "receive":
            variance = variance + (_stock_variance(trucks, index, chances, fill, variance) if shared else 0)
            drawn[index] = _normal(variance[:, :, None] * np.eye(weeks))
            continue
        amount, spread, square = (
            trucks[f"{name}_{index}"].to_numpy() for name in ("load", "variance", "square")
        )
        size = amount * fill * shared
        large = np.zeros(len(size), bool)
        large[truck[_largest(cell, size[truck] ** 2 * chance * (1 - chance))]] = True
        # The square of what is not drawn one by one. Whatever of it misses one week lands in another.
        moving = fill**2 * (spread if shared else square) + size**2 * ~large
        own = np.bincount(cell, chance * (square * fill_variance + moving)[truck], nodes * weeks)
        covariance = (variance + own.reshape(nodes, weeks))[:, :, None] * np.eye(weeks)
        spreading = sparse.csr_array(
            (chance * np.sqrt(moving[truck]), (truck, cell)), (len(size), nodes * weeks)
        )
        pairs = (spreading.T @ spreading).tocoo()
        covariance.reshape(-1, weeks)[pairs.row, pairs.col % weeks] -= pairs.data
        drawn[index] = _normal(covariance)
        _add_trucks(drawn[index], trucks.filter(large), chances[large], size[large])
    return (plan.members @ drawn.reshape(-1, weeks * _DRAWS)).reshape(-1, weeks, _DRAWS)


def _largest(cell: Ints, variance: Floats) -> Bools:
    """Which entries add most to the variance of their cell."""
    order = np.lexsort((-variance, cell))
    largest = np.empty(len(cell), bool)
    largest[order] = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order]) < _TRUCKS_DRAWN
    return largest & (variance > 0)


def _normal(covariance: Floats) -> Floats:
    """`[node, week, draw]`, from a covariance by `[node, week, week]`."""
    scores = _scores(covariance.shape[1])
    roots = _power(covariance, 0.5) * (np.diagonal(covariance, axis1=1, axis2=2) > 0)[:, :, None]
    return np.array([root @ np.roll(scores, node, axis=1) for node, root in enumerate(roots)])


@cache
def _scores(weeks: int) -> Floats:
    """`[week, draw]`: evenly spread normal scores, with no correlation between weeks."""
    even = np.tile(special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (weeks, 1))
    scores = np.random.default_rng(0).permuted(even, axis=1)
    return _power(scores @ scores.T / _DRAWS, -0.5) @ scores


def _power(symmetric: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * values.clip(0)[..., None, :] ** power @ np.swapaxes(vectors, -1, -2)


@cache
def _shuffles() -> Ints:
    return np.random.default_rng(1).permuted(np.tile(np.arange(_DRAWS), (_SHUFFLES, 1)), axis=1)


def _add_trucks(drawn: Floats, trucks: pl.DataFrame, chances: Floats, size: Floats) -> None:
    """Each truck shares the draws out between the weeks by its chances, in an order of its own."""
    key, node = np.zeros(len(size), np.uint64), np.array(trucks["node"])
    for column in trucks["vendor", "node", "earliest", "expected_day"]:
        key = key * np.uint64(1_000_003) + column.to_numpy().astype(np.uint64)
    shuffle = (keyed_uniforms(key, 0, LEAD_TIME) * _SHUFFLES * _DRAWS).astype(np.int64)
    ends = np.rint(_DRAWS * chances.cumsum(axis=1).clip(0, 1)).astype(np.int64)
    _deal(drawn, _shuffles(), shuffle, node, ends, size)
    expected = np.zeros(drawn.shape[:2])
    np.add.at(expected, node, size[:, None] * chances)
    drawn -= expected[:, :, None]


@entry_point
def _deal(drawn: Floats, shuffles: Ints, shuffle: Ints, node: Ints, ends: Ints, size: Floats) -> None:
    for truck in range(len(size)):
        row, offset, first = shuffle[truck] // _DRAWS, shuffle[truck] % _DRAWS, 0
        for week in range(ends.shape[1]):
            for place in range(first, ends[truck, week]):
                drawn[node[truck], week, (shuffles[row, place] + offset) % _DRAWS] += size[truck]
            first = ends[truck, week]


def _whole_trucks(parts: pl.DataFrame) -> pl.DataFrame:
    """A vendor's products can lie in several shards, each of which reports its own part of a truck."""
    first, truck = grouped(*(parts[name].to_numpy() for name in Orders._fields))
    sums = {name: np.bincount(truck, parts[name].to_numpy()) for name in parts.drop(Orders._fields).columns}
    return parts[first].with_columns(**{name: total.astype(float) for name, total in sums.items()})


def _stock_variance(trucks: pl.DataFrame, load: int, chances: Floats, fill: Floats, own: Floats) -> Floats:
    """By `[node, week]`: what shared trucks add to the variance that products' `own` trials show in stock.

    A truck has come by a week's end or it has not. Nodes are taken to bear that in proportion to `own`.
    """
    come = np.cumsum(chances, axis=1).clip(0, 1)
    together = (trucks[f"load_{load}"] ** 2 - trucks[f"square_{load}"]).to_numpy().clip(0) * fill**2
    return together @ (come * (1 - come)) * own / np.maximum(own.sum(axis=0), 1e-300)
