"""A scenario in a few totals, by which a planner can see that it was read as meant."""

import numpy as np

from dockprice.scenario.limit_prices import COSTS
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import NodeKind, Scenario, by_week
from dockprice.tables.table import counted


def overview(scenario: Scenario) -> dict[str, str]:
    settings, network, catalogue = scenario.settings, scenario.network, scenario.catalogue
    kinds = ", ".join(f"{(network.nodes.kind == kind).sum()} {kind.name.lower()}" for kind in NodeKind)
    lanes = "lanes from coordinates" if network.lanes is None else counted(len(network.lanes.days), "lane")
    demand = by_week(catalogue.forecasts.mean.sum(axis=0, keepdims=True), settings.weeks).mean()
    orders = catalogue.open_orders.units
    return {
        "Horizon": f"{counted(settings.weeks, 'week')} from {settings.start:%A %d %B %Y}",
        "Network": f"{counted(len(network.nodes.names), 'dock')} ({kinds}), {lanes}",
        "Catalogue": f"{counted(len(catalogue), 'product')}, {counted(len(network.vendor_names), 'vendor')}",
        "Demand": f"{demand:,.0f} units a week in {counted(len(network.regions.names), 'region')}",
        "Stock": f"{catalogue.inventory.units.sum(dtype=float):,.0f} units",
        "Open orders": f"{orders.sum(dtype=float):,.0f} units in {counted(len(orders), 'order')}",
        "Capacity": _plan(scenario),
    } | _prices(scenario.capacity)


def _prices(capacity: Capacity) -> dict[str, str]:
    if capacity.prices is None:
        return {}
    parts = []
    for name in COSTS:
        column = getattr(capacity.prices, name)
        if len(given := column[~np.isnan(column)]):
            ends = dict.fromkeys(f"{end:,.6g}" for end in (given.min(), given.max()))
            parts.append(f"{name} {' to '.join(ends)} on {len(given):,}")
    return {"Prices": f"of {counted(int(capacity.planned.sum()), 'weekly limit')}, {', '.join(parts)}"}


def _plan(scenario: Scenario) -> str:
    capacity, weeks, parts = scenario.capacity, scenario.settings.weeks, []
    own = np.arange(len(capacity.units)) < capacity.shape[0]
    for index, load in enumerate(capacity.loads):
        units, share = (part[own & (capacity.load_of == index)] for part in (capacity.units, capacity.share))
        parts += [f"{np.nansum(units) / weeks:,.0f} {load.label} a week"] * bool(np.isfinite(units).any())
        whole = load.label if index else "arrivals"
        parts += [f"{np.nansum(share) / weeks:.0%} of {whole}"] * bool(np.isfinite(share).any())
    text = [f"{' and '.join(parts)}, over {counted(int(capacity.planned[own].sum()), 'dock-week')}"] * bool(
        parts
    )
    if further := int(capacity.planned[~own].sum()):
        text.append(f"{counted(further, 'weekly limit')} on groups or of a further kind")
    return "; ".join(text) or "none"
