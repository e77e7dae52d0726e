"""The part of an order that a vendor ships, learned as a departure from the rate that it states.

It uses the product's last three fill rates, the logarithm of the order, the month, whether a date in
`--holidays FILE` (one column, `date`) is within a week, and the vendor's record, stated rate and lead time. A
vendor with no history keeps its stated rate, and so do all if the model tests no better. A `fill_rate` change
moves the stated rate, and the learned departure is added to it.
"""

from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.emulation.models.decisions import Decisions
from dockprice.emulation.models.regressors import Examples, Line, Trees
from dockprice.emulation.models.saved import Saved
from dockprice.emulation.setting import Setting

PAST_ORDERS = 3
_HOLIDAY_DAYS = 7
_FEWEST_ORDERS = 100


class FillRateModel(Saved):
    trees: Trees
    holidays: list[date]
    vendors: dict[str, float]  # each vendor's mean departure; one that is absent has no history
    products: dict[str, list[float]]  # departures of each product's last orders, the latest first
    test_error: float  # root mean square, on products that it did not learn from
    stated_rate_error: float  # the same for the stated rates alone

    def history(self, setting: Setting, vendor_names: tuple[str, ...]) -> tuple[Floats, Floats]:
        """By product: its vendor's mean departure (NaN without history), and its own last departures."""
        usual = np.array([self.vendors.get(name, np.nan) for name in vendor_names])[setting.vendor]
        own = [self.products.get(name, [np.nan] * PAST_ORDERS) for name in setting.catalogue.names]
        return usual, np.array(own)

    def departure(
        self, setting: Setting, products: Ints, dates: np.ndarray, units: Floats, usual: Floats, past: Floats
    ) -> Floats:
        features = _features(setting, products, dates, units, usual, past, self.holidays)
        return np.where(np.isnan(usual), 0, self.trees.predict(features))


def fit_fill_rates(
    setting: Setting,
    start: date,
    vendor_names: tuple[str, ...],
    decisions: Decisions,
    tested: Bools,
    holidays: list[date],
) -> FillRateModel | None:
    """None where the log has too few deliveries to learn from and test on."""
    known = (decisions.ordered > 0) & ~np.isnan(decisions.shipped)
    decisions, tested = decisions.take(known), tested[known]
    if (~tested).sum() < _FEWEST_ORDERS or not tested.any():
        return None
    vendor, days = setting.vendor[decisions.product], decisions.situations.day
    stated = setting.routing.fill_rate(decisions.product, days)
    departure = np.minimum(decisions.shipped / decisions.ordered, 1) - stated
    orders = pl.DataFrame(
        {"product": decisions.product, "vendor": vendor, "day": days, "departure": departure}
    )
    past = orders.select(
        pl.col("departure").shift(back).over("product").alias(str(back)) for back in range(1, PAST_ORDERS + 1)
    ).to_numpy()
    dates = np.datetime64(start, "D") + days
    features = _features(
        setting, decisions.product, dates, decisions.ordered, _usual_before(orders), past, holidays
    )

    examples = Examples(features, departure, np.ones(len(departure)), decisions.product)
    free = np.zeros(features.shape[1], np.int64)
    trees = Trees.fit(examples.take(~tested), Line.fit(examples.take(~tested), free), free)
    by_vendor = orders.group_by("vendor", maintain_order=True).agg(pl.col("departure").mean().round(9))
    latest = orders.group_by("product", maintain_order=True).agg(
        pl.col("departure").reverse().head(PAST_ORDERS)
    )
    return FillRateModel(
        trees=trees,
        holidays=holidays,
        vendors={vendor_names[vendor]: mean for vendor, mean in by_vendor.iter_rows()},
        products={
            setting.catalogue.names[row]: (last * PAST_ORDERS)[:PAST_ORDERS]
            for row, last in latest.iter_rows()
        },
        test_error=np.sqrt(np.mean((departure[tested] - trees.predict(features[tested])) ** 2)),
        stated_rate_error=np.sqrt(np.mean(departure[tested] ** 2)),
    )


def _usual_before(orders: pl.DataFrame) -> Floats:
    """For each order, its vendor's mean departure on earlier days."""
    daily = orders.group_by("vendor", "day").agg(total=pl.col("departure").sum(), count=pl.len())
    usual = (pl.col("total").cum_sum() / pl.col("count").cum_sum()).shift().over("vendor").round(9)
    daily = daily.sort("vendor", "day").with_columns(usual=usual)
    return orders.join(daily, on=["vendor", "day"], how="left", maintain_order="left")["usual"].to_numpy()


def _features(
    setting: Setting,
    products: Ints,
    dates: np.ndarray,
    units: Floats,
    usual: Floats,
    past: Floats,
    holidays: list[date],
) -> Floats:
    deliveries, vendor = setting.chain.deliveries, setting.vendor[products]
    usual = np.nan_to_num(usual)
    month = dates.astype("datetime64[M]").astype(np.int64) % 12
    days, inverse = np.unique(dates, return_inverse=True)
    to_holidays = np.abs((days[:, None] - np.array(holidays, "datetime64[D]")).astype(np.int64))
    return np.column_stack(
        [
            np.where(np.isnan(past), usual[:, None], past),
            np.log(units),
            month[:, None] == np.arange(12),
            (to_holidays <= _HOLIDAY_DAYS).any(axis=1)[inverse],
            usual,
            deliveries.fill_rate[vendor],
            deliveries.lead_mean[vendor],
            np.sqrt(deliveries.lead_variance[vendor]),
        ]
    )
