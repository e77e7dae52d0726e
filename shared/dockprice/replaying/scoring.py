"""What the docks made of the trucks that came. It is a schedule in which nothing may move."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from dockprice.base.progress import no_progress
from dockprice.exports.orders.columns import AMOUNTS
from dockprice.scheduling.cautions import beyond_limits
from dockprice.scheduling.chance.forecast import outlook
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.planning import make_plan
from dockprice.scheduling.rules import Rules


class Score(NamedTuple):
    cells: pl.DataFrame  # those of the limits, with `load`, `over`, `overtime`, `waiting`, `queue` and `cost`
    days: OpenDays
    unlimited: pl.DataFrame  # the `node` and `arrival` of each truck that came on a day with no limit


def with_lines(inputs: Inputs, lines: pl.DataFrame, quiet: bool = True) -> Inputs:
    """The same inputs with another book. If `quiet`, what a plan has to say of the tables is not kept."""
    inputs = replace(inputs, book=replace(inputs.book, lines=replace(inputs.book.lines, frame=lines)))
    if quiet:
        inputs.capacity = replace(inputs.capacity, warnings=[])
        inputs.closures = inputs.closures and replace(inputs.closures, warnings=[])
    return inputs


def as_they_came(lines: pl.DataFrame) -> pl.DataFrame:
    """Lines that have come, as locked orders for that day and for what they really brought."""
    return lines.drop_nulls("received_on").with_columns(
        pl.col(AMOUNTS) * pl.col("filled").fill_null(1),
        due_on="received_on",
        locked=True,
        _vendor=pl.lit(None, pl.UInt32),
    )


def score(inputs: Inputs, lines: pl.DataFrame, since: date, quiet: bool = True) -> Score:
    """Only what came `since` that day counts, so every queue then starts empty."""
    came = as_they_came(lines.filter(pl.col("received_on") >= since))
    certain = replace(with_lines(inputs, came, quiet), history=None, shifts=None)
    plan = make_plan(certain, Rules(0, 0, since, 0, max_changes=0), 1, no_progress)
    assert plan.conditions
    found = outlook(plan.conditions, plan.deliveries, plan.size)._asdict()
    figures = {name: found[name] for name in ("load", "over", "overtime", "waiting", "queue", "cost")}
    cells = plan.limits.cells.with_columns(**figures)
    unlimited = beyond_limits(inputs, plan, plan.deliveries).select("node", pl.col("arrival").cast(pl.Date))
    return Score(cells[plan.conditions.periods.cell], plan.days, unlimited.sort("arrival", "node"))
