"""Check the products table, which has a row for each product and vendor, and build its arrays.

A product has a row for each vendor. Empty cells are filled from the product's other rows, apart from
`min_delivery` and `lead_time_days`. Where the rows differ in something that belongs to the product, such as
its weight, the cheapest vendor's value is used, with a warning; a tie goes to the first name. A price of 0,
or one below cost, only warns.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.distributions import lead_time_from_moments, lead_time_moments
from dockprice.scenario.lead_time_changes import with_lookalikes
from dockprice.scenario.model import Handling, Network, Products, Supply, Terms, VendorTerms, row_starts
from dockprice.scenario.references import Names, drop_repeats, floats, ints, resolve
from dockprice.tables import ROW, Table

_DEFAULTS = {
    "price": None,
    "weight": 1.0,
    "case_pack": 1,
    "min_order": 0.0,
    "max_order": np.inf,
    "review_days": 7,
    "first_review_day": 0,
    "service_level": None,
    **dict.fromkeys(Handling._fields),
}
_BY_VENDOR = ("case_pack", "min_order", "max_order")


def check_products(table: Table, names: Mapping[str, Names]) -> None:
    faulty_cells = {(problem.row, problem.column) for problem in table.errors}
    resolve(table, "product", names["product"])
    resolve(table, "vendor", names["vendor"])
    _merge_categories(table)
    if len(table.frame) > len(names["product"]):
        _merge_rows(table)
    for name in ("price", "unit_cost"):
        header = table.headers.get(name)
        if (None, header) not in faulty_cells:
            rows = [row for row, column in faulty_cells if column == header]
            faulty = pl.col("product").filter(pl.col(ROW).is_in(rows)).implode()
            empty = pl.col(name).is_null() & ~pl.col("product").is_in(faulty)
            table.refuse(empty, "is empty; it must be a number, at least 0", name, code="empty-cell")

    price, most = pl.col("price"), pl.col("max_order")
    table.refuse(
        pl.col("min_order") > most,
        "{min_order} is above max_order, {max_order}",
        "min_order",
        code="conflicting-values",
    )
    message = "{min_delivery} is above max_order, {max_order}, so {vendor} can never deliver {product}"
    table.warn(pl.col("min_delivery") > most, message, "min_delivery", code="conflicting-values")
    table.warn(price == 0, "{product} has a price of 0", "price", code="doubtful-value")
    message = "the price of {product}, {price}, is below its unit cost of {unit_cost}"
    table.warn((price > 0) & (price < pl.col("unit_cost")), message, "price", code="doubtful-value")
    message = "{max_order} is less than one case, so {product} is never ordered; empty means no limit"
    table.warn(most < pl.col("case_pack").fill_null(1), message, "max_order", code="conflicting-values")
    pack = pl.col("case_pack").fill_null(1)
    for name in "min_order", "min_delivery":
        message = (
            f"no whole number of cases of {{product}} lies between {{{name}}} and max_order, {{max_order}}, "
        )
        message += "so it is ordered below the minimum or not at all"
        table.warn(
            (pl.col(name) <= most) & (pack <= most) & ((pl.col(name) / pack).ceil() * pack > most),
            message,
            name,
            code="conflicting-values",
        )


def spelt_like(known: pl.Series) -> pl.Expr:
    """The `category` as one of the `known` ones that differs from it only in capitals."""
    spellings = {name.lower(): name for name in known.drop_nulls().unique().sort()}
    same = (
        pl.col("category").str.to_lowercase().replace_strict(spellings, default=None, return_dtype=pl.String)
    )
    return pl.coalesce(same, "category").alias("category")


def _merge_categories(table: Table) -> None:
    """Otherwise a limit on `chilled` would leave out what is `Chilled`."""
    table.frame = table.frame.with_columns(spelt_like(table.frame["category"]))


def _merge_rows(table: Table) -> None:
    """Give all rows of a product the facts of the cheapest vendor that states them. Terms only fill gaps."""
    rows = table.frame if table.frame[ROW].is_sorted() else table.frame.sort(ROW)
    several = rows["_product"].is_duplicated() & rows["_vendor"].is_not_null()
    table.frame = rows.filter(several)
    drop_repeats(table, "product", "vendor")
    table.frame = table.frame.sort("_product", "unit_cost", "_vendor", nulls_last=True)
    for name in (name for name in _DEFAULTS if name in table.headers):
        table.frame = table.frame.with_columns(_used=pl.col(name).drop_nulls().first().over("_product"))
        if name in _BY_VENDOR:
            filled = _fitting(name).cast(table.frame[name].dtype)
            table.frame = table.frame.with_columns(pl.coalesce(name, filled)).drop("_used")
            continue
        message = (
            "{product} has {" + name + "} here and {_used} from a vendor that costs no more; {_used} is used"
        )
        table.warn(pl.col(name) != pl.col("_used"), message, name, code="conflicting-rows")
        table.frame = table.frame.with_columns(pl.col("_used").alias(name)).drop("_used")
    merged = table.frame.with_columns(
        pl.col("unit_cost").fill_null(pl.col("unit_cost").min().over("_product"))
    )
    kept = ~several | rows[ROW].is_in(merged[ROW].implode())
    table.frame = rows if kept.all() else rows.filter(kept)
    del rows
    places = table.frame[ROW].search_sorted(merged[ROW])
    for name in (name for name in ("unit_cost", *_DEFAULTS) if name in table.headers):
        table.frame = table.frame.with_columns(table.frame[name].clone().scatter(places, merged[name]))


def _fitting(name: str) -> pl.Expr:
    """Another vendor's term, unless it would contradict what this row states."""
    used = pl.col("_used")
    contradicts = {"min_order": used > pl.col("max_order"), "max_order": used < pl.col("min_order")}
    return pl.when(~contradicts.get(name, pl.lit(False)).fill_null(False)).then(used)


class _Columns:
    """Columns of some of the table's rows, with their defaults. One at a time takes far less memory."""

    def __init__(self, table: Table, rows: Ints) -> None:
        self._frame, self.rows = table.frame, rows

    def __getitem__(self, name: str) -> pl.Series:
        column, default = self._frame[name].gather(self.rows), _DEFAULTS.get(name)
        return column if default is None else column.fill_null(default)


def _in_order(table: Table) -> _Columns:
    return _Columns(table, np.lexsort([table.frame[name].to_numpy() for name in ("_vendor", "_product")]))


def _cheapest(table: Table, rows: _Columns) -> _Columns:
    """One row for each product."""
    owner = rows["_product"].to_numpy()
    ranked = np.lexsort((floats(rows["unit_cost"]), owner))
    return _Columns(table, rows.rows[ranked[np.append(True, owner[1:] != owner[:-1])]])


def build_products(table: Table, count: int) -> tuple[Products, Terms, Supply]:
    rows = _in_order(table)
    start, vendor = row_starts(ints(rows["_product"]), count), ints(rows["_vendor"])
    facts = _cheapest(table, rows)
    return (
        Products(floats(facts["weight"]), *(ints(facts[name]) for name in Products._fields[1:])),
        Terms(*(floats(facts[name]).reshape(-1, 1) for name in Terms._fields)),
        Supply(start, vendor, floats(rows["unit_cost"]), vendor.reshape(-1, 1).copy()),
    )


def build_vendor_terms(table: Table) -> VendorTerms | None:
    """None where no vendor has terms of its own."""
    several = table.frame.select("_product", *_BY_VENDOR).filter(pl.col("_product").is_duplicated())
    alike = several.n_unique() == several["_product"].n_unique()
    if alike and not any(table.frame["min_delivery", "lead_time_days"].count().row(0)):
        return None
    rows = _in_order(table)
    least, most = (floats(rows[name]).reshape(-1, 1) for name in ("min_order", "max_order"))
    return VendorTerms(
        ints(rows["case_pack"]),
        least,
        most,
        floats(rows["min_delivery"].fill_null(0)),
        floats(rows["lead_time_days"]),
    )


def build_handling(table: Table) -> Handling | None:
    if not any(table.frame[Handling._fields].count().row(0)):
        return None
    facts = _cheapest(table, _in_order(table))
    return Handling._make(
        [facts["category"].alias(""), *(floats(facts[name]) for name in Handling._fields[1:])]
    )


def with_own_lead_times(network: Network, supply: Supply, lead_days: Floats) -> tuple[Network, Supply]:
    """A product's own lead time has its vendor's spread, or less in proportion where it is shorter."""
    stated = ~np.isnan(lead_days)
    if not stated.any():
        return network, supply
    (vendor, mean), which = np.unique([supply.vendor[stated], lead_days[stated]], axis=1, return_inverse=True)
    vendors, like = network.vendors, vendor.astype(np.int64)
    usual_mean, usual_sd = (part[like] for part in lead_time_moments(vendors.lead_time))
    sd = usual_sd * np.minimum(mean / np.maximum(usual_mean, 1e-9), 1)
    chances = lead_time_from_moments(mean, sd)
    delivers_like = supply.delivers_like.copy()
    delivers_like[stated, 0] = len(vendors.names) + which.ravel()
    return with_lookalikes(network, like, chances, vendors.fill_rate[like]), supply._replace(
        delivers_like=delivers_like
    )
