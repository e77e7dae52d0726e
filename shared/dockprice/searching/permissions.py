"""Which new vendor-to-node permissions would help the plan most."""

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.scenario.model import row_owners
from dockprice.searching.explanation import Evidence
from dockprice.searching.result import Permission
from dockprice.simulation.arrival_chances import Orders, arrival_chances
from dockprice.simulation.kept_rows import grouped
from dockprice.simulation.supply_chain import SupplyChain

_MOST = 10
_WORTH_NAMING = 0.001  # of the node's or the plan's units


def best_permissions(evidence: Evidence, chain: SupplyChain) -> tuple[Permission, ...]:
    """Each is judged after those before it, so that the list is not ten ways to mend one node."""
    network, plan, nodes = evidence.setup.network, evidence.plan, evidence.plan.capacity.node_count
    off = evidence.unavoidable * plan.scale
    gain = _gains(evidence, chain)
    allowed = sparse.csr_array(
        (np.ones(len(network.sourcing.node)), network.sourcing.node, network.sourcing.start), shape=gain.shape
    )
    gain[allowed.nonzero()] = 0
    gain[:, ~np.isfinite(chain.geography.to_warehouse.cost_per_unit).any(axis=1)] = 0

    # A unit that moves from a full node-week to a short one mends both. A week's surplus in total can only
    # move between nodes.
    excess, shortfall = np.maximum(off, 0), np.maximum(-off, 0)
    bounded = (plan.target | plan.ceiling) & ~plan.stored
    room = np.where(bounded, np.maximum(plan.amount - evidence.bound.use, 0) * plan.scale, np.inf).sum(axis=1)
    spare, worth = np.full(nodes, np.inf), np.ones(nodes)
    rows, columns = plan.members.nonzero()
    np.minimum.at(spare, columns % nodes, room[rows])
    np.maximum.at(worth, columns % nodes, 1.0 + (shortfall.sum(axis=1) > 0)[rows])
    scales = [load.scale for load in plan.capacity.loads]
    left = float(np.abs(off).sum() - np.abs(evidence.surplus).sum(axis=1) @ scales)
    least = max(_WORTH_NAMING * plan.units / nodes, 0.01 * (excess + shortfall).sum(), 1.0)
    permissions: list[Permission] = []
    while len(permissions) < _MOST:
        helps = np.minimum(gain, np.minimum(worth * spare, left))
        vendor, node = np.unravel_index(np.argmax(helps + 1e-9 * gain), helps.shape)
        if helps[vendor, node] < least:
            break
        permissions.append(
            Permission(network.vendors.names[vendor], network.nodes.names[node], float(helps[vendor, node]))
        )
        spare[node] -= helps[vendor, node] / worth[node]
        left -= helps[vendor, node]
        gain[vendor] = np.maximum(gain[vendor] - helps[vendor, node], 0)
        gain[vendor, node] = 0
    return tuple(permissions)


def _gains(evidence: Evidence, chain: SupplyChain) -> Floats:
    """`[vendor, node]`: by how many units the bound's sum would fall if the vendor could use the node."""
    choices, nodes = evidence.choices, evidence.plan.capacity.node_count
    gain = np.zeros((len(chain.deliveries.key), nodes))
    if not len(choices.units) or not evidence.unavoidable.any():
        return gain
    pressure = evidence.plan.prices_of(evidence.bound.pressure).reshape(-1, nodes, chain.weeks)
    group, vendor = row_owners(choices.start), choices.vendor[choices.route]
    scores = (choices.arrivals @ pressure.reshape(len(pressure), -1).T)[choices.route]
    least = np.minimum.reduceat((scores * choices.units[group]).sum(axis=1), choices.start[:-1])
    first = grouped(group, vendor)[0]  # The order's own day comes first.
    for rows in np.array_split(first, 1 + len(first) * nodes // 2_000_000):
        route = choices.route[rows]  # The new node is taken to be open on the same days as this one.
        chances = arrival_chances(
            chain, Orders(vendor[rows], vendor[rows], choices.node[route], choices.day[route])
        )
        chances *= chain.deliveries.fill_rate[vendor[rows], None]
        loads = (choices.units[group[rows], :, None] * chances[:, None, :]).reshape(len(rows), -1)
        saving = np.maximum(least[group[rows], None] - loads @ pressure.swapaxes(1, 2).reshape(-1, nodes), 0)
        by_vendor = sparse.csr_array(
            (np.ones(len(rows)), (vendor[rows], np.arange(len(rows)))), shape=(len(gain), len(rows))
        )
        gain += by_vendor @ saving
    return gain
