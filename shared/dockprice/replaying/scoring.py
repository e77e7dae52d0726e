"""What the docks made of the trucks that came. It is a schedule in which nothing may move."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.base.progress import no_progress
from dockprice.exports.orders.columns import AMOUNTS
from dockprice.scenario.references import ints
from dockprice.scheduling.chance.forecast import outlook
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.planning import make_plan
from dockprice.scheduling.rules import Rules


class Score(NamedTuple):
    cells: pl.DataFrame  # those of the limits, with `load`, `over`, `overtime`, `waiting`, `queue` and `cost`
    days: OpenDays
    unlimited: (
        pl.DataFrame
    )  # the `node` and `arrival` of each truck that no limit counted, at a node that has some


def with_lines(inputs: Inputs, lines: pl.DataFrame, quiet: bool = True) -> Inputs:
    """The same inputs with another book. If `quiet`, what a plan has to say of the tables is not kept."""
    book = replace(inputs.book, lines=replace(inputs.book.lines, frame=lines))
    if not quiet:
        return replace(inputs, book=book)
    capacity, closures = (
        table and replace(table, warnings=[]) for table in (inputs.capacity, inputs.closures)
    )
    return replace(inputs, book=book, capacity=capacity or inputs.capacity, closures=closures)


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
    plan = make_plan(
        certain,
        Rules(0, 0, since if since > date.min else as_date(ints(came["due_on"]).min()), 0, max_changes=0),
        1,
        no_progress,
    )
    assert plan.conditions
    found = outlook(plan.conditions, plan.deliveries, plan.size)._asdict()
    figures = {name: found[name] for name in ("load", "over", "overtime", "waiting", "queue", "cost")}
    cells = plan.limits.cells.with_columns(**figures)
    trucks, limited = plan.deliveries, inputs.capacity.frame["_nodes"].explode().implode()
    counted = np.isin(
        np.arange(len(trucks)), plan.limits.cells_of(ints(trucks["_node"]), ints(trucks["arrival"]))[0]
    )
    unlimited = trucks.filter(~counted, pl.col("_node").is_in(limited)).select(
        "node", pl.col("arrival").cast(pl.Date)
    )
    return Score(cells[plan.conditions.periods.cell], plan.days, unlimited.sort("arrival", "node"))
