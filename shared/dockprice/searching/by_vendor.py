"""What each vendor is expected to bring, which is what lets a miss be traced to its cause."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dockprice.base.arrays import Ints
from dockprice.scenario.limits import UNITS, Load
from dockprice.scenario.model import NO_DAY, Network, row_owners
from dockprice.scenario.settings import Settings
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Totals


def by_vendor(
    chain: SupplyChain, settings: Settings, network: Network, after: Totals, before: Totals
) -> pl.DataFrame:
    """A row for each `vendor`, `node`, `order_week` and `week` of arrival.

    It has the units `ordered` with costs and `ordered_without_costs`, the part of the former `arriving`, and
    the sum of the `square` of each product's units. The week before the start stands for all open orders,
    and the week after the horizon for all that come later.
    """
    parts = [_due(chain, network, totals) for totals in (after, before)]
    keys, figures = (np.hstack(columns) for columns in zip(*parts, strict=True))
    first, group = grouped(*keys)
    with_costs = np.arange(len(group)) < parts[0][0].shape[1]
    vendor, node, order_week, week = keys[:, first]
    start = np.datetime64(settings.start, "D")
    sums = {
        "ordered": figures[0] * with_costs,
        "ordered_without_costs": figures[0] * ~with_costs,
        "arriving": figures[1] * with_costs,
        "square": figures[2] * with_costs,
    }
    return pl.DataFrame(
        {
            "vendor": pl.Series(network.vendors.names).gather(vendor),
            "node": pl.Series(network.nodes.names).gather(node),
            "order_week": start + 7 * order_week,
            "week": start + 7 * week,
        }
        | {name: np.bincount(group, values).astype(np.float32) for name, values in sums.items()}
    )


def loads_by_vendor(
    chain: SupplyChain, settings: Settings, network: Network, totals: Totals, loads: Sequence[Load]
) -> pl.DataFrame:
    """A row for each `vendor`, `node` and `week`, with what arrives in each load, under the load's label."""
    parts = {Load(*load[:2]).label: _due(chain, network, totals, at) for at, load in enumerate(loads)}
    keys = parts[UNITS.label][0][[0, 1, 3]]
    first, group = grouped(*keys)
    return pl.DataFrame(
        {
            "vendor": pl.Series(network.vendors.names).gather(keys[0, first]),
            "node": pl.Series(network.nodes.names).gather(keys[1, first]),
            "week": np.datetime64(settings.start, "D") + 7 * keys[2, first],
        }
        | {name: np.bincount(group, figures[1]).astype(np.float32) for name, (_, figures) in parts.items()}
    )


def order_days(trucks: pl.DataFrame, network: Network) -> Ints:
    """When each truck's goods were ordered. Below 0 for open orders."""
    vendor, node, earliest, expected_day = (
        trucks[name].to_numpy() for name in ("vendor", "node", "earliest", "expected_day")
    )
    sourcing, extra_days = (
        network.sourcing,
        np.zeros((len(network.vendors.names), len(network.nodes.names)), np.int64),
    )
    extra_days[row_owners(sourcing.start), sourcing.node] = sourcing.extra_lead_days
    return np.where(expected_day == NO_DAY, earliest - extra_days[vendor, node], -1)


def _due(
    chain: SupplyChain, network: Network, totals: Totals, load: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """For each truck and each week in which it may come: the four keys, and three figures."""
    trucks = totals.rows.trucks
    assert trucks is not None
    orders, day = (
        Orders._make(trucks[name].to_numpy() for name in Orders._fields),
        order_days(trucks, network),
    )
    chances = arrival_chances(chain, orders)
    chances = np.column_stack([chances, 1 - chances.sum(axis=1)])
    truck, week = np.nonzero(chances > 1e-4)
    units, square = (
        trucks[name].to_numpy()[truck] * chances[truck, week] for name in (f"load_{load}", f"square_{load}")
    )
    keys = [orders.vendor[truck], orders.node[truck], np.maximum(day[truck] // 7, -1), week]
    return np.array(keys), np.array([units, units * chain.deliveries.fill_rate[orders.like[truck]], square])
