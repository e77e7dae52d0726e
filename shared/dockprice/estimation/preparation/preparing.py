"""From history and a network's tables to a scenario. Nothing here touches a file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import polars as pl

from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.estimation.account import Account
from dockprice.estimation.demand.cleaning import clean_sales, cut_bulk_orders
from dockprice.estimation.demand.forecasting import forecast_demand
from dockprice.estimation.demand.shares import product_shares, regional_lines
from dockprice.estimation.durations.model import DurationModel
from dockprice.estimation.lead_times import clean_orders, estimate_vendors
from dockprice.estimation.names import respell
from dockprice.estimation.preparation.gaps import empty_table, stated_columns, with_rows
from dockprice.estimation.preparation.network import complete_nodes, complete_regions, complete_vendors
from dockprice.estimation.preparation.products import complete_products
from dockprice.estimation.specs import NETWORK
from dockprice.running.warm_up import warm_up
from dockprice.scenario.loading import build_scenario
from dockprice.scenario.model import Scenario
from dockprice.scenario.settings import Settings
from dockprice.scenario.writing import scenario_frames
from dockprice.tables import Table, read_table

NEEDED = ("nodes", "regions", "sourcing", "capacity")
ESTIMATED = ("products", "vendors", "forecasts", "demand_shares", "inventory", "open_orders")
_MOST_WEEKS_OF_COVER = 26

Tables = dict[str, Table]


class Prepared(NamedTuple):
    scenario: Scenario
    account: Account
    tables: dict[str, pl.DataFrame]  # the scenario as tables, in the terms that were supplied or estimated
    vendor_history: pl.DataFrame | None  # see `estimate_vendors`


def prepare(
    settings: Settings,
    network: Mapping[str, pl.DataFrame | Table],
    sales: pl.DataFrame,
    purchase_orders: pl.DataFrame | None = None,
    *,
    durations: DurationModel | None = None,
    keep: Collection[str] = (),
    progress: Progress = no_progress,
) -> Prepared:
    """Estimate what `network` leaves out, from the history before `settings.start`.

    `sales` and `purchase_orders` have the columns of `estimation.specs`. `keep` names codes that are goods
    although they look like charges.
    """
    account, tables = Account(), _tables(network)
    for name in (name for name in NETWORK if name in network):
        account.add("used", name, "rows kept as supplied", len(tables[name].frame))
    progress("Cleaning the history", 0.0)
    lines, names = _sales(sales, tables, settings, keep, account)
    orders = None if purchase_orders is None else _orders(purchase_orders, tables, names, settings, account)
    sourced = tables["sourcing"].frame["vendor"]
    history = None
    if orders is not None and not orders["open"].all():
        history = estimate_vendors(orders, pl.concat([sourced, tables["vendors"].frame["vendor"]]))
    tables["vendors"] = complete_vendors(tables, history, account)
    tables["products"] = complete_products(tables["products"], names, lines, orders, sourced, account)
    tables["nodes"] = complete_nodes(tables["nodes"], durations, account)
    _complete_shares(tables, lines, "demand_shares" in network, account)
    progress("Forecasting demand", 0.2)
    _complete_forecasts(tables, lines, names, settings, account)

    lacking = [name for name in ("inventory", "open_orders") if name not in network]
    if "open_orders" in lacking and (open_rows := _open_orders(orders, tables, account)) is not None:
        tables["open_orders"] = with_rows(tables["open_orders"], open_rows)
        lacking.remove("open_orders")
    scenario = build_scenario(settings, tables)
    frames = {name: stated_columns(table) for name, table in tables.items() if table.headers}
    if lacking:
        progress("Warming up stock and orders", 0.7)
        scenario = _warmed_up(scenario, lacking, account)
        frames |= {name: frame for name, frame in scenario_frames(scenario) if name in lacking}
    return Prepared(scenario, account, frames, history)


def _tables(network: Mapping[str, pl.DataFrame | Table]) -> Tables:
    tables = {name: empty_table(name) for name in NETWORK}
    for name, given in network.items():
        if name not in NETWORK:
            raise InputError(f"{name!r} is not a table of a scenario")
        tables[name] = given if isinstance(given, Table) else read_table(given, NETWORK[name])
    absent = [
        name for name in NEEDED if name not in network or (name != "capacity" and not len(tables[name].frame))
    ]
    if absent:
        raise InputError(
            f"the network has no rows of {' or '.join(absent)}, which history cannot tell; add them"
        )
    return tables


def _sales(
    sales: pl.DataFrame, tables: Tables, settings: Settings, keep: Collection[str], account: Account
) -> tuple[pl.DataFrame, pl.Series]:
    """The lines to learn from, and the names of all products."""
    listed = tables["products"].frame["product"]
    others = ("forecasts", "inventory", "open_orders", "demand_shares")
    mentioned = pl.concat(tables[name].frame["product"] for name in others).unique()
    account.add("used", "sales", "lines read", len(sales))
    lines = clean_sales(
        sales,
        account,
        before=settings.start,
        products=listed if len(listed) else None,
        keep=[*keep, *mentioned],
    )
    if lines.is_empty():
        causes = "".join(
            f"; {entry.what}: {entry.count}" for entry in account.entries if entry.kind == "dropped"
        )
        raise InputError(f"no sales of goods are left from before the start, {settings.start}{causes}")
    account.add(
        "used",
        "sales",
        f"lines of demand, from {lines['date'].min()!s} to {lines['date'].max()!s}",
        len(lines),
    )
    if not len(listed):
        lines = lines.with_columns(product=respell(lines["product"], mentioned))
        listed = pl.concat([lines["product"], mentioned])
    return cut_bulk_orders(lines, account), listed.unique().sort()


def _orders(
    orders: pl.DataFrame, tables: Tables, products: pl.Series, settings: Settings, account: Account
) -> pl.DataFrame:
    account.add("used", "purchase orders", "rows read", len(orders))
    orders = clean_orders(orders, settings.start, account)
    vendors = pl.concat([tables["vendors"].frame["vendor"], tables["sourcing"].frame["vendor"]])
    official = {"vendor": vendors, "product": products, "node": tables["nodes"].frame["node"]}
    return orders.with_columns(respell(orders[column], names) for column, names in official.items())


def _complete_shares(tables: Tables, lines: pl.DataFrame, supplied: bool, account: Account) -> None:
    regions = tables["regions"].frame
    wanted = not supplied or regions["demand_share"].has_nulls()
    regional = regional_lines(lines, regions["region"], account) if wanted else None
    tables["regions"] = complete_regions(tables["regions"], regional, account)
    regions = tables["regions"].frame.unique("region", keep="first", maintain_order=True)
    if regional is not None and not supplied and len(regions) > 1:
        shares = product_shares(regional, regions)
        tables["demand_shares"] = with_rows(tables["demand_shares"], shares)
        account.add(
            "used",
            "demand_shares",
            "products given regional shares of their own",
            shares["product"].n_unique(),
        )


def _complete_forecasts(
    tables: Tables, lines: pl.DataFrame, names: pl.Series, settings: Settings, account: Account
) -> None:
    """The forecasts run past the horizon, for as long as the last orders have to cover."""
    wanted = names.filter(~names.is_in(tables["forecasts"].frame["product"].implode()))
    if wanted.is_empty():
        what = "none estimated, as the supplied table has every product; see --replace forecasts"
        return account.add("assumed", "forecasts", what)
    vendors = tables["vendors"]
    in_use = vendors.frame.filter(pl.col("vendor").is_in(tables["products"].frame["vendor"].implode()))
    lead_days = in_use.select(pl.max_horizontal("lead_time_days", *vendors.levels).max()).item() or 14
    review_days = tables["products"].frame.select(pl.col("review_days").max()).item() or 7
    weeks = settings.weeks + min(ceil((lead_days + review_days) / 7) + 1, _MOST_WEEKS_OF_COVER)
    forecasts = forecast_demand(lines, names, settings.start, weeks, account)
    tables["forecasts"] = with_rows(
        tables["forecasts"], forecasts.filter(pl.col("product").is_in(wanted.implode()))
    )
    return account.add("used", "forecasts", f"products forecast from sales, for {weeks} weeks", len(wanted))


def _open_orders(orders: pl.DataFrame | None, tables: Tables, account: Account) -> pl.DataFrame | None:
    """The purchase orders that are still open, where they say what is coming and to which node."""
    if orders is None:
        return None
    known = pl.all_horizontal(
        pl.col("units") > 0,
        *(pl.col(key).is_in(tables[f"{key}s"].frame[key].implode()) for key in ("product", "node", "vendor")),
    ).fill_null(False)
    if not orders.select((known & pl.col("open")).any()).item():
        return None
    what = "open purchase orders with no units, or an unknown product, node or vendor"
    rows = account.drop(orders.filter("open"), ~known, "open_orders", what)
    account.add("used", "open_orders", "rows taken from the purchase orders", len(rows))
    return rows.select("product", "node", pl.col("units").round().cast(pl.Int64), "ordered_on", "vendor")


def _warmed_up(scenario: Scenario, lacking: list[str], account: Account) -> Scenario:
    settled = warm_up(scenario).catalogue
    for name in lacking:
        what = "units made up by a warm-up, as none were supplied"
        account.add("assumed", name, what, int(getattr(settled, name).units.sum()))
    return replace(
        scenario, catalogue=replace(scenario.catalogue, **{name: getattr(settled, name) for name in lacking})
    )
