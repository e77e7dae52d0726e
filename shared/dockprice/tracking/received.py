"""Add receipts up into the rows and weeks of a plan."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import Remedy
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Scenario
from dockprice.scenario.references import floats, ints
from dockprice.scenario.usage import usage
from dockprice.tracking.coverage import Record
from dockprice.tracking.predictions import Prediction


def in_weeks(prediction: Prediction, record: Record) -> pl.DataFrame:
    """The rows at the prediction's nodes in those of its weeks that are covered whole, with their `week`."""
    weeks = record.whole_weeks(list(prediction.weeks))
    rows = record.rows.with_columns(week=prediction.week_of("date"))
    return rows.filter(
        pl.col("week").is_in(pl.Series(weeks, dtype=pl.Date).implode()),
        pl.col("node").is_in(prediction.nodes),
    )


def summed(prediction: Prediction, rows: pl.DataFrame, values: Floats) -> Floats:
    """`[node, week]`, from rows that have a `node` and a `week` of the prediction's."""
    total = np.zeros((len(prediction.nodes), len(prediction.weeks)))
    node = ints(rows["node"].cast(pl.Enum(prediction.nodes)).to_physical())
    np.add.at(total, (node, ints((rows["week"] - prediction.start).dt.total_days() // 7)), values)
    return total


def received(
    prediction: Prediction, rows: pl.DataFrame, receipts: Record, scenario: Scenario | None
) -> Floats:
    """`[row, week]`, from the receipts `in_weeks`. NaN where it is not known, as where a node has no row."""
    capacity = prediction.capacity
    seen = summed(prediction, rows, np.ones(len(rows))) > 0
    expected = prediction.predicted[: len(prediction.nodes)] >= 0.5
    if len(missing := np.argwhere(~seen & expected & seen.any(axis=0))):
        cells = [
            f"{prediction.nodes[node]} in the week of {prediction.weeks[week]}" for node, week in missing
        ]
        more = f" and {len(cells) - 3} more dock-weeks" if len(cells) > 3 else ""
        receipts.warn(
            f"has no row for {', '.join(cells[:3])}{more}. That is not read as zero; if nothing "
            f"came, add a row of 0 units",
            code="missing-rows",
        )
    receipts.question_short_weeks(rows)
    amounts = [summed(prediction, rows, _amounts(rows, load, receipts, scenario)) for load in capacity.loads]
    # A member that was to get nothing, and has no row, leaves its group's total known.
    known = np.vstack(
        [np.where(seen, amount, np.where(expected | ~seen.any(axis=0), np.nan, 0)) for amount in amounts]
    )
    use = capacity.members @ known
    use[: len(known)][~np.tile(seen, (len(amounts), 1))] = np.nan
    return use


def _amounts(rows: pl.DataFrame, load: Load, receipts: Record, scenario: Scenario | None) -> Floats:
    """Of each row. The receipts' own columns come first, and then the scenario's facts of each product."""
    unknown = np.full(len(rows), np.nan)
    if load.flow == "store":
        receipts.warn(
            f"cannot tell the {load.label}, so those limits are not tracked", code="missing-measure"
        )
        return unknown
    own = floats(rows[load.measure]) if load.measure in rows else None
    if own is not None and load.category is None:
        return own
    of_category = (rows["category"].str.to_lowercase() == str(load.category).lower()).fill_null(False)
    if own is not None and of_category.any():
        return np.where(of_category, own, 0.0)
    if scenario is None or not rows["product"].count():
        needs = " and ".join([load.measure] * (own is None) + ["category"] * (load.category is not None))
        receipts.warn(
            f"does not tell the {load.label}; give it a column for {needs}, with the plan's words",
            Remedy("scenario", when="or else, if it has a column for product"),
            code="missing-column",
        )
        return unknown
    catalogue = scenario.catalogue
    each = usage(catalogue, [load if own is None else load._replace(measure="units")])[
        catalogue.supply.start[:-1], 0
    ]
    per_row = floats(
        rows["product"].replace_strict(catalogue.names, each, default=None, return_dtype=pl.Float64)
    )
    amounts = floats(rows["units"]) if own is None else own
    # A product that the scenario lacks is taken to be like the others that came.
    known = ~np.isnan(per_row)
    usual = np.average(per_row[known], weights=np.abs(amounts[known]) + 1e-9) if known.any() else np.nan
    return amounts * np.where(known, per_row, usual)
