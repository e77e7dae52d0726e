"""What every product's simulation needs to know of the network, worked out once."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from dockprice.base.arrays import Bools, Floats, Ints, Keys
from dockprice.scenario.distributions import lead_time_moments
from dockprice.scenario.model import Catalogue, Network, NodeKind, Scenario, Sourcing, row_owners
from dockprice.scenario.settings import Settings
from dockprice.simulation.draws import name_keys
from dockprice.simulation.open_days import OpenDays, build_open_days
from dockprice.simulation.promises import Promises, build_promises
from dockprice.simulation.rules import LARGE_ORDER

_EARTH_RADIUS_KM = 6371.0


class Moves(NamedTuple):
    """The cheapest way between two nodes, over any number of lanes. Days run until the stock can move on."""

    cost_per_unit: Floats  # infinite where there is no way
    cost_per_weight: Floats
    days: Ints


class Geography(NamedTuple):
    node_key: Keys
    kind: Ints
    processing_days: Ints
    warehouse_node: Ints  # [warehouse]
    warehouse_of: Ints  # [node]; -1 for other kinds
    to_warehouse: Moves  # [node, warehouse]
    reaches_all: Bools  # [node]
    storage_of: Ints  # [node]: where a cross dock sends its surplus; -1 for nowhere
    to_storage: Moves  # [node]
    region_share: Floats
    preferred: Ints  # [region]: a warehouse
    fallbacks: Ints  # [region, rank]: warehouses, the cheapest to ship from first
    remote_cost_per_weight: Floats  # [region, warehouse], beyond the preferred node's


class Deliveries(NamedTuple):
    """By `[vendor]`."""

    key: Keys
    vendor: Ints  # itself, or for a row that only stands for another lead time, the vendor whose that is
    arrived_by: Floats  # [vendor, day]: the chance of a lead time of at most that many days
    longest: Ints
    lead_mean: Floats
    lead_variance: Floats
    lead_late: Ints  # the lead time that nine orders in ten keep to
    fill_rate: Floats
    dock_to_shelf: Ints  # typical days from the end of the lead time to a warehouse's shelf
    sourcing: Sourcing


class DecisionSettings(NamedTuple):
    """The settings that decisions depend on."""

    holding_rate: float
    lost_sale_penalty: float
    remote_shipping_cost: float
    service_level: float  # NaN: each product's newsvendor ratio
    elastic: bool
    ahead_weeks: int
    bridge: bool
    min_split: int
    shared_lead_times: bool
    large_order_units: float  # infinite where no order is split
    large_order_saving: float


class SupplyChain(NamedTuple):
    weeks: int
    settings: DecisionSettings
    geography: Geography
    deliveries: Deliveries
    calendars: OpenDays
    promises: Promises


def settled_settings(scenario: Scenario) -> Settings:
    """The settings with every sum of money filled in, which is how an engine takes them."""
    supply, economics = scenario.catalogue.supply, scenario.settings.economics
    weight = scenario.catalogue.products.weight[row_owners(supply.start)]
    value = (
        supply.unit_cost
        if supply.unit_cost.any()
        else scenario.catalogue.terms.price[row_owners(supply.start), 0]
    )
    known = (value > 0) & (weight > 0)
    defaults = {
        "remote_shipping_cost": 0.1 * _median(value[value > 0]),
        "freight_rate": 0.05 * _median(value[known] / weight[known]) / 1000,
    }
    settings, buying = scenario.settings, scenario.settings.buying
    if buying.split_large_orders:
        defaults["large_order_saving"] = 0.1 * defaults["remote_shipping_cost"]
        node_week = weekly_demand(scenario.catalogue, settings.weeks).sum() / len(
            scenario.network.nodes.names
        )
        buying = buying.changed(
            large_order_units=buying.large_order_units or max(LARGE_ORDER * node_week, 1.0)
        )
    missing = {name: cost for name, cost in defaults.items() if getattr(economics, name) is None}
    return settings.model_copy(update={"economics": economics.model_copy(update=missing), "buying": buying})


def weekly_demand(catalogue: Catalogue, weeks: int) -> Floats:
    """By `[product]`: the mean over the horizon, after which the last forecast holds."""
    mean = catalogue.forecasts.mean[:, :weeks]
    return (mean.sum(axis=1) + mean[:, -1] * (weeks - mean.shape[1])) / weeks


def build_supply_chain(settings: Settings, network: Network) -> SupplyChain:
    economics, buying = settings.economics, settings.buying
    if economics.remote_shipping_cost is None or economics.freight_rate is None:
        raise ValueError("an engine takes settled_settings(scenario)")
    deciding = DecisionSettings(
        economics.holding_rate,
        economics.lost_sale_penalty,
        economics.remote_shipping_cost,
        buying.service_level or np.nan,
        buying.elastic,
        buying.ahead_weeks,
        buying.bridge,
        buying.min_split,
        buying.shared_lead_times,
        (buying.split_large_orders and buying.large_order_units) or np.inf,
        economics.large_order_saving or 0.0,
    )
    geography = _geography(network, economics.freight_rate, economics.km_per_day)
    return SupplyChain(
        settings.weeks,
        deciding,
        geography,
        _deliveries(network, geography),
        build_open_days(settings, network),
        build_promises(settings, network),
    )


def distances_km(origins: tuple[Floats, Floats], destinations: tuple[Floats, Floats]) -> Floats:
    """Great-circle distances `[origin, destination]` between (latitudes, longitudes)."""
    lat1, lon1 = np.radians(origins)[:, :, None]
    lat2, lon2 = np.radians(destinations)[:, None, :]
    chord = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else 1.0


def _whole_days(days: Floats) -> Ints:
    return np.floor(days + 0.5).astype(np.int64)


def _geography(network: Network, freight_rate: float, km_per_day: float) -> Geography:
    nodes, regions = network.nodes, network.regions
    moves = _along_lanes(network) if network.lanes else _as_the_crow_flies(network, freight_rate, km_per_day)
    warehouses = np.flatnonzero(nodes.kind == NodeKind.WAREHOUSE)
    warehouse_of = np.full(len(nodes.kind), -1)
    warehouse_of[warehouses] = np.arange(len(warehouses))
    to_warehouse = Moves._make(np.ascontiguousarray(part[:, warehouses]) for part in moves)
    reach = np.isfinite(to_warehouse.cost_per_unit)

    # Surplus goes only to storage that can pass it on to every warehouse that the dock could have.
    covers = (reach.astype(float) @ ~reach.T) == 0
    may_store = covers & (nodes.kind == NodeKind.STORAGE) & (nodes.kind == NodeKind.CROSS_DOCK)[:, None]
    storing = np.where(may_store, moves.cost_per_unit + moves.cost_per_weight, np.inf)
    nearest = storing.argmin(axis=1)

    preferred = warehouse_of[regions.preferred_node]
    km = distances_km((regions.latitude, regions.longitude), (nodes.latitude, nodes.longitude))[:, warehouses]
    further = freight_rate * np.maximum(km - km[np.arange(len(km)), preferred][:, None], 0)
    by_lane = (moves.cost_per_unit + moves.cost_per_weight)[np.ix_(warehouses, regions.preferred_node)].T
    remoteness = np.where(np.isnan(km).any(axis=1, keepdims=True), by_lane, km)
    return Geography(
        node_key=name_keys(nodes.names),
        kind=nodes.kind,
        processing_days=_whole_days(nodes.processing_days),
        warehouse_node=warehouses,
        warehouse_of=warehouse_of,
        to_warehouse=to_warehouse,
        reaches_all=np.asarray(reach.all(axis=1)),
        storage_of=np.where(np.isfinite(storing.min(axis=1)), nearest, -1),
        to_storage=Moves._make(part[np.arange(len(part)), nearest] for part in moves),
        region_share=regions.share,
        preferred=preferred,
        fallbacks=np.ascontiguousarray(np.argsort(remoteness, axis=1, kind="stable")),
        remote_cost_per_weight=np.ascontiguousarray(np.nan_to_num(further)),
    )


def _as_the_crow_flies(network: Network, freight_rate: float, km_per_day: float) -> Moves:
    nodes = network.nodes
    km = distances_km((nodes.latitude, nodes.longitude), (nodes.latitude, nodes.longitude))
    staying = np.eye(len(km), dtype=bool)
    lane = staying | (~np.isnan(km) & (nodes.kind != NodeKind.CROSS_DOCK))
    km = np.nan_to_num(km)
    days = np.ceil(km / km_per_day).astype(np.int64) + _whole_days(nodes.processing_days)
    return Moves(np.where(lane, 0.0, np.inf), freight_rate * km, np.where(staying, 0, days))


def _along_lanes(network: Network) -> Moves:
    """Shortest paths by the cost of one unit of weight 1, then by days."""
    assert network.lanes is not None
    lanes, count = network.lanes, len(network.nodes.kind)
    direct = np.zeros((3, count, count))
    days = _whole_days(lanes.days) + _whole_days(network.nodes.processing_days)[lanes.destination]
    direct[:, lanes.origin, lanes.destination] = lanes.cost_per_unit, lanes.cost_per_weight, days
    cost = lanes.cost_per_unit + lanes.cost_per_weight
    length = np.full((count, count), np.inf)
    length[lanes.origin, lanes.destination] = cost / (cost.max(initial=0) or 1) + 1e-9 * (days + 0.5)
    graph = csgraph.csgraph_from_dense(length, null_value=np.inf)
    distance, previous = csgraph.dijkstra(graph, return_predecessors=True)

    totals = np.zeros_like(direct)
    origin, destination = np.nonzero(previous >= 0)
    at = destination
    while len(at):
        before = previous[origin, at]
        totals[:, origin, destination] += direct[:, before, at]
        more = before != origin
        origin, destination, at = origin[more], destination[more], before[more]
    return Moves(np.where(np.isfinite(distance), totals[0], np.inf), totals[1], totals[2].astype(np.int64))


def _deliveries(network: Network, geography: Geography) -> Deliveries:
    vendors, sourcing = network.vendors, network.sourcing
    arrived_by = np.cumsum(vendors.lead_time, axis=1)
    arrived_by /= arrived_by[:, -1:]
    arrived_by[arrived_by > 1 - 1e-12] = 1.0
    mean, sd = lead_time_moments(np.diff(arrived_by, prepend=0))

    share = np.bincount(geography.preferred, geography.region_share, len(geography.warehouse_node)) + 1e-12
    reached = np.isfinite(geography.to_warehouse.cost_per_unit) * share
    onward = (reached * geography.to_warehouse.days).sum(axis=1) / np.maximum(reached.sum(axis=1), 1e-300)
    position = {name: at for at, name in enumerate(network.vendor_names)}
    route_days = sourcing.extra_lead_days + (geography.processing_days + onward)[sourcing.node]
    total_days = np.bincount(row_owners(sourcing.start), route_days, len(mean))
    return Deliveries(
        key=name_keys(vendors.names),
        vendor=np.array([position[name] for name in vendors.names]),
        arrived_by=arrived_by,
        longest=(arrived_by < 1).sum(axis=1),
        lead_mean=mean,
        lead_variance=sd**2,
        lead_late=(arrived_by < 0.9).sum(axis=1),
        fill_rate=vendors.fill_rate,
        dock_to_shelf=_whole_days(total_days / np.maximum(np.diff(sourcing.start), 1)),
        sourcing=sourcing,
    )
