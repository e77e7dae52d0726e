"""From a folder, a workbook or frames to a checked scenario."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.scenario import calendar_tables, capacity_table, reachability, stock_tables, weekly_tables
from dockprice.scenario.corrections import build_corrections, check_corrections
from dockprice.scenario.inventory_table import build_inventory, condensed, keyed_rows
from dockprice.scenario.model import Catalogue, Scenario
from dockprice.scenario.network_tables import build_network, check_network
from dockprice.scenario.product_tables import (
    build_handling,
    build_products,
    build_vendor_terms,
    check_products,
    with_own_lead_times,
)
from dockprice.scenario.references import Names
from dockprice.scenario.settings import Settings
from dockprice.scenario.settings_file import SETTINGS_FILE, StatedSettings, read_settings
from dockprice.scenario.specs import LENIENT_COLUMNS, OPTIONAL, SPECS
from dockprice.scenario.standing_rules import StandingRules, with_sources_named
from dockprice.tables import ROW, ReadOptions, Table, find_table, size_limits
from dockprice.tables.checking import DTYPES
from dockprice.tables.headers import check_columns_used
from dockprice.tables.names import folded, nearest, suggestion
from dockprice.tables.parts import ReadItWhole, inspect_parts
from dockprice.tables.reading import Readable, inspect_table
from dockprice.tables.sources import list_tables

_DEFINED_IN = {"node": "nodes", "region": "regions", "vendor": "vendors", "product": "products"}
_OTHER_TITLES = {"stock": "inventory", "purchaseorders": "open_orders", "routes": "lanes"}


class ScenarioError(InputError):
    """A scenario's errors, with the `warnings` that were found beside them."""

    def __init__(self, problems: Iterable[Problem], warnings: tuple[Problem, ...] = ()) -> None:
        super().__init__(problems)
        self.warnings = warnings


def load_scenario(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    tables: Mapping[str, Readable | Table] | None = None,
    settings: Mapping[str, Any] | None = None,
    standing: StandingRules | None = None,
) -> Scenario:
    """Read and check a scenario: a folder with `scenario.toml` and a file per table, or one workbook.

    `tables` (polars frames or paths, by table name) and `settings` take the place of the scenario's own.
    `standing` are a workspace's limits and closed days, which win over the scenario's.
    An `InputError` lists every problem at once; lesser ones are in the scenario's `warnings`.
    """
    place = scenario_place(path)
    titles = list_tables(place)
    loader = _Loader(str(place), standing)
    if not titles and not tables and not (place / SETTINGS_FILE).exists():
        raise InputError(
            Problem(
                f"is not a scenario: it has no {SETTINGS_FILE} and no tables", str(place), code="wrong-format"
            )
        )
    try:
        stated = read_settings(place)
        if stated is None and not settings:
            lacks = SETTINGS_FILE if place.is_dir() else "settings sheet"
            raise InputError(
                Problem(
                    f"has no {lacks}; it needs at least start = 2027-01-04",
                    str(place),
                    code="missing-setting",
                )
            )
        options = loader.read_settings(stated or StatedSettings("settings"), settings or {}, options)
    except InputError as error:
        loader.errors += error.problems
    sources = dict(tables or {})
    for name in (name for name in SPECS if name not in sources):
        try:
            sources |= {name: source} if (source := find_table(place, name)) else {}
        except InputError as error:
            loader.fail(name, error)
    loader.note_strays([title for title, _ in titles], sources)
    return loader.load(sources, options)


def build_scenario(
    settings: Settings | Mapping[str, Any],
    tables: Mapping[str, Readable | Table],
    options: ReadOptions | None = None,
) -> Scenario:
    """A scenario from polars frames, paths or tables already read, checked as `load_scenario` checks."""
    loader = _Loader(None)
    return loader.load(tables, loader.read_settings(StatedSettings("settings"), dict(settings), options))


def scenario_options(path: Path | str, options: ReadOptions | None = None) -> ReadOptions:
    """`options`, and where they say nothing, those under `[reading]` in the scenario's settings."""
    stated = read_settings(scenario_place(path))
    return (options or ReadOptions()).over(stated.read_options() if stated else ReadOptions())


def scenario_place(path: Path | str) -> Path:
    """The folder or workbook, given itself or its settings file."""
    path = Path(path)
    return path.parent if path.name.lower() == SETTINGS_FILE and path.is_file() else path


class _Loader:
    """Goes on past every fault, but skips the checks that a fault would make meaningless."""

    def __init__(self, place: str | None, standing: StandingRules | None = None) -> None:
        self.place, self.standing = place, standing
        self.optional = {*OPTIONAL, *["capacity"] * bool(standing and standing.limits is not None)}
        self.settings: Settings | None = None
        self.tables: dict[str, Table] = {}
        self.inventory: pl.DataFrame | None = None  # its `keyed_rows`, if it was read in parts
        self.failed: set[str] = set()
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []

    def fail(self, name: str, error: InputError) -> None:
        self.failed.add(name)
        self.errors += error.problems

    def read_settings(
        self, stated: StatedSettings, changes: Mapping[str, Any], options: ReadOptions | None
    ) -> ReadOptions:
        options = options or ReadOptions()
        stated.update(changes)
        self.warnings += stated.warnings
        try:
            options = options.over(stated.read_options())
        except InputError as error:
            self.errors += error.problems
        try:
            self.settings = stated.checked(options)
        except InputError as error:
            self.errors += error.problems
        return options

    def note_strays(self, titles: list[str], sources: Mapping[str, object]) -> None:
        """Warn of a file or sheet that looks meant as a table which is otherwise absent."""
        absent = {folded(name): name for name in SPECS if name not in sources and name not in self.failed}
        absent |= {title: name for title, name in _OTHER_TITLES.items() if folded(name) in absent}
        for title in (title for title in titles if folded(title) not in map(folded, SPECS)):
            within = (name for name in absent if name in folded(title))
            if close := nearest(folded(title), absent, cutoff=0.8) or next(within, None):
                message = f"{title!r} is ignored; if it is the {absent[close]} table, name it {absent[close]}"
                self.warnings.append(Problem(message, self.place, code="file-not-used"))

    def load(self, sources: Mapping[str, Readable | Table], options: ReadOptions | None) -> Scenario:
        for name in sorted(sources.keys() - SPECS.keys()):
            self.errors.append(
                Problem(
                    f"{name!r} is not a table of a scenario{suggestion(name, SPECS)}", code="unknown-name"
                )
            )
        self.tables = {name: self._read(name, sources, options) for name in SPECS if name != "inventory"}
        names = {key: self._names(key, table) for key, table in _DEFINED_IN.items()}
        self.tables["inventory"] = self._read_inventory(sources, options, names)
        self.tables = {name: self.tables[name] for name in SPECS}
        if options and not self.failed:
            self.warnings += check_columns_used(options, self.tables.values())
        if self.standing and self.settings and not self.failed:
            self.warnings += self.standing.lay_over(self.tables, self.settings)
        has_lanes = len(self.tables["lanes"].frame) > 0
        self._check(names, has_lanes)
        errors = self.errors + [e for table in self.tables.values() for e in _in_row_order(table.errors)]
        if errors or self.settings is None:
            raise ScenarioError(with_sources_named(errors), self._all_warnings())
        return self._build(self.settings, names, has_lanes)

    def _read(self, name: str, sources: Mapping[str, Readable | Table], options: ReadOptions | None) -> Table:
        spec, source = SPECS[name], sources.get(name)
        if isinstance(source, Table):
            return replace(source, errors=list(source.errors), warnings=list(source.warnings))
        try:
            if source is not None:
                by_day = name == "vendors" and "lead_times" in sources
                table = inspect_table(source, replace(spec, one_of=()) if by_day else spec, options)
                faults_as_warnings(table, LENIENT_COLUMNS.get(name, ()))
                if name in (*_DEFINED_IN.values(), "sourcing") and not len(table.frame) and not table.errors:
                    raise InputError(table.problem("has no rows; it needs at least one", code="empty-table"))
                if name == "nodes":
                    size_limits.check_limit(
                        table.frame["node"].n_unique(), size_limits.NODES, "nodes", table.file
                    )
                return table
            if name not in self.optional and name not in self.failed:
                needs = ", ".join(column.name for column in spec.columns if column.required)
                message = f"the table {name} is missing; add {name}.csv or a sheet {name}, with {needs}"
                raise InputError(Problem(message, self.place, code="missing-table"))
        except InputError as error:
            self.fail(name, error)
        schema = {column.name: DTYPES[column.kind] for column in spec.columns}
        return Table(pl.DataFrame(schema=schema | {ROW: pl.UInt32}), name)

    def _read_inventory(
        self, sources: Mapping[str, Readable | Table], options: ReadOptions | None, names: dict[str, Names]
    ) -> Table:
        source, can_place = sources.get("inventory"), len(names["product"]) and len(names["node"])
        if self.settings and can_place and source is not None and not isinstance(source, Table):
            with suppress(ReadItWhole):
                parts = inspect_parts(source, SPECS["inventory"], options)
                table, self.inventory = condensed(parts, names, self.settings.start)
                return table
        return self._read("inventory", sources, options)

    def _names(self, key: str, table: str) -> Names:
        names = self.tables[table].frame[key].drop_nulls().sort().rechunk()
        distinct = names.filter(names.ne_missing(names.shift()))
        return Names(table, None if table in self.failed else distinct)

    def _sound(self, *names: str) -> bool:
        return not any(name in self.failed or self.tables[name].errors for name in names)

    def _check(self, names: dict[str, Names], has_lanes: bool) -> None:
        tables, settings = self.tables, self.settings
        check_network(tables, names)
        check_products(tables["products"], names)
        weekly_tables.check_forecasts(tables["forecasts"], names["product"], settings)
        calendar_tables.check_calendars(tables, names)
        capacity_table.check_capacity(tables, names["node"], settings)
        calendar_tables.check_common_days(tables)
        if "products" not in self.failed:
            capacity_table.check_loads(tables["capacity"], tables["products"])
        check_corrections(tables["arrival_corrections"], names["node"])
        stock_tables.check_stock(tables, names, settings.start if settings else None)
        if self._sound("sourcing") and not self.failed & {"nodes", "vendors"}:
            reachability.check_vendors_deliver(tables["products"], tables["sourcing"])
            if self._sound("nodes", "lanes"):
                reachability.check_routes(tables, has_lanes)

    def _build(self, settings: Settings, names: dict[str, Names], has_lanes: bool) -> Scenario:
        tables, product_names = self.tables, names["product"].values
        assert product_names is not None
        count, stock = len(product_names), tables["inventory"]
        stock.frame = keyed_rows(stock.frame, settings.start) if self.inventory is None else self.inventory
        self.inventory = None
        # Each long table is let go once its arrays are built, since the two would not fit in memory together.
        forecasts = weekly_tables.build_forecasts(tables["forecasts"], product_names, settings)
        open_orders = stock_tables.build_open_orders(tables, count, settings.start)
        self._let_go("forecasts", "open_orders")
        products, terms, supply = build_products(tables["products"], count)
        network, vendor_terms = build_network(tables, has_lanes), build_vendor_terms(tables["products"])
        if vendor_terms:
            network, supply = with_own_lead_times(network, supply, vendor_terms.lead_days)
        handling = build_handling(tables["products"])
        self._let_go("products")
        catalogue = Catalogue(
            product_names,
            products,
            terms,
            forecasts,
            supply,
            build_inventory(stock, count),
            open_orders,
            stock_tables.build_demand_shares(tables["demand_shares"], count),
            vendor_terms,
            handling,
        )
        capacity = capacity_table.build_capacity(tables["capacity"], network, catalogue, settings.weeks)
        corrections = build_corrections(tables["arrival_corrections"].frame, len(network.nodes.names))
        return Scenario(settings, network, catalogue, capacity, self._all_warnings(), corrections)

    def _let_go(self, *names: str) -> None:
        for name in names:
            self.tables[name].frame = pl.DataFrame()

    def _all_warnings(self) -> tuple[Problem, ...]:
        own = (warning for table in self.tables.values() for warning in table.warnings)
        return with_sources_named((*self.warnings, *own))


def faults_as_warnings(table: Table, columns: tuple[str, ...]) -> None:
    """Turn the faults in these columns into one warning each."""
    for name, header in table.headers.items():
        if name in columns and (faults := [problem for problem in table.errors if problem.column == header]):
            table.errors = [problem for problem in table.errors if problem.column != header]
            # The fault is in the header, so no cell of the column can be used.
            if faults[0].row not in table.frame[ROW]:
                table.frame = table.frame.with_columns(pl.when(False).then(name).alias(name))
            more = ", as are others like it" * (len(faults) > 1)
            table.warnings.append(
                replace(faults[0], message=f"{faults[0].message}, so it is read as empty{more}")
            )


def _in_row_order(problems: list[Problem]) -> list[Problem]:
    """Sort problems by row.

    If one is a count of further repeats, the order stays, so that it follows its fault.
    """
    unique = list(dict.fromkeys(problems))
    return problems if any(p.row is None for p in unique) else sorted(unique, key=lambda p: p.row or 0)
