"""The sourcing table, as a calibration reads and changes it."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools
from dockprice.scenario.model import Network, Sourcing, row_owners, row_starts
from dockprice.scenario.references import floats, ints

COSTS = ("cost_per_unit", "cost_per_weight")
ROUTE = ["vendor", "node"]


def sourcing_rows(network: Network) -> pl.DataFrame:
    sourcing = network.sourcing
    return pl.DataFrame(sourcing._asdict() | {"start": row_owners(sourcing.start)}).select(
        pl.lit(pl.Series(network.vendors.names)).gather("start").alias("vendor"),
        pl.lit(pl.Series(network.nodes.names)).gather("node").alias("node"),
        *COSTS,
        "extra_lead_days",
    )


def following_vendors(network: Network) -> Bools:
    return (
        np.ones(len(network.vendor_names), bool) if network.follows_costs is None else network.follows_costs
    )


def numbered(rows: pl.DataFrame, network: Network) -> pl.DataFrame:
    """With each vendor's and node's position in place of its name. Rows with unknown ones are left out."""
    names = {"vendor": network.vendor_names, "node": network.nodes.names}
    positions = (
        pl.col(key).cast(pl.Enum(known), strict=False).to_physical().cast(pl.Int64)
        for key, known in names.items()
    )
    return rows.with_columns(positions).drop_nulls(ROUTE)


def as_stated(network: Network, earlier: pl.DataFrame | None) -> Network:
    """With the freight that an earlier calibration started from, unless the user has changed it since."""
    if earlier is None:
        return network
    rows = sourcing_rows(network).join(earlier, on=ROUTE, how="left", suffix="_stated")
    untouched = pl.all_horizontal(
        (pl.col(name) - pl.col(f"{name}_fitted")).abs() <= 1e-9 * pl.col(name) for name in COSTS
    )
    return _with_rows(
        network,
        rows.with_columns(
            pl.when(untouched).then(f"{name}_stated").otherwise(name).alias(name) for name in COSTS
        ),
    )


def with_routes_used(network: Network, orders: pl.DataFrame, reachable: list[str]) -> Network:
    """A vendor may deliver wherever it really has. Such a route starts with the vendor's mean terms."""
    rows = sourcing_rows(network)
    usual = rows.group_by("vendor").agg(
        pl.col(COSTS).mean(), pl.col("extra_lead_days").median().cast(pl.Int64)
    )
    used = (
        orders.filter(pl.col("node").is_in(reachable)).select(ROUTE).unique().join(rows, on=ROUTE, how="anti")
    )
    return _with_rows(network, pl.concat([rows, used.join(usual, on="vendor")]))


def _with_rows(network: Network, rows: pl.DataFrame) -> Network:
    rows = numbered(rows, network).sort(ROUTE)
    start = row_starts(ints(rows["vendor"]), len(network.sourcing.start) - 1)
    per_unit, per_weight = (floats(rows[name]) for name in COSTS)
    return replace(
        network,
        sourcing=Sourcing(start, ints(rows["node"]), per_unit, per_weight, ints(rows["extra_lead_days"])),
        freight_draws=None,
    )
