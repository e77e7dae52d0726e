"""The stock and the open orders at the start."""

from dataclasses import replace
from datetime import date

import polars as pl

from dockprice.base.problems import InputError, Remedy
from dockprice.estimation.names import respell
from dockprice.estimation.preparation.gaps import Tables
from dockprice.exports.account import Account, examples
from dockprice.running.warm_up import warm_up
from dockprice.scenario.model import Scenario

_units = pl.col("units")


def counted_stock(stock: pl.DataFrame, tables: Tables, start: date, account: Account) -> pl.DataFrame:
    """Rows of `inventory`, from an export of stock. Of several counts, the last up to the start is used."""
    day = pl.col("date")
    stock = account.drop(stock, day > start, "inventory", f"rows counted after {start}")
    stock = _latest_counts(stock, account)
    stock = _at_known(stock, "product", tables, account)
    if stock["node"].count():
        stock = _at_known(stock, "node", tables, account)
    else:
        shares = (
            tables["regions"].frame.group_by(node="preferred_node").agg(share=pl.col("demand_share").sum())
        )
        upto = pl.col("share").cum_sum() / pl.col("share").sum()
        shares = shares.sort("node").select("node", upto=upto, before=upto.shift(fill_value=0))
        part = (_units * pl.col("upto")).round() - (_units * pl.col("before")).round()
        stock = stock.drop("node").join(shares, how="cross").with_columns(units=part)
        if len(shares) > 1:
            account.add("assumed", "inventory", "it names no sites, so it is spread as demand is")
    if stock.is_empty():
        raise InputError(
            f"the inventory has no row for a known product and site, counted by {start}",
            code="no-usable-rows",
        )
    keys = ["product", "node", *(name for name in ("available_on", "to_place") if stock[name].count())]
    stock = stock.group_by(keys).agg(_units.sum().round().cast(pl.Int64)).sort(keys)
    account.add("assumed", "inventory", "negative stock, taken as none", len(stock.filter(_units < 0)))
    account.add("used", "inventory", "units in stock", int(stock["units"].clip(0).sum()))
    return stock.filter(_units > 0)


def _latest_counts(stock: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Each bin's last count. Where all of a site's stock is listed again and again, its last list."""
    day, place = pl.col("date"), ["product", "node", *(["bin"] if "bin" in stock else [])]
    if stock["date"].n_unique() < 2:
        return stock
    bins = stock.group_by(place).agg(day.max(), counts=day.n_unique())
    current = day == day.max().over("node")
    if bins.select(((pl.col("counts") > 1).mean() > 0.5) & (current.mean() > 0.5)).item():
        what = "products or bins that their site's last list of stock lacks, taken as empty"
        account.warn("assumed", "inventory", what, len(bins.filter(~current)), code="value-assumed")
        return account.drop(stock, day < day.max().over("node"), "inventory", "rows of earlier counts")
    earlier = day < day.max().over(place)
    by_bin = Remedy("columns", key="inventory.bin", when="if they are of other bins")
    account.warn(
        "dropped",
        "inventory",
        "rows of earlier counts",
        len(stock.filter(earlier)),
        by_bin,
        code="rows-left-out",
    )
    return stock.filter(~earlier.fill_null(False))


def _at_known(stock: pl.DataFrame, key: str, tables: Tables, account: Account) -> pl.DataFrame:
    names = tables[f"{key}s"].frame[key]
    stock = stock.with_columns(respell(stock[key], names))
    known = pl.col(key).is_in(names.implode()).fill_null(False)
    others = stock.filter(~known, _units > 0)
    named = examples(others[key].fill_null("none").unique().sort())
    what = f"units of a {key} that is not in the scenario ({named})"
    record = account.warn if others["units"].sum() > 0.05 * float(stock["units"].sum()) else account.add
    record("dropped", "inventory", what, round(others["units"].sum()))
    return stock.filter(known)


def open_orders(orders: pl.DataFrame, tables: Tables, account: Account) -> pl.DataFrame | None:
    """The purchase orders that are still open, where they say what is coming and to which node."""
    if len(nodes := tables["nodes"].frame["node"]) == 1:
        orders = orders.with_columns(pl.col("node").fill_null(nodes[0]))
    known = pl.all_horizontal(
        _units > 0,
        *(pl.col(key).is_in(tables[f"{key}s"].frame[key].implode()) for key in ("product", "node", "vendor")),
    ).fill_null(False)
    if not orders.select((known & pl.col("open")).any()).item():
        return None
    what = "open purchase orders with no units, or an unknown product, dock or vendor"
    rows = account.drop(orders.filter("open"), ~known, "open_orders", what)
    account.add("used", "open_orders", "rows taken from the purchase orders", len(rows))
    dates = ["ordered_on", *(["expected_on"] if rows["expected_on"].count() else [])]
    return rows.select("product", "node", _units.round().cast(pl.Int64), *dates, "vendor")


def warmed_up(scenario: Scenario, lacking: list[str], account: Account) -> Scenario:
    settled = warm_up(scenario).catalogue
    for name in lacking:
        what = "units made up by a warm-up, as none were supplied"
        account.add("assumed", name, what, int(getattr(settled, name).units.sum()))
    return replace(
        scenario, catalogue=replace(scenario.catalogue, **{name: getattr(settled, name) for name in lacking})
    )
