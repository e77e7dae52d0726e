"""Read the tables that say how vendors behave: their receipts, their rules and their stated chances."""

import filecmp
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from dockprice.base.problems import InputError, Remedy
from dockprice.exports.orders.columns import PAST_RECEIPTS, RECEIPTS_OF_ORDERS
from dockprice.exports.orders.open_lines import Book
from dockprice.exports.orders.opening import find_source, has_columns_for
from dockprice.exports.orders.past_lines import read_past_lines
from dockprice.scenario.model import Scenario
from dockprice.scenario.shifts_table import check_shifts, shift_rows
from dockprice.scenario.specs import SPECS
from dockprice.scheduling.vendors import VENDOR_RULES
from dockprice.tables import ReadOptions, Source, Table, find_table
from dockprice.tables.reading import Readable, inspect_table, read_headers
from dockprice.tables.table import shown


@dataclass(frozen=True)
class VendorSources:
    """What says how vendors behave. Each is an argument of `dockprice.schedule`."""

    vendors: Readable | None = None
    receipts: Readable | None = None
    delivery_shifts: Readable | None = None
    on_time: float | None = None

    def __post_init__(self) -> None:
        if self.on_time is not None and not 0 <= self.on_time <= 1:
            message = f"is {self.on_time!r}; it must be a part from 0 to 1, such as 0.85"
            raise InputError(message, code="bad-option", setting="on_time")
        given = [
            name for name in ("receipts", "delivery_shifts", "on_time") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            message = f"and the {given[0].replace('_', ' ')} both say when trucks come; give only one of them"
            raise InputError(message, code="conflicting-options", setting=given[1])


def read_receipts(
    receipts: Readable,
    orders: Readable | None,
    promises: pl.DataFrame,
    options: ReadOptions,
    measures: Collection[str] = (),
    size_units: Mapping[str, str] | None = None,
) -> Book:
    """Receipts that lack the day due get it from the `promises`, which are a book's rows, by their order."""
    if not has_columns_for(receipts, PAST_RECEIPTS, options) and has_columns_for(
        receipts, RECEIPTS_OF_ORDERS, options
    ):
        return read_past_lines(receipts, RECEIPTS_OF_ORDERS, options, measures, size_units, promises=promises)
    source = find_source(receipts, PAST_RECEIPTS, options)
    if orders is not None and _is_same_table(source, orders):  # What is said of the one then holds for both.
        renamed = {re.sub(r"^orders\.", "receipts.", name): to for name, to in options.columns.items()}
        where = tuple(re.sub(r"^orders\.", "receipts.", one) for one in options.where)
        options = replace(options, columns=renamed, where=where)
    return read_past_lines(source, PAST_RECEIPTS, options, measures, size_units)


def read_rules(source: Readable, options: ReadOptions) -> Table:
    rules = inspect_table(source, VENDOR_RULES, options)
    unread = [
        one
        for one in read_headers(source, VENDOR_RULES, options)
        if one and one not in rules.headers.values()
    ]
    if rules.headers.keys() <= {"vendor"}:
        message = "has none of the columns accepts_changes, notice_days, delivery_days and email"
        rules.errors.append(rules.problem(message, code="missing-column"))
    for name in (name for name in ("accepts_changes", "notice_days") if unread and name not in rules.headers):
        message = f"has no column {name}, and these are not read: {', '.join(map(shown, unread[:8]))}"
        use = Remedy("columns", "", f"vendors.{name}", tuple(unread), "if one of them is it")
        rules.warnings.append(rules.problem(message, None, None, use, code="column-ignored"))
    return rules


def read_scenarios_rules(scenario: Path, options: ReadOptions) -> Table | None:
    """The scenario has been checked, and holds its vendors' delivery days itself."""
    if not (source := find_table(scenario, "vendors")):
        return None
    rules = inspect_table(source, VENDOR_RULES, options)
    return replace(
        rules, frame=rules.frame.with_columns(delivery_days=pl.lit(None, pl.String)), errors=[], warnings=[]
    )


def read_shifts(
    about: VendorSources, scenario: Scenario | None, place: Path | None, options: ReadOptions
) -> Table | None:
    """A scenario's own table serves where nothing else says when trucks come."""
    source = about.delivery_shifts
    if source is None and about.receipts is None and about.on_time is None and scenario:
        chances, vendors = scenario.network.delivery_shifts, pl.Series(scenario.network.vendor_names)
        if chances is not None:  # Its file may also name vendors that only the orders have.
            source = (place and find_table(place, "delivery_shifts")) or shift_rows(chances, vendors)
    if source is None:
        return None
    check_shifts(table := inspect_table(source, SPECS["delivery_shifts"], options))
    return table


def _is_same_table(one: Readable, other: Readable) -> bool:
    if isinstance(one, pl.DataFrame) or isinstance(other, pl.DataFrame):
        return one is other
    one, other = (own if isinstance(own, Source) else Source(Path(own)) for own in (one, other))
    return one.sheet == other.sheet and filecmp.cmp(one.path, other.path, shallow=False)
