"""Which new vendor-to-node permissions would help the plan most."""

import numpy as np
from scipy import sparse

from dockprice.base.arrays import Floats
from dockprice.scenario.model import row_owners
from dockprice.searching.choices import arrival_chances
from dockprice.searching.explanation import Evidence
from dockprice.searching.result import Permission
from dockprice.simulation.supply_chain import SupplyChain

_MOST = 10
_WORTH_NAMING = 0.001  # of the node's or the plan's units


def best_permissions(evidence: Evidence, chain: SupplyChain) -> tuple[Permission, ...]:
    """Each is judged after those before it, so that the list is not ten ways to mend one node."""
    network, capacity, off = evidence.setup.network, evidence.capacity, evidence.unavoidable
    gain = _gains(evidence, chain)
    allowed = sparse.csr_array(
        (np.ones(len(network.sourcing.node)), network.sourcing.node, network.sourcing.start), shape=gain.shape
    )
    gain[allowed.nonzero()] = 0
    gain[:, ~np.isfinite(chain.geography.to_warehouse.cost_per_unit).any(axis=1)] = 0

    # A unit moved from a full node-week to a short one mends both. A week's own surplus can only move about.
    excess, shortfall = np.maximum(off, 0), np.maximum(-off, 0)
    spare = np.where(np.isnan(capacity), np.inf, np.maximum(capacity - evidence.bound.arrivals, 0)).sum(
        axis=1
    )
    worth = np.where(shortfall.any(axis=1), 2.0, 1.0)
    left = float(np.abs(off).sum() - np.abs(evidence.surplus).sum())
    least = max(_WORTH_NAMING * np.nansum(capacity) / len(capacity), 0.01 * (excess + shortfall).sum(), 1.0)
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
    choices, pressure = evidence.choices, evidence.bound.pressure
    gain = np.zeros((len(chain.deliveries.key), len(pressure)))
    if not len(choices.units):
        return gain
    least = np.minimum.reduceat((choices.arrivals @ pressure.ravel())[choices.route], choices.start[:-1])
    group, vendor = row_owners(choices.start), choices.vendor[choices.route]
    first = np.unique(group * len(gain) + vendor, return_index=True)[1]
    for rows in np.array_split(first, 1 + len(first) * len(pressure) // 2_000_000):
        chances = arrival_chances(
            chain.deliveries, vendor[rows], choices.day[choices.route[rows]], chain.weeks
        )
        saving = np.maximum(least[group[rows], None] - chances @ pressure.T, 0)
        by_vendor = sparse.csr_array(
            (choices.units[group[rows]], (vendor[rows], np.arange(len(rows)))), shape=(len(gain), len(rows))
        )
        gain += by_vendor @ saving
    return gain
