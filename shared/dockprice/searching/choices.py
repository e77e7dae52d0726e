"""Every way in which a run's purchases could have been sent, as arrays."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.limits import Load
from dockprice.scenario.model import row_owners, rows_of
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain


class Choices(NamedTuple):
    """A group is all that was ordered on one day of products with the same vendors and mix of loads.

    A route is a vendor, a day and a node. Group g may take the routes `route[start[g]:start[g + 1]]`.
    """

    units: Floats  # [group, load]: each limited load that is received, scaled to units; 0 for other loads
    start: Ints
    route: Ints
    arrivals: sparse.csr_array  # [route, node-week]: expected for each unit ordered
    vendor: Ints  # [route]
    day: Ints
    node: Ints


def list_choices(purchases: pl.DataFrame, chain: SupplyChain, loads: tuple[Load, ...]) -> Choices:
    """Where products may be bought ahead, a group may also be ordered whole weeks earlier."""
    # Shards can hold the same group. numpy adds them in their order, which polars does not promise.
    names = purchases["vendors"].cast(pl.List(pl.String)).list.join(",").rank("dense").cast(pl.Int64)
    first, group = grouped(
        *(column.to_numpy() for column in (names, *purchases["day", "early_weeks", "mix"]))
    )
    groups, units = purchases[first], np.zeros((len(first), len(loads)))
    for index, load in enumerate(loads):
        if load.limited and load.flow == "receive":
            units[:, index] = load.scale * np.bincount(group, purchases[f"load_{index}"].to_numpy())

    # An offer is a vendor and a day. A group has one for each vendor and each week that it may come in.
    counts = groups["vendors"].list.len().to_numpy().astype(np.int64)
    vendors = groups["vendors"].explode().to_numpy() if len(groups) else counts
    days = groups["day"].to_numpy()
    options = np.minimum(groups["early_weeks"].to_numpy(), days // 7) + 1
    pair_start = np.append(0, np.cumsum(np.repeat(options, counts)))
    pair = row_owners(pair_start)
    offered = vendors[pair], np.repeat(days, counts)[pair] - 7 * (np.arange(len(pair)) - pair_start[pair])
    distinct, offer = grouped(*offered)

    deliveries, sourcing = chain.deliveries, chain.deliveries.sourcing
    offer_start, allowed = rows_of(sourcing.start, deliveries.vendor[offered[0][distinct]])
    like, day = (column[distinct][row_owners(offer_start)] for column in offered)
    vendor, node = deliveries.vendor[like], sourcing.node[allowed]
    orders = Orders(vendor, like, node, day + sourcing.extra_lead_days[allowed])
    chances = sparse.csr_array(arrival_chances(chain, orders) * deliveries.fill_rate[like, None])
    cells = chances.indices + chain.weeks * node[row_owners(chances.indptr)]
    shape = len(node), len(chain.geography.kind) * chain.weeks
    start, route = rows_of(offer_start, offer)
    arrivals = sparse.csr_array((chances.data, cells, chances.indptr), shape=shape)
    return Choices(
        units, start[np.append(0, np.cumsum(counts * options))], route, arrivals, vendor, day, node
    )
