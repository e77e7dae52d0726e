"""Warnings that only a finished plan can give."""

import numpy as np
import polars as pl

from dockprice.scenario.references import ints
from dockprice.scheduling.deliveries import OVERDUE
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.plan import MOVED, Plan


def note_cautions(inputs: Inputs, plan: Plan) -> None:
    _note_moves_beyond_limits(inputs, plan)
    _note_moves_to_weekends(inputs, plan)
    _note_part_pallets(inputs, plan)
    _note_overdue_beyond_shifts(inputs, plan)


def beyond_limits(inputs: Inputs, plan: Plan, placed: pl.DataFrame) -> pl.DataFrame:
    """Those of the plan's deliveries that no limit counts, though their node has some."""
    place = plan.limits.cells_of(ints(placed["_new_node"]), ints(placed["new_arrival"]))[0]
    limited = inputs.capacity.frame["_nodes"].explode().implode()
    return placed.filter(
        ~pl.Series(np.isin(np.arange(len(placed)), place)), pl.col("_new_node").is_in(limited)
    )


def _note_moves_beyond_limits(inputs: Inputs, plan: Plan) -> None:
    """Warn of orders that move to a day with no limit, as when dated limits end before the windows do."""
    if len(beyond := beyond_limits(inputs, plan, plan.deliveries.filter(MOVED))):
        node, day = inputs.nodes[beyond["_new_node"][0]], as_date(beyond["new_day"][0])
        message = f"has no limit for {node!r} on {day}, so that day is taken to have room"
        inputs.capacity.warnings.append(
            inputs.capacity.problem(
                f"{message} (orders moved to such days: {len(beyond):,})", code="no-limit"
            )
        )


def _note_moves_to_weekends(inputs: Inputs, plan: Plan) -> None:
    """Warn of orders that move to a weekend at a node that is only assumed to be open then."""
    daily = inputs.capacity.frame.filter(per="day")["_nodes"].explode().implode()
    unstated = inputs.weekdays.is_null().arg_true().cast(pl.Int64).implode()
    node, weekend = pl.col("_new_node"), pl.col("new_day").cast(pl.Date).dt.weekday() > 5
    if len(moved := plan.deliveries.filter(MOVED, weekend, node.is_in(unstated), ~node.is_in(daily))):
        message = (
            f"has no daily limit for {inputs.nodes[moved['_new_node'][0]]!r}, so it is taken to be open at "
            "weekends; to close it then, give it a limit with per set to day, or open_days in a scenario "
            f"(orders moved to a Saturday or Sunday: {len(moved):,})"
        )
        inputs.capacity.warnings.append(inputs.capacity.problem(message, code="open-days-assumed"))


def _note_part_pallets(inputs: Inputs, plan: Plan) -> None:
    """Warn where rounding each delivery up to whole pallets puts a search's orders over its limits."""
    parts, whole = (float(frame["pallets"].sum()) for frame in (plan.lines, plan.deliveries))
    if inputs.book.from_search and "pallets" in inputs.measures and whole > 1.05 * parts:
        message = (
            f"part pallets round up for each delivery, so the {parts:,.0f} pallets that a search counts in "
            f"these and the open orders are {whole:,.0f} here"
        )
        inputs.book.lines.warnings.append(inputs.book.lines.problem(message, code="value-rounded"))


def _note_overdue_beyond_shifts(inputs: Inputs, plan: Plan) -> None:
    """Stated chances that fall short of 1 leave nothing but never for an order that is late enough."""
    if inputs.shifts and plan.conditions:
        kind, shifts = plan.conditions.chances(plan.deliveries.filter(held=OVERDUE))
        if count := int((shifts.chances.sum(axis=1)[kind] == 0).sum()):
            message = (
                "some orders are more overdue than the stated chances allow, so they are taken never to "
                f"come: {count:,}"
            )
            inputs.book.lines.warnings.append(inputs.book.lines.problem(message, code="value-assumed"))
