"""The table `delivery_shifts`: how vendors keep their promised dates."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.receiving.shifts import EARLIEST, SHIFTS
from dockprice.scenario.references import Names, floats, ints
from dockprice.scenario.vendor_names import ANY_VENDOR, own_rows, plain_name
from dockprice.tables import ROW, Table
from dockprice.tables.table import shown

_ROUNDING = 0.002  # Chances that add up to within this of 1 are meant to be all there are.
_MOST_NEVER = 0.05  # without a warning


def check_shifts(table: Table) -> None:
    if table.errors:
        return
    # Two spellings are one vendor, unless each has a whole set of chances.
    alike = pl.col("vendor").replace({name: plain_name(name) for name in table.frame["vendor"].unique()})
    one = pl.col("chance").sum().over(alike) < 1.5
    table.frame = table.frame.with_columns(
        vendor=pl.when(one).then(pl.col("vendor").first().over(alike)).otherwise("vendor")
    )
    table.drop_repeats(["vendor", "days"])
    totals, total = _totals(table), pl.col("chance")
    sums = "the chances of {vendor} add up to {chance}"
    totals.refuse(
        total > 1 + 5 * _ROUNDING, f"{sums}, which is more than 1", "chance", code="shares-do-not-add-up"
    )
    message = f"{sums}, so the rest of its deliveries are taken never to come"
    totals.warn(total < 1 - _MOST_NEVER, message, "chance", code="value-assumed")


def build_shifts(table: Table, vendors: pl.Series) -> Floats:
    """`[vendor, place in SHIFTS]`, with a last row for any other vendor.

    A vendor with no row, where there is none for `*` either, keeps its day.
    """
    rows, totals = table.frame, _totals(table)
    chances = np.zeros((len(totals.frame) + 1, len(SHIFTS)))
    places = ints(Names("", totals.frame["vendor"]).positions(rows["vendor"]))
    chances[places, ints(rows["days"]) + EARLIEST], chances[-1] = floats(rows["chance"]), SHIFTS == 0
    whole = chances.sum(axis=1, keepdims=True)
    own = own_rows(totals, pl.concat([vendors, pl.Series([ANY_VENDOR])]))
    if strangers := vendors.filter(own[:-1].is_null()).to_list():
        message = f"has no row for {shown(strangers[0])} or for *, so it is taken to keep its day"
        table.warnings.append(table.problem(f"{message} (vendors: {len(strangers):,})", code="value-assumed"))
    return (chances / np.where(whole > 1 - _ROUNDING, whole, 1))[ints(own.fill_null(-1))]


def shift_rows(chances: Floats, vendors: pl.Series) -> pl.DataFrame:
    """The table that `build_shifts` reads as these chances."""
    listed = (chances > 0) | (~chances.any(axis=1, keepdims=True) & (SHIFTS == 0))
    listed[:-1] &= (chances[:-1] != chances[-1]).any(axis=1, keepdims=True)
    vendor, place = np.nonzero(listed)
    names = pl.concat([vendors, pl.Series([ANY_VENDOR])]).gather(vendor)
    return pl.DataFrame({"vendor": names, "days": SHIFTS[place], "chance": chances[vendor, place]})


def _totals(table: Table) -> Table:
    """A row for each vendor. What is found wrong with it is added to the table's own problems."""
    by_vendor = table.frame.sort(ROW).group_by("vendor", maintain_order=True)
    return replace(table, frame=by_vendor.agg(pl.col(ROW).max(), pl.col("chance").sum().round(6)))
