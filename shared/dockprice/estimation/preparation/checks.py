"""Set a prepared scenario beside the history that it came from, and say what is far off.

When each check is far off:

- The forecast against the last 13 weeks' sales: One is over 1.25 times the other, by more than chance. For a
  product with over 5% of the units, the limit is 1.5 times.
- Simulated receipts against real ones: One is over twice the other, or over 30% of the units come to other
  sites.
- Lead times against the medians of delivered orders: A vendor's median differs by over half, plus 2 days, or
  its slow orders take over four times as long, plus 14 days.
- Weeks of stock: There is under half a week, or over 26 weeks.
- The typical unit cost: It is under 3% of the price, or above the price.
- Capacity: The sites can take under three quarters of what would come.
"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import Problem
from dockprice.estimation.demand.weekly import Weekly
from dockprice.exports.account import examples
from dockprice.running.api import simulate
from dockprice.scenario.model import Scenario, by_week, row_owners

RECENT_WEEKS = 13
_FAR_IN_TOTAL, _FAR_FOR_ONE, _FAR_RECEIPTS = 1.25, 1.5, 2.0  # ratios, either way
_LARGE_SHARE = 0.05
_FEWEST_DELIVERIES = 5
_STOCK_WEEKS = 0.5, 26


class Check(NamedTuple):
    name: str
    found: float  # in the scenario
    expected: float | None  # from the history
    sentence: str
    doubt: str | None  # what to look into, if it is far off


class Review(NamedTuple):
    checks: list[Check]
    sales: pl.DataFrame  # week, units
    products: pl.DataFrame  # product, sold, forecast, sd, stock: a week's units, but for the stock
    nodes: pl.DataFrame  # node, received, simulated: a week's units
    vendors: pl.DataFrame  # vendor, delivered, raw_median, p10, p50, p90

    @property
    def warnings(self) -> list[Problem]:
        return [
            Problem(f"{check.sentence}; {check.doubt}", code="implausible-estimate")
            for check in self.checks
            if check.doubt
        ]


def review(
    scenario: Scenario, history: Weekly, end: date, receipts: pl.DataFrame, vendors: pl.DataFrame | None
) -> Review:
    """`history` has the scenario's products and ends before `end`. For `receipts`, see `weekly_receipts`."""
    catalogue, weeks = scenario.catalogue, scenario.settings.weeks
    mean, sd = (by_week(values, weeks) for values in catalogue.forecasts)
    stock = np.bincount(row_owners(catalogue.inventory.start), catalogue.inventory.units, len(catalogue))
    sold = history.units[:, history.open][:, -RECENT_WEEKS:]
    products = pl.DataFrame(
        {"product": catalogue.names, "sold": sold.mean(axis=1), "forecast": mean.mean(axis=1)}
        | {"sd": sd.mean(axis=1), "stock": stock}
    )
    arrivals = simulate(scenario, trials=max(1, min(20, 2000 // len(catalogue)))).arrivals
    arrivals = arrivals[: len(scenario.network.nodes.names)]
    nodes = _by_node(scenario, arrivals, receipts)
    lead_times = _by_vendor(scenario, vendors)
    checks = [
        *_forecasts(products, sold.shape[1]),
        *_receipts(nodes, receipts),
        *_lead_times(lead_times),
        *_stock(products),
        *_margins(scenario),
        *_capacity(scenario, arrivals),
    ]
    first_days = [end - timedelta(weeks=back) for back in range(len(history.open), 0, -1)]
    sales = pl.DataFrame({"week": first_days, "units": history.units.sum(axis=0)})
    return Review(checks, sales, products, nodes, lead_times)


def _far(found: float, expected: float, ratio: float) -> bool:
    return found > ratio * expected or expected > ratio * found


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}"


def _forecasts(products: pl.DataFrame, weeks: int) -> list[Check]:
    forecast, sold = pl.col("forecast"), pl.col("sold")
    found, expected, noise = products.select(
        forecast.sum(), sold.sum(), (pl.col("sd") ** 2).sum().sqrt()
    ).row(0)
    sentence = f"The forecast is {_amount(found)} units a week"
    sentence += f", and the last {weeks} weeks sold {_amount(expected)} a week"
    far = _far(found, expected, _FAR_IN_TOTAL) and abs(found - expected) > 2 * noise / np.sqrt(weeks)
    doubt = "unless a season explains it, see whether the sales are complete and were read rightly"
    checks = [Check("forecast", found, expected, sentence, doubt if far else None)]
    larger, smaller = pl.max_horizontal(forecast, sold), pl.min_horizontal(forecast, sold)
    odd = products.filter(larger > _LARGE_SHARE * max(found, expected), larger > _FAR_FOR_ONE * smaller)
    odd = odd.filter(larger - smaller > 2 * pl.col("sd") / np.sqrt(weeks)).sort(larger, descending=True)
    if len(odd) and len(products) > 1:
        named = examples([f"{row[0]} {_amount(row[2])} against {_amount(row[1])}" for row in odd.rows()])
        sentence = f"Large products are forecast far from their recent sales ({named})"
        doubt = "if you know better, give them forecasts of your own"
        checks.append(Check("large products", odd["forecast"].sum(), odd["sold"].sum(), sentence, doubt))  # type: ignore[arg-type]
    return checks


def _last_weeks(receipts: pl.DataFrame) -> pl.DataFrame:
    return receipts.filter(pl.col("week").rank("dense", descending=True) <= RECENT_WEEKS)


def _by_node(scenario: Scenario, arrivals: Floats, receipts: pl.DataFrame) -> pl.DataFrame:
    nodes = pl.DataFrame({"node": scenario.network.nodes.names, "simulated": arrivals.mean(axis=1)})
    real = _last_weeks(receipts).group_by("node").agg(received=pl.col("units").mean())
    nodes = nodes.join(real, on="node", how="left", maintain_order="left")
    received = pl.col("received")
    return nodes.select("node", pl.when(received.count() > 0).then(received.fill_null(0)), "simulated")


def _receipts(nodes: pl.DataFrame, receipts: pl.DataFrame) -> list[Check]:
    found, recent = float(nodes["simulated"].sum()), _last_weeks(receipts)
    sentence = f"A simulation receives {_amount(found)} units a week"
    if recent.is_empty():
        return [Check("receipts", found, None, f"{sentence}, and no real receipts are known", None)]
    weeks = recent["week"].n_unique()
    expected = float(recent["units"].sum()) / weeks
    sentence += f", and the last {weeks} weeks of deliveries brought {_amount(expected)} a week"
    doubt = (
        "see whether the orders cover the same products as the sales, in the same unit, and check the stock"
    )
    checks = [
        Check("receipts", found, expected, sentence, doubt if _far(found, expected, _FAR_RECEIPTS) else None)
    ]
    shares = nodes.with_columns(pl.col("received", "simulated") / pl.col("received", "simulated").sum())
    gaps = (
        shares.with_columns(gap=(pl.col("received") - pl.col("simulated")).abs()).fill_nan(None).drop_nulls()
    )
    if gaps["gap"].sum() / 2 > 0.3 and not checks[0].doubt:
        node, real, simulated, _ = gaps.sort("gap", "node").row(-1)
        sentence = f"{node} takes {simulated:.0%} of simulated receipts, and took {real:.0%} of real ones"
        checks.append(Check("sites", simulated, real, sentence, "check the freight in sourcing and lanes"))
    return checks


def _by_vendor(scenario: Scenario, history: pl.DataFrame | None) -> pl.DataFrame:
    names = scenario.network.vendor_names
    reached = scenario.network.vendors.lead_time[: len(names)].cumsum(axis=1)
    days = {f"p{level}": (reached >= level / 100 - 1e-9).argmax(axis=1) for level in (10, 50, 90)}
    schema = {"vendor": pl.String, "delivered": pl.UInt32, "raw_median": pl.Float64}
    known = pl.DataFrame(schema=schema) if history is None else history.select(*schema)
    rows = known.join(pl.DataFrame({"vendor": names, **days}), on="vendor").filter(pl.col("delivered") > 0)
    return rows.sort(-pl.col("delivered").cast(pl.Int64), "vendor")


def _lead_times(vendors: pl.DataFrame) -> list[Check]:
    if vendors.is_empty():
        return []
    weights = vendors["delivered"].to_numpy()
    found, expected = (float(np.average(vendors[name], weights=weights)) for name in ("p50", "raw_median"))
    sentence = f"The median lead time is {found:.0f} days, and delivered orders took {expected:.0f}"
    median, raw = pl.col("p50"), pl.col("raw_median")
    off = (median - raw).abs() > 0.5 * pl.min_horizontal(median, raw) + 2
    odd = vendors.filter(pl.col("delivered") >= _FEWEST_DELIVERIES, off | (pl.col("p90") > 4 * raw + 14))
    named = [f"{row[0]} has {row[4]} days, or {row[5]} when slow, against {row[2]:.0f}" for row in odd.rows()]
    doubt = f"but {examples(named, 3)}; look for wrong dates, and for old orders that were never closed"
    return [Check("lead time", found, expected, sentence, doubt if named else None)]


def _stock(products: pl.DataFrame) -> list[Check]:
    stock, forecast = products.select(pl.col("stock", "forecast").sum()).row(0)
    if not forecast:
        return []
    weeks = stock / forecast
    far = not _STOCK_WEEKS[0] <= weeks <= _STOCK_WEEKS[1]
    doubt = "see whether the stock is complete and in the same unit as the sales, or give the real inventory"
    return [Check("stock", weeks, None, f"The stock would last {weeks:.1f} weeks", doubt if far else None)]


def _margins(scenario: Scenario) -> list[Check]:
    catalogue = scenario.catalogue
    price = catalogue.terms.price[row_owners(catalogue.supply.start), 0]
    ratio = float(np.median(catalogue.supply.unit_cost / np.maximum(price, 1e-9)))
    doubt = "see whether the costs are for one unit, and in the currency of the prices"
    sentence = f"The typical product costs {ratio:.0%} of its price"
    return [Check("cost", ratio, None, sentence, None if 0.03 <= ratio <= 1 else doubt)]


def _capacity(scenario: Scenario, arrivals: Floats) -> list[Check]:
    """Only where every dock in use has a limit in units."""
    capacity, docks = scenario.capacity, np.unique(scenario.network.sourcing.node)
    floors = np.broadcast_to(capacity.floor, capacity.units.shape)[docks]
    room, needed = float(capacity.units[docks].sum(axis=0).mean()), float(arrivals.sum(axis=0).mean())
    if np.isnan(room) or floors.any():
        return []
    sentence = f"The sites can take {_amount(room)} units a week, of the {_amount(needed)} that would come"
    doubt = "no plan can meet that without lost sales, so check the capacity table and its period"
    return [Check("capacity", room, needed, sentence, doubt if room < 0.75 * needed else None)]
