"""Look in an .ods workbook's XML for what the library that reads it would pass over."""

import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

from dockprice.tables import size_limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Marks(NamedTuple):
    """Places count from 0, and rows from 1."""

    merged: list[tuple[int, int, int]]  # the place, first row and last row of each cell merged down a column
    errors: list[tuple[int, int, str]]  # place, row and text


def is_opendocument(archive: zipfile.ZipFile) -> bool:
    return "content.xml" in archive.namelist()


def survey_sheets(archive: zipfile.ZipFile, file: str) -> dict[str, Marks]:
    """Each sheet by name. The library holds every sheet's whole rectangle, so their sizes are checked."""
    sheets: dict[str, Marks] = {}
    marks, row, height, width, cells = Marks([], []), 1, 0, 0, 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                filled = _survey_row(element, row, marks)
                row += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                height, width = (row - 1, max(width, filled)) if filled else (height, width)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")] = marks
                marks, row, height, width, cells = Marks([], []), 1, 0, 0, cells + height * width
    size_limits.check_limit(cells, size_limits.SHEET_CELLS, "cells up to its sheets' last filled ones", file)
    return sheets


def _survey_row(element: ElementTree.Element, row: int, marks: Marks) -> int:
    """Returns the number of columns up to its last filled cell."""
    place = filled = 0
    for cell in element:
        spanned = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
        if spanned > 1 and cell.get(f"{_TABLE}number-columns-spanned", "1") == "1":
            marks.merged.append((place, row, row + spanned - 1))
        if cell.get(f"{_CALC}value-type") == "error":
            marks.errors.append((place, row, "".join(cell.itertext()).strip()))
        place += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        filled = place if cell.get(f"{_OFFICE}value-type") else filled
    return filled
