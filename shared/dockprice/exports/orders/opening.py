"""Open an export of orders or receipts: find its sheet, its layout and its columns, and read their cells."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import polars as pl

from dockprice.base.problems import InputError
from dockprice.exports.account import Account
from dockprice.exports.export import Export
from dockprice.exports.layouts.files import built_in, given_layouts, places_of, recognise
from dockprice.exports.layouts.model import Layout
from dockprice.exports.orders.columns import (
    AMOUNTS,
    OPEN_ORDERS,
    PACKS,
    PURCHASE_ORDERS,
    RECEIPTS,
    Use,
)
from dockprice.exports.orders.matching import Choice, match_columns, our_remarks
from dockprice.tables import ROW, Column, ReadOptions, Source, TableSpec
from dockprice.tables.grid import Grid
from dockprice.tables.headers import HeaderMatch
from dockprice.tables.names import folded
from dockprice.tables.reading import Readable, choose_sheet, inspect_grid, read_grid
from dockprice.tables.sources import file_format
from dockprice.tables.texts import as_text, by_distinct, trimmed
from dockprice.tables.verbatim import Verbatim, verbatim

# After a column's name, these mark a further header that fills its gaps, and one that could be it instead.
FURTHER, RIVAL = "#", "?"
_WITH_RIVALS = ("due_on", "received_on", "received", "open_units", *AMOUNTS[:-1])
_TIMED = ("due_on", "confirmed_on")  # An update for the ERP keeps their time of day.
_LABELS = ("node", "product", "ordered_on", "due_on", "received_on")  # A totals row has none of these.
_OF_SALES = re.compile("sales|customer|verkauf|kunde|vente|venta")


@dataclass(kw_only=True)
class OrderExport(Export):
    """The frame has a row for each of the file's, less those that a filter has left out."""

    use: Use
    rows: Verbatim  # all of them, as they came
    choice: Choice
    skipped: Collection[str]
    fields: dict[int, str] = field(default_factory=dict)  # the name in the frame of each place's raw cells

    @property
    def says_what_is_left(self) -> bool:
        return self.has("received") or self.has("open_units") or bool(self.frame["_part"].count())

    @property
    def cells(self) -> pl.DataFrame:
        """Those of the frame's rows, as they came. The frame must be in the file's order."""
        cells = self.rows.cells
        return (
            cells
            if len(cells) == len(self.frame)
            else cells.filter(cells[ROW].is_in(self.frame[ROW].implode()))
        )

    def raw(self, name: str) -> pl.Series:
        """A column's cells as they came."""
        return self.cells_at(self.choice.places[name][0])

    def cells_at(self, place: int) -> pl.Series:
        return self.cells[str(place)]

    def twins(self, name: str, mark: str) -> list[str]:
        return [other for other in self.table.headers if re.fullmatch(rf"{name}\{mark}\d+", other)]


def find_source(source: Readable, use: Use, options: ReadOptions) -> Readable:
    """With its sheet, if it is a workbook. A sheet of sales orders is never taken for purchases."""
    if isinstance(source, pl.DataFrame) or (isinstance(source, Source) and source.sheet):
        return source
    path = source.path if isinstance(source, Source) else Path(source)

    def fits(sheet: Source) -> bool:
        with suppress(InputError):
            match = _matched(sheet, use, options)[0].match
            words = set(map(folded, match.headers))
            sold = "customer" in words and not words & {"vendor", "supplier"}
            return not (match.errors or sold or _OF_SALES.search(folded(str(sheet.sheet))))
        return False

    needed = tuple(Column(use.names.get(group[0], group[0])) for group in use.needs)
    return (
        choose_sheet(path, replace(use.spec, columns=needed), fits)
        if file_format(path) == "workbook"
        else source
    )


def has_columns_for(source: Readable, use: Use, options: ReadOptions) -> bool:
    return not _matched(find_source(source, use, options), use, options)[0].match.errors


def likely_use(source: Readable, options: ReadOptions) -> tuple[list[str], Use, bool, int]:
    """The headers, the use that they suit best, whether they are enough for it, and how many are known."""
    grid = _cells(source, OPEN_ORDERS, options)
    headers, found = grid.match.headers, []
    for use in OPEN_ORDERS, RECEIPTS, PURCHASE_ORDERS:
        grid.match = HeaderMatch(headers)
        choice = match_columns(grid, use, _layout_for(headers, use, options), options)
        due = folded(headers[choice.places["due_on"][0]]) if "due_on" in choice.places else None
        odd = due == "receiptdate" if use != RECEIPTS else "ordered_on" in choice.places
        found.append((not grid.match.errors, not odd, use, len(choice.taken)))
    fits, _, use, known = max(found, key=lambda one: one[:2])
    return headers, use, fits, known


def open_orders(
    source: Readable, use: Use, options: ReadOptions, account: Account, skips: Collection[str] = ()
) -> OrderExport:
    grid, layout, choice = _matched(find_source(source, use, options), use, options)
    rows, match = verbatim(grid), grid.match
    counted = {pack for pack in PACKS if choice.places.keys() & {f"received_{pack}", f"open_{pack}"}}
    skipped = {*use.skips, *skips} - counted
    for name, places in choice.places.items():
        column = replace(use.spec[name], kind="datetime") if name in _TIMED else use.spec[name]
        column = replace(column, required=name in _LABELS, may_be_empty=True)
        own = {f"{name}{FURTHER}{at}" if at else name: place for at, place in enumerate(places)}
        if name in _WITH_RIVALS:
            own |= {f"{name}{RIVAL}{at}": place for at, place in enumerate(choice.rivals[name])}
        for key, place in () if name in skipped else own.items():
            match.places[key], match.columns[key] = place, replace(column, name=key)
            match.named_by_user |= (
                {key} if name in ("received_percent", *choice.stated - {"units"}) else set()
            )
    if "units" in choice.stated and folded(match.headers[choice.places["units"][0]])[:5] != "units":
        match.named_by_user.add("units")
    declared = {column.name: column for column in use.spec.columns} | match.columns
    spec = replace(use.spec, columns=tuple(declared.values()), one_of=())
    _type_plain_cells(grid, options)
    unread = {match.headers[place] for place in match.unused}
    grid.warnings[:] = [
        one for one in grid.warnings if one.code != "unreadable-cell" or one.column not in unread
    ]
    typed = dict(match.places)
    table = inspect_grid(grid, spec, options)
    if len(table.frame) < len(rows.cells):
        rows = rows._replace(cells=rows.cells.filter(pl.col(ROW).is_in(table.frame[ROW].implode())))
    for name in (name for name, count in table.unread.items() if count and name not in table.written):
        table.written[name] = as_text(rows.cells[str(typed[name])])
    table.written = {name: by_distinct(cells, trimmed) for name, cells in table.written.items()}
    # A header such as `state` or `*` must not pass for one of the frame's own names.
    names = {name: f"_cells{place}" for name, place in match.places.items() if name not in typed}
    table.frame.columns = [names.get(name, name) for name in table.frame.columns]
    table.headers = {names.get(name, name): header for name, header in table.headers.items()}
    fields = {match.places[name]: new for name, new in names.items()}
    export = OrderExport(
        table,
        spec,
        account,
        options,
        layout,
        use=use,
        rows=rows,
        choice=choice,
        skipped=skipped,
        fields=fields,
    )
    _choose_others(export)
    _spare(export)
    return export


def _matched(source: Readable, use: Use, options: ReadOptions) -> tuple[Grid, Layout, Choice]:
    grid = _cells(source, use, options)
    layout = _layout_for(grid.match.headers, use, options)
    return grid, layout, match_columns(grid, use, layout, options)


def _cells(source: Readable, use: Use, options: ReadOptions) -> Grid:
    """The header row is the first with three known headers."""
    given = (header for layout in given_layouts(options).layouts.values() for header in layout.headers)
    known = Column("any", "keyword", synonyms=(*_built_in_headers(), *filter(folded, given)))
    spec = TableSpec(use.name, (*use.spec.columns, known, known, known), others="all", lenient=True)
    return read_grid(source, spec, options)


def _layout_for(headers: list[str], use: Use, options: ReadOptions) -> Layout:
    """A command may read both orders and receipts. A single layout is then for the file that it fits."""
    given = {
        name: one for name, one in given_layouts(options).layouts.items() if name in ("orders", "receipts")
    }
    fitting = (one for one in given.values() if all(places_of(own, headers) for own in _essentials(one)))
    return given.get(use.section) or next(fitting, None) or recognise(headers) or Layout(guess_others=True)


def _essentials(layout: Layout) -> list[list[str]]:
    names = ("order", "node", "due_on", "received_on") if layout.guess_others else layout.columns
    return [layout.columns[name] for name in names if name in layout.columns]


@cache
def _built_in_headers() -> tuple[str, ...]:
    layouts = (layout for file in built_in().values() for layout in file.layouts.values())
    return tuple(filter(folded, dict.fromkeys(header for layout in layouts for header in layout.headers)))


def _type_plain_cells(grid: Grid, options: ReadOptions) -> None:
    """The file was split as text. A column of plain numbers needs no more than a cast."""
    places = list(grid.match.places.values())
    for name, column in grid.match.columns.items() if grid.origin == "csv" and not grid.match.errors else ():
        cells = grid.cells[str(grid.match.places[name])].cast(pl.String)
        plain = grid.point_is_usual and options.decimal_mark != "," and places.count(int(cells.name)) == 1
        if (
            column.numeric
            and plain
            and (cast := cells.cast(pl.Float64, strict=False)).count() == cells.count()
        ):
            cells = cast
        grid.cells = grid.cells.with_columns(cells)


def _choose_others(export: OrderExport) -> None:
    """Leave in `others` the columns of which nothing is known yet. A layout's rules get their own cells."""
    choice, layout, headers = export.choice, export.layout, export.rows.headers
    known = choice.taken | choice.ignored | set(places_of([*layout.ignore, *our_remarks(headers)], headers))
    for rule in layout.rows:
        for place in places_of(rule.headers, headers)[:1]:
            known.add(place)
            if place not in export.fields:
                name = export.fields[place] = f"_cells{place}"
                export.update(export.cells_at(place).alias(name))
                export.table.headers[name] = headers[place]
    export.others = [name for place, name in export.fields.items() if place not in known]


def _spare(export: OrderExport) -> None:
    """Withdraw the faults of columns that the result does not rest on."""
    table, own = export.table, {header for name, header in export.table.headers.items() if RIVAL not in name}
    needed = {
        table.headers[name] for name in table.headers if name.split(FURTHER)[0] not in export.use.spares
    }
    for name, header in table.headers.items():
        if RIVAL in name and header not in own:
            export.forget(name)
        elif header not in needed and (faults := [one for one in table.errors if one.column == header]):
            table.errors[:] = [one for one in table.errors if one not in faults]
            if name != "received_on":  # That a line has such a date is known, whichever day it is.
                table.warnings += faults
                export.update(export.frame[name].clear(len(export.frame)))
