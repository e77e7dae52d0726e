"""A node and a day for each delivery, and what that puts on each limit."""

from dataclasses import dataclass

import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scheduling.chance.worlds import Conditions
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import Limits

# Limits are known for so many days on either side of a window, to say what a wider one would do.
LOOK_AROUND = 14
# Of a placed delivery:
MOVED = (pl.col("_new_node") != pl.col("_node")) | (pl.col("new_day") != pl.col("due"))
FIXED = pl.col("held").is_not_null() | (pl.col("earliest") > pl.col("latest"))


@dataclass(frozen=True)
class Plan:
    lines: pl.DataFrame  # Each has its `_delivery`, and `_as_it_came`: the one before any were joined.
    as_it_came: pl.DataFrame  # the deliveries before any were joined or topped up
    unchanged: tuple[pl.DataFrame, Floats]  # those before any was split either, and their sizes
    deliveries: pl.DataFrame  # with `_new_node`, `new_day`, `new_arrival` and `choices`
    size: Floats  # [delivery, load]
    limits: Limits
    days: OpenDays  # on which an order may be moved in
    before: Floats  # [cell], as are the next two
    after: Floats
    on_order: Floats  # what the scenario's open orders add to both
    bounds: Floats  # [load]
    conditions: Conditions | None  # unless the least overload on paper is all that is wanted
    standing: tuple[pl.DataFrame, Floats]  # as `unchanged`, but with the changes that were accepted earlier
    settled: pl.DataFrame | None = None  # see `revisions.as_they_stand`
