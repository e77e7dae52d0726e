"""Give each delivery one of its options: for the least overload on paper, or the most that changes gain."""

from functools import partial

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.base.progress import Progress
from dockprice.scenario.references import ints
from dockprice.scenario.settings import Economics
from dockprice.scheduling.assignment import build_assignment
from dockprice.scheduling.chance.weighing import weigh_changes
from dockprice.scheduling.chance.worlds import Conditions
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import Limits
from dockprice.scheduling.options import list_candidates
from dockprice.scheduling.prices import capacity_costs
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.solver.solving import least_overload, solve

PLACED = "_new_node", "new_day", "new_arrival", "choices", "extra_freight", "earliest", "latest"


def place(
    inputs: Inputs,
    rules: Rules,
    deliveries: pl.DataFrame,
    size: Floats,
    pairs: pl.DataFrame,
    limits: Limits,
    days: OpenDays,
    conditions: Conditions | None,
    workers: int | None,
    progress: Progress,
) -> tuple[pl.DataFrame, Floats]:
    """The deliveries with the columns `PLACED`, and the lower bounds by `[load]`."""
    candidates, loads = list_candidates(deliveries, pairs, days, rules.max_changes), len(inputs.loads)
    prices = partial(_prices, inputs, deliveries, limits) if inputs.costs else None
    holding_rate = (inputs.scenario.settings.economics if inputs.scenario else Economics()).holding_rate
    problem = build_assignment(deliveries, size, candidates, limits, days, prices, holding_rate)
    certain = conditions is None or conditions.shifts is None
    choice, bounds = solve(problem, workers, progress) if certain else (problem.home, least_overload(problem))
    calls = deliveries["orders"].filter((choice != problem.home) | problem.forced).sum()
    too_many = rules.max_changes is not None and calls > rules.max_changes
    if conditions and len(size) and (inputs.weighs_changes or too_many):
        start = choice if certain else None
        choice = weigh_changes(
            conditions, deliveries, size, candidates, problem, rules, inputs.priced, start, progress
        )
    placed = deliveries.drop("earliest", "latest").with_columns(
        _new_node=candidates.node[choice],
        new_day=candidates.day[choice],
        new_arrival=candidates.arrival[choice],
        choices=np.diff(problem.options.start),
        extra_freight=candidates.freight[choice],
    )
    # Lead times differ by node, so the window that applied is the one at the new node.
    windows = pairs.select("_delivery", "earliest", "latest", _new_node="_node")
    placed = placed.join(windows, on=["_delivery", "_new_node"], how="left", maintain_order="left")
    return placed, np.append(bounds, np.zeros(loads))[:loads]


def _prices(inputs: Inputs, deliveries: pl.DataFrame, limits: Limits, node: Ints, day: Ints) -> Floats:
    """The capacity costs of the weeks after the book. Within it, the room is known, so no cost is needed.

    A search's book holds only its first week's orders, so there the costs apply in every week.
    """
    assert inputs.costs
    prices = capacity_costs(inputs.costs, inputs.nodes, inputs.loads, node, day)
    if inputs.book.from_search or not len(deliveries):
        return prices
    return prices * (day >= limits.week_of(ints(deliveries["due"])).max() + 7)[:, None]
