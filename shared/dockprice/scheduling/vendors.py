"""What the user says of vendors: who takes changes, at what notice, and how they keep their days."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dockprice.receiving.shifts import EARLIEST, LATEST, SHIFTS, Shifts
from dockprice.scenario.calendar_tables import NOT_WEEKDAYS, weekday_sets
from dockprice.scenario.references import Names, floats, ints
from dockprice.scenario.specs import SPECS
from dockprice.tables import ROW, Column, Table, TableSpec
from dockprice.tables.names import folded, suggestion
from dockprice.tables.table import shown

_RULES = ("vendor", "accepts_changes", "notice_days", "email", "delivery_days")
VENDOR_RULES = TableSpec(
    "vendors", tuple(SPECS["vendors"][name] for name in _RULES), sheets="vendors?|suppliers?"
)
DELIVERY_SHIFTS = TableSpec(
    "delivery_shifts",
    (
        Column("vendor", default="*"),
        Column("days", "integer", minimum=-EARLIEST, maximum=LATEST, synonyms=("days late", "shift")),
        Column("chance", "number", minimum=0, maximum=1, unit="part", synonyms=("probability",)),
    ),
)
_ROUNDING = 0.002  # Chances that add up to within this of 1 are meant to be all there are.
_MOST_NEVER = 0.05  # without a warning


def places_of_vendors(names: pl.Series, known: pl.Series) -> pl.Series:
    """Each name's place among the `known`, or null. It may be spelt in another way, if only one fits."""
    exact = {name: place for place, name in enumerate(known)}
    alike: dict[str, int | None] = {}
    for name, place in exact.items():
        key = _plain(name)
        alike[key] = None if key in alike else place
    return pl.Series([exact.get(name, alike.get(_plain(name))) for name in names], dtype=pl.Int64)


def _plain(name: str) -> str:
    return (folded(name.removesuffix(".0")) or name).lstrip("0")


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
            _own_rows(table, vendors),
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


def stated_shifts(table: Table, vendors: pl.Series) -> Shifts:
    """A vendor with no row, where there is none for `*` either, keeps its day."""
    table.raise_errors()
    table.drop_repeats(["vendor", "days"])
    rows = table.frame.sort(ROW)
    table.frame = rows.group_by("vendor", maintain_order=True).agg(
        pl.col(ROW).max(), pl.col("chance").sum().round(6)
    )
    total, sums = pl.col("chance"), "the chances of {vendor} add up to {chance}"
    table.refuse(
        total > 1 + 5 * _ROUNDING, f"{sums}, which is more than 1", "chance", code="shares-do-not-add-up"
    )
    message = f"{sums}, so the rest of its deliveries are taken never to come"
    table.warn(total < 1 - _MOST_NEVER, message, "chance", code="value-assumed")
    chances = np.zeros((len(table.frame) + 1, len(SHIFTS)))
    places = ints(Names("", table.frame["vendor"]).positions(rows["vendor"]))
    chances[places, ints(rows["days"]) + EARLIEST], chances[-1] = floats(rows["chance"]), SHIFTS == 0
    whole = chances.sum(axis=1, keepdims=True)
    own = _own_rows(table, pl.concat([vendors, pl.Series(["*"])]))
    if strangers := vendors.filter(own[:-1].is_null()).to_list():
        message = f"has no row for {shown(strangers[0])} or for *, so it is taken to keep its day"
        table.warnings.append(table.problem(f"{message} (vendors: {len(strangers):,})", code="value-assumed"))
    return Shifts.in_full(chances / np.where(whole > 1 - _ROUNDING, whole, 1)).of(ints(own.fill_null(-1)))


def _own_rows(table: Table, vendors: pl.Series) -> pl.Series:
    """Each vendor's place in the table, or else that of `*`. A row that looks misspelt gets a warning."""
    names = table.frame["vendor"]
    rows = places_of_vendors(vendors, names)
    others = vendors.filter(rows.is_null()).to_list()
    unused = table.frame.filter(~pl.int_range(pl.len()).is_in(rows.implode()), pl.col("vendor") != "*")
    hints = {name: suggestion(name, others) for name in unused["vendor"].head(200)}
    if len(unused) < len(names):
        unused = unused.filter(pl.col("vendor").is_in([name for name, hint in hints.items() if hint]))
    table.warn(
        unused,
        lambda row: f"no order names {shown(row['vendor'])}, so its row is not used{hints[row['vendor']]}",
        "vendor",
        code="unknown-name",
    )
    return rows.fill_null(names.index_of("*")) if "*" in names else rows
