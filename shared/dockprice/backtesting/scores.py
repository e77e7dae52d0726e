"""What each control achieved."""

import numpy as np
import polars as pl

from dockprice.backtesting.loop import NO_CONTROL, Backtest, Week
from dockprice.base.arrays import Floats
from dockprice.searching.adherence import off_plan
from dockprice.simulation.records import Flow

_RATES = {
    "wmapd": ("off_plan", "capacity"),
    "availability": ("sold_from_preferred", "demand"),
    "fill_rate": ("sold", "demand"),
}


def received(weeks: list[Week]) -> Floats:
    return np.stack([week.received for week in weeks], axis=1)


def capacity_in_units(backtest: Backtest) -> Floats:
    """A share is of what the network really received with no control."""
    return backtest.plan.in_units(received(backtest.controls[NO_CONTROL]))


def weekly_scores(backtest: Backtest) -> pl.DataFrame:
    capacity, tables = capacity_in_units(backtest), []
    for control, weeks in backtest.controls.items():
        flows = np.stack([week.flows for week in weeks])
        size, change = _cost_movement(weeks, np.nan_to_num(capacity).sum(axis=1))
        columns = {
            "control": control,
            "week": backtest.settings.week_starts,
            "capacity": np.nansum(capacity, axis=0),
            "received": flows[:, Flow.ARRIVED],
            "off_plan": np.abs(off_plan(received(weeks), capacity, backtest.plan.ceiling)).sum(axis=0),
            "demand": flows[:, Flow.DEMAND],
            "sold": flows[:, Flow.SOLD],
            "sold_from_preferred": flows[:, Flow.SOLD_PREFERRED],
            "freight": flows[:, Flow.FREIGHT],
            "cost_size": size,
            "cost_change": change,
            "predicted_wmapd": [week.predicted_wmapd for week in weeks],
            "simulations": [week.simulations for week in weeks],
        }
        tables.append(pl.DataFrame(columns))
    rates = {name: pl.col(part) / pl.col(whole) for name, (part, whole) in _RATES.items()}
    return (
        pl.concat(tables)
        .with_columns(**rates)
        .with_columns(pl.col(pl.Float64).replace([np.nan, np.inf], None))
    )


def overall_scores(weekly: pl.DataFrame) -> pl.DataFrame:
    rates = {name: pl.col(part).sum() / pl.col(whole).sum() for name, (part, whole) in _RATES.items()}
    others = pl.col("freight", "simulations").sum(), pl.col("cost_size", "cost_change").mean()
    scores = weekly.group_by("control", maintain_order=True).agg(*others, **rates)
    return scores.with_columns(pl.col(pl.Float64).replace([np.nan, np.inf], None))


def _cost_movement(weeks: list[Week], weights: Floats) -> tuple[Floats, Floats]:
    """By week: the mean size of a cost, and its mean change since the last search, for the same dates.

    Buying follows the differences between nodes, so each date's costs are measured from their mean.
    """
    weights = weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
    costs = np.stack([week.costs for week in weeks])  # [search, node, week of its horizon]
    costs = costs - (weights @ costs)[:, None, :]
    moved = costs[1:, :, :-1] - costs[:-1, :, 1:] if costs.shape[2] > 1 else np.diff(costs, axis=0)
    return (weights @ np.abs(costs)).mean(axis=1), np.append(np.nan, (weights @ np.abs(moved)).mean(axis=1))
