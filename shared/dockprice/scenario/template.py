"""A workbook to fill in: a small made-up scenario, with a note on each column."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dockprice.scenario.settings import Settings
from dockprice.scenario.specs import OPTIONAL, SPECS
from dockprice.tables import Column, TableSpec
from dockprice.tables.writing import new_workbook

_LAST_ROW = 1_048_575
_READING_NOTES = {
    "reading.date_order": "day-first or month-first, for dates typed as text such as 03/04/2027",
    "reading.decimal_mark": "point or comma, for numbers typed as text such as 1,234",
}
_INTRODUCTION = (
    "Each sheet is one table. The example rows are made up: type or paste your own over them.",
    "Dark headers must be filled, light ones may be. Point at a header to read its note.",
    "Delete an optional sheet, or its rows, if you do not need it.",
    "Then run: dockprice check FILE, and dockprice search FILE --out plan",
)


def _examples(start: date) -> dict[str, list[tuple[Any, ...]]]:
    """Rows in the order of each table's columns; a short row leaves the rest empty."""
    day = [start + timedelta(days) for days in range(8)]
    goods = [f"{number:05d}" for number in range(101, 113)]
    docks = {"Harbour": 0.02, "North": 0.12, "South": 0.09}
    return {
        "nodes": [
            ("Harbour", "cross_dock", 51.96, 1.35, 1, "Mon-Sat"),
            ("Reserve", "storage", 52.41, -1.51, 2),
            ("North", "warehouse", 53.8, -1.55, 1, "Mon-Fri", "Warehouses"),
            ("South", "warehouse", 51.45, -0.97, 1, "Mon-Fri", "Warehouses"),
        ],
        "regions": [("Northern towns", "North", 0.45), ("Southern towns", "South", 0.55)],
        "products": [
            *(
                (
                    name,
                    ("Acme", "Birch")[n % 2],
                    10 + 2 * n,
                    6 + n,
                    0.25 * (n + 1),
                    6,
                    None,
                    None,
                    7,
                    n % 7,
                    None,
                )
                + (("chilled", 240, 0.002, 0.1, 21) if n % 3 == 2 else ("ambient", 480 - 24 * n, 0.001, 0.05))
                for n, name in enumerate(goods)
            ),
            (goods[0], "Birch", None, 6.25, None, 12, *[None] * 10, 3, 120),
        ],
        "vendors": [("Acme", 4, 1, 0.95), ("Birch", 6, 2, 0.9, 500, "Tue,Thu")],
        "sourcing": [
            (vendor, node, 0.05, cost, 0) for vendor in ("Acme", "Birch") for node, cost in docks.items()
        ],
        "forecasts": [
            *((name, None, 700 - 50 * n, 40) for n, name in enumerate(goods)),
            (goods[0], day[7], 900, 90),
        ],
        "capacity": [
            ("Harbour", None, None, None, 0.4, "target"),
            ("North", None, None, None, 0.3, "target"),
            ("South", None, 1800, None, None, "ceiling"),
            ("South", day[7], 1200, None, None, "ceiling"),
            ("South", None, None, 1, None, "ceiling", "pallets", "chilled", None, "day"),
            ("Warehouses", None, None, 6, None, "ceiling", "hours"),
        ],
        "lanes": [
            ("Harbour", "North", 1, 0, 0.06),
            ("Harbour", "South", 1, 0, 0.04),
            ("Harbour", "Reserve", 1, 0, 0.03),
            ("Reserve", "North", 1, 0, 0.04),
            ("Reserve", "South", 1, 0, 0.03),
        ],
        "inventory": [
            (name, node, 600 - 40 * n) for n, name in enumerate(goods) for node in ("North", "South")
        ],
        "open_orders": [
            (goods[0], "Harbour", 300, start - timedelta(2)),
            (goods[1], "North", 240, None, day[2], "Birch"),
        ],
        "demand_shares": [(goods[2], "Northern towns", 0.8), (goods[2], "Southern towns", 0.2)],
        "lead_times": [],
        "closures": [
            ("North", None, start + timedelta(18)),
            (None, "Birch", start + timedelta(21), start + timedelta(25)),
        ],
        "arrival_corrections": [],
        "delivery_shifts": [],
        "freight_draws": [],
    }


def write_template(path: Path, start: date) -> None:
    with new_workbook(path) as book:
        _write_guide(book)
        _write_settings(book, start)
        for name, rows in _examples(start).items():
            _write_sheet(book, SPECS[name], rows)


def _header_format(book: Any, required: bool) -> Any:
    colours = {"bg_color": "#1F3A5F", "font_color": "white"} if required else {"bg_color": "#DCE6F1"}
    return book.add_format({"bold": True, **colours})


def _write_guide(book: Any) -> None:
    sheet, bold = book.add_worksheet("guide"), book.add_format({"bold": True})
    sheet.set_column(0, 1, 18)
    sheet.set_column(2, 2, 105)
    sheet.write(0, 0, "A Dockprice scenario", book.add_format({"bold": True, "font_size": 14}))
    sheet.write_column(1, 0, _INTRODUCTION)
    row = len(_INTRODUCTION) + 2
    sheet.write_row(row, 0, ("Sheet", "Column", "What it holds"), _header_format(book, True))
    for spec in SPECS.values():
        note = f"Optional. {spec.note}" if spec.name in OPTIONAL else spec.note
        sheet.write_row(row := row + 1, 0, (spec.name, None, note), bold)
        for column in spec.columns:
            sheet.write_row(row := row + 1, 1, (column.name, _note(column)))


def _write_settings(book: Any, start: date) -> None:
    sheet = book.add_worksheet("settings")
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 14, book.add_format({"align": "left"}))
    sheet.set_column(2, 2, 90)
    sheet.write_row(
        0, 0, ("setting", "value", "note (an empty value takes the default)"), _header_format(book, True)
    )
    notes = {}
    for name, item in Settings.model_fields.items():
        section = type(item.default).model_fields if isinstance(item.default, BaseModel) else {}
        for key, inner in ({f"{name}.{n}": i for n, i in section.items()} or {name: item}).items():
            default = "" if inner.is_required() or inner.default is None else f" (default: {inner.default})"
            notes[key] = f"{inner.description or 'The version of this layout'}{default}"
    values = {"format_version": 1, "weeks": 5, "buying.ahead_weeks": 2, "buying.bridge": True}
    for row, (name, note) in enumerate((notes | _READING_NOTES).items(), start=1):
        sheet.write_row(row, 0, (name, values.get(name), note))
        if name == "start":
            sheet.write(row, 1, start, book.add_format({"num_format": "yyyy-mm-dd", "align": "left"}))


def _write_sheet(book: Any, spec: TableSpec, rows: list[tuple[Any, ...]]) -> None:
    sheet = book.add_worksheet(spec.name)
    sheet.freeze_panes(1, 0)
    # Columns of names are formatted as text, or a spreadsheet would turn 00123 into 123.
    formats = {
        "text": book.add_format({"num_format": "@"}),
        "date": book.add_format({"num_format": "yyyy-mm-dd"}),
    }
    for place, column in enumerate(spec.columns):
        sheet.set_column(place, place, 17, formats.get(column.kind))
        sheet.write(0, place, column.name, _header_format(book, column.required))
        sheet.write_comment(0, place, _note(column), {"x_scale": 2, "y_scale": 1.2})
        if column.keywords:
            sheet.data_validation(
                1, place, _LAST_ROW, place, {"validate": "list", "source": list(column.keywords)}
            )
    for number, row in enumerate(rows, start=1):
        sheet.write_row(number, 0, row)


def _note(column: Column) -> str:
    return column.note if column.default is None else f"{column.note} Empty: {column.default}."
