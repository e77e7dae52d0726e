"""Check the tables of nodes, regions, vendors, sourcing and lanes, and build the network from them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario import distributions
from dockprice.scenario.calendar_tables import build_calendar
from dockprice.scenario.capacity_table import node_groups
from dockprice.scenario.draws_table import build_draws, check_draws
from dockprice.scenario.model import Lanes, Network, NodeKind, Nodes, Regions, Sourcing, Vendors, row_starts
from dockprice.scenario.references import Names, drop_repeats, floats, ints, resolve
from dockprice.scenario.shares import check_sum, scaled
from dockprice.scenario.shifts_table import build_shifts, check_shifts
from dockprice.scenario.spreads import check_lone_quantiles, implied_moments, quantile_groups
from dockprice.scenario.vendor_names import ANY_VENDOR
from dockprice.tables import Table


def check_network(tables: Mapping[str, Table], names: Mapping[str, Names]) -> None:
    for name in ("nodes", "regions"):
        halved = pl.col("latitude").is_null() != pl.col("longitude").is_null()
        if not tables[name].errors:
            tables[name].refuse(
                halved, "has only one of latitude and longitude; give both or neither", code="empty-cell"
            )
    for name, key in (("nodes", "node"), ("regions", "region"), ("vendors", "vendor")):
        resolve(tables[name], key, names[key])
        drop_repeats(tables[name], key)
        tables[name].frame = tables[name].frame.sort(f"_{key}")
    _check_regions(tables["regions"], tables["nodes"], names["node"])
    _check_lead_times(tables["vendors"], tables["lead_times"], names["vendor"])
    check_shifts(tables["delivery_shifts"])

    sourcing, lanes = tables["sourcing"], tables["lanes"]
    _spell_out_any_vendor(sourcing, names["vendor"])
    resolve(sourcing, "vendor", names["vendor"])
    resolve(sourcing, "node", names["node"])
    drop_repeats(sourcing, "vendor", "node")
    check_draws(tables["freight_draws"], sourcing, names)
    resolve(lanes, "origin", names["node"])
    resolve(lanes, "destination", names["node"])
    drop_repeats(lanes, "origin", "destination")
    loop = pl.col("_origin") == pl.col("_destination")
    lanes.warn(loop, "the lane from {origin} to itself is ignored", code="rows-left-out")
    lanes.frame = lanes.frame.filter(~loop)


def _spell_out_any_vendor(sourcing: Table, vendors: Names) -> None:
    """A row for the vendor `*` stands for one for each vendor that has no row of its own."""
    anyone = pl.col("vendor").eq_missing(ANY_VENDOR)
    if (
        vendors.values is None
        or ANY_VENDOR in vendors.values
        or not len(rows := sourcing.frame.filter(anyone))
    ):
        return
    own = replace(sourcing, frame=sourcing.frame.filter(~anyone), errors=[], warnings=[])
    resolve(own, "vendor", vendors)  # This also matches 123 with 00123.
    others = vendors.values.filter(~vendors.values.is_in(own.frame["vendor"].implode())).to_frame("vendor")
    spelt_out = rows.drop("vendor").join(others, how="cross").select(sourcing.frame.columns)
    sourcing.frame = pl.concat([sourcing.frame.filter(~anyone), spelt_out])


def _check_regions(regions: Table, nodes: Table, node_names: Names) -> None:
    resolve(regions, "preferred_node", node_names)
    rows = regions.frame.join(nodes.frame.select("kind", _preferred_node="_node"), on="_preferred_node")
    message = "{preferred_node} is of kind {kind}; a preferred dock must be a warehouse"
    regions.refuse(
        rows.filter(pl.col("kind") != "warehouse").sort("_row"), message, "preferred_node", code="bad-value"
    )
    check_sum(regions, "demand_share")


def _check_lead_times(vendors: Table, by_day: Table, vendor_names: Names) -> None:
    resolve(by_day, "vendor", vendor_names)
    drop_repeats(by_day, "vendor", "days")
    check_sum(by_day, "chance", "vendor")
    if vendors.errors or by_day.errors:
        return
    check_lone_quantiles(vendors, "lead_time_days")
    means = by_day.frame.group_by("_vendor").agg(_mean=pl.col("days").dot("chance") / pl.col("chance").sum())
    rows = vendors.frame.join(means, on="_vendor", how="left", maintain_order="left")
    none = pl.all_horizontal(pl.col("lead_time_days", "_mean", *vendors.levels).is_null())
    message = "{vendor} has no lead time; give lead_time_days, quantiles, or rows in lead_times"
    vendors.refuse(rows.filter(none), message, "lead_time_days", code="empty-cell")
    overruled = rows.filter((pl.col("lead_time_days") - pl.col("_mean")).abs() > 0.5)
    message = "{lead_time_days} is not used: the lead_times table wins, and its mean is {_mean}"
    vendors.warn(
        overruled.with_columns(pl.col("_mean").round(1)), message, "lead_time_days", code="conflicting-values"
    )


def build_network(tables: Mapping[str, Table], has_lanes: bool) -> Network:
    nodes = _nodes(tables["nodes"].frame)
    vendors, sourcing = tables["vendors"].frame, tables["sourcing"].frame.sort("_vendor", "_node")
    lead_time = _lead_times(tables["vendors"], tables["lead_times"].frame)
    return Network(
        nodes,
        _regions(tables["regions"].frame, nodes),
        Vendors(tuple(vendors["vendor"]), lead_time, floats(vendors["fill_rate"])),
        _sourcing(sourcing, len(vendors)),
        _lanes(tables["lanes"].frame.sort("_origin", "_destination")) if has_lanes else None,
        build_calendar(tables["nodes"].frame, tables["closures"].frame, "_node"),
        build_calendar(vendors, tables["closures"].frame, "_vendor"),
        node_groups(tables["nodes"].frame),
        floats(vendors["min_order_value"].fill_null(0)) if vendors["min_order_value"].count() else None,
        follows if not (follows := vendors["follows_costs"].ne_missing("no").to_numpy()).all() else None,
        build_shifts(shifts, vendors["vendor"]) if len((shifts := tables["delivery_shifts"]).frame) else None,
        build_draws(tables["freight_draws"].frame, sourcing),
    )


def _nodes(frame: pl.DataFrame) -> Nodes:
    kinds = np.array([NodeKind[kind.upper()] for kind in frame["kind"]], np.int64)
    return Nodes(tuple(frame["node"]), kinds, *map(floats, frame["latitude", "longitude", "processing_days"]))


def _regions(frame: pl.DataFrame, nodes: Nodes) -> Regions:
    preferred = ints(frame["_preferred_node"])
    placed = frame["latitude"].is_not_null().to_numpy()
    return Regions(
        tuple(frame["region"]),
        preferred,
        scaled(floats(frame["demand_share"]), np.zeros_like(preferred)),
        np.where(placed, floats(frame["latitude"]), nodes.latitude[preferred]),
        np.where(placed, floats(frame["longitude"]), nodes.longitude[preferred]),
    )


def _sourcing(frame: pl.DataFrame, vendors: int) -> Sourcing:
    return Sourcing(
        row_starts(ints(frame["_vendor"]), vendors),
        ints(frame["_node"]),
        floats(frame["cost_per_unit"]),
        floats(frame["cost_per_weight"]),
        ints(frame["extra_lead_days"]),
    )


def _lanes(frame: pl.DataFrame) -> Lanes:
    ends = ints(frame["_origin"]), ints(frame["_destination"])
    return Lanes(*ends, *map(floats, frame["days", "cost_per_unit", "cost_per_weight"]))


def _lead_times(vendors: Table, by_day: pl.DataFrame) -> Floats:
    """`[vendor, day]` chances: from `lead_times`, else from the mean, else from the quantiles."""
    unlisted = ~pl.col("_vendor").is_in(by_day["_vendor"].implode())
    has_mean = pl.col("lead_time_days").is_not_null()
    parts = [
        (rows, distributions.lead_time_from_quantiles(levels, values))
        for rows, levels, values in quantile_groups(vendors, unlisted & ~has_mean)
    ]
    spread = implied_moments(vendors, has_mean)[1]
    stated = vendors.frame.with_columns(sd=pl.coalesce("lead_time_sd", spread, 0)).filter(unlisted & has_mean)
    if len(stated):
        mean, sd = (floats(stated[name]) for name in ("lead_time_days", "sd"))
        chances = distributions.lead_time_from_moments(mean, sd)
        parts.append((ints(stated["_vendor"]), chances))

    owner, day = ints((by_day := by_day.sort("_vendor", "days"))["_vendor"]), ints(by_day["days"])
    width = max([day.max(initial=0) + 1, *(chances.shape[1] for _, chances in parts)])
    lead_time = np.zeros((len(vendors.frame), width))
    lead_time[owner, day] = scaled(floats(by_day["chance"]), owner)
    for rows, chances in parts:
        lead_time[rows, : chances.shape[1]] = chances
    return lead_time
