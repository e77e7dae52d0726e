"""Open xlsx workbooks, and look in their XML for what the library that reads them would pass over."""

import html
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import fastexcel
import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.tables import size_limits

_TAG = rb"<(?:\w+:)?"
_PLACE = rb"""\br=["']([A-Z]+)(\d+)["']"""
_ERROR_CELL = re.compile(
    _TAG + rb'c\s(?=[^>]*\bt="e")[^>]*?' + _PLACE + rb"[^>]*(?<!/)>.{0,9000}?v>(#[^<]*)<", re.S
)
_FORMULA_WITHOUT_VALUE = re.compile(
    _TAG + rb'c\s(?![^>]*\bt="str")[^>]*?' + _PLACE + rb"[^>]*><f[^>]*>([^<]*)</f>(?:<v\s*/>|<v></v>)?</c>"
)
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')


class Sheet(NamedTuple):
    """Cells from A1 on, in columns named by place. `numbers` is null where a cell is not a number."""

    text: pl.DataFrame
    numbers: pl.DataFrame
    faults: list[tuple[int, int, str]]  # place, row and cause, for each cell that holds no usable value


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as archive:
        return list(_sheet_parts(archive))


def read_sheet(path: Path, name: str) -> Sheet:
    with _opened(path) as archive:
        xml = archive.read(_sheet_parts(archive)[name])
        _check_extent(xml, f"{path}, sheet {name}")
        book = fastexcel.read_excel(path.read_bytes())
        text, floats, flags = (
            pl.DataFrame(book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype))
            for dtype in ("string", "float", "boolean")
        )
        sheet = book.load_sheet(name, header_row=None, n_rows=0, dtypes="string")
        places = [str(column.absolute_index) for column in sheet.available_columns()]
    # As text a number is rounded, and as a float text is parsed. Only true numbers convert to a flag.
    numbers = {
        place: pl.select(
            pl.when(flag.is_not_null() & cell.cast(pl.Float64, strict=False).is_not_null()).then(value)
        )
        for place, cell, value, flag in zip(places, text, floats, flags, strict=True)
    }
    text.columns = places
    exact = pl.DataFrame({place: column.to_series() for place, column in numbers.items()})
    return Sheet(_fill_merged(text, xml), _fill_merged(exact, xml), _faults(xml))


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
            size_limits.check_unpacked(unpacked, path.stat().st_size, size_limits.WORKBOOK_BYTES, str(path))
            if (
                damaged := archive.testzip()
            ) is not None:  # This also finds a part that understates its size.
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            yield archive
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        EOFError,
        RuntimeError,
        fastexcel.FastExcelError,
    ) as error:
        message = f"is not an .xlsx workbook that can be read ({str(error).splitlines()[0]}); save it again"
        raise InputError(Problem(message, str(path))) from error


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = {
        link["Id"]: link["Target"]
        for link in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    sheets = _elements(archive, "xl/workbook.xml", "sheet")
    return {sheet["name"]: posixpath.join("/xl", links[sheet["id"]]).lstrip("/") for sheet in sheets}


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each such element, without their namespaces."""
    xml = archive.read(part).decode(errors="replace")
    elements = re.findall(rf"""<(?:\w+:)?{tag}\s((?:[^>"']|"[^"]*"|'[^']*')*)>""", xml)
    pairs = (re.findall(r"""(\w+)=(["'])(.*?)\2""", element) for element in elements)
    return [{name: html.unescape(value) for name, _, value in found} for found in pairs]


def _check_extent(xml: bytes, file: str) -> None:
    """The library holds the whole rectangle, so one far cell in a small file could exhaust the memory."""
    cells = pl.Series([xml.decode(errors="replace")]).str.extract_all(
        _PLACE.decode() + "[^>]*[^/]>|" + _PLACE.decode() + ">"
    )[0]
    if len(cells):
        width = max(map(_place, cells.str.extract("([A-Z]+)").unique().str.slice(0, 9))) + 1
        height = cells.str.extract(r"(\d+)").cast(pl.Float64).max()
        what = "cells between A1 and its last filled row and column"
        size_limits.check_limit(width * int(min(height, 2**40)), size_limits.SHEET_CELLS, what, file)


def _faults(xml: bytes) -> list[tuple[int, int, str]]:
    found = []
    if b't="e"' in xml:
        errors = (match for match in _ERROR_CELL.findall(xml) if match[2] != b"#N/A")
        found += [
            (c, r, f"holds the error {value.decode(errors='replace')}; mend its formula")
            for c, r, value in errors
        ]
    if b"</f>" in xml:
        cause = "holds a formula with no saved result; open the workbook in a spreadsheet and save it"
        found += [(c, r, cause) for c, r, _ in _FORMULA_WITHOUT_VALUE.findall(xml)]
    return [(_place(letters.decode()), int(row), cause) for letters, row, cause in found]


def _fill_merged(cells: pl.DataFrame, xml: bytes) -> pl.DataFrame:
    """A cell merged down a column holds for each of its rows."""
    sources: dict[str, list[int]] = {}
    for letters, first, last in _MERGED_DOWN.findall(xml):
        place, top, bottom = str(_place(letters.decode())), int(first) - 1, min(int(last), len(cells))
        if place in cells.columns and 0 <= top < bottom:
            if place not in sources:
                sources[place] = list(range(len(cells)))
            sources[place][top:bottom] = [top] * (bottom - top)
    return cells.with_columns(cells[place].gather(rows) for place, rows in sources.items())


def _place(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
