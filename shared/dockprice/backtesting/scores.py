"""What each control achieved.

`cost_size` is the mean distance of a cost from 0, or from its week's mean where every node has a target and
nothing is bought ahead. `cost_change` is the mean difference between two successive searches' costs for the
same node and dates, measured in the same way.
"""

import numpy as np
import polars as pl

from dockprice.backtesting.loop import NO_CONTROL, Backtest, Week
from dockprice.backtesting.records import tracked
from dockprice.base.arrays import Floats
from dockprice.searching.adherence import Misses, Plan
from dockprice.searching.dock_costs import DockCosts, other_money
from dockprice.simulation.records import Flow
from dockprice.tracking.result import TrackingSummary

_RATES = {
    "wmapd": ("off_plan", "capacity"),
    "availability": ("sold_from_preferred", "demand"),
    "fill_rate": ("sold", "demand"),
}
_MONEY = (
    "overtime_cost",
    "waiting_cost",
    "idle_cost",
    "lost_sales",
    "dearer_purchases",
    "cost",
)  # with prices


def received(weeks: list[Week]) -> Floats:
    return np.stack([week.received for week in weeks], axis=1)


def plan_of(backtest: Backtest) -> Plan:
    return Plan.of(backtest.plan, received(backtest.controls[NO_CONTROL]))


def misses(backtest: Backtest) -> dict[str, Misses]:
    """By control."""
    plan, weeks = plan_of(backtest), tuple(backtest.settings.week_starts)
    return {
        control: plan.misses(plan.use_of(received(played)), backtest.nodes, weeks)
        for control, played in backtest.controls.items()
    }


def tracking(backtest: Backtest) -> dict[str, TrackingSummary]:
    """What `track` says at the end, for each control that searched."""
    filed = {
        control: [week.filed for week in weeks if week.filed] for control, weeks in backtest.controls.items()
    }
    return {control: tracked(weeks).summary for control, weeks in filed.items() if weeks}


def weekly_scores(backtest: Backtest) -> pl.DataFrame:
    plan, tables = plan_of(backtest), []
    centred = bool(plan.target.all()) and len(backtest.nodes) > 1 and not backtest.settings.buying.ahead_weeks
    docks = DockCosts.of(plan, backtest.open_days, backtest.settings.start)
    for control, weeks in backtest.controls.items():
        flows, use = np.stack([week.flows for week in weeks]), plan.use_of(received(weeks))
        money = other_money(flows, backtest.settings.economics.holding_rate)
        size, change = _cost_movement(weeks, plan, centred)
        columns = {
            "control": control,
            "week": backtest.settings.week_starts,
            "capacity": plan.weekly_units,
            "received": flows[:, Flow.ARRIVED],
            "off_plan": plan.units_off(use).sum(axis=0),
            "demand": flows[:, Flow.DEMAND],
            "sold": flows[:, Flow.SOLD],
            "sold_from_preferred": flows[:, Flow.SOLD_PREFERRED],
            "freight": money["freight"],
            "cost_size": size,
            "cost_change": change,
            "predicted_wmapd": [week.predicted_wmapd for week in weeks],
            "simulations": [week.simulations for week in weeks],
            "holding": money["holding"],
            "closing_stock": flows[:, Flow.OPENING_STOCK] + flows[:, Flow.ARRIVED] - flows[:, Flow.SOLD],
            "expected_wmapd": [week.expected_wmapd for week in weeks],
        }
        if docks:
            money |= {f"{name}_cost": part.sum(axis=0) for name, part in docks.money(use[:, :, None]).items()}
            columns |= money | {"cost": sum(money.values())}
        tables.append(pl.DataFrame(columns))
    rates = {name: pl.col(part) / pl.col(whole) for name, (part, whole) in _RATES.items()}
    return (
        pl.concat(tables)
        .with_columns(**rates)
        .with_columns(pl.col(pl.Float64).replace([np.nan, np.inf], None))
    )


def overall_scores(weekly: pl.DataFrame) -> pl.DataFrame:
    rates = {name: pl.col(part).sum() / pl.col(whole).sum() for name, (part, whole) in _RATES.items()}
    others = (
        pl.col("freight", "simulations", "holding").sum(),
        pl.col("cost_size", "cost_change").mean(),
        pl.col("closing_stock").last(),
        *(pl.col(name).sum() for name in _MONEY if name in weekly),
    )
    scores = weekly.group_by("control", maintain_order=True).agg(*others, **rates)
    if "cost" in scores:
        scores = scores.with_columns(saving=pl.col("cost").first() - pl.col("cost"))
    return scores.with_columns(pl.col(pl.Float64).replace([np.nan, np.inf], None))


def _cost_movement(weeks: list[Week], plan: Plan, centred: bool) -> tuple[Floats, Floats]:
    """By week: the mean size of a cost per unit, and its mean change since the last search.

    Where buying follows only the differences between nodes, each date's costs are `centred` on their mean.
    """
    rows, loads = plan.capacity.shape[0], len(plan.capacity.loads)
    weights = plan.prices_of(plan.size * plan.scale).sum(axis=1) + 1e-300
    weights /= weights.sum()
    costs = np.stack([week.costs for week in weeks]) / plan.scale[:rows]  # [search, row, week of its horizon]
    for own in np.split(np.arange(rows), loads) if centred else ():
        costs[:, own] -= np.average(costs[:, own], axis=1, weights=weights[own], keepdims=True)
    moved = costs[1:, :, :-1] - costs[:-1, :, 1:] if costs.shape[2] > 1 else np.diff(costs, axis=0)
    return (weights @ np.abs(costs)).mean(axis=1), np.append(np.nan, (weights @ np.abs(moved)).mean(axis=1))
