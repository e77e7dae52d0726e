"""The days on which a dock or a vendor is closed.

A new file takes the place of the last one's rows, and leaves those that were typed. A day that was opened
again stays open for as long as the file's row is the same.
"""

from datetime import date, timedelta

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.report.wording import day
from dockprice.scenario.calendar_tables import check_closures
from dockprice.scenario.references import Names
from dockprice.scenario.specs import SPECS
from dockprice.tables import ReadOptions
from dockprice.tables.reading import Readable, inspect_table
from dockprice.workspace.models import Closure
from dockprice.workspace.storage import Session

WHAT = "closed days"
_COLUMNS = {"node": pl.String, "vendor": pl.String, "from": pl.Date, "to": pl.Date}
_SCHEMA = _COLUMNS | {"by": pl.String, "row": pl.String}  # `row` is what a file said, or null if it was typed
_FROM, _TO = pl.col("from"), pl.col("to")


def rows(session: Session) -> pl.DataFrame:
    """With `by`: a person, or a file."""
    return session.frame("closures", _SCHEMA)


def as_table(session: Session) -> pl.DataFrame:
    """As `schedule` reads it."""
    return rows(session).select(list(_COLUMNS)).unique(maintain_order=True)


def read_file(source: Readable, options: ReadOptions) -> tuple[pl.DataFrame, list[Problem]]:
    table = inspect_table(source, SPECS["closures"], options)
    check_closures(
        table, *(Names("", table.frame[name].drop_nulls().unique()) for name in ("node", "vendor"))
    )
    table.raise_errors()
    return table.frame.with_columns(to=pl.coalesce("to", "from")).select(list(_COLUMNS)), table.warnings


def take_file(session: Session, frame: pl.DataFrame, name: str) -> None:
    new = frame.with_columns(by=pl.lit(name), row=pl.struct(list(_COLUMNS)).struct.json_encode())
    known, old = session.get("closures-file", []), rows(session)
    # An export of closures may leave out those that have passed.
    stays = pl.col("row").is_null() | pl.col("row").is_in(new["row"].implode()) | (session.today > _TO)
    _keep(session, old.filter(stays), new.filter(~pl.col("row").is_in(known)))
    session.put("closures-file", new["row"].to_list())


def close(session: Session, wanted: Closure) -> None:
    first, last, words = _checked(wanted)
    row = (wanted.node, wanted.vendor, first, last, session.by, None)
    _keep(session, rows(session), pl.DataFrame([row], _SCHEMA, orient="row"))
    session.record(f"closed {words}", wanted.node or wanted.vendor)


def reopen(session: Session, wanted: Closure) -> None:
    first, last, words = _checked(wanted)
    own = pl.col("node").eq_missing(wanted.node) & pl.col("vendor").eq_missing(wanted.vendor)
    hit, old = own & (last >= _FROM) & (first <= _TO), rows(session)
    before = old.filter(hit, first > _FROM).with_columns(to=first - timedelta(1))
    after = old.filter(hit, last < _TO).with_columns(pl.lit(last + timedelta(1)).alias("from"))
    if len(old.filter(hit)):
        _keep(session, old.filter(~hit), before, after)
        session.record(f"opened {words}", wanted.node or wanted.vendor)


def _keep(session: Session, *parts: pl.DataFrame) -> None:
    session.keep("closures", pl.concat(parts).unique().sort("from", "to", "node", "vendor", "by"))


def _checked(wanted: Closure) -> tuple[date, date, str]:
    first, last = wanted.first, wanted.last or wanted.first
    if (wanted.node is None) == (wanted.vendor is None):
        raise InputError("give either a dock or a vendor", code="conflicting-values")
    if last < first:
        raise InputError(f"the last day, {day(last)}, is before the first", code="conflicting-values")
    when = f"on {day(first)}" if first == last else f"from {day(first)} to {day(last)}"
    return first, last, f"{wanted.node or wanted.vendor} {when}"
