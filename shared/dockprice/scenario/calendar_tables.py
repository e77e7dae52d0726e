"""Check open days, delivery days and closures, and build the calendars from them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dockprice.scenario.calendars import EVERY_DAY, MONDAY_TO_FRIDAY, Calendar, parse_weekdays, weekdays_text
from dockprice.scenario.references import Names, ints, resolve
from dockprice.tables import Table
from dockprice.tables.table import shown

NOT_WEEKDAYS = "is not a list of weekdays such as Mon-Fri or Mon,Wed,Sat"


def weekday_sets(cells: pl.Series) -> pl.Series:
    """Each cell as a set of weekdays; null where it is empty or cannot be read."""
    known = {text: parse_weekdays(text) for text in cells.drop_nulls().unique()}
    return pl.Series([known.get(text) for text in cells], dtype=pl.Int64)


def check_calendars(tables: Mapping[str, Table], names: Mapping[str, Names]) -> None:
    """Adds `_weekdays` to the nodes and the vendors: null where none are stated."""
    for table, column in (tables["nodes"], "open_days"), (tables["vendors"], "delivery_days"):
        table.frame = table.frame.with_columns(_weekdays=weekday_sets(table.frame[column]))
        unread = pl.col(column).is_not_null() & pl.col("_weekdays").is_null()
        table.warn(
            unread, f"{{{column}}} {NOT_WEEKDAYS}, and is read as empty", column, code="cell-read-as-empty"
        )
    check_closures(tables["closures"], names["node"], names["vendor"])


def check_closures(table: Table, nodes: Names, vendors: Names) -> None:
    both = pl.col("node").is_not_null() & pl.col("vendor").is_not_null()
    table.refuse(
        both,
        "names both a dock and a vendor; give each a row of its own",
        "vendor",
        code="conflicting-values",
    )
    table.refuse(
        pl.col("to") < pl.col("from"),
        "{to} is before the closure's first day, {from}",
        "to",
        code="conflicting-values",
    )
    resolve(table, "node", nodes)
    resolve(table, "vendor", vendors)


def assume_open_days(nodes: Table, limits: pl.DataFrame) -> None:
    """A node with daily limits and no open days works Monday to Friday, and on any day that a limit names."""
    daily = limits.filter(pl.col("per") == "day").explode("_nodes")
    named = pl.col("_weekdays").filter(pl.col("amount") > 0).bitwise_or().fill_null(0)
    assumed = daily.group_by(_node="_nodes").agg(_assumed=named | MONDAY_TO_FRIDAY)
    rows = nodes.frame.join(assumed.cast({"_node": pl.UInt32}), on="_node", how="left", maintain_order="left")

    def message(row: dict) -> str:
        days = "Monday to Friday" if row["_assumed"] == MONDAY_TO_FRIDAY else weekdays_text(row["_assumed"])
        return f"{shown(row['node'])} has daily limits and no open_days, so it is taken to be open {days}"

    nodes.warn(
        rows.filter(pl.col("_weekdays").is_null(), pl.col("_assumed").is_not_null()),
        message,
        code="open-days-assumed",
    )
    nodes.frame = rows.with_columns(_weekdays=pl.coalesce("_weekdays", "_assumed")).drop("_assumed")


def check_common_days(tables: Mapping[str, Table]) -> None:
    """A vendor cannot use a dock that is shut on all its delivery days."""
    sourcing = tables["sourcing"]
    rows = sourcing.frame
    for table, key in (tables["nodes"], "_node"), (tables["vendors"], "_vendor"):
        days = table.frame.select(key, pl.col("_weekdays").fill_null(EVERY_DAY).alias(f"{key}_days"))
        rows = rows.join(days, on=key, how="left", maintain_order="left")
    never = (pl.col("_node_days") & pl.col("_vendor_days")).fill_null(1) == 0
    message = "{vendor} delivers on no weekday on which {node} is open, so this row is not used"
    sourcing.warn(rows.filter(never), message, "node", code="no-open-day")
    sourcing.frame = rows.filter(~never).select(sourcing.frame.columns)


def build_calendar(places: pl.DataFrame, closures: pl.DataFrame, key: str) -> Calendar | None:
    """`places` are the nodes or the vendors, in order, and `key` is `_node` or `_vendor`."""
    weekdays = ints(places["_weekdays"].fill_null(EVERY_DAY))
    rows = closures.drop_nulls(key).select(key, "from", to=pl.coalesce("to", "from")).cast(pl.Int64)
    if (weekdays == EVERY_DAY).all() and not len(rows):
        return None
    return Calendar(weekdays, np.array(rows.unique().sort(pl.all()).rows(), np.int64).reshape(-1, 3))
