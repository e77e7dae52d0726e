"""Vendors' lead times and fill rates from purchase orders.

Rows are dropped if they have no order date, a delivery before the order, or a placeholder for a delivery
date. So are orders open for over 90 days and three times the slowest delivery. Each delivery counts as one
order.
"""

from datetime import date

import numpy as np
import polars as pl
from scipy import stats

from dockprice.base.arrays import Bools, Floats
from dockprice.base.problems import Problem
from dockprice.exports.account import Account
from dockprice.scenario.distributions import MAX_LEAD_DAYS

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
QUANTILE_COLUMNS = [f"lead_time_p{percentile}" for percentile in PERCENTILES]
_LEVELS = np.array(PERCENTILES) / 100
_MEDIAN = PERCENTILES.index(50)
_ORDERS_FOR_SHAPE = 5  # With this many orders beyond its first, a vendor's own spread counts half.
_ORDERS_FOR_FILL_RATE = 3
_COLUMNS = {
    "vendor": pl.String,
    "ordered_on": pl.Date,
    "delivered_on": pl.Date,
    "product": pl.String,
    "node": pl.String,
    "units": pl.Float64,
    "received": pl.Float64,
    "unit_cost": pl.Float64,
    "expected_on": pl.Date,
    "unreadable_delivery": pl.Boolean,
}
_SUBJECT = "purchase orders"
_days, _open, _delivered_on = pl.col("days"), pl.col("open"), pl.col("delivered_on")


def clean_orders(orders: pl.DataFrame, start: date, account: Account) -> pl.DataFrame:
    """The orders as they stood at `start`, with `open`, and `days`: the lead time, or an open order's age."""
    rows = (
        orders.select(
            (pl.col(name) if name in orders.columns else pl.lit(None)).cast(kind).alias(name)
            for name, kind in _COLUMNS.items()
        )
        .fill_nan(None)
        .head(len(orders))
    )
    read = len(rows)
    for unwanted, what in [
        (pl.col("ordered_on") >= start, f"rows ordered on {start} or later"),
        (pl.col("ordered_on").is_null(), "rows with no readable order date"),
        (pl.col("vendor").is_null(), "rows with no vendor"),
        (pl.col("unreadable_delivery"), "rows whose delivery date is neither a date nor empty"),
        (_delivered_on < pl.col("ordered_on"), "rows delivered before they were ordered"),
    ]:
        rows = account.drop(rows, unwanted, _SUBJECT, what)
    faulty = read - len(rows) - len(orders.filter(pl.col("ordered_on") >= start)) if read else 0
    if faulty > 0.1 * read:
        account.warnings.append(
            Problem(
                f"{faulty:,} of {read:,} purchase orders lack a vendor or usable dates, and are left out",
                code="rows-left-out",
            )
        )
    rows = rows.with_columns(open=(_delivered_on >= start).fill_null(True))
    rows = rows.with_columns(pl.when(~_open).then(pl.col("delivered_on", "received")))
    rows = rows.with_columns(days=(_delivered_on.fill_null(start) - pl.col("ordered_on")).dt.total_days())
    forgotten = _open & (_days > pl.max_horizontal(3 * _days.filter(~_open).max(), 90))
    forgotten &= (pl.col("expected_on") < start).fill_null(True)
    what = "open rows over three times as old as the slowest delivery, taken as cancelled"
    rows = account.drop(rows, forgotten & (~_open).any(), _SUBJECT, what)
    account.add("used", _SUBJECT, "delivered rows", len(rows.filter(~_open)))
    account.add("used", _SUBJECT, "rows still open at the start", len(rows.filter(_open)))
    return rows.drop("unreadable_delivery").sort(pl.all())


def estimate_vendors(orders: pl.DataFrame, others: pl.Series) -> pl.DataFrame:
    """A row for each vendor of the clean `orders`, of which one at least is delivered, and for `others`.

    It holds `delivered`, `open` and `raw_median` as counted, then pooled lead-time quantiles and `fill_rate`.
    """
    by_vendor = orders.group_by("vendor").agg(
        delivered=(~_open).sum(),
        open=_open.sum(),
        raw_median=_days.filter(~_open).median(),
        all_days=_days,
        all_open=_open,
    )
    names = pl.concat([by_vendor["vendor"], others.rename("vendor")]).unique().sort().to_frame()
    table = names.join(by_vendor, on="vendor", how="left", maintain_order="left")
    table = table.with_columns(pl.col("delivered", "open").fill_null(0))
    quantiles = np.minimum(_pooled_quantiles(orders, table), MAX_LEAD_DAYS).round(1)
    table = table.drop("all_days", "all_open").hstack(pl.DataFrame(quantiles, QUANTILE_COLUMNS, orient="row"))
    return _with_fill_rates(table, orders)


def _pooled_quantiles(orders: pl.DataFrame, vendors: pl.DataFrame) -> Floats:
    """`[vendor, level]`. On logs, a vendor's median and spread are drawn towards those of all vendors."""
    days, still_open = orders["days"].to_numpy().astype(np.float64), orders["open"].to_numpy()
    pool = np.log1p(_quantiles(days, still_open))
    own, evidence = np.tile(pool, (len(vendors), 1)), np.zeros(len(vendors))
    delivered = vendors["delivered"].to_numpy().astype(np.float64)
    for row, (ages, flags) in enumerate(vendors.select("all_days", "all_open").iter_rows()):
        ages, flags = np.array(ages or [], np.float64), np.array(flags or [], bool)
        # An open order tells something only once it is later than most.
        evidence[row] = np.sum(~flags | (np.log1p(ages) > pool[_MEDIAN]))
        if evidence[row]:
            own[row] = np.log1p(_quantiles(ages, flags))
    median = own[:, _MEDIAN]
    shape, beyond_first = own - median[:, None], np.maximum(delivered - 1, 0)
    usual_shape = pool - pool[_MEDIAN]
    if beyond_first.max() >= _ORDERS_FOR_SHAPE:
        usual_shape = np.average(shape, axis=0, weights=np.minimum(beyond_first, 30) ** 2)
    centre = np.median(median[evidence > 0])
    trust = evidence / (evidence + _orders_worth(median[evidence > 0], usual_shape))
    shape_trust = (beyond_first / (beyond_first + _ORDERS_FOR_SHAPE))[:, None]
    logs = (
        (centre + trust * (median - centre))[:, None] + shape_trust * shape + (1 - shape_trust) * usual_shape
    )
    return np.maximum(np.expm1(np.where(evidence[:, None] > 0, logs, pool)), 0)


def _orders_worth(medians: Floats, shape: Floats) -> float:
    """How many of a vendor's own orders the other vendors' evidence is worth.

    That is the variance within a vendor, over the variance between vendors.
    """
    within = ((shape[-1] - shape[0]) / np.ptp(stats.norm.ppf(_LEVELS))) ** 2
    return float(np.clip(within / max(medians.var(), 1e-9), 1, 10))


def _quantiles(days: Floats, still_open: Bools) -> Floats:
    """By Kaplan-Meier. Past the longest time seen, what is still out arrives at an exponential rate."""
    # An order that is open at an age of d days may yet come on day d.
    times = stats.CensoredData.right_censored(days - 0.5 * still_open, still_open)
    curve = stats.ecdf(times).cdf
    reached = np.searchsorted(curve.probabilities, _LEVELS - 1e-9)
    left = max(1 - curve.probabilities[-1], 1e-9)
    tail = days.max() + 0.5 * days.mean() * np.log(np.maximum(left / (1 - _LEVELS), 1))
    return np.where(reached < len(curve.quantiles), curve.quantiles.take(reached, mode="clip"), tail)


def _with_fill_rates(vendors: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Units received over units ordered. More than was ordered counts as all of it. Null if none is known."""
    units, received = pl.col("units"), pl.min_horizontal("received", "units")
    counted = orders.filter((units > 0) & (pl.col("received") >= 0))
    pool = counted.select(received.sum() / units.sum()).fill_nan(None).item()
    if not pool:
        return vendors.with_columns(fill_rate=pl.lit(None, pl.Float64))
    weight = pl.len() / (pl.len() + _ORDERS_FOR_FILL_RATE)
    rates = counted.group_by("vendor").agg(fill_rate=pool + weight * (received.sum() / units.sum() - pool))
    vendors = vendors.join(rates, on="vendor", how="left", maintain_order="left")
    return vendors.with_columns(pl.col("fill_rate").fill_null(pool).round(4).clip(0.0001, 1))
