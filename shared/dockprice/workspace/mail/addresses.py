"""Where a vendor's messages go: the address in its rules, or else the one in the export of orders."""

import re
from collections.abc import Collection
from contextlib import suppress
from email.utils import getaddresses

import polars as pl

from dockprice.exports.orders.open_lines import Book
from dockprice.tables import ROW
from dockprice.tables.names import folded
from dockprice.tables.texts import as_text, trimmed
from dockprice.workspace import vendors
from dockprice.workspace.storage import Session

_SCHEMA = {"vendor": pl.String, "email": pl.String}
_HEADER = re.compile("(vendor|supplier|partner|party)?email(address)?")
_ADDRESS = re.compile(r"[\w!#$%&'*+/^`{|}~=-]+(\.[\w!#$%&'*+/^`{|}~=-]+)*@[\w-]+(\.[\w-]+)*", re.ASCII)


def remember(session: Session, orders: Book) -> None:
    """A vendor whose lines disagree gets none, since they may be those of two companies of one name."""
    rows = orders.export.rows
    named = [at for at, header in enumerate(rows.headers) if _HEADER.fullmatch(folded(header))]
    if places := [str(at) for at in named if str(at) in rows.cells]:
        best = max(places, key=lambda at: not folded(rows.headers[int(at)]).startswith("email"))
        given = rows.cells.select(ROW, email=trimmed(as_text(rows.cells[best]))).drop_nulls()
        found = orders.lines.frame.select(ROW, "vendor").join(given, on=ROW, how="left").group_by("vendor")
        stated = pl.col("email").drop_nulls()
        new = found.agg(pl.when(stated.str.to_lowercase().n_unique() == 1).then(stated.first()))
        old = session.frame("addresses", _SCHEMA).join(new, on="vendor", how="anti")
        session.keep("addresses", pl.concat([old, new.cast(pl.Schema(_SCHEMA))]).drop_nulls())


def of_vendors(session: Session, names: Collection[str]) -> dict[str, str | None]:
    exported = dict(session.frame("addresses", _SCHEMA).rows())
    ruled = vendors.rules_for(session, pl.Series(list(names), dtype=pl.String))["email"]
    return {name: own or exported.get(name) for name, own in zip(names, ruled, strict=True)}


def parsed(text: str | None) -> list[str]:
    """The bare addresses in a list such as `Jo <jo@example.com>; desk@example.com`. None if one is wrong."""
    text = (text or "").replace(";", ",").strip(" ,")
    with suppress(UnicodeError):
        parts = (address.rpartition("@") for _, address in getaddresses([text]))
        found = [f"{name}@{host.encode('idna').decode()}" for name, _, host in parts]
        if text.isprintable() and all(_ADDRESS.fullmatch(one) and "=?" not in one for one in found):
            return found
    return []


def fault_in(text: str | None) -> str | None:
    if not text:
        return "It has no email address."
    return None if parsed(text) else f"“{text}” is not an email address."
