"""Complete the vendors, nodes, regions and capacity."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from dockprice.base.problems import InputError
from dockprice.estimation.demand.shares import overall_shares
from dockprice.estimation.durations.model import DurationModel
from dockprice.estimation.lead_times import PERCENTILES, QUANTILE_COLUMNS
from dockprice.estimation.preparation.gaps import stated_columns, with_cells, with_defaults, with_rows
from dockprice.exports.account import Account, examples
from dockprice.scenario.limit_rows import take_amounts
from dockprice.scenario.vendor_names import ANY_VENDOR
from dockprice.tables import Table

LEAD_TIMES_NEEDED = "lead times are needed: give a vendors table, or purchase orders with deliveries"


def vendors_in_use(tables: Mapping[str, Table]) -> pl.Series:
    """Those that may deliver: the vendors in sourcing, and if it has a row for any vendor, the products'."""
    named = tables["sourcing"].frame["vendor"]
    if ANY_VENDOR in named:
        named = pl.concat([named.filter(named != ANY_VENDOR), tables["products"].frame["vendor"]])
    return named.unique().sort()


def complete_vendors(tables: Mapping[str, Table], estimates: pl.DataFrame | None, account: Account) -> Table:
    """Where the user lists vendors, only those that may deliver are added to them."""
    vendors = tables["vendors"]
    if estimates is None:
        if vendors.frame.is_empty():
            raise InputError(LEAD_TIMES_NEEDED, code="missing-table")
        return with_defaults(vendors, "vendors")
    absent = vendors_in_use(tables) if len(vendors.frame) else estimates["vendor"]
    absent = absent.filter(~absent.is_in(vendors.frame["vendor"].implode())).unique().sort()
    vendors = with_rows(vendors, absent.to_frame())
    unstated = pl.all_horizontal(pl.col("lead_time_days", *vendors.levels).is_null())
    unstated &= ~pl.col("vendor").is_in(tables["lead_times"].frame["vendor"].implode())
    wanting = vendors.frame.filter(unstated)["vendor"]
    vendors, count = with_cells(vendors, "vendor", estimates.select("vendor", *QUANTILE_COLUMNS), unstated)
    if count:
        levels = vendors.levels | {
            name: p / 100 for name, p in zip(QUANTILE_COLUMNS, PERCENTILES, strict=True)
        }
        vendors = replace(vendors, levels=dict(sorted(levels.items(), key=lambda item: item[1])))
    account.add("used", "vendors", "lead times estimated from purchase orders", count)
    account.add("used", "vendors", "lead times kept as supplied", len(vendors.frame) - count)
    for fewest, most, what in [
        (0, 0, "vendors with no delivery, given the lead times of all orders"),
        (1, 9, "vendors with under 10 deliveries, whose lead times lean on the others'"),
    ]:
        rare = estimates.filter(
            pl.col("vendor").is_in(wanting.implode()), pl.col("delivered").is_between(fewest, most)
        )
        account.add("assumed", "vendors", f"{what} ({examples(rare['vendor'])})", len(rare))

    vendors, count = with_cells(vendors, "vendor", estimates.select("vendor", "fill_rate"))
    account.add("used", "vendors", "fill rates estimated from purchase orders", count)
    if len(unknown := vendors.frame.filter(pl.col("fill_rate").is_null())):
        account.add("assumed", "vendors", "fill rates of 1, as no units received are known", len(unknown))
    return with_defaults(vendors, "vendors")


def complete_nodes(nodes: Table, model: DurationModel | None, account: Account) -> Table:
    blank = nodes.frame.filter(pl.col("processing_days").is_null())["node"].unique().sort()
    if model is None:
        account.add("assumed", "nodes", "processing times of 0, as no duration model was given", len(blank))
    elif blank.is_empty():
        account.add(
            "dropped", "nodes", "the duration model is not used, as every dock has its processing_days"
        )
    else:
        sites = {site.upper(): site for site in model.sites}
        named = [node if node in model.sites else sites.get(node.upper(), node) for node in blank]
        days = [round(model.mean_minutes(site) / 1440, 4) for site in named]
        nodes, count = with_cells(nodes, "node", pl.DataFrame({"node": blank, "processing_days": days}))
        account.add("used", "nodes", "processing times set to the duration model's mean", count)
        unseen = [site for site in named if site not in model.sites]
        account.add(
            "assumed",
            "nodes",
            f"of these, docks with no history in the model ({examples(unseen)})",
            len(unseen),
        )
    return with_defaults(nodes, "nodes")


def complete_regions(regions: Table, regional: pl.DataFrame | None, account: Account) -> Table:
    """Regions with no share divide what the others leave, by their sales or else equally."""
    share = pl.col("demand_share")
    blank = regions.frame.filter(share.is_null()).select("region").unique(maintain_order=True)
    if blank.is_empty():
        return regions
    weights = blank.with_columns(demand_share=pl.lit(0.0))
    if regional is not None:
        weights = weights.update(overall_shares(regional), on="region")
    if weights["demand_share"].sum():
        account.add("used", "regions", "demand shares estimated from sales", len(blank))
    else:
        weights = weights.with_columns(demand_share=pl.lit(1.0))
        account.add(
            "assumed", "regions", "equal demand shares, as the sales name none of these regions", len(blank)
        )
    left = max(1 - regions.frame.select(share.sum()).item(), 0)
    return with_cells(regions, "region", weights.with_columns((share * left / share.sum()).round(8)))[0]


def stated_capacity(capacity: Table) -> pl.DataFrame:
    """The table as it is written out, with what a header such as `Pallets per day` said put in columns."""
    checked = replace(capacity, errors=[], warnings=[])
    take_amounts(checked)
    implied = {"measure": "units", "per": "week"}
    names = [name for name, usual in implied.items() if (checked.frame[name] != usual).any()]
    frame = capacity.frame.with_columns(checked.frame.select(names))
    return stated_columns(replace(capacity, frame=frame, headers=dict.fromkeys(names, "") | capacity.headers))
