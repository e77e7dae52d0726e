"""Say in words why each order moves, stays or needs a look."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.receiving.shifts import EARLIEST
from dockprice.scenario.references import ints
from dockprice.scheduling.deliveries import IN_YARD, LOCKED, NOTICE, REFUSED
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.plan import Plan
from dockprice.scheduling.result import AT_RISK
from dockprice.scheduling.still_over import amount


def reason(orders: pl.DataFrame, plan: Plan, chance_over: Floats | None) -> pl.Expr:
    """`chance_over` is by `[cell]`, before the changes, if trucks may miss their day."""

    def money(name: str) -> pl.Expr:
        return pl.col(name).round(2).cast(pl.String).str.strip_suffix(".0")

    overload, other = (
        pl.lit(_overloads_left_behind(orders, plan, chance_over)),
        "makes room for another order",
    )
    if plan.conditions:
        other = "makes room for trucks from other days, or shortens a queue"
    change = (
        pl.when("joined")
        .then(pl.format("joined to {}, as it was under the vendor's minimum of {}", "host", money("minimum")))
        .when("moved", "closed")
        .then(pl.format("it cannot be delivered on {}, a closed day", "due_on"))
        .when("moved")
        .then(overload.fill_null(other))
        .when("in_yard")
        .then(None)
        .when("overdue")
        .then(
            pl.concat_str(
                _overdue(orders, plan),
                pl.when("closed").then(pl.lit("its dock has a limit of 0 then")),
                separator="; ",
                ignore_nulls=True,
            )
        )
        .when("closed", pl.col("new_arrival") == pl.col("new_day"))
        .then(pl.lit("due on a closed day, whose limit is 0"))
        .when(pl.col("new_arrival") != pl.col("new_day"))
        .then(pl.format("due on a closed day; expected on {}", "expected_on"))
    )
    held = (
        pl.when(pl.col("held").is_in([IN_YARD, NOTICE, REFUSED]))
        .then("held")
        .when("locked")
        .then(pl.lit(LOCKED))
    )
    minimum = (
        pl.when(pl.col("short").is_not_null())
        .then(pl.format("{} under the vendor's minimum of {}", money("short"), money("minimum")))
        .otherwise(
            pl.format(
                "topped up by {} to reach the vendor's minimum of {}", money("topped_up"), money("minimum")
            )
        )
    )
    words = pl.concat_str(held, change, minimum, separator="; ", ignore_nulls=True)
    return pl.when(words != "").then(words)


def _overloads_left_behind(orders: pl.DataFrame, plan: Plan, chance_over: Floats | None) -> pl.Series:
    """For each moved order, in words, the worst of the limits that it was in."""
    limits, excess = plan.limits, plan.limits.excess(plan.before)
    badness = (
        excess / np.maximum(limits.limit, 1e-9)
        if chance_over is None
        else chance_over * (chance_over >= AT_RISK)
    )
    moved = np.flatnonzero(orders["moved"].to_numpy())
    place, cell = limits.cells_of(ints(orders["_node"])[moved], ints(orders["arrival"])[moved])
    delivery = plan.lines.unique("_as_it_came").sort("_as_it_came")["_delivery"].gather(orders["_delivery"])
    counts = (badness[cell] > 0) & (plan.size[ints(delivery)[moved[place]], limits.load[cell]] > 0)
    place, cell = place[counts], cell[counts]
    ranked = np.lexsort((-badness[cell], place))
    worst = ranked[np.unique(place[ranked], return_index=True)[1]]
    cells, which = np.unique(cell[worst], return_inverse=True)
    texts = [
        (
            f"{node} was {amount(excess[at], limits.loads[load])} over its limit "
            if chance_over is None
            else f"{node} was {badness[at]:.0%} likely to be over its limit in {limits.loads[load].label} "
        )
        + f"{'on' if per == 'day' else 'in the week of'} {as_date(day)}"
        for at, (node, per, day, load) in zip(
            cells, limits.cells[cells].select("node", "per", "day", "_load").rows(), strict=True
        )
    ]
    reasons = pl.repeat(None, len(orders), dtype=pl.String, eager=True)
    return (
        reasons.scatter(moved[place[worst]], pl.Series(texts, dtype=pl.String).gather(which))
        if texts
        else reasons
    )


def _overdue(orders: pl.DataFrame, plan: Plan) -> pl.Expr:
    if not (plan.conditions and plan.conditions.shifts):
        return pl.format("overdue; expected on {}", "expected_on")
    kind, shifts = plan.conditions.chances(orders)
    today, ever = (
        pl.Series(100 * chance[kind]).round().cast(pl.Int64)
        for chance in (shifts.chances[:, EARLIEST], shifts.chances.sum(axis=1))
    )
    return pl.format(
        "overdue; {}% likely to come on {}, and {}% to come at all",
        pl.lit(today),
        "expected_on",
        pl.lit(ever),
    )
