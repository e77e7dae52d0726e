"""What a result says of the trucks that will really come: the forecast, as columns and figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario.references import floats
from dockprice.scheduling.chance.forecast import Forecast, forecast
from dockprice.scheduling.chance.periods import money_prices
from dockprice.scheduling.chance.weighing import terms
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.plan import MOVED, Plan
from dockprice.scheduling.rules import Rules


@dataclass(frozen=True)
class Expected:
    forecast: Forecast
    gains: pl.DataFrame  # `_final`, a delivery of the plan, with its `rank`, `gain` and `gain_so_far`
    least_gain: float


def expect(inputs: Inputs, rules: Rules, plan: Plan) -> Expected | None:
    if plan.conditions is None:
        return None
    # A change that was accepted earlier is already in the plan's deliveries, but it too has a gain.
    own = plan.lines.filter(~pl.col("top_up")).select("_delivery", "_as_it_came", "order").unique()
    own = own.with_columns(
        joined=own["order"].ne_missing(plan.as_it_came["order"].gather(own["_as_it_came"]))
    )
    origin = plan.as_it_came[
        own.sort("_delivery", "joined", "_as_it_came").unique("_delivery", keep="first", maintain_order=True)[
            "_as_it_came"
        ]
    ]
    deliveries = plan.deliveries.with_columns(origin.select("_node", "due", "arrival")).with_columns(
        moved=MOVED
    )
    prices, _, least_gain = terms(plan.conditions, plan.size, rules, inputs.priced)
    prices = money_prices(plan.limits, plan.conditions.periods) if inputs.priced else prices
    found = forecast(plan.conditions, plan.unchanged, deliveries, plan.size, prices)
    freight = floats(deliveries["extra_freight"])[found.moved] * inputs.priced
    gains = pl.DataFrame(
        {
            "_final": found.moved,
            "gain": (found.gain - freight).round(2) + 0.0,
            "gain_so_far": (found.gain_so_far - freight.cumsum()).round(2) + 0.0,
        }
    )
    return Expected(found, gains.with_row_index("rank", 1), least_gain)


def by_measure(inputs: Inputs, plan: Plan, by_cell: Floats, decimals: int = 2) -> dict[str, float]:
    """The totals of the cells that count as overload."""
    cells = plan.limits.cells
    counted, measure = cells["counted"].to_numpy(), cells["measure"].to_numpy()
    return {
        name: round(float(by_cell[counted & (measure == name)].sum()), decimals) + 0.0
        for name in inputs.measures
    }


def load_columns(inputs: Inputs, found: Forecast) -> dict[str, Floats]:
    """By `[cell]`."""
    before, after = found.before, found.after
    columns = {
        "expected_before": before.load,
        "expected_after": after.load,
        "p10_after": after.p10,
        "p90_after": after.p90,
        "chance_over_before": before.chance_over,
        "chance_over_after": after.chance_over,
        "expected_over_before": before.over,
        "expected_over_after": after.over,
        "waiting_before": before.waiting,
        "waiting_after": after.waiting,
    }
    if inputs.has_overtime:
        columns |= {
            "overtime_before": before.overtime,
            "overtime_after": after.overtime,
            "overtime_p90_after": after.overtime_p90,
        }
    if inputs.priced:
        columns |= {"cost_before": before.cost, "cost_after": after.cost}
    return {name: np.round(column, 3) for name, column in columns.items()}


def summary_fields(
    inputs: Inputs, rules: Rules, plan: Plan, expected: Expected, changes: int
) -> dict[str, Any]:
    sides = {"before": expected.forecast.before, "after": expected.forecast.after}
    fields: dict[str, Any] = {
        f"expected_{name}_{when}": by_measure(inputs, plan, getattr(outlook, name))
        for name in ("over", "waiting", *["overtime"] * inputs.has_overtime)
        for when, outlook in sides.items()
    }
    fields["least_gain"] = round(expected.least_gain, 2)
    if inputs.uncertain:
        stated = "delivery_shifts" if inputs.on_time is None else "on_time"
        fields |= {"chances_from": "receipts" if inputs.history else stated, "on_time": inputs.on_time}
    if inputs.priced:
        before, after = (round(float(outlook.cost.sum()), 2) for outlook in sides.values())
        spent = round((rules.change_cost or 0) * changes + float(plan.deliveries["extra_freight"].sum()), 2)
        fields |= {
            "cost_before": before,
            "cost_after": after,
            "cost_of_changes": spent,
            "saving": round(before - after - spent, 2),
        }
    return fields
