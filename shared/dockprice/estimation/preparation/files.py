"""`prepare` from files to a folder."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl
import tomli_w

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.estimation import specs
from dockprice.estimation.durations.files import load_model
from dockprice.estimation.history_files import (
    Warn,
    checked_options,
    ignore_warnings,
    read_purchase_orders,
    read_sales,
)
from dockprice.estimation.preparation.gaps import empty_table
from dockprice.estimation.preparation.preparing import ESTIMATED, Prepared, prepare
from dockprice.scenario.loading import scenario_options
from dockprice.scenario.settings import Settings
from dockprice.scenario.settings_file import SETTINGS_FILE, StatedSettings, read_settings
from dockprice.scenario.specs import SPECS
from dockprice.tables import ReadOptions, Table, find_table, read_table, write_table


def prepare_from_files(
    sales: Path,
    network: Path,
    start: date | str,
    *,
    purchase_orders: Path | None = None,
    durations: Path | None = None,
    weeks: int | None = None,
    replace: Collection[str] = (),
    keep: Collection[str] = (),
    options: ReadOptions | None = None,
    warn: Warn = ignore_warnings,
    progress: Progress = no_progress,
) -> Prepared:
    """`network` is a folder or a workbook. Its tables named in `replace` are estimated afresh."""
    if unknown := sorted(set(replace) - set(ESTIMATED)):
        raise InputError(
            f"--replace {unknown[0]}: the tables that can be estimated are {', '.join(ESTIMATED)}"
        )
    if not network.exists():
        raise InputError(Problem("does not exist; it must be a folder or a workbook of tables", str(network)))
    tables = [specs.SALES, specs.PURCHASE_ORDERS, *specs.NETWORK.values()]
    options = scenario_options(network, checked_options(options, tables))
    progress("Reading the files", 0.0)
    prepared = prepare(
        _settings(network, start, weeks, options),
        _read_network(network, replace, options),
        read_sales(sales, options, warn),
        None if purchase_orders is None else read_purchase_orders(purchase_orders, options, warn),
        durations=None if durations is None else load_model(durations),
        keep=keep,
        progress=progress,
    )
    warn(prepared.scenario.warnings)
    return prepared


def write_prepared(prepared: Prepared, folder: Path) -> None:
    """Tables with no rows are written too, to replace those of an earlier run in the same folder."""
    settings = prepared.scenario.settings
    stated = {"format_version": settings.format_version} | settings.model_dump(exclude_defaults=True)
    (folder / SETTINGS_FILE).write_bytes(tomli_w.dumps(stated).encode())
    blank = {name: _blank(name) for name in ESTIMATED}
    for name, frame in (blank | prepared.tables).items():
        write_table(frame, folder / f"{name}.csv")
    write_table(prepared.account.to_frame(), folder / "account.csv")
    if prepared.vendor_history is not None:
        write_table(prepared.vendor_history, folder / "vendor_history.csv")


def _blank(name: str) -> pl.DataFrame:
    return empty_table(name).frame.select(column.name for column in SPECS[name].columns)


def _settings(network: Path, start: date | str, weeks: int | None, options: ReadOptions) -> Settings:
    given = StatedSettings("the options", {"start": start})
    stated = read_settings(network) or StatedSettings("the options")
    stated.update({"start": given.checked(options).start, "weeks": weeks})
    return stated.checked(options)


def _read_network(network: Path, skipped: Collection[str], options: ReadOptions) -> dict[str, Table]:
    tables, problems = {}, list[Problem]()
    for name, spec in specs.NETWORK.items():
        if name in skipped or (name == "lead_times" and "vendors" in skipped):
            continue
        try:
            if source := find_table(network, name):
                tables[name] = read_table(source, spec, options)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return tables
