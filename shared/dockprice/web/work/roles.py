"""Guess what a file holds: from its name, or else from its headers. The page lets the user correct it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

from dockprice.base.problems import InputError
from dockprice.exports.orders.columns import OPEN_ORDERS, PAST_RECEIPTS, PURCHASE_ORDERS, RECEIPTS
from dockprice.exports.orders.opening import has_columns_for, likely_use
from dockprice.exports.specs import SALES, STOCKOUTS
from dockprice.scenario.specs import SPECS
from dockprice.tables import ReadOptions, Source, TableSpec
from dockprice.tables.headers import match_headers
from dockprice.tables.names import folded
from dockprice.tables.sources import file_format
from dockprice.tables.workbooks import sheet_names
from dockprice.web.folder import Folder
from dockprice.web.models import File, Role

TABLES: dict[str, TableSpec] = {
    spec.name: spec
    for spec in (OPEN_ORDERS.spec, *SPECS.values(), SALES, PURCHASE_ORDERS.spec, STOCKOUTS, RECEIPTS.spec)
}
_ENOUGH_HEADERS = 3
_COLUMNS_OF_A_LAYOUT = re.compile(rb"(?m)^\[+(\w+\.)?(?<!reading\.)columns\]")
_BY_NAME = {folded(name): name for name in TABLES} | {
    "limits": "capacity",
    "stock": "inventory",
    "corrections": "corrections",
}
# Words in a name, for a file whose headers say nothing. The first that is found wins.
_HINTS = {
    "sale": "sales",
    "capacit": "capacity",
    "limit": "capacity",
    "receipt": "receipts",
    "order": "orders",
    "vendor": "vendors",
    "supplier": "vendors",
}


def with_roles(folder: Folder, files: Sequence[File], options: ReadOptions) -> list[File]:
    """Beside sales or receipts, orders are taken as history. Otherwise they are the orders to schedule."""
    roles = [file.role or _guess(folder, file, options) for file in files]
    books = [
        at for at, role in enumerate(roles) if role in ("orders", "purchase_orders") and not files[at].role
    ]
    if len(books) == 2 and not {"sales", "receipts"} & set(roles):
        past = [at for at in books if _has_past_deliveries(folder, files[at], options)]
        roles = ["receipts" if [at] == past else role for at, role in enumerate(roles)]
    history = "sales" in roles or ("receipts" in roles and "capacity" not in roles)
    settled = []
    for file, role in zip(files, roles, strict=True):
        if file.role is None and role in ("orders", "purchase_orders"):
            role = "purchase_orders" if history else "orders"
        elif file.role is None and role == "open_orders" and not {"products", "workbook"} & set(roles):
            role = role if history else "orders"
        settled.append(file.model_copy(update={"role": cast(Role, role)}))
    return settled


def _has_past_deliveries(folder: Folder, file: File, options: ReadOptions) -> bool:
    with suppress(InputError):
        return has_columns_for(folder.upload(file.digest), PAST_RECEIPTS, options)
    return False


def _guess(folder: Folder, file: File, options: ReadOptions) -> str:
    path, name = folder.upload(file.digest), folded(re.sub(r"(\.\w+){1,2}$", "", file.name))
    if file.name.lower().endswith(".toml"):
        return "layout" if "layout" in name or _COLUMNS_OF_A_LAYOUT.search(path.read_bytes()) else "settings"
    try:
        sheets = sheet_names(path) if file_format(path) == "workbook" else []
        if len(sheets) > 1 and any(folded(sheet) in map(folded, TABLES) for sheet in sheets):
            return "workbook"
        if name in _BY_NAME:
            return _BY_NAME[name]
        headers, use, fits, known = likely_use(Source(path, sheets[0] if sheets else None), options)
    except InputError:
        headers, use, fits, known = [], OPEN_ORDERS, False, 0
    if {"acceptschanges", "noticedays"} & set(map(folded, headers)):
        return "vendors"
    matches = {
        spec.name: match_headers(headers, spec, options) for spec in (*SPECS.values(), SALES, STOCKOUTS)
    }
    scores = {role: (not match.errors, len(match.places)) for role, match in matches.items()}
    scores = {use.name: (fits, known)} | scores if use == OPEN_ORDERS else scores | {use.name: (fits, known)}
    fitting = [role for role, (fits, _) in scores.items() if fits]
    hinted = next((role for word, role in _HINTS.items() if word in name), None)
    if hinted and (
        hinted in fitting or not fitting or (hinted in ("orders", "receipts") and use.name in fitting)
    ):
        return hinted
    # A file that lacks one header should be asked about that header, and not be passed over.
    nearly = [role for role, (_, known) in scores.items() if known >= _ENOUGH_HEADERS]
    return max(fitting or nearly, key=lambda role: scores[role][1], default="unused")
