"""Guess what a file holds: from its name, or else from its headers. The page lets the user correct it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from dockprice.base.problems import InputError
from dockprice.exports.orders.columns import (
    OPEN_ORDERS,
    PAST_RECEIPTS,
    PLACED_ORDERS,
    PURCHASE_ORDERS,
    RECEIPTS,
    Use,
)
from dockprice.exports.orders.opening import has_columns_for, likely_use
from dockprice.exports.specs import SALES, STOCKOUTS
from dockprice.scenario.corrections import IF_CALIBRATED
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
ONLY_IN_A_SCENARIO = ("settings", "nodes", "regions", "products", "sourcing", "forecasts")
_ENOUGH_HEADERS = 3
_BOOKS = ("orders", "purchase_orders")
_COPY = re.compile(r"(?:copyof)?(.*?)(?:copy|v(?=\d))?(\d*)")  # of a folded name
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
    """A file that has no role is new, and takes the place of an older one that holds the same table.

    A workbook that is no scenario comes back once for each sheet. Beside sales or receipts, orders are taken
    as history. Otherwise they are the orders to schedule.
    """
    files = [part for file in files for part in _by_sheet(folder, file)]
    stated = [file.role or _of_its_original(folder, file, files, options) for file in files]
    roles = [role or _guess(folder, file, options) for file, role in zip(files, stated, strict=True)]
    books = [at for at, role in enumerate(roles) if role in _BOOKS]
    if len(books) == 2 and not all(stated[at] for at in books) and not {"sales", "receipts"} & set(roles):
        past = [at for at in books if _has_past_deliveries(folder, files[at], options)]
        if len(past) == 1 and not stated[past[0]]:
            roles[past[0]] = "receipts"
    history = "sales" in roles or ("receipts" in roles and "capacity" not in roles)
    limits_came = "capacity" in roles and not {"capacity", "orders"} & set(stated)
    for at, role in enumerate(roles):
        if role in _BOOKS and (not stated[at] or (limits_came and not history)):
            roles[at] = "purchase_orders" if history else "orders"
        elif not stated[at] and role == "open_orders" and not {"products", "workbook"} & set(roles):
            roles[at] = role if history else "orders"
    settled = []
    for file, role in zip(files, roles, strict=True):
        rivals = (other for other, its in zip(files, roles, strict=True) if its == role)
        role = "unused" if any(_is_newer(other, file) for other in rivals) else role
        settled.append(file.model_copy(update={"role": cast(Role, role)}))
    return settled


def why_unreadable(folder: Folder, file: File, options: ReadOptions) -> str | None:
    try:
        likely_use(_source(folder, file), options)
    except InputError as error:
        return replace(error.problems[0], file=None).in_words
    return None


def _by_sheet(folder: Folder, file: File) -> list[File]:
    with suppress(InputError):
        sheets = [] if file.role or file.sheet else _sheets(folder.upload(file.digest))
        names = set(map(folded, sheets))
        if "settings" in names and len(names & set(ONLY_IN_A_SCENARIO)) > 1:
            return [file.model_copy(update={"role": "workbook"})]
        if len(sheets) > 1:
            return [file.model_copy(update={"sheet": sheet}) for sheet in sheets]
    return [file]


def _sheets(path: Path) -> list[str]:
    return sheet_names(path) if file_format(path) == "workbook" else []


def _source(folder: Folder, file: File) -> Source:
    path = folder.upload(file.digest)
    return Source(path, file.sheet or next(iter(_sheets(path)), None))


def _stem(file: File) -> tuple[str, int]:
    """`Orders (2).csv` is copy 2 of `orders`."""
    found = _COPY.fullmatch(folded(file.sheet or re.sub(r"(\.\w+){1,2}$", "", file.name)))
    assert found
    return found[1], int(found[2] or 0)


def _is_newer(file: File, other: File) -> bool:
    """Of two new files, only the number that a browser gives a download tells."""
    if file.role or other.role:
        return not file.role
    name, number = _download(file)
    return name == _download(other)[0] and number > _download(other)[1]


def _download(file: File) -> tuple[str, int]:
    found = re.search(r" ?\((\d{1,3})\)(?=\.\w+)", file.name)
    return (file.label.replace(found[0], ""), int(found[1])) if found else (file.label, 0)


def _of_its_original(folder: Folder, file: File, files: Sequence[File], options: ReadOptions) -> str | None:
    """The role of a file in use that has the same headers, and the same name but for its number."""
    for other in files:
        if other.role not in (None, "unused") and _stem(other)[0] == _stem(file)[0]:
            ours, theirs = (_likely_use(folder, one, options)[0] for one in (file, other))
            if ours and ours == theirs:
                return other.role
    return None


def _has_past_deliveries(folder: Folder, file: File, options: ReadOptions) -> bool:
    with suppress(InputError):
        return has_columns_for(_source(folder, file), PAST_RECEIPTS, options)
    return False


def _likely_use(folder: Folder, file: File, options: ReadOptions) -> tuple[list[str], Use, bool, int]:
    """A file with a stray quote is judged without its quotes, so that its reader can then name the row."""
    try:
        headers, use, fits, known = likely_use(source := _source(folder, file), options)
        if not fits and has_columns_for(source, PLACED_ORDERS, options):
            return headers, PURCHASE_ORDERS, True, max(known, len(PLACED_ORDERS.needs))
        return headers, use, fits, known
    except InputError as error:
        if error.problems[0].code == "unclosed-quote":
            with suppress(InputError), TemporaryDirectory() as scratch:
                path = Path(scratch) / "unquoted.csv"
                path.write_bytes(folder.upload(file.digest).read_bytes().replace(b'"', b" "))
                return likely_use(path, options)
    return [], OPEN_ORDERS, False, 0


def _guess(folder: Folder, file: File, options: ReadOptions) -> str:
    name = _stem(file)[0]
    if file.name.lower().endswith(".toml"):
        text = folder.upload(file.digest).read_bytes()
        return "layout" if "layout" in name or _COLUMNS_OF_A_LAYOUT.search(text) else "settings"
    if name in _BY_NAME:
        return _BY_NAME[name]
    headers, use, fits, known = _likely_use(folder, file, options)
    if folded(IF_CALIBRATED) in map(folded, headers):
        return "corrections"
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
