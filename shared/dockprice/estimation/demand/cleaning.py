"""Which sales lines are demand for goods.

- Unreadable product, date or units: They are dropped with a warning. Over a tenth of a column is an error,
  and so are over 100 garbled dates.
- Codes that differ only in letter case or leading zeros: They are one product, spelt as in `products`, else
  as most often sold.
- Codes not in a supplied `products` table: They are dropped.
- Charges, when there is no `products` table: A code is dropped if it is named like a charge (`POST`,
  `FREIGHT`, `DISCOUNT`), or if it sells in ones and twos and lacks the digits that 95% of codes have. `--keep
  CODE` overrules this.
- A price of 0 or less: The line is dropped as a stock adjustment, if most lines have a price.
- A return of the same units as a sale in the 14 days before: Both are dropped, as a cancellation.
- Other returns: The return is dropped. The sale stays, as it had to be served.
- Over 10 times the product's third largest line: The line is cut to the product's largest ordinary one.
"""

from collections.abc import Collection
from datetime import date

import polars as pl

from dockprice.estimation.names import respell
from dockprice.exports.account import Account, examples
from dockprice.exports.totals import by_day

CANCELLATION_DAYS = 14
BULK_MULTIPLE = 10
_CHARGE = (
    r"(?i)^(post|postage|dot|carriage|freight|shipping|delivery|handling|discount|voucher|manual|adjustment"
    r"|commission|vat|tax|fee|bank ?charges?|amazon ?fee)$"
)
_COLUMNS = {
    "product": pl.String,
    "date": pl.Date,
    "units": pl.Float64,
    "price": pl.Float64,
    "region": pl.String,
    "node": pl.String,
}
_units, _price, _product = pl.col("units"), pl.col("price"), pl.col("product")


def clean_sales(
    sales: pl.DataFrame,
    account: Account,
    *,
    before: date | None = None,
    products: pl.Series | None = None,
    keep: Collection[str] = (),
) -> pl.DataFrame:
    """The lines that are demand: `product, date, units`, then `price, region, node`, which may be null.

    Totals keep their `days`, and count only if all of those are `before` that date.

    Where `products` is given it says which codes are goods. Otherwise charges are found by rule, but for
    the codes in `keep`.
    """
    totals = {"days": pl.Int32} if "days" in sales.columns else {}
    lines = sales.select(
        (pl.col(name) if name in sales.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in (_COLUMNS | totals).items()
    ).fill_nan(None)
    if before is not None:
        lines = account.drop(lines, pl.col("date") >= before, "sales", f"lines dated {before} or later")
        if totals:
            unfinished = pl.col("date") + pl.duration(days="days") > before
            lines = account.drop(lines, unfinished, "sales", "totals of a period that had not ended by then")
    incomplete = pl.any_horizontal(pl.col("product", "date", "units").is_null())
    lines = account.drop(lines, incomplete, "sales", "lines with no readable product, date or units")
    lines = _goods(_one_spelling(lines, products, account), products, keep, account)
    if (lines["price"] > 0).sum() > len(lines) / 2:
        lines = account.drop(lines, _price <= 0, "sales", "lines at no price, taken as stock adjustments")
    lines = _without_cancellations(lines, account)
    lines = account.drop(
        lines, _units <= 0, "sales", "other returns and lines of no units, which are not demand"
    )
    names = pl.Enum(lines["product"].unique().sort())
    return lines[
        lines.select(pl.arg_sort_by(_product.cast(names).to_physical(), "date", "units")).to_series()
    ]


def daily_units(
    sales: pl.DataFrame, products: pl.Series | None = None, *, keep: Collection[str] = ()
) -> pl.DataFrame:
    """What was really sold, by `product` and `date`. Bulk orders stay whole, as they had to be served."""
    lines = by_day(clean_sales(sales, Account(), products=products, keep=keep))
    return lines.group_by("product", "date").agg(_units.sum()).sort("product", "date")


def cut_bulk_orders(lines: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Cut a line that is far larger than its product's others down to the largest of them.

    It is compared with the third largest line, so a large order that came three times stays. A product with
    few lines gives little to go by, so that figure is raised to at least the catalogue's 95th percentile.
    """
    if "days" in lines.columns and (lines["days"] > 1).any():
        return lines  # A period's total may be large because of the season, so totals are never cut.
    count = pl.len().over("product")
    rank = pl.when(pl.len() > 5).then(3).otherwise(2)
    own = _units.filter(_units.rank("ordinal", descending=True) >= rank).max().over("product")
    common = _units.quantile(0.95, "lower")
    yardstick = pl.when(count >= 10).then(own).otherwise(pl.max_horizontal(own, common))
    marked = lines.with_columns(
        bulk=_units > BULK_MULTIPLE * pl.max_horizontal(yardstick, 2), yardstick=yardstick
    )
    largest_other = _units.filter(~pl.col("bulk")).max().over("product").fill_null(pl.col("yardstick"))
    cut = marked.with_columns(units=pl.when("bulk").then(largest_other).otherwise(_units))
    removed = lines["units"].sum() - cut["units"].sum()  # type: ignore[operator]
    what = f"one-off bulk lines cut to their product's next largest, by {removed:,.0f} units in all"
    account.add("assumed", "sales", what, int(marked["bulk"].sum()))
    return cut.drop("bulk", "yardstick")


def _one_spelling(lines: pl.DataFrame, products: pl.Series | None, account: Account) -> pl.DataFrame:
    spelt = respell(lines["product"], products)
    changed = lines["product"].filter(lines["product"] != spelt).unique().sort()
    what = f"codes merged with one that differs only in letter case or leading zeros ({examples(changed)})"
    account.add("assumed", "sales", what, len(changed))
    return lines.with_columns(product=spelt)


def _goods(
    lines: pl.DataFrame, products: pl.Series | None, keep: Collection[str], account: Account
) -> pl.DataFrame:
    codes = lines.group_by("product").agg(size=_units.abs().median(), lines=pl.len())
    codes = codes.sort("lines", "product", descending=[True, False])
    if products is not None:
        others = codes.filter(~_product.is_in(products.implode()))["product"]
        what = f"lines of codes that are not in the products table ({examples(others)})"
    else:
        kept = _product.str.to_uppercase().is_in([code.upper() for code in keep])
        others = codes.filter(_looks_like_a_charge() & ~kept)["product"]
        what = f"lines of codes taken as charges, not goods ({examples(others, 40)})"
    return account.drop(lines, _product.is_in(others.implode()), "sales", what)


def _looks_like_a_charge() -> pl.Expr:
    """Named like one; or sold in ones and twos, and without the digits that nearly all other codes have."""
    shapes = [_product.str.contains(r"^\d"), _product.str.contains(r"\d")]
    odd = pl.any_horizontal(~shape & (shape.mean() >= 0.95) for shape in shapes)
    return _product.str.contains(_CHARGE) | (odd & (pl.col("size") <= 2))


def _without_cancellations(lines: pl.DataFrame, account: Account) -> pl.DataFrame:
    """A return of just the units of a recent sale cancels it. Each sale is cancelled once at most."""
    lines = lines.with_row_index("line")
    returned = lines.filter(_units < 0).select("product", units=-_units).unique()
    sales = lines.join(returned, on=["product", "units"], how="semi")
    rest = pl.concat([lines.filter(_units < 0), sales]).with_columns(size=_units.abs())
    rest = rest.sort("date", "units", "price", "region", "node")
    cancelled = pl.Series("line", [], pl.get_index_type())
    for _ in range(5):  # Returns that chose the same sale try again among those left.
        sold = rest.filter(_units > 0).select("product", "size", "date", sale="line")
        pairs = rest.filter(_units < 0).join_asof(
            sold, on="date", by=["product", "size"], tolerance=f"{CANCELLATION_DAYS}d", check_sortedness=False
        )
        pairs = pairs.drop_nulls("sale").unique("sale", keep="first", maintain_order=True)
        cancelled = pl.concat([cancelled, pairs["line"], pairs["sale"].rename("line")])
        rest = rest.filter(~pl.col("line").is_in(cancelled.implode()))
    what = f"sales and the returns of the same units that cancelled them within {CANCELLATION_DAYS} days"
    return account.drop(lines, pl.col("line").is_in(cancelled.implode()), "sales", what).drop("line")
