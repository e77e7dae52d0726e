"""Take from the history what the network leaves out: sites, lanes, who delivers where, and capacity."""

from datetime import date

import polars as pl

from dockprice.estimation.names import respell
from dockprice.estimation.preparation.gaps import Tables, with_defaults, with_rows
from dockprice.exports.account import Account, examples
from dockprice.scenario.vendor_names import ANY_VENDOR

ONLY_SITE = "Warehouse"
USUAL, BUSY = "usually_received", "received_when_busy"
LANE_DAYS, LANE_COST_SHARE = 2, 0.02
_RECENT_DAYS, _RECEIPT_WEEKS, _BUSY_LEVEL = 364, 52, 0.9
_MOST_ORIGINS = 30
_node, _units = pl.col("node"), pl.col("units")


def derive_nodes(
    tables: Tables, lines: pl.DataFrame, orders: pl.DataFrame, stocked: pl.Series, account: Account
) -> None:
    """A site that sells is a warehouse, and one that only receives is a cross dock.

    Where most sales are at sites that receive nothing, those are shops, which the other sites serve.
    """
    receiving = _recent(orders, "ordered_on")["node"].drop_nulls().unique()
    sold = _recent(lines, "date").drop_nulls("node").group_by("node").agg(_units.sum())
    sold = sold.with_columns(node=respell(sold["node"], receiving))
    direct = sold.filter(_node.is_in(receiving.implode()))["units"].sum() >= sold["units"].sum() / 2
    named = pl.concat([tables["regions"].frame["preferred_node"], tables["capacity"].frame["node"]])
    if sold.is_empty() or (len(receiving) and not direct):
        what = "sites that sell but receive nothing, taken as shops that the receiving sites supply"
        account.add("assumed", "nodes", what, len(sold.filter(~_node.is_in(receiving.implode()))))
        warehouses = receiving if len(receiving) else pl.concat([stocked, named]).drop_nulls()
    else:
        warehouses = sold["node"]
    warehouses = pl.concat([warehouses, tables["regions"].frame["preferred_node"]])
    if warehouses.is_empty():
        account.warn(
            "assumed",
            "nodes",
            f"the history names no sites, so there is one, called {ONLY_SITE}",
            code="value-assumed",
        )
        warehouses = pl.Series([ONLY_SITE])
    names = pl.concat([warehouses, receiving, tables["sourcing"].frame["node"]]).alias("node")
    nodes = respell(names, named).unique().sort().to_frame()
    sells = _node.is_in(respell(warehouses, nodes["node"]).implode())
    nodes = nodes.with_columns(kind=pl.when(sells).then(pl.lit("warehouse")).otherwise(pl.lit("cross_dock")))
    tables["nodes"] = with_rows(tables["nodes"], nodes)
    for (kind,), rows in nodes.group_by("kind", maintain_order=True):
        what = f"sites taken from the history as a {kind.replace('_', ' ')} ({examples(rows['node'])})"
        account.add("used", "nodes", what, len(rows))


def derive_regions(
    tables: Tables, lines: pl.DataFrame, orders: pl.DataFrame, account: Account
) -> pl.DataFrame:
    """A region for each warehouse. Returns the lines that show where demand is: sales, else orders."""
    warehouses = tables["nodes"].frame.filter(kind="warehouse")["node"].unique().sort()
    regions = pl.DataFrame({"region": warehouses, "preferred_node": warehouses})
    if len(regions) == 1:
        regions = regions.with_columns(demand_share=1.0)
    tables["regions"] = with_rows(tables["regions"], regions)
    located = lines.with_columns(region=respell(lines["node"], warehouses))
    at_warehouses = located.filter(pl.col("region").is_in(warehouses.implode()))["units"].sum()
    if len(regions) == 1 or at_warehouses >= lines["units"].sum() / 2:
        return located
    account.add("assumed", "regions", "each warehouse's demand is taken to be its share of what was bought")
    product = pl.when(pl.col("product").is_in(lines["product"].unique().implode())).then("product")
    return orders.select(product, date="ordered_on", units=_units.fill_null(1), region="node").filter(
        _units > 0
    )


def complete_sourcing(tables: Tables, orders: pl.DataFrame, account: Account) -> None:
    """A vendor that has products but no row delivers where it has delivered, or failing that, anywhere."""
    sourcing, nodes = tables["sourcing"].frame, tables["nodes"].frame["node"]
    if ANY_VENDOR in sourcing["vendor"]:
        return
    wanted = orders["vendor"]
    if len(sourcing):
        wanted = tables["products"].frame["vendor"].drop_nulls()
        wanted = wanted.filter(wanted.is_in(orders["vendor"].implode()))
    wanted = wanted.filter(~wanted.is_in(sourcing["vendor"].implode())).unique().sort()
    if sourcing.is_empty():
        wanted = pl.concat([wanted, tables["products"].frame["vendor"].drop_nulls()]).unique().sort()
    if wanted.is_empty():
        return
    seen = orders.filter(_node.is_in(nodes.implode())).select("vendor", "node").unique()
    rows = seen.filter(pl.col("vendor").is_in(wanted.implode()))
    docks = next(names for names in (sourcing["node"], seen["node"], nodes) if len(names)).unique().to_frame()
    others = wanted.filter(~wanted.is_in(rows["vendor"].implode()))
    rows = pl.concat([rows, others.to_frame().join(docks, how="cross")]).sort("vendor", "node")
    if len(sourcing):
        what = f"vendors that it lacks, added where they have delivered ({examples(wanted)})"
        account.warn("assumed", "sourcing", what, len(wanted), code="value-assumed")
        stated = [name for name in ("cost_per_unit", "cost_per_weight") if name in tables["sourcing"].headers]
        rows = rows.join(
            sourcing.group_by("node").agg(pl.col(stated).median()),
            on="node",
            how="left",
            maintain_order="left",
        )
        rows = rows.with_columns(pl.col(name).fill_null(sourcing[name].median()) for name in stated)
    else:
        account.add(
            "used",
            "sourcing",
            "vendors that may deliver where they have delivered",
            len(wanted) - len(others),
        )
    account.add(
        "assumed", "sourcing", "vendors whose orders name no known site, free to deliver to any", len(others)
    )
    tables["sourcing"] = with_defaults(with_rows(tables["sourcing"], rows), "sourcing")


def derive_lanes(tables: Tables, account: Account) -> None:
    """Without coordinates there are no distances, so every lane is alike."""
    nodes, sourced = tables["nodes"].frame, tables["sourcing"].frame["node"].value_counts()
    if len(tables["lanes"].frame) or nodes["latitude"].count() or len(nodes) < 2:
        return
    busiest = sourced.sort("count", "node", descending=True)["node"].head(_MOST_ORIGINS)
    warehouse = pl.col("kind") == "warehouse"
    origins = nodes.filter(~warehouse | _node.is_in(busiest.implode()) | (pl.len() <= _MOST_ORIGINS))
    lanes = origins.select(origin="node").join(
        nodes.filter(warehouse).select(destination="node"), how="cross"
    )
    cost = round(
        LANE_COST_SHARE * (tables["products"].frame.select(pl.col("unit_cost").median()).item() or 1), 6
    )
    lanes = lanes.filter(pl.col("origin") != pl.col("destination")).sort(pl.all())
    tables["lanes"] = with_defaults(
        with_rows(tables["lanes"], lanes.with_columns(days=float(LANE_DAYS), cost_per_unit=cost)), "lanes"
    )
    what = (
        f"lanes of {LANE_DAYS} days that cost {cost:g} a unit ({LANE_COST_SHARE:.0%} of the median unit cost)"
    )
    account.add("assumed", "lanes", what, len(lanes))


def weekly_receipts(orders: pl.DataFrame, nodes: pl.Series, start: date) -> pl.DataFrame:
    """`node, week, units` in each week up to the last delivery, for a year at most. `node` may be null."""
    rows = orders.select(
        node=pl.lit(nodes[0]) if len(nodes) == 1 else pl.when(_node.is_in(nodes.implode())).then(_node),
        back=((start - pl.col("delivered_on")).dt.total_days() + 6) // 7,
        units=pl.coalesce("received", "units"),
    ).drop_nulls(["back", "units"])
    back = pl.col("back")
    rows = rows.filter(back < back.min() + _RECEIPT_WEEKS)
    weeks = rows.select(pl.int_range(back.min().fill_null(1), back.max().fill_null(0) + 1).alias("back"))
    grid = rows.select(_node.unique()).join(weeks, how="cross")
    totals = rows.group_by("node", "back").agg(_units.sum())
    grid = grid.join(totals, on=["node", "back"], how="left", nulls_equal=True)
    week = pl.lit(start) - pl.duration(weeks=back)
    return grid.select("node", week.alias("week"), _units.fill_null(0)).sort("node", "week")


def capacity_to_fill_in(tables: Tables, receipts: pl.DataFrame, account: Account) -> pl.DataFrame:
    """A ceiling for each site that takes deliveries, set for now to what it has received in a busy week."""
    busy = _units.quantile(_BUSY_LEVEL, "higher")
    known = receipts.group_by("node").agg(
        _units.median().round().cast(pl.Int64).alias(USUAL),
        pl.when(busy > 0).then(busy).otherwise(_units.max()).ceil().cast(pl.Int64).alias(BUSY),
    )
    rows = (
        tables["sourcing"]
        .frame.select(_node.unique().sort())
        .join(known, on="node", how="left", maintain_order="left")
    )
    rows = rows.select("node", pl.col(BUSY).alias("units"), pl.lit("ceiling").alias("kind"), USUAL, BUSY)
    stated = with_rows(tables["capacity"], rows.drop_nulls("units").drop(USUAL, BUSY))
    tables["capacity"] = with_defaults(stated, "capacity")
    what = "fill in units in capacity.csv with what each site can receive in a week"
    if rows["units"].has_nulls():
        account.warn(
            "assumed",
            "capacity",
            f"{what}; the orders do not show what all of them have received",
            code="value-assumed",
        )
    else:
        account.warn(
            "assumed",
            "capacity",
            f"{what}; for now it is what the site has received in a busy week",
            code="value-assumed",
        )
    return rows


def _recent(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    return rows.filter(pl.col(column) > pl.col(column).max() - pl.duration(days=_RECENT_DAYS))
