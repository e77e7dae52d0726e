"""What the weekly loop's modules read and write. A row is one trial of one product."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.emulation.setting import Setting
from dockprice.scenario.model import row_owners
from dockprice.simulation import draw_arrays as draws
from dockprice.simulation.draws import ALL, NO_TWIN, name_keys
from dockprice.simulation.records import Flow

DAILY = (
    "target",
    "stock_seen",
    "on_order_seen",
    "ordered",
    "fill_rate",
    "filled",
    "lead_time",
    "arrived",
    "settled",
    "shelved",
    "demand",
    "sold",
)
_ONLY_AT_REVIEWS = ("target", "stock_seen", "on_order_seen", "fill_rate", "lead_time")


class Step(NamedTuple):
    """A week is cut at each product's reviews, so that an order sees the sales before it and none after."""

    week: int
    covers: Bools  # [row, day of the week]
    reviewed: Ints  # the rows that begin this step with a review
    review_day: Ints  # for each of those, counted from the start

    @property
    def days(self) -> slice:
        return slice(7 * self.week, 7 * self.week + 7)

    @property
    def reviews(self) -> tuple[Ints, Ints]:
        """Picks this step's reviews out of a `[row, day]` array."""
        return self.reviewed, self.review_day


@dataclass
class State:
    setting: Setting
    product: Ints  # [row]
    trial: Ints
    stream: Ints  # the root of the row's draws, the same as in the simulator
    twin: Ints  # the stream whose demand and fill rates it mirrors, or 0
    lead_stream: Ints  # the root of its lead times, which products may share

    # By [row], as of the end of the last step.
    stock: Floats  # anywhere inside the network
    on_shelf: Floats
    on_order: Floats

    # By [row, day], under the module that writes them. NaN on a day when the thing did not happen.
    target: Floats  # order placing
    stock_seen: Floats
    on_order_seen: Floats
    ordered: Floats
    fill_rate: Floats  # procurement: the rate expected
    filled: Floats  # the units shipped, on the day of their order
    lead_time: Floats  # inbound: the mean of the order's draws
    arrived: Floats
    settled: Floats  # units no longer on order, whether or not they were shipped
    shelved: Floats
    demand: Floats  # outbound
    sold: Floats

    # Open orders from before the start: their rows, their units and the day on which they are due.
    open_orders: tuple[Ints, Floats, Floats]

    @classmethod
    def at_start(
        cls, setting: Setting, product: Ints, trial: Ints, seed: int, mirrors: Bools | bool = False
    ) -> "State":
        """A row that `mirrors` is the second of a pair of trials."""
        inventory, shape = setting.catalogue.inventory, (len(product), 7 * setting.chain.weeks)
        stock = np.bincount(row_owners(inventory.start), inventory.units, len(setting.catalogue))
        keys = name_keys(setting.catalogue.names)[product]
        seeds, shared = np.full(len(product), seed), setting.chain.settings.shared_lead_times
        return cls(
            setting,
            product,
            trial,
            draws.trial_streams(seeds, keys, trial),
            np.where(mirrors, draws.trial_streams(seeds, keys, trial - 1), NO_TWIN),
            draws.trial_streams(seeds, np.full_like(keys, ALL) if shared else keys, trial),
            stock=stock[product].astype(float),
            on_shelf=np.zeros(len(product)),
            on_order=np.zeros(len(product)),
            open_orders=(np.zeros(0, np.int64), np.zeros(0), np.zeros(0)),
            **{name: np.full(shape, np.nan if name in _ONLY_AT_REVIEWS else 0.0) for name in DAILY},
        )

    def steps(self, week: int) -> Iterator[Step]:
        products = self.setting.catalogue.products
        since_first = np.arange(7 * week, 7 * week + 7) - products.first_review_day[:, None]
        review = ((since_first >= 0) & (since_first % products.review_days[:, None] == 0))[self.product]
        stretch = np.cumsum(review, axis=1)
        for index in range(stretch.max() + 1):
            rows, days = np.nonzero(review & (stretch == index))
            yield Step(week, stretch == index, rows, 7 * week + days)

    def weekly(self, daily: Floats) -> Floats:
        return daily.reshape(len(daily), -1, 7).sum(axis=2)

    def flows(self) -> Floats:
        """`[row, week, Flow]` up to freight, as in the simulator. What depends on nodes is left at 0."""
        flows = np.zeros((len(self.product), self.setting.chain.weeks, Flow.FREIGHT + 1))
        for flow in Flow.ARRIVED, Flow.DEMAND, Flow.SOLD, Flow.ORDERED:
            flows[:, :, flow] = self.weekly(getattr(self, flow.name.lower()))
        gain = flows[:, :, Flow.ARRIVED] - flows[:, :, Flow.SOLD]
        flows[:, :, Flow.OPENING_STOCK] = self.stock[:, None] - np.cumsum(gain[:, ::-1], axis=1)[:, ::-1]
        latest = np.maximum.accumulate(
            np.where(np.isnan(self.target), 0, np.arange(self.target.shape[1])), axis=1
        )
        flows[:, :, Flow.TARGET_POSITION] = np.nan_to_num(np.take_along_axis(self.target, latest[:, 6::7], 1))
        return flows

    def table(self) -> pl.DataFrame:
        """Every daily quantity, with a row for each product, trial and day."""
        rows, days = np.indices(self.target.shape).reshape(2, -1)
        keys = {
            "product": self.setting.catalogue.names.gather(self.product[rows]),
            "trial": self.trial[rows],
            "day": days,
        }
        return pl.DataFrame(keys | {name: getattr(self, name).ravel() for name in DAILY}).fill_nan(None)
