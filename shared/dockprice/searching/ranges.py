"""What may really arrive, as against what is expected to.

A vendor's order of one day to one node comes on one truck, which falls in a week whole or not at all. The
largest trucks of each node-week are drawn one by one. The rest, with the chance in order quantities and
in fill rates, are many and small, and are taken together as normal. So is the trucks' effect on stock.
"""

import numpy as np
import polars as pl
from scipy import sparse, special

from dockprice.base.arrays import Floats
from dockprice.scenario.model import row_owners, rows_of
from dockprice.searching.adherence import Plan
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Totals

_DRAWS = 1000
_TRUCKS_DRAWN = 12


def surprises(chain: SupplyChain, plan: Plan, totals: Totals) -> Floats:
    """`[row, week, draw]`: equally likely differences between a limit's real use and its expected one."""
    assert totals.rows.trucks is not None and totals.outcome_variance is not None
    trucks, weeks = _whole_trucks(totals.rows.trucks), chain.weeks
    orders = Orders._make(trucks[name].to_numpy() for name in Orders._fields)
    chances = arrival_chances(chain, orders)
    truck, week = np.nonzero(chances > 1e-9)
    chance, fill = chances[truck, week], chain.deliveries.fill_rate[orders.like[truck]]
    fill_variance = fill * (1 - fill) ** 2 / (2 - fill)  # of Beta(a, 1)
    shared, variance, parts = (
        chain.settings.shared_lead_times,
        totals.outcome_variance.copy(),
        [np.zeros((4, 0))],
    )
    for index, load in enumerate(plan.capacity.loads):
        if load.flow == "receive":
            amount, spread, square = (
                trucks[f"{name}_{index}"].to_numpy()[truck] for name in ("load", "variance", "square")
            )
            row = index * plan.capacity.node_count + orders.node[truck]
            by_product = chance * (
                square * fill_variance + (1 - chance) * fill**2 * (spread if shared else square)
            )
            np.add.at(variance, (row, week), by_product)
            parts.append(
                np.array([row, week, amount * fill, chance])[:, shared & (chance < 1) & (amount > 0)]
            )
        elif shared:
            own = variance[index * plan.capacity.node_count : (index + 1) * plan.capacity.node_count]
            own += _stock_variance(trucks, index, chances, chain.deliveries.fill_rate[orders.like], own)

    # A truck counts for every limit on its node.
    entries, limits_on = np.hstack(parts), sparse.csr_array(plan.members.T)
    start, at = rows_of(limits_on.indptr, entries[0].astype(np.int64))
    week, size, chance = entries[1:, row_owners(start)]
    cell, own_variance = (
        limits_on.indices[at] * weeks + week.astype(np.int64),
        size**2 * chance * (1 - chance),
    )
    order = np.lexsort((-own_variance, cell))
    cell, size, chance, own_variance = (column[order] for column in (cell, size, chance, own_variance))
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    small = np.bincount(cell, own_variance * (rank >= _TRUCKS_DRAWN), plan.amount.size)

    # Each truck's draws are spread evenly, in an order of their own.
    even = np.tile((np.arange(_DRAWS) + 0.5) / _DRAWS, (_TRUCKS_DRAWN + 1, 1))
    levels = np.random.default_rng(0).permuted(even, axis=1)
    drawn = np.outer(np.sqrt(plan.use_of(variance).ravel() + small), special.ndtri(levels[-1]))
    for nth in range(_TRUCKS_DRAWN):
        these = rank == nth
        drawn[cell[these]] += size[these, None] * ((levels[nth] < chance[these, None]) - chance[these, None])
    return drawn.reshape(*plan.amount.shape, _DRAWS)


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
