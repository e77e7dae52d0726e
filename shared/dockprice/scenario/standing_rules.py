"""Lay a workspace's limits and closed days over a scenario's own tables, before those are checked."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from dockprice.base.problems import Problem
from dockprice.scenario.calendar_tables import weekday_sets
from dockprice.scenario.limit_rows import LIMIT, take_amounts
from dockprice.scenario.limit_units import read_limit_units
from dockprice.scenario.limits import LimitPrices, Load, amount_text
from dockprice.scenario.product_tables import spelt_like
from dockprice.scenario.references import days_from
from dockprice.scenario.settings import Settings
from dockprice.scenario.specs import SPECS
from dockprice.scenario.usage import NEEDS
from dockprice.scenario.vendor_names import plain_name
from dockprice.tables import ROW, Table
from dockprice.tables.reading import Readable, inspect_table

_FIRST_ROW = 10**9  # No file has so many, so a fault in one of these rows can be told from the file's own.
_WHOSE = "The workspace"
_SAYS = ("kind", "per", "week", "date", "weekday", "amount", "share", *LimitPrices._fields)


@dataclass(frozen=True)
class StandingRules:
    """With `over_guess`, the scenario's limits are a guess, which a dock with a real limit does without."""

    limits: Readable | None = None
    closures: Readable | None = None
    over_guess: bool = False

    def lay_over(self, tables: Mapping[str, Table], settings: Settings) -> Iterator[Problem]:
        """Changes the tables, and yields each conflict and all that cannot be used."""
        if self.closures is not None:
            yield from _add_closures(inspect_table(self.closures, SPECS["closures"]).frame, tables, settings)
        if self.limits is not None:
            ours = inspect_table(self.limits, SPECS["capacity"])
            yield from _leave_out_uncountable(ours, tables)
            yield from self._replace_limits(ours, tables, settings)

    def _replace_limits(
        self, ours: Table, tables: Mapping[str, Table], settings: Settings
    ) -> Iterator[Problem]:
        """The scenario's floors stay, since a workspace has none."""
        table, products = tables["capacity"], tables["products"].frame
        begins = days_from(settings.start, "date").fill_null(days_from(settings.start, "week"))
        ours.frame = ours.frame.filter(begins.is_between(0, settings.days - 1).fill_null(True))
        theirs = _understood(table, products, settings).filter(pl.col("kind") != "floor")
        ours.frame = _as_ceilings(ours.frame, theirs)
        new = _understood(ours, products, settings)
        old = theirs.join(new, on=LIMIT, how="semi", nulls_equal=True)
        if self.over_guess:
            old = theirs.join(new, on="node", how="semi")
            blank = set(old[ROW])  # Where there was nothing to guess from, they are left to be filled in.
            table.errors = [one for one in table.errors if one.row not in blank]
        else:
            yield from _conflicts(table, old, new)
        table.frame = table.frame.filter(~pl.col(ROW).is_in(old[ROW].implode()))
        _append(table, ours.frame)


def with_sources_named(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    """A row that came from the workspace is in none of the scenario's files."""
    named = (
        replace(one, message=re.sub(r"\brow 1\d{9}\b", "the workspace", one.message)) for one in problems
    )
    return tuple(
        replace(one, file=_WHOSE, row=None, column=None) if (one.row or 0) >= _FIRST_ROW else one
        for one in named
    )


def _add_closures(rows: pl.DataFrame, tables: Mapping[str, Table], settings: Settings) -> Iterator[Problem]:
    """Those after the horizon count too, since orders are placed for them."""
    rows = rows.filter(pl.coalesce("to", "from") >= settings.start)
    vendors = {plain_name(name): name for name in tables["vendors"].frame["vendor"].drop_nulls()}
    nodes, found = set(tables["nodes"].frame["node"]), []
    for row in rows.to_dicts():
        vendor = row["vendor"] and vendors.get(plain_name(row["vendor"]))
        if vendor or (row["node"] and row["node"] in nodes):
            found.append(row | {"vendor": vendor})
        else:
            message = (
                f"the closed days of {row['node'] or row['vendor']} are not used, as the files lack that name"
            )
            yield Problem(message, _WHOSE, code="closure-not-used")
    _append(tables["closures"], pl.DataFrame(found, rows.schema))


def _leave_out_uncountable(ours: Table, tables: Mapping[str, Table]) -> Iterator[Problem]:
    products, nodes = tables["products"].frame, set(tables["nodes"].frame["node"])
    rows, reasons = ours.frame.with_columns(spelt_like(products["category"])), {}
    for measure, category in rows.select("measure", "category").unique().rows():
        counted = products if category is None else products.filter(category=category)
        if measure == "deliveries":
            reasons[measure, category] = "a search does not count deliveries"
        elif not len(counted):
            reasons[measure, category] = "no product has that category"
        elif measure in NEEDS and counted[NEEDS[measure]].has_nulls():
            reasons[measure, category] = f"not every product has {NEEDS[measure]}"
    limits = rows.select("node", "measure", "category").rows()
    why = [reasons.get(one[1:]) if one[0] in nodes else "the files have no such dock" for one in limits]
    for (node, *load), reason in dict(zip(limits, why, strict=True)).items():
        if reason:
            message = f"the limit on {Load(*load).label} at {node} is not used, as {reason}"
            yield Problem(message, _WHOSE, code="limit-not-used")
    ours.frame = rows.filter(pl.Series([not reason for reason in why], dtype=pl.Boolean))
    if "unit" in ours.frame:
        for measure, unit in (
            ours.frame.select("measure", "unit").drop_nulls().unique().sort("measure").rows()
        ):
            message = f"its limits on {measure} are in {unit}, and the products' are taken to be so too"
            yield Problem(message, _WHOSE, code="unit-not-converted")
        ours.frame = ours.frame.drop("unit")


def _understood(table: Table, products: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows with what each counts, however the file says it. Their faults are found again later."""
    copy = replace(table, errors=list(table.errors), warnings=[])
    uncountable = [measure for measure, column in NEEDS.items() if products[column].has_nulls()]
    read_limit_units(copy, settings.start, False, uncountable)
    take_amounts(copy)
    return copy.frame.with_columns(
        spelt_like(products["category"]), weekday=weekday_sets(copy.frame["weekday"])
    )


def _as_ceilings(rows: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """A limit of no stated kind is a target. To a schedule that is only a ceiling, but a search would buy to
    fill it. So it stays a target only where the scenario has one, or where idle time has a price."""
    targets = theirs.filter(kind="target").select(*LIMIT, _meant=True).unique()
    found = rows.join(targets, on=LIMIT, how="left", nulls_equal=True, maintain_order="left")
    has_both = (pl.col("kind").n_unique() > 1).over(*LIMIT, "per", "week", "date", "weekday")
    stays = pl.col("_meant").is_not_null() | pl.col("under_cost").is_not_null() | has_both
    return found.with_columns(kind=pl.when(stays).then("kind").otherwise(pl.lit("ceiling"))).drop("_meant")


def _conflicts(table: Table, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[Problem]:
    ours = new.partition_by(LIMIT, as_dict=True)
    for key, rows in old.sort(ROW).partition_by(LIMIT, as_dict=True).items():
        if set(rows.select(_SAYS).rows()) != set(ours[key].select(_SAYS).rows()):
            message = (
                f"for {Load(*key[1:]).label} at {key[0]}, this has {_in_words(rows)}, but the workspace has "
                f"{_in_words(ours[key])}, which holds"
            )
            yield table.problem(message, rows[ROW][0], code="limit-conflict")


def _in_words(rows: pl.DataFrame) -> str:
    """As in `a ceiling of 20 a day with prices`."""
    row = rows.sort("date", "week", ROW).row(0, named=True)
    amount = f"{row['share']:.0%} of all" if row["amount"] is None else amount_text(row["amount"] or 0)
    priced = " with prices" * any(row[name] is not None for name in LimitPrices._fields)
    return f"a {row['kind']} of {amount} a {row['per']}{priced}" + f" among {len(rows)} rows" * (
        len(rows) > 1
    )


def _append(table: Table, rows: pl.DataFrame) -> None:
    rows = rows.with_columns(pl.col(ROW) + _FIRST_ROW)
    table.frame = pl.concat([table.frame, rows], how="diagonal_relaxed")
