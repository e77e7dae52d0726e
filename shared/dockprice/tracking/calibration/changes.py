"""What a calibration changed, cell by cell."""

import numpy as np
import polars as pl

from dockprice.scenario.model import Scenario
from dockprice.tracking.calibration.sourcing import COSTS, ROUTE, following_vendors, sourcing_rows

_COLUMNS = ("table", "vendor", "node", "column", "before", "after")


def list_changes(given: Scenario, fitted: Scenario) -> pl.DataFrame:
    """`before` is null for a route that was added. A correction is that of the last week."""
    network, rows = fitted.network, []
    routes = sourcing_rows(network).join(
        sourcing_rows(given.network), on=ROUTE, how="left", suffix="_before", maintain_order="left"
    )
    for route in routes.iter_rows(named=True):
        rows += [
            (
                "sourcing",
                route["vendor"],
                route["node"],
                name,
                _text(route[f"{name}_before"]),
                _text(route[name]),
            )
            for name in COSTS
            if route[name] != route[f"{name}_before"]
        ]
    was, now = (np.where(following_vendors(one), "yes", "no") for one in (given.network, network))
    rows += [
        ("vendors", network.vendor_names[at], None, "follows_costs", was[at], now[at])
        for at in np.flatnonzero(was != now)
    ]
    was, now = (
        np.zeros(len(network.nodes.names)) if one.corrections is None else one.corrections[:, -1]
        for one in (given, fitted)
    )
    rows += [
        ("arrival_corrections", None, network.nodes.names[at], "units", _text(was[at]), _text(now[at]))
        for at in np.flatnonzero(was != now)
    ]
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def _text(value: float | None) -> str | None:
    return None if value is None else f"{value + 0.0:.6g}"
