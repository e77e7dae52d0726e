"""State the limits as docks with queues, and say what each unit of overload, overtime and waiting weighs."""

from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.receiving.docks import ALIKE, NEXT, UNLIMITED, Docks
from dockprice.scenario.limit_prices import prices_of
from dockprice.scenario.references import floats, ints
from dockprice.scheduling.chance.kernel import Prices
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import QUEUE_KEY, Limits

# With no prices, a unit that is over the limit and then waits for a day weighs 1. This part is the waiting's.
WAITING_WEIGHT = 0.25


class Periods(NamedTuple):
    """The limits' open days and weeks, from the start of today's week."""

    cell: Ints  # [period]
    docks: Docks


def build_periods(
    limits: Limits, days: OpenDays, today: int, used: Bools, yard: Floats, queues: pl.DataFrame | None
) -> Periods:
    """`used` and `yard` are by `[cell]`. `queues` has the `queue` of each limit when today's week began."""
    cells = limits.cells.with_row_index("_cell").with_columns(place=pl.col("node").rank("dense") - 1)
    members = cells.unique("place").sort("place")["_nodes"].to_list()
    # A group is open when any of its nodes is.
    is_open = np.array([days.nodes[nodes].any(axis=0) for nodes in members], bool).reshape(
        len(members), days.nodes.shape[1]
    )
    places = OpenDays(days.first_day, is_open, days.vendors, days.guessed)
    cells = cells.with_columns(end=pl.col("day") + pl.when(per="week").then(7).otherwise(1))
    before, by_end = (places.open_before(ints(cells["place"]), ints(cells[name])) for name in ("day", "end"))
    cells = cells.with_columns(before=before, by_end=by_end, used=used)
    cells = cells.filter(
        pl.col("day") >= limits.week_of(np.array(today)).item(),
        (pl.col("by_end") > pl.col("before")) | pl.col("used"),
    )
    cells = cells.sort(*QUEUE_KEY, "day").with_columns(
        goes_on=(pl.col("before").shift(-1).over(QUEUE_KEY) == pl.col("by_end")).fill_null(False),
        is_first=pl.struct(QUEUE_KEY).is_first_distinct(),
    )
    next_open = places.shifted(
        ints(cells["place"]), ints(cells["end"]) - 1, np.ones(len(cells), np.int64), today
    )
    followed_by = np.where(np.isin(limits.week_of(next_open), limits.weeks), UNLIMITED, ALIKE)
    cell = ints(cells["_cell"])
    waiting = yard[cell]
    if queues is not None:
        found = cells.join(queues, on=QUEUE_KEY, how="left", nulls_equal=True, maintain_order="left")
        waiting += floats(found["queue"].fill_null(0) * found["is_first"])
    return Periods(
        cell,
        Docks(
            limits.limit[cell],
            prices_of(cells).most_overtime(limits.limit[cell]),
            ints(cells["by_end"] - cells["before"]).clip(1),
            np.where(cells["goes_on"].to_numpy(), NEXT, followed_by),
            waiting,
        ),
    )


def money_prices(limits: Limits, periods: Periods) -> Prices:
    """The user's own, and 0 where there are none."""
    over, wait = (
        floats(limits.cells[name].fill_null(0))[periods.cell] for name in ("over_cost", "wait_cost")
    )
    return Prices(np.zeros(len(over)), over, wait)


def weighing_prices(
    limits: Limits, periods: Periods, weights: Floats, priced: bool, waiting_weight: float
) -> tuple[Prices, float]:
    """What a schedule minimises, and what an average delivery over a limit weighs in those terms.

    They are money if the limits are `priced`, and otherwise units of the first load. `weights` are by
    `[load]`. Nothing is free for want of a price: waiting then weighs as overtime does, and a limit with no
    price at all as the priced ones do.
    """
    weight = weights[limits.load[periods.cell]]
    over, wait = (floats(limits.cells[name])[periods.cell] for name in ("over_cost", "wait_cost"))
    stated = ~(np.isnan(over) & np.isnan(wait)) & priced
    over, wait = np.nan_to_num(over) * stated, np.nan_to_num(np.where(np.isnan(wait), over, wait)) * stated
    first_unit = (np.where((periods.docks.overtime > 0) & (over > 0), over, wait) / weight)[stated]
    delivery = (
        float(first_unit.mean())
        if first_unit.any()
        else 1 / weights[limits.load.min(initial=len(weights) - 1)]
    )
    unpriced = weight * delivery * ~stated
    return Prices((1 - waiting_weight) * unpriced, over, wait + waiting_weight * unpriced), delivery
