"""From history and a network's tables to a scenario. Nothing here touches a file.

Where each part comes from:

- `nodes`: A site that sells is a warehouse, and one that only receives is a cross dock. If most sales are at
  sites that receive nothing, those are shops, and the receiving sites are the warehouses. Failing that: one
  warehouse.
- `regions`: There is one for each warehouse.
- Demand shares: The last year's sales by site or region. A product's own shares count for more as it has more
  sales lines, and for half at 20. Failing that: each warehouse's purchases, or equal shares.
- `sourcing`: Where each vendor has delivered. This also adds a vendor that your own table lacks. Failing
  that: any site.
- `lanes`: Your nodes' coordinates. Failing that: 2 days, at 2% of the median unit cost.
- Products: The codes sold.
- `price`: The median of the product's last 13 weeks of lines. Failing that: from its cost, else the median
  price, else 1.
- `vendor`: The product's latest purchase order. Failing that: an arbitrary vendor.
- `unit_cost`: The product's latest purchase order. Failing that: the other products' usual part of the price,
  else 60%.
- `forecasts`: `--forecasts`, and sales for the products that it lacks. Failing that: no demand for a product
  never sold.
- Lead times, `fill_rate`: The vendor's purchase orders. Failing that: those of all orders; a fill rate of 1.
- `delivery_shifts`: Purchase orders with an `expected_on`. Failing that: promised dates are taken as certain.
- `processing_days`: The mean of the model in `--durations`, whose sites are named as the nodes. Failing that:
  0.
- `open_orders`: Open purchase orders that name product, node and units. Failing that: what is left after
  simulating some weeks before the start.
- `inventory`: `--inventory`. Failing that: the same.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from dockprice.base.problems import InputError, Remedy
from dockprice.base.progress import Progress, no_progress
from dockprice.estimation.demand.cleaning import clean_sales, cut_bulk_orders
from dockprice.estimation.demand.forecasting import end_of_history
from dockprice.estimation.demand.shares import product_shares, regional_lines
from dockprice.estimation.demand.stockouts import stockout_days
from dockprice.estimation.demand.weekly import by_week
from dockprice.estimation.durations.model import DurationModel
from dockprice.estimation.lead_times import clean_orders, estimate_vendors
from dockprice.estimation.names import respell
from dockprice.estimation.preparation import sites
from dockprice.estimation.preparation.checks import Review, review
from dockprice.estimation.preparation.forecasts import complete_forecasts
from dockprice.estimation.preparation.gaps import Tables, empty_table, stated_columns, with_rows
from dockprice.estimation.preparation.network import (
    LEAD_TIMES_NEEDED,
    complete_nodes,
    complete_regions,
    complete_vendors,
    stated_capacity,
    vendors_in_use,
)
from dockprice.estimation.preparation.products import complete_products
from dockprice.estimation.preparation.promises import Kept, learn_promises, with_shifts
from dockprice.estimation.preparation.stock import counted_stock, open_orders, warmed_up
from dockprice.estimation.specs import NETWORK
from dockprice.exports.account import Account
from dockprice.exports.totals import as_totals, period_of
from dockprice.scenario.loading import build_scenario
from dockprice.scenario.model import Scenario
from dockprice.scenario.settings import Settings
from dockprice.scenario.vendor_names import ANY_VENDOR
from dockprice.scenario.writing import scenario_frames
from dockprice.tables import Table, read_table

DERIVED = ("nodes", "regions", "sourcing", "capacity")  # from purchase orders, where the network has none
ESTIMATED = (
    "products",
    "vendors",
    "forecasts",
    "demand_shares",
    "inventory",
    "open_orders",
    "delivery_shifts",
)


class Prepared(NamedTuple):
    scenario: Scenario
    account: Account
    tables: dict[str, pl.DataFrame]  # the scenario as tables, in the terms that were supplied or estimated
    vendor_history: pl.DataFrame | None  # see `estimate_vendors`
    review: Review
    methods: pl.DataFrame | None  # see `Demand`; None where every forecast was supplied
    promises: Kept | None = None  # None where they were supplied, or the history does not show them


def prepare(
    settings: Settings,
    network: Mapping[str, pl.DataFrame | Table],
    sales: pl.DataFrame,
    purchase_orders: pl.DataFrame | None = None,
    *,
    stock: pl.DataFrame | None = None,
    stockouts: pl.DataFrame | None = None,
    forecasts: pl.DataFrame | None = None,
    durations: DurationModel | None = None,
    keep: Collection[str] = (),
    account: Account | None = None,
    progress: Progress = no_progress,
) -> Prepared:
    """Estimate what `network` leaves out, from the history before `settings.start`.

    The frames are as the readers in `history_files` give them, and `account` is what those recorded. `keep`
    names codes that are goods although they look like charges.
    """
    account, tables, start = account or Account(), _tables(network), settings.start
    for name in (name for name in NETWORK if name in network):
        account.add("used", name, "rows kept as supplied", len(tables[name].frame))
    progress("Cleaning the history", 0.0)
    lines, names = _sales(sales, forecasts, tables, settings, keep, account)
    orders = _orders(purchase_orders, tables, names, settings, account)
    absent = [
        name
        for name in DERIVED
        if name not in network or (name != "capacity" and not len(tables[name].frame))
    ]
    if absent and orders.is_empty():
        raise InputError(
            f"the network has no rows of {' or '.join(absent)}; add them to its folder, "
            "or give purchase orders from before the start",
            code="missing-table",
        )
    if "nodes" in absent:
        sites.derive_nodes(
            tables, lines, orders, (tables["inventory"].frame if stock is None else stock)["node"], account
        )
    orders = orders.with_columns(respell(orders["node"], tables["nodes"].frame["node"]))
    located = sites.derive_regions(tables, lines, orders, account) if "regions" in absent else lines
    _complete_shares(tables, located, "demand_shares" in network, account)
    history = _complete_supply(tables, names, lines, orders, account)
    if {"nodes", "sourcing"} & set(absent):
        sites.derive_lanes(tables, account)
    tables["nodes"] = complete_nodes(tables["nodes"], durations, account)
    receipts = sites.weekly_receipts(orders, tables["nodes"].frame["node"], start)
    capacity = sites.capacity_to_fill_in(tables, receipts, account) if "capacity" in absent else None

    progress("Forecasting demand", 0.2)
    lost_days = None if stockouts is None else stockout_days(stockouts, lines, names, start, account)
    demand = complete_forecasts(tables, lines, names, forecasts, lost_days, settings, account)
    lacking = _complete_stock(tables, network.keys(), stock, orders, settings, account)
    scenario = build_scenario(settings, tables)
    frames = {name: stated_columns(table) for name, table in tables.items() if table.headers}
    frames["capacity"] = stated_capacity(tables["capacity"]) if capacity is None else capacity
    if (
        promises := None
        if len(tables["delivery_shifts"].frame)
        else learn_promises(scenario, orders, account)
    ):
        scenario, frames["delivery_shifts"] = with_shifts(scenario, promises.shifts), promises.shifts
    if lacking:
        progress("Warming up stock and orders", 0.7)
        scenario = warmed_up(scenario, lacking, account)
        frames |= {name: frame for name, frame in scenario_frames(scenario) if name in lacking}
    progress("Checking the scenario against the history", 0.85)
    end = demand.end if demand else end_of_history(lines, start, Account())
    sold = demand.history if demand else by_week(lines, names, end, lost_days)
    checked = review(scenario, sold, end, receipts, history)
    return Prepared(scenario, account, frames, history, checked, demand.methods if demand else None, promises)


def _tables(network: Mapping[str, pl.DataFrame | Table]) -> Tables:
    tables = {name: empty_table(name) for name in NETWORK}
    for name, given in network.items():
        if name not in NETWORK:
            raise InputError(f"{name!r} is not a table of a scenario", code="unknown-name")
        tables[name] = replace(given) if isinstance(given, Table) else read_table(given, NETWORK[name])
    return tables


def _sales(
    sales: pl.DataFrame,
    forecasts: pl.DataFrame | None,
    tables: Tables,
    settings: Settings,
    keep: Collection[str],
    account: Account,
) -> tuple[pl.DataFrame, pl.Series]:
    """The lines to learn from, and the names of all products."""
    listed = tables["products"].frame["product"]
    others = [tables[name].frame for name in ("forecasts", "inventory", "open_orders", "demand_shares")]
    mentioned = pl.concat(frame["product"] for frame in others).unique()
    if "days" not in sales.columns and (period := period_of(sales["date"].cast(pl.Date))):
        sales = as_totals(sales.cast({"date": pl.Date}), period)
    lines = clean_sales(
        sales,
        account,
        before=settings.start,
        products=listed if len(listed) else None,
        keep=[*keep, *mentioned, *(() if forecasts is None else forecasts["product"].unique())],
    )
    if lines.is_empty():
        causes = "".join(
            f"; {entry.what}: {entry.count}" for entry in account.entries if entry.kind == "dropped"
        )
        raise InputError(
            f"no sales of goods are left from before the start, {settings.start}{causes}",
            code="no-usable-rows",
        )
    account.add(
        "used",
        "sales",
        f"lines of demand, from {lines['date'].min()!s} to {lines['date'].max()!s}",
        len(lines),
    )
    if not len(listed):
        if len(mentioned):
            lines = lines.with_columns(product=respell(lines["product"], mentioned))
        listed = pl.concat([lines["product"].unique(), mentioned])
        if forecasts is not None:
            listed = pl.concat([listed, respell(forecasts["product"].unique(), listed)])
    return cut_bulk_orders(lines, account), listed.unique().sort()


def _orders(
    orders: pl.DataFrame | None, tables: Tables, products: pl.Series, settings: Settings, account: Account
) -> pl.DataFrame:
    """The clean purchase orders, of which there may be none."""
    given = pl.DataFrame(schema={"vendor": pl.String}) if orders is None else orders
    orders = clean_orders(given, settings.start, account)
    vendors = pl.concat(tables[name].frame["vendor"] for name in ("vendors", "sourcing", "products"))
    orders = orders.with_columns(respell(orders["vendor"], vendors), respell(orders["product"], products))
    if orders["product"].count() and not orders["product"].is_in(products.implode()).any():
        example = f"such as {orders['product'].drop_nulls()[0]!r} against {products[0]!r}"
        account.warn(
            "assumed",
            "purchase orders",
            f"none of their products is in the sales ({example})",
            None,
            Remedy("columns", key="purchase_orders.product", when="if another column holds them"),
            code="unknown-name",
        )
    return orders


def _complete_supply(
    tables: Tables, names: pl.Series, lines: pl.DataFrame, orders: pl.DataFrame, account: Account
) -> pl.DataFrame | None:
    """The products, where their vendors deliver, and how. Returns the vendors' history."""
    sourced = tables["sourcing"].frame["vendor"]
    if sourced.is_empty() or ANY_VENDOR in sourced:
        sourced = pl.concat([sourced, tables["vendors"].frame["vendor"], orders["vendor"]])
    sourced = sourced.filter(sourced != ANY_VENDOR)
    if sourced.is_empty():
        raise InputError(LEAD_TIMES_NEEDED, code="missing-table")
    tables["products"] = complete_products(tables["products"], names, lines, orders, sourced, account)
    sites.complete_sourcing(tables, orders, account)
    history = None
    if not orders["open"].all():
        history = estimate_vendors(
            orders, pl.concat([vendors_in_use(tables), tables["vendors"].frame["vendor"]])
        )
    tables["vendors"] = complete_vendors(tables, history, account)
    return history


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


def _complete_stock(
    tables: Tables,
    supplied: Collection[str],
    stock: pl.DataFrame | None,
    orders: pl.DataFrame,
    settings: Settings,
    account: Account,
) -> list[str]:
    """Returns the tables that a warm-up has to fill."""
    found = {
        "inventory": None if stock is None else counted_stock(stock, tables, settings.start, account),
        "open_orders": None if "open_orders" in supplied else open_orders(orders, tables, account),
    }
    for name, rows in found.items():
        if rows is not None:
            tables[name] = with_rows(empty_table(name), rows)
    return [name for name, rows in found.items() if rows is None and name not in supplied]
