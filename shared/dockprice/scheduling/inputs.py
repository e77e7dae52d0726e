"""Read everything that a schedule needs, and check the tables against each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TypeVar

import polars as pl

from dockprice.base.arrays import Ints
from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.exports.export import put_choices_first
from dockprice.exports.orders.columns import OPEN_ORDERS, PAST_ORDERS, PAST_RECEIPTS
from dockprice.exports.orders.open_lines import Book, read_open_lines
from dockprice.exports.orders.opening import find_source, likely_use
from dockprice.exports.orders.past_lines import read_past_lines
from dockprice.receiving.shifts import Shifts
from dockprice.scenario.calendar_tables import weekday_sets
from dockprice.scenario.calendars import EVERY_DAY, day_number
from dockprice.scenario.costs import COSTS
from dockprice.scenario.limit_prices import has_prices
from dockprice.scenario.limits import MEASURES, Load
from dockprice.scenario.loading import load_scenario, scenario_options, scenario_place
from dockprice.scenario.model import Scenario
from dockprice.scenario.product_tables import spelt_like
from dockprice.scenario.shifts_table import build_shifts
from dockprice.scenario.specs import SPECS
from dockprice.scenario.usage import NEEDS
from dockprice.scenario.writing import scenario_frames
from dockprice.scheduling import products
from dockprice.scheduling.docks import name_nodes, with_idle_weekends
from dockprice.scheduling.history import History, build_history
from dockprice.scheduling.limits import in_common_units, loads_of, read_limit_rows
from dockprice.scheduling.prices import read_cost_rows
from dockprice.scheduling.rules import note_windows
from dockprice.scheduling.vendor_sources import (
    VendorSources,
    read_receipts,
    read_rules,
    read_scenarios_rules,
    read_shifts,
)
from dockprice.scheduling.vendors import vendor_rules
from dockprice.tables import ReadOptions, Source, Table, find_table
from dockprice.tables.headers import check_column_names
from dockprice.tables.names import folded, suggestion
from dockprice.tables.options import IGNORE
from dockprice.tables.reading import Readable, choose_sheet, has_columns, inspect_table
from dockprice.tables.table import literal

Day = TypeVar("Day", int, Ints)

ALL_MEASURES = (*MEASURES, "deliveries")
_NAMES = {column.name for column in OPEN_ORDERS.nameable.columns}


@dataclass
class Inputs:
    book: Book
    capacity: Table
    week_start: date  # of any week
    costs: Table | None
    closures: Table | None
    scenario: Scenario | None
    loads: list[Load]  # all that a limit or a cost counts
    nodes: pl.Series
    vendors: pl.Series
    weekdays: pl.Series  # each node's stated open days, or null
    other_nodes: pl.DataFrame
    vendor_rules: pl.DataFrame  # a row for each of `vendors`
    priced: bool  # whether overtime and waiting are weighed in money
    others: list[Table]  # those that say how vendors behave
    rule_tables: list[Table]  # among those
    shifts_table: Table | None
    idle_limits: pl.DataFrame  # the rows of nodes that no order names
    history: History | None = None
    shifts: Shifts | None = None  # by `vendors`, where they are stated and not learned
    on_time: float | None = None
    queues: pl.DataFrame | None = None  # the `queue` of each limit when today's week began, if it is known

    @property
    def uncertain(self) -> bool:
        """Whether trucks may miss their day."""
        return bool(self.history or self.shifts)

    @property
    def has_overtime(self) -> bool:
        rows = self.capacity.frame
        return bool(rows["over_cost"].count() or rows["overtime"].sum() or rows["overtime_share"].sum())

    @property
    def weighs_changes(self) -> bool:
        return self.uncertain or self.priced

    @property
    def tables(self) -> list[Table]:
        return [
            table
            for table in (self.book.lines, self.capacity, self.costs, self.closures, *self.others)
            if table
        ]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        own = (warning for table in self.tables for warning in table.warnings)
        return tuple(dict.fromkeys([*own, *(self.scenario.warnings if self.scenario else ())]))

    @property
    def measures(self) -> list[str]:
        """Those that some limit counts."""
        limited = {load.measure for load in loads_of(self.capacity.frame)}
        return list(dict.fromkeys(load.measure for load in self.loads if load.measure in limited))

    def week_of(self, day: Day) -> Day:
        """The first day of its week."""
        return day - (day - day_number(self.week_start)) % 7

    def raise_errors(self) -> None:
        _raise_errors(self.tables)


def read_inputs(
    orders: Readable,
    capacity: Readable | None,
    scenario: Scenario | Path | str | None,
    costs: Readable | None,
    closures: Readable | None,
    options: ReadOptions,
    late: bool,
    today: date | None = None,
    about: VendorSources | None = None,
    past: bool = False,
) -> Inputs:
    """With `past`, the orders are a history, as `read_past_lines` gives it."""
    about, orders = (
        about or VendorSources(),
        find_source(orders, PAST_ORDERS if past else OPEN_ORDERS, options),
    )
    capacity = sheet_of_limits(orders, capacity, options) if capacity is not None or not scenario else None
    if capacity is None and scenario is None:
        remedies = Remedy("capacity", "FILE"), Remedy("scenario", when="if a scenario has them")
        raise InputError("there are no limits to keep", *remedies, code="missing-file")
    if problems := check_column_names(
        options, [OPEN_ORDERS.nameable, PAST_RECEIPTS.nameable, COSTS, *SPECS.values()]
    ):
        raise InputError(problems)
    given, place = options, None
    if isinstance(scenario, str | Path):
        place, scenario = scenario_place(scenario), load_scenario(scenario, _for_scenario(options))
        options = scenario_options(place, options)
    if capacity is None:
        assert scenario is not None
        capacity = (place and find_table(place, "capacity")) or dict(scenario_frames(scenario))["capacity"]
    limits, week_start = read_limit_rows(capacity, scenario.settings.start if scenario else None, options)
    prices = None if costs is None else read_cost_rows(costs, options)
    shut = None if closures is None else inspect_table(closures, SPECS["closures"], options)
    categories = limits.frame["category"]
    if prices:
        prices.frame = prices.frame.with_columns(spelt_like(categories))
        categories = pl.concat([categories, prices.frame["category"]])
    wanted = loads_of(limits.frame) | (loads_of(prices.frame) if prices else set())
    measures = {load.measure for load in wanted} | ({"units"} if scenario else set())
    sites = scenario.network.nodes.names if scenario else limits.frame["node"].unique().to_list()
    only_node = sites[0] if len(sites) == 1 else None
    if past:
        book = read_past_lines(orders, PAST_ORDERS, options, measures, in_common_units(limits), only_node)
    else:
        book = read_open_lines(orders, options, today, measures, in_common_units(limits), only_node)
    receipts = None if about.receipts is None else read_receipts(about.receipts, orders, book.read, options)
    rules = [read_rules(about.vendors, options)] if about.vendors is not None else []
    rules += filter(None, [read_scenarios_rules(place, _for_scenario(options)) if place else None])
    shifts = read_shifts(about, scenario, place, options)
    others = [table for table in (receipts and receipts.lines, *rules, shifts) if table]
    lines, tables = book.lines, [table for table in (book.lines, limits, prices, shut, *others) if table]
    _check_columns_found(given, book, tables, bool(scenario))

    nodes, other_nodes, idle_limits = name_nodes(lines, limits, scenario)
    known = pl.Series(scenario.network.vendor_names if scenario else (), dtype=pl.String)
    if scenario:
        products.look_up_names(lines, scenario, late or "latest_on" in lines.headers)
        lines.frame = products.with_product_facts(lines.frame, scenario)
    if categories.count():
        lines.frame = lines.frame.with_columns(spelt_like(categories))
    named = lines.frame["vendor"].drop_nulls().unique().sort()
    vendors = pl.concat([known, named.filter(~named.is_in(known.implode()))])
    lines.frame = lines.frame.with_columns(
        _vendor=pl.col("vendor").cast(pl.Enum(vendors)).to_physical().cast(pl.UInt32)
    )
    _raise_errors(tables)
    _check_amounts(lines, limits, other_nodes, bool(scenario))
    if prices:
        _check_priced_amounts(lines, prices)
    note_windows(lines)
    for table in (lines, *([receipts.lines] if receipts else [])):
        put_choices_first(table, options)
    by_vendor = vendor_rules(rules, vendors)
    stated = Shifts.in_full(build_shifts(shifts, vendors)) if shifts else None
    _raise_errors(tables)
    loads = sorted(wanted, key=lambda load: (ALL_MEASURES.index(load.measure), load.category or ""))
    weekdays = _stated_weekdays(nodes, scenario, place, options)
    inputs = Inputs(
        *(book, limits, week_start, prices, shut, scenario, loads, nodes, vendors, weekdays, other_nodes),
        *(by_vendor, has_prices(limits), others, rules, shifts, idle_limits),
        history=build_history(receipts.lines, book, nodes, vendors, receipts.reading) if receipts else None,
        shifts=stated if about.on_time is None else Shifts.on_time(about.on_time),
        on_time=about.on_time,
    )
    if inputs.weighs_changes or past:
        came = (receipts or book).lines.frame.get_column("received_on", default=lines.frame["due_on"])
        inputs.weekdays = with_idle_weekends(weekdays, nodes, limits, lines.frame, came)
    return inputs


def sheet_of_limits(orders: Readable, capacity: Readable | None, options: ReadOptions) -> Readable | None:
    """The limits may be on another sheet of the orders' workbook."""
    if not isinstance(orders, Source) or not orders.sheet or isinstance(capacity, pl.DataFrame):
        return capacity
    if capacity is not None and (
        isinstance(capacity, Source) or Path(capacity).resolve() != orders.path.resolve()
    ):
        return capacity

    def fits(sheet: Source) -> bool:
        return has_columns(sheet, SPECS["capacity"], options) and likely_use(sheet, options)[1:3] != (
            OPEN_ORDERS,
            True,
        )

    try:
        sheet = choose_sheet(orders.path, SPECS["capacity"], fits)
    except InputError:
        if capacity is None:
            return None
        raise
    return capacity if sheet == orders else sheet


def _raise_errors(tables: Sequence[Table]) -> None:
    if errors := dict.fromkeys(error for table in tables for error in table.errors):
        raise InputError(errors)


def _for_scenario(options: ReadOptions) -> ReadOptions:
    """A `--column` that could be for the orders is not for the scenario, unless it names a table."""
    return replace(options, columns={name: to for name, to in options.columns.items() if name not in _NAMES})


def _check_columns_found(
    options: ReadOptions, book: Book, tables: Sequence[Table], has_scenario: bool
) -> None:
    """Refuse a `--column` whose header was not found, which would otherwise be passed over without a word."""
    headers = [*book.export.rows.headers, *(header for table in tables for header in table.headers.values())]
    for name, header in options.columns.items():
        if (
            name.rpartition(".")[2] != IGNORE
            and (name in _NAMES or not has_scenario)
            and folded(header) not in map(folded, headers)
        ):
            message = f"{name}={header}: no file has that header{suggestion(header, headers)}"
            book.lines.errors.append(Problem(message, code="unknown-header", setting="columns"))


def _check_amounts(lines: Table, limits: Table, other_nodes: pl.DataFrame, has_scenario: bool) -> None:
    """A line must say how much it is in every measure that is limited where it may go."""
    categories = lines.frame["category"].drop_nulls().unique().sort().to_list()
    for (measure, category), rows in limits.frame.partition_by("measure", "category", as_dict=True).items():
        if category is not None and category not in categories and len(lines.frame):
            if not categories or folded(category) in map(folded, categories):
                hint = suggestion(category, categories) or "; give the orders a column category"
                limits.refuse(
                    rows.head(1),
                    f"no order has the category {{category}}{literal(hint)}",
                    "category",
                    code="unknown-name",
                )
            else:
                hint = literal(suggestion(category, categories))
                limits.warn(
                    rows, f"no order has the category {{category}}{hint}", "category", code="unknown-name"
                )
        nodes = rows["_nodes"].explode().unique().cast(pl.UInt32).implode()
        texts = other_nodes.filter(pl.col("_node").is_in(nodes))["other_nodes"].implode()
        there = pl.col("_node").is_in(nodes) | pl.col("other_nodes").is_in(texts) | has_scenario
        inside = there if category is None else there & (pl.col("category") == category)
        if category is not None and categories:
            message = "is empty, so the line counts towards no limit on a category"
            lines.warn(there & pl.col("category").is_null(), message, "category", code="empty-cell")
        _need(lines, measure, inside, f"{limits.file} has a limit in {measure}", has_scenario)


def _check_priced_amounts(lines: Table, costs: Table) -> None:
    for measure in costs.frame["measure"].unique().sort():
        _need(lines, measure, pl.lit(True), f"{costs.file} has a cost on {measure}", False)


def _need(lines: Table, measure: str, where: pl.Expr, why: str, has_scenario: bool) -> None:
    if measure == "deliveries" or not len(lacking := lines.frame.filter(where, pl.col(measure).is_null())):
        return
    if measure in lines.headers or len(lacking) < len(lines.frame):
        other = f", or give its product's {NEEDS.get(measure, 'pack')} in the scenario" * (
            has_scenario and measure != "units"
        )
        lines.refuse(
            lacking,
            literal(f"does not say how many {Load(measure).label} it is, and {why}; fill it in{other}"),
            measure,
            code="empty-cell",
        )
    else:
        other = (
            ""
            if measure == "units"
            else f"; units and products will do with a scenario that has {NEEDS.get(measure, 'them')}"
        )
        lines.errors.append(
            lines.problem(
                f"has no column {measure}, and {why}{other}",
                None,
                None,
                Remedy("columns", key=f"orders.{measure}", when="to use a column"),
                code="missing-column",
            )
        )


def _stated_weekdays(
    nodes: pl.Series, scenario: Scenario | None, place: Path | None, options: ReadOptions
) -> pl.Series:
    """A loaded scenario does not say which open days were stated and which assumed, but its table does."""
    if place and (source := find_table(place, "nodes")):
        rows = inspect_table(source, SPECS["nodes"], _for_scenario(options)).frame.unique(
            "node", keep="first"
        )
        stated = dict(zip(rows["node"], weekday_sets(rows["open_days"]), strict=True))
        return pl.Series([stated.get(name) for name in nodes], dtype=pl.Int64)
    if scenario and scenario.network.open_days:
        return pl.Series(scenario.network.open_days.weekdays).replace(EVERY_DAY, None)
    return pl.repeat(None, len(nodes), dtype=pl.Int64, eager=True)
