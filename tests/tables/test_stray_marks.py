"""Marks and cells that a library would misread, or stop at."""

import io
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import polars as pl
import pytest

from dockprice.tables import Column, TableSpec, read_table
from dockprice.tables.periods import read_period
from tests.problems import codes
from tests.tables.test_reading import ROWS, SPEC, rows, workbook

STOCK = TableSpec("stock", (Column("product"), Column("units", "integer")))
TIMES = TableSpec(
    "times", (Column("site"), Column("minutes", "number", unit="minutes", synonyms=("duration",)))
)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("notes", ['x|"|y|"', '"|"|"|"', 'x|"|y|z', 'x| "|"|y', 'x|12" pipe|y|6" pipe'])
@pytest.mark.parametrize("line", ["{p},25,{n}", "{p};{n};25", "{n},{p},25", "{p},{n},{n},25"])
def test_ditto_and_inch_marks_join_no_rows(read, line, notes, end):
    lines = [line.format(p=p, n=n) for p, n in zip("abcd", notes.split("|"), strict=True)]
    header = line.format(p="product", n="note").replace("25", "units")
    assert rows(read(end.join([header, *lines, ""]), STOCK)) == [(p, 25) for p in "abcd"]


def test_a_ditto_mark_in_a_column_that_is_used_repeats_the_cell_above(read):
    table = read('product,units\na,5\n",7\nb,"\nc,〃\n', STOCK)
    assert rows(table) == [("a", 5), ("a", 7), ("b", 7), ("c", 7)]
    assert len(table.warnings) == 2
    assert rows(read(workbook([["product", "units"], ["a", 5], ['"', '"']]), STOCK)) == [("a", 5)] * 2


@pytest.mark.parametrize("note", ['"\nsecond line"', '"one\ntwo, and, three"', '"one\n"', '","', '"a,"'])
def test_a_note_of_several_lines_stays_one_cell(read, note):
    assert rows(read(f"product,units,note\na,1,{note}\nb,2,{note}\nc,3,\n", STOCK)) == [
        ("a", 1),
        ("b", 2),
        ("c", 3),
    ]


def test_two_stray_quotes_that_would_swallow_rows_are_refused(refusal):
    message = refusal('product,units,note\na,1,"big\nb,2,x\nc,3,6"\nd,4,\n', STOCK)
    assert "row 2" in message and "lines 2 to 4" in message


@pytest.mark.parametrize("first", ["x^2", "xڀ"])
@pytest.mark.parametrize("row", ["0,a,1", '0, "a",1'])
def test_text_that_starts_like_a_compressed_file_is_text(read, first, row):
    assert rows(read(f"{first},product,units\n{row}\n", STOCK)) == [("a", 1)]


def replaced(content, old, new):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old.encode(), new.encode()))
    return copy.getvalue()


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#FIELD!", "#BUSY!"])
def test_a_new_kind_of_error_matters_only_in_a_column_that_is_used(read, refusal, error):
    unused, used = (
        replaced(workbook([["product", "units", "note"], row]), "#REF!", error)
        for row in (["a", 1, "#REF!"], ["a", "#REF!", "x"])
    )
    assert rows(read(unused, STOCK)) == [("a", 1)]
    assert f"row 2, column units: holds the error {error}" in refusal(used, STOCK)


@pytest.mark.parametrize("header", ["minutes", "Duration (hours)"])
def test_lengths_of_time_are_read_as_a_clock_shows_them(read, header):
    cells = [time(0, 20), timedelta(seconds=90), timedelta(hours=30), timedelta(days=70)]
    expected = [20, 1.5, 1800, 70 * 1440]
    for source in (
        workbook([["site", header], *(["a", cell] for cell in cells)]),
        f"site,{header}\na,0:20:00\na,00:01:30\na,30:00:00\na,70 days 00:00:00\n",
    ):
        assert read(source, TIMES).frame["minutes"].to_list() == expected
    frame = pl.DataFrame({"site": "a", header: [timedelta(minutes=value) for value in expected]})
    assert read_table(frame, TIMES).frame["minutes"].to_list() == expected


def test_a_length_without_seconds_is_hours_and_minutes_unless_the_header_says_otherwise(read):
    table = read("site,minutes\na,1:30\nb,7\n", TIMES)
    assert table.frame["minutes"].to_list() == [90, 7] and "unit-assumed" in codes(table)
    assert read("site,Duration (mm:ss)\na,1:30\n", TIMES).frame["minutes"].to_list() == [1.5]


def opendocument(*table_rows):
    spaces = {
        name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text")
    }
    declared = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in table_rows)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {declared}><table:table table:name="A">{body}</table:table>'
            "</office:document-content>",
        )
    return buffer.getvalue()


def cell(text, kind="string", more=""):
    value = {"string": "", "float": "office:value", "time": "office:time-value"}[kind]
    value = value and f'{value}="{text}"'
    start = f'<table:table-cell office:value-type="{kind}" {value} {more}>'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def test_an_ods_sheet_is_read_with_its_merged_cells_and_durations(read):
    content = opendocument(
        [cell("site"), cell("minutes")],
        [cell("a", more='table:number-rows-spanned="2"'), cell(2.5, "float")],
        ["<table:covered-table-cell/>", cell("PT00H20M00S", "time")],
    )
    assert rows(read(content, TIMES)) == [("a", 2.5), ("a", 20)]


def test_an_ods_sheet_too_large_to_hold_is_refused_unread(refusal):
    wide = cell(1, "float", 'table:number-columns-repeated="200000000"')
    assert "the limit is" in refusal(opendocument([wide]), TIMES)


def test_an_xls_workbook_reads_as_the_clean_file_does(refusal):
    path = Path(__file__).with_name("orders.xls")
    assert rows(read_table(path, SPEC)) == ROWS
    assert "damaged or password-protected" in refusal(path.read_bytes()[:700], SPEC)


@pytest.mark.parametrize(
    "headers, cells, hint",
    [
        ("product,Unit price,Units shipped", "a,2.5,3", "did you mean 'Units shipped'?"),
        ("product,unit,Unit price", "a,kg,2.5", "its headers are"),
        ("Product group,Line item code,units", "toys,a,3", "did you mean 'Line item code'?"),
        ("Producer,Product type,units", "x,y,3", "its headers are"),
    ],
)
def test_only_a_header_that_could_be_the_column_is_suggested(refusal, headers, cells, hint):
    assert hint in refusal(f"{headers}\n{cells}\n", STOCK)


@pytest.mark.parametrize(
    "texts, unit, first, days",
    [
        ("2028-02|Feb 2028|févr-28|02/2028|202802|002.2028|2028M02|2028年2月", "month", date(2028, 2, 1), 29),
        ("2027-W03|2027w3|KW 03/2027|202703|20273|03.2027", "week", date(2027, 1, 18), 7),
        ("2027Q4|Q4 2027|T4-2027", "quarter", date(2027, 10, 1), 92),
    ],
)
def test_periods_are_read_however_they_are_named(texts, unit, first, days):
    for period in map(read_period, texts.split("|")):
        assert period.unit in (unit, None) and period.days(unit) == (first, days)
