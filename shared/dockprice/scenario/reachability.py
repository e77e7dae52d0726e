"""Check that all that is bought or held can get to a warehouse, and that every warehouse can be supplied."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools
from dockprice.scenario.references import ints
from dockprice.tables import ROW, Table


def check_routes(tables: Mapping[str, Table], has_lanes: bool) -> None:
    nodes, sourcing, products = tables["nodes"], tables["sourcing"], tables["products"]
    links = _links(nodes.frame, tables["lanes"].frame if has_lanes else None)
    warehouse = (nodes.frame["kind"] == "warehouse").to_numpy()
    remedy = "add a lane" if has_lanes else "add a lanes table, or give the docks latitude and longitude"

    if len(dead_ends := np.flatnonzero(~_reached(warehouse, links.T))):
        stranded = pl.col("_node").is_in(dead_ends.tolist())
        message = f"no route leads from {{node}} to a warehouse; {remedy}"
        sourcing.refuse(stranded, message, "node", code="no-route")
        for name in ("inventory", "open_orders"):
            tables[name].refuse(stranded & (pl.col("units") > 0), message, "node", code="no-route")
            tables[name].frame = tables[name].frame.filter(~stranded)

    days = pl.col("extra_lead_days").fill_null(0)
    message = (
        "this route takes over a week longer than another of {vendor}'s. Stock is held for the mean of a "
        "vendor's routes, so leave out one that is never used"
    )
    sourcing.warn(days - days.min().over("_vendor") > 7, message, "extra_lead_days", code="doubtful-value")

    used = products.frame["_vendor"].unique().implode()
    supplied = np.zeros(len(warehouse), bool)
    in_use = (
        sourcing.frame
        if products.errors or not len(products.frame)
        else sourcing.frame.filter(pl.col("_vendor").is_in(used))
    )
    supplied[ints(in_use["_node"])] = True
    message = (
        f"no route reaches the warehouse {{node}} from any vendor in use; add a sourcing row, or {remedy}"
    )
    nodes.refuse(pl.Series(warehouse & ~_reached(supplied, links)), message, "node", code="no-route")


def check_vendors_deliver(products: Table, sourcing: Table) -> None:
    rows = products.frame.filter(~pl.col("_vendor").is_in(sourcing.frame["_vendor"].unique().implode()))
    message = "{vendor} has no row in the sourcing table that it can use, so it can deliver nowhere; add one"
    products.refuse(
        rows.sort(ROW).unique("_vendor", keep="first", maintain_order=True),
        message,
        "vendor",
        code="no-route",
    )


def _links(nodes: pl.DataFrame, lanes: pl.DataFrame | None) -> Bools:
    """`[origin, destination]`."""
    if lanes is None:
        placed = nodes["latitude"].is_not_null().to_numpy()
        return np.outer(placed, placed & (nodes["kind"] != "cross_dock").to_numpy())
    links = np.zeros((len(nodes), len(nodes)), bool)
    links[ints(lanes["_origin"]), ints(lanes["_destination"])] = True
    return links


def _reached(starts: Bools, links: Bools) -> Bools:
    reached, new = starts.copy(), starts
    while new.any():
        new = links[new].any(axis=0) & ~reached
        reached |= new
    return reached
