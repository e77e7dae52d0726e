"""Every way in which a run's purchases could have been sent, as arrays."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import row_owners, rows_of
from dockprice.simulation.supply_chain import Deliveries


class Choices(NamedTuple):
    """A group is all that was ordered on one day of products with the same vendors.

    A route is a vendor, a day and a node. Group g may take the routes `route[start[g]:start[g + 1]]`.
    """

    units: Floats  # [group]
    start: Ints
    route: Ints
    arrivals: sparse.csr_array  # [route, node-week]: expected for each unit ordered
    vendor: Ints  # [route]
    day: Ints
    node: Ints


def arrival_chances(deliveries: Deliveries, vendor: Ints, earliest: Ints, weeks: int) -> Floats:
    """`[row, week]`: expected arrivals for a unit that a lead time of 0 would bring on day `earliest`."""
    lead = 7 * np.arange(weeks) + 6 - earliest[:, None]
    by_its_end = deliveries.arrived_by[
        vendor[:, None], np.clip(lead, 0, deliveries.arrived_by.shape[1] - 1)
    ] * (lead >= 0)
    return np.diff(by_its_end, prepend=0) * deliveries.fill_rate[vendor, None]


def list_choices(purchases: pl.DataFrame, deliveries: Deliveries, nodes: int, weeks: int) -> Choices:
    # Shards can hold the same group. numpy adds them in their order, which polars does not promise.
    key = (
        purchases["vendors"].cast(pl.List(pl.String)).list.join(",") + "@" + purchases["day"].cast(pl.String)
    )
    _, first, group = np.unique(key.rank("dense").to_numpy(), return_index=True, return_inverse=True)
    units, groups = np.bincount(group, purchases["units"].to_numpy()).astype(float), purchases[first]
    counts = groups["vendors"].list.len().to_numpy().astype(np.int64)
    vendors = groups["vendors"].explode().to_numpy() if len(groups) else counts
    offers, offer = np.unique(
        vendors * 7 * weeks + np.repeat(groups["day"].to_numpy(), counts), return_inverse=True
    )
    offer_vendor, offer_day = np.divmod(offers, 7 * weeks)

    sourcing = deliveries.sourcing
    offer_start, allowed = rows_of(sourcing.start, offer_vendor)
    vendor, day, node = (
        offer_vendor[row_owners(offer_start)],
        offer_day[row_owners(offer_start)],
        sourcing.node[allowed],
    )
    chances = sparse.csr_array(
        arrival_chances(deliveries, vendor, day + sourcing.extra_lead_days[allowed], weeks)
    )
    cells = chances.indices + weeks * node[row_owners(chances.indptr)]
    arrivals = sparse.csr_array((chances.data, cells, chances.indptr), shape=(len(node), nodes * weeks))
    start, route = rows_of(offer_start, offer)
    return Choices(units, start[np.append(0, np.cumsum(counts))], route, arrivals, vendor, day, node)
