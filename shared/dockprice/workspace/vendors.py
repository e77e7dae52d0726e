"""The vendors' rules: those of the last file, with what was typed over them."""

import json
from difflib import SequenceMatcher

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.scenario.calendars import parse_weekdays
from dockprice.scenario.vendor_names import ANY_VENDOR, plain_name
from dockprice.scheduling.vendor_sources import read_rules
from dockprice.scheduling.vendors import VENDOR_RULES, vendor_rules
from dockprice.tables import ReadOptions
from dockprice.tables.reading import Readable, inspect_table
from dockprice.workspace.models import VendorChange
from dockprice.workspace.storage import Session
from dockprice.workspace.typed import Row, TypedTable

WHAT = "vendors' rules"
_ALIKE = 0.85
SCHEMA = {
    "vendor": pl.String,
    "accepts_changes": pl.String,
    "notice_days": pl.Int64,
    "delivery_days": pl.String,
    "email": pl.String,
}


def rows(session: Session) -> pl.DataFrame:
    """As they stand, and as `schedule` reads them."""
    found = {plain_name(row["vendor"]): row for row in VENDORS.from_file(session).to_dicts()}
    for cell in VENDORS.cells(session):
        found.setdefault(plain_name(cell.key["vendor"]), dict(cell.key))[cell.field] = cell.value
    return pl.DataFrame(list(found.values()), SCHEMA).sort("vendor")


def own_rules(session: Session, vendor: str) -> Row:
    """Those of its own row, without what the row for all others adds."""
    found = _covered(rows(session), {"vendor": vendor}).to_dicts()
    return found[0] if found else dict.fromkeys(SCHEMA)


def rules_for(session: Session, names: pl.Series) -> pl.DataFrame:
    """As `vendor_rules` gives them. It would seek a likely misspelling for each row that is not asked for."""
    stated, wanted = rows(session), {plain_name(name) for name in (*names.drop_nulls(), ANY_VENDOR)}
    stated = stated.filter(
        pl.Series([plain_name(one) in wanted for one in stated["vendor"]], dtype=pl.Boolean)
    )
    return vendor_rules([inspect_table(stated, VENDOR_RULES)] if len(stated) else [], names)


def read_file(source: Readable, options: ReadOptions) -> tuple[pl.DataFrame, list[Problem]]:
    table = read_rules(source, options)
    vendor_rules([table], table.frame["vendor"].drop_nulls().unique())
    table.raise_errors()
    return table.frame, table.warnings


def take_file(session: Session, frame: pl.DataFrame, name: str) -> None:
    VENDORS.take_file(session, frame, name)


def change(session: Session, wanted: VendorChange) -> None:
    if (days := wanted.values.delivery_days) and not parse_weekdays(days):
        raise InputError(f"{days!r} is not a list of weekdays such as Mon-Fri or Mon,Wed", code="bad-option")
    key, now = {"vendor": wanted.vendor}, own_rules(session, wanted.vendor)
    if said := VENDORS.type_in(session, key, now, wanted.values, wanted.was):
        session.record(f"changed the rules of {wanted.vendor}: {', '.join(said)}", wanted.vendor)


def are_alike(one: str, other: str) -> bool:
    """As `Acme` and `ACME Ltd` are."""
    short, long = sorted(map(plain_name, (one, other)), key=len)
    return long.startswith(short) or SequenceMatcher(None, short, long).ratio() >= _ALIKE


def rename(session: Session, old: str, new: str) -> None:
    """The new name gets each rule that it lacks, but no address if it may be another company's."""
    before, now = own_rules(session, old), own_rules(session, new)
    for field in (name for name in SCHEMA if name != "vendor" and (name != "email" or are_alike(old, new))):
        if before[field] is not None and now[field] is None:
            VENDORS.set(session, {"vendor": new}, field, before[field])


def _covered(frame: pl.DataFrame, key: Row) -> pl.DataFrame:
    own = plain_name(key["vendor"])
    return frame.filter(pl.Series([plain_name(name) == own for name in frame["vendor"]], dtype=pl.Boolean))


VENDORS = TypedTable("vendors", SCHEMA, json.loads, lambda key: key["vendor"], _covered)
