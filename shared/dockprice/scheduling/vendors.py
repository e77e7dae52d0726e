"""What the user says of vendors: who takes changes, at what notice, and on which days they deliver."""

from collections.abc import Sequence

import polars as pl

from dockprice.scenario.calendar_tables import NOT_WEEKDAYS, weekday_sets
from dockprice.scenario.specs import SPECS
from dockprice.scenario.vendor_names import own_rows, places_of_vendors
from dockprice.tables import Table, TableSpec

_RULES = ("vendor", "accepts_changes", "notice_days", "email", "delivery_days")
VENDOR_RULES = TableSpec(
    "vendors", tuple(SPECS["vendors"][name] for name in _RULES), sheets="vendors?|suppliers?"
)


def vendor_rules(tables: Sequence[Table], vendors: pl.Series) -> pl.DataFrame:
    """A row for each of the orders' vendors, with `refuses`, `notice_days`, `email` and `_weekdays`.

    An empty cell takes that of the row for `*`, or else that of a later table.
    """
    schema = {
        "accepts_changes": pl.String,
        "notice_days": pl.Int64,
        "email": pl.String,
        "_weekdays": pl.Int64,
    }
    rules = pl.DataFrame(schema=schema).clear(len(vendors))
    for table in tables:
        table.frame = table.frame.drop_nulls("vendor")
        table.drop_repeats(["vendor"])
        table.frame = table.frame.with_columns(_weekdays=weekday_sets(table.frame["delivery_days"]))
        unread = pl.col("delivery_days").is_not_null() & pl.col("_weekdays").is_null()
        table.refuse(unread, f"{{delivery_days}} {NOT_WEEKDAYS}", "delivery_days", code="unreadable-cell")
        for rows in (
            own_rows(table, vendors),
            places_of_vendors(pl.Series(["*"] * len(vendors), dtype=pl.String), table.frame["vendor"]),
        ):
            rules = rules.with_columns(
                pl.col(name).fill_null(table.frame[name].gather(rows)) for name in schema
            )
    return rules.select(
        pl.col("notice_days").fill_null(0),
        "email",
        "_weekdays",
        refuses=pl.col("accepts_changes").eq_missing("no"),
    )
