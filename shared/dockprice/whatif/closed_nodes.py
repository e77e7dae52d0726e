"""Close nodes for the whole horizon. The nearest open neighbour takes over stock, orders and regions."""

from dataclasses import replace

import numpy as np

from dockprice.base.arrays import Ints
from dockprice.base.problems import InputError
from dockprice.scenario.model import Lanes, Network, NodeKind, Scenario, Sourcing, row_owners, row_starts
from dockprice.simulation.supply_chain import distances_km


def close_nodes(scenario: Scenario, closed: list[int]) -> Scenario:
    """A closed node keeps its place in every array, as a cross dock that nothing leads to."""
    if not closed:
        return scenario
    network, catalogue = scenario.network, scenario.catalogue
    substitute = np.arange(len(network.nodes.kind))
    substitute[closed] = [_substitute(network, node, closed) for node in closed]
    kind = network.nodes.kind.copy()
    kind[closed] = NodeKind.CROSS_DOCK
    network = replace(
        network,
        nodes=network.nodes._replace(kind=kind),
        regions=network.regions._replace(preferred_node=substitute[network.regions.preferred_node]),
        sourcing=_sourcing(network.sourcing, substitute),
        lanes=network.lanes and _lanes(network.lanes, substitute),
        freight_draws=None,
    )
    catalogue = replace(
        catalogue,
        inventory=catalogue.inventory._replace(node=substitute[catalogue.inventory.node]),
        open_orders=catalogue.open_orders._replace(node=substitute[catalogue.open_orders.node]),
    )
    return replace(scenario, network=network, catalogue=catalogue)


def _substitute(network: Network, node: int, closed: list[int]) -> int:
    """The nearest open node of the same kind, or else warehouse: by distance, or failing that by lane."""
    nodes, lanes = network.nodes, network.lanes
    still_open = ~np.isin(np.arange(len(nodes.kind)), closed)
    candidates = still_open & (nodes.kind == nodes.kind[node])
    if not candidates.any():
        candidates = still_open & (nodes.kind == NodeKind.WAREHOUSE)
    if not candidates.any():
        raise InputError(
            f"closing {nodes.names[node]!r} leaves no warehouse to serve customers from", code="no-route"
        )
    km = distances_km((nodes.latitude[[node]], nodes.longitude[[node]]), (nodes.latitude, nodes.longitude))[0]
    days = np.full(len(km), np.inf)
    if lanes:
        for here, there in (lanes.origin, lanes.destination), (lanes.destination, lanes.origin):
            np.minimum.at(days, there[here == node], lanes.days[here == node])
    return int(np.lexsort((days, np.nan_to_num(km, nan=np.inf), ~candidates))[0])


def _sourcing(sourcing: Sourcing, substitute: Ints) -> Sourcing:
    """A vendor that is left with no node may deliver to the substitute, on the same terms."""
    vendor, vendors = row_owners(sourcing.start), len(sourcing.start) - 1
    still_open = substitute[sourcing.node] == sourcing.node
    kept = np.flatnonzero(still_open | (np.bincount(vendor, still_open, vendors) == 0)[vendor])
    kept = kept[
        np.unique(vendor[kept] * len(substitute) + substitute[sourcing.node[kept]], return_index=True)[1]
    ]
    terms = (column[kept] for column in sourcing[2:])
    return Sourcing._make([row_starts(vendor[kept], vendors), substitute[sourcing.node[kept]], *terms])


def _lanes(lanes: Lanes, substitute: Ints) -> Lanes:
    """The substitute gains the lanes that it lacks, so that nothing is cut off."""
    moved = lanes._replace(origin=substitute[lanes.origin], destination=substitute[lanes.destination])
    kept = np.argsort(
        (moved.origin != lanes.origin) | (moved.destination != lanes.destination), kind="stable"
    )
    kept = kept[moved.origin[kept] != moved.destination[kept]]
    kept = kept[
        np.unique(moved.origin[kept] * len(substitute) + moved.destination[kept], return_index=True)[1]
    ]
    return Lanes._make(column[kept] for column in moved)
