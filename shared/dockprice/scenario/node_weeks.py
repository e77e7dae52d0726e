"""The columns that say which row of an array a line of a file is about."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from dockprice.scenario.limits import Load

LOAD_COLUMNS = "measure", "category", "flow"


def week_rows(places: Sequence[str], loads: Sequence[Load], weeks: Sequence[date]) -> pl.DataFrame:
    """A row for each cell of a `[row, week]` array, whose rows count these loads at these places."""
    rows = [(place, *load[:3]) for place, load in zip(places, loads, strict=True)]
    named = pl.DataFrame(rows, dict.fromkeys(("node", *LOAD_COLUMNS), pl.String), orient="row")
    cells = named.join(pl.DataFrame({"week": weeks}), how="cross", maintain_order="left_right")
    return cells.select("node", "week", *LOAD_COLUMNS)


def node_weeks(nodes: Sequence[str], loads: Sequence[Load], weeks: Sequence[date]) -> pl.DataFrame:
    """The same for arrivals or costs. In plain units there is no need to say what is counted."""
    cells = week_rows([*nodes] * len(loads), [load for load in loads for _ in nodes], weeks)
    return cells if len(loads) > 1 else cells.drop(LOAD_COLUMNS)
