"""What a buying system knows about a product when it reviews it."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats, Ints


class Situations(NamedTuple):
    """By `[review]`."""

    day: Ints
    mean: Floats  # [review, week]: the forecast of weekly demand; its last column holds for later weeks
    sd: Floats
    lead_days: Floats  # [review, slice]: the mean of each equally likely slice of the lead time
    lead_sd: Floats
    transfer_days: Floats  # from the dock to the shelf, and what the next order will wait for an open day
    review_days: Floats
    price: Floats
    unit_cost: Floats
    service_level: Floats
    capacity_cost: Floats  # expected for a unit sent to the vendor's cheapest node
    min_order: Floats
    max_order: Floats
    case_pack: Ints

    def take(self, reviews: Ints | Bools) -> "Situations":
        return Situations._make(column[reviews] for column in self)

    def sum_ahead(self, weekly: Floats, days: Floats | int) -> Floats:
        """`[review, span]`: the sum of a weekly figure over so many days from each review."""
        before = np.cumsum(weekly, axis=1) - weekly

        def until(day: Floats) -> Floats:
            week = (day // 7).clip(0, weekly.shape[1] - 1).astype(np.int64)
            return np.take_along_axis(before, week, 1) + (day / 7 - week) * np.take_along_axis(
                weekly, week, 1
            )

        start = self.day[:, None].astype(float)
        return np.maximum(until(start + days) - until(start), 0)
