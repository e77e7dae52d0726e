"""A made-up national network: cities, the nodes near them, and vendors that may deliver to a few."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.distributions import lead_time_from_moments
from dockprice.scenario.model import Network, NodeKind, Nodes, Regions, Sourcing, Vendors, row_starts
from dockprice.simulation.supply_chain import distances_km

Places = tuple[Floats, Floats]  # latitudes, longitudes

_COUNTRY = (29.0, 47.0), (-122.0, -73.0)


class MadeUpNetwork(NamedTuple):
    """The network, and more about each `[vendor]`."""

    network: Network
    lead_mean: Floats
    lead_sd: Floats
    size: Floats  # its part of the catalogue
    review_day: Ints
    rival: Ints  # the vendor that also supplies some of its products


def generate_network(random: np.random.Generator, nodes: int, vendors: int) -> MadeUpNetwork:
    warehouses, stores = max(round(nodes / 3), 1), max(round(nodes / 6), 1)
    cities = random.uniform(*_COUNTRY[0], warehouses), random.uniform(*_COUNTRY[1], warehouses)
    population = random.lognormal(0, 0.6, warehouses)
    population /= population.sum()

    def near_cities(count: int, degrees: float) -> Places:
        return _scatter(random, cities, random.choice(warehouses, count, p=population), degrees)

    docks = nodes - warehouses - stores
    places = (
        near_cities(docks, 1.5),
        near_cities(stores, 1.5),
        _scatter(random, cities, np.arange(warehouses), 0.3),
    )
    latitude, longitude = np.concatenate(places, axis=1)
    names = _names("Dock", docks) + _names("Storage", stores) + _names("Warehouse", warehouses)
    kind = np.repeat(np.array(list(NodeKind), np.int64), [docks, stores, warehouses])
    node_table = Nodes(names, kind, latitude, longitude, np.where(kind == NodeKind.CROSS_DOCK, 0.0, 1.0))

    city = np.repeat(np.arange(warehouses), 2)  # Its centre and its hinterland.
    share = np.maximum((population[city] * np.tile([0.65, 0.35], warehouses)).round(6), 1e-6)
    regions = Regions(
        _names("Region", len(city)),
        nodes - warehouses + city,
        share / share.sum(),
        *_scatter(random, cities, city, 0.8),
    )

    imports = random.random(vendors) < 0.06
    lead_mean = np.where(
        imports, random.uniform(20, 40, vendors), 1.5 + random.lognormal(1.4, 0.5, vendors)
    ).round(1)
    lead_sd = np.round(lead_mean * random.uniform(0.15, 0.4, vendors), 1)
    fill_rate = np.round(random.beta(30, 2, size=vendors), 2)
    vendor_table = Vendors(_names("Vendor", vendors), lead_time_from_moments(lead_mean, lead_sd), fill_rate)
    sourcing = _sourcing(random, distances_km(near_cities(vendors, 3.0), (latitude, longitude)))

    size = random.lognormal(0, 1, vendors)
    by_speed = np.argsort(lead_mean, kind="stable")
    rival = np.empty(vendors, np.int64)
    rival[by_speed] = by_speed[np.minimum(np.arange(vendors) ^ 1, vendors - 1)]
    network = Network(node_table, regions, vendor_table, sourcing, lanes=None)
    return MadeUpNetwork(
        network, lead_mean, lead_sd, size / size.sum(), random.integers(0, 5, vendors), rival
    )


def _sourcing(random: np.random.Generator, km: Floats) -> Sourcing:
    """Each vendor may deliver to two to six nodes, mostly near it. Far ones cost more and take longer."""
    vendors, nodes = km.shape
    rank = np.argsort(np.argsort(km / 700 - random.gumbel(size=km.shape), axis=1), axis=1)
    vendor, node = np.nonzero(rank < random.integers(2, min(6, nodes) + 1, (vendors, 1)))
    distance = km[vendor, node]
    per_unit = np.round(np.asarray(random.uniform(0.02, 0.08, nodes))[node], 3)
    per_weight = (0.02 + 0.0001 * distance * random.uniform(0.8, 1.2, len(node))).round(4)
    return Sourcing(
        row_starts(vendor, vendors), node.copy(), per_unit, per_weight, (distance // 1200).astype(np.int64)
    )


def _scatter(random: np.random.Generator, places: Places, around: Ints, degrees: float) -> Places:
    latitude, longitude = (np.array(places)[:, around] + random.normal(0, degrees, (2, len(around)))).round(3)
    return latitude.copy(), longitude.copy()


def _names(kind: str, count: int) -> tuple[str, ...]:
    return tuple(f"{kind} {number:0{len(str(count))}}" for number in range(1, count + 1))
