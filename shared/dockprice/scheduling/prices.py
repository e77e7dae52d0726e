"""What an option costs beyond the change itself: holding, freight, and the capacity costs of later weeks."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.scenario.costs import COSTS
from dockprice.scenario.limits import Load
from dockprice.scenario.references import Names, floats, resolve
from dockprice.tables import ReadOptions, Table
from dockprice.tables.reading import Readable, inspect_table

_TIE = 1e-3  # in days moved: what settles a tie where no money is known


def read_cost_rows(source: Readable, options: ReadOptions) -> Table:
    """The costs on what is received."""
    table = inspect_table(source, COSTS, options)
    table.frame = table.frame.with_columns(pl.col("measure").fill_null("units")).filter(flow="receive")
    table.drop_repeats(["node", "week", "measure", "category"])
    return table


def capacity_costs(costs: Table, names: pl.Series, loads: Sequence[Load], node: Ints, day: Ints) -> Floats:
    """By `[place in node and day, load]`. A cost holds for the seven days from its `week`."""
    resolve(costs, "node", Names("orders", names), unknown_is_error=False)
    rows = costs.frame.drop_nulls("_node").select(
        "measure", "category", "cost", pl.col("_node").cast(pl.Int64), day=pl.col("week").cast(pl.Int64)
    )
    asked = pl.DataFrame({"_node": node, "day": day}).with_row_index("_place").sort("day")
    prices = np.zeros((len(node), len(loads)))
    for (measure, category), own in rows.partition_by("measure", "category", as_dict=True).items():
        dated = own.drop_nulls("day").sort("day")
        found = asked.join_asof(dated, on="day", by="_node", tolerance=6, check_sortedness=False)
        usual = own.filter(pl.col("day").is_null()).select("_node", usual="cost")
        found = found.join(usual, on="_node", how="left").sort("_place")
        prices[:, loads.index(Load(measure, category))] = floats(
            found["cost"].fill_null(found["usual"]).fill_null(0)
        )
    return prices


def in_days_moved(
    deliveries: pl.DataFrame, owner: Ints, earlier: Ints, elsewhere: Bools, money: Floats, holding_rate: float
) -> Floats:
    """Each option's holding and `money`, where a day moved is worth a day's holding of the average order.

    `earlier` is by how many days the option comes sooner, and `elsewhere` whether at another node.
    """
    daily = floats(deliveries["value"].fill_null(strategy="mean").fill_null(0)) * holding_rate / 365
    day_price = daily.mean() if daily.any() else 0.0
    holding = np.maximum(earlier, 0) * (daily[owner] / day_price if day_price else 1.0)
    if not money.any():
        return _TIE * (holding + elsewhere)
    return holding + _TIE * elsewhere + money / (day_price or np.abs(money[money != 0]).mean() / 100)
