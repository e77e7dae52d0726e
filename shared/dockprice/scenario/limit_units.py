"""What a limit counts and for how long, where columns such as `UoM` and `Frequency` or its dates say so.

A column such as `UoM`, `Unit`, `Period` or `Frequency` fills an empty `measure` or `per`, from cells such as
`Pallets`, `daily` or `pallets/day`. If a cell is not understood, or the products lack what its measure needs,
a scenario ignores it with a warning.
"""

from collections.abc import Collection
from datetime import date

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.scenario.limit_rows import LIMIT, states_days
from dockprice.scenario.references import days_from
from dockprice.scenario.specs import SPECS
from dockprice.scenario.usage import NEEDS
from dockprice.tables import ROW, Table
from dockprice.tables.measures import rate_of, unit_role
from dockprice.tables.options import to_ignore
from dockprice.tables.texts import cell_words

_ADVICE = {
    "unit": "write units, cases, pallets, weight, volume, hours or deliveries",
    "period": "write day or week",
}


def read_limit_units(
    table: Table, start: date | None, strict: bool, uncountable: Collection[str] = ()
) -> None:
    """Fill empty cells of `measure` and `per`, add `_unit`, and drop the undeclared columns.

    Unless `strict`, nothing here is an error, since scenarios with such columns have always opened.
    """
    declared = [ROW, *(column.name for column in SPECS["capacity"].columns)]
    others = {name: cell_words(table.frame[name]) for name in table.frame.columns if name not in declared}
    table.frame = table.frame.select(declared).with_columns(_unit=pl.lit(None, pl.String))
    for name, cells in others.items():
        role = (unit_role(name) or "").split(" ")[-1]
        rates = {text: rate_of(text) for text in cells.drop_nulls().unique()}
        if role in _ADVICE or (rates and all(rate and len(text) > 2 for text, rate in rates.items())):
            found = [rates.get(text) or (None, None) for text in cells]
            schema = dict.fromkeys(("_its_unit", "_its_measure", "_its_per"), pl.String)
            said = pl.DataFrame([(u and u.name, u and u.measure, p) for u, p in found], schema, orient="row")
            _take(table, table.frame.hstack(said).with_columns(_cell=cells), name, role, strict, uncountable)
    _take_dates_as_days(table, start, strict)


def _take(
    table: Table, rows: pl.DataFrame, name: str, role: str, strict: bool, uncountable: Collection[str]
) -> None:
    report, header = table.refuse if strict else table.warn, table.headers[name]
    table.warnings[:] = [w for w in table.warnings if (w.code, w.column) != ("column-ignored", header)]
    measure, per, ignore = pl.col("_its_measure"), pl.col("_its_per"), to_ignore(header, "or else")
    ending = f"{'' if strict else ', and is ignored'}; {_ADVICE.get(role)}"
    unknown = pl.col("_cell").is_not_null() & measure.is_null() & per.is_null()
    needed = pl.col("per" if role == "period" else "measure").is_null()
    report(
        rows.filter(unknown, needed),
        f"{{_cell}} is not a {role} that a limit can have{ending}",
        name,
        *[Remedy("columns", header, "capacity.week", when="if it says which week")] * (role == "period"),
        ignore,
        code="unknown-unit",
    )
    differs = (measure != pl.col("measure")) | (per != pl.col("per"))
    report(
        rows.filter(differs),
        "{_cell} contradicts the row's measure or per; change one",
        name,
        ignore,
        code="conflicting-values",
    )
    for lacking in uncountable:
        message = (
            f"{{_cell}} is ignored and the limit is read as units, since not every product has "
            f"{NEEDS[lacking]}"
        )
        table.warn(
            rows.filter(measure == lacking, pl.col("measure").is_null()),
            message,
            name,
            code="missing-measure",
        )
    countable = ~measure.is_in(list(uncountable)) & (measure != "units")
    can_be_daily = pl.col("share").is_null() & (pl.col("flow") != "store")
    table.frame = rows.with_columns(
        measure=pl.coalesce("measure", pl.when(countable).then(measure)),
        per=pl.coalesce("per", pl.when(can_be_daily).then(per)),
        _unit=pl.coalesce(
            "_unit",
            pl.when(measure.is_in(["weight", "volume"]), pl.col("_its_unit") != measure).then("_its_unit"),
        ),
    ).select(table.frame.columns)


def _take_dates_as_days(table: Table, start: date | None, strict: bool) -> None:
    """Take several dated rows in one week as daily limits.

    In a scenario, two that are alike are only a repeat.
    """
    if states_days(table):
        return
    unstated = pl.all_horizontal(pl.col("per", "week", "share").is_null(), pl.col("flow") != "store")
    week = (*LIMIT, "kind", days_from(start or date(2024, 1, 1), "date") // 7)
    dates, amounts = (pl.col(n).drop_nulls().n_unique().over(week) for n in ("date", "_amount"))
    rows = table.frame.filter(unstated).with_columns(_amount=pl.coalesce("units", "limit"))
    several = rows.filter((dates > 2) | ((dates > 1) & ((amounts > 1) | strict)))
    if len(several):
        daily = unstated & pl.col("date").is_not_null()
        table.warn(
            daily,
            "has several dates in a week, so each is read as one day's limit; to say so, add a "
            "column per with day",
            "date",
            code="period-assumed",
        )
        table.frame = table.frame.with_columns(per=pl.when(daily).then(pl.lit("day")).otherwise("per"))
