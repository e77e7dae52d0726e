"""However a table is saved and laid out, it reads as the clean file does."""

import gzip
import io
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from dockprice.scenario.specs import SPECS
from dockprice.tables import ROW, Column, ReadOptions, TableSpec, find_table, read_table
from tests.problems import refused

SPEC = TableSpec(
    "orders",
    (
        Column("product"),
        Column("units", "integer", minimum=0, unit="units"),
        Column("unit_cost", "number", default=1.0),
        Column("week", "date", required=False),
    ),
)
CLEAN = "product,units,unit_cost,week\n00123,1200,2.5,2027-01-04\nCrème brûlée,7,,\nNA,30,0.25,2027-01-18\n"
ROWS = [
    ("00123", 1200, 2.5, date(2027, 1, 4)),
    ("Crème brûlée", 7, 1.0, None),
    ("NA", 30, 0.25, date(2027, 1, 18)),
]
HEADER, BODY = CLEAN.split("\n", 1)


def rows(table):
    return table.frame.drop(ROW).rows()


def workbook(cells, top=1, left=1, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row, values in enumerate(cells, top):
        for column, value in enumerate(values, left):
            book.active.cell(row, column, value)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def parquet(frame):
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": parquet(pl.DataFrame(ROWS, schema=HEADER.split(","), orient="row")),
    "xlsx": workbook([HEADER.split(","), *ROWS]),
    "xlsx at B3 with title and total": workbook(
        [["Orders"], [], HEADER.split(","), *ROWS, ["Total", 1237]], 1, 2
    ),
    "xlsx with a formula for the total": workbook([HEADER.split(","), *ROWS, ["Total", "=SUM(B2:B4)"]]),
    "xlsx of text": workbook([line.split(",") for line in CLEAN.splitlines()], 3, 2),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1).rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "all quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "spaces round quotes": CLEAN.replace(",", " , ").replace(" 2.5 ", ' "2.5" '),
    "title rows": f'Open orders; all sites\n"Printed,\ntoday"\nProduct,all\n\n{CLEAN}',
    "empty rows": f"{HEADER}\n\n,,,\n{BODY} \n\n",
    "starts at B3": "\n,,,,\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "empty columns": CLEAN.replace(",", ",,").replace("\n", ",,\n"),
    "trailing commas on rows alone": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "short rows": CLEAN.replace("7,,", "7"),
    "totals row": CLEAN + "Grand Total,1237,,\n",
    "totals row with no label": CLEAN + ",1237,,\n",
    "note at the foot": CLEAN + "\nPrinted by the stock system\n",
    "header repeated": CLEAN.replace("NA,", f"{HEADER}\nNA,"),
    "rule under the header": f"{HEADER}\n----,---,---,---\n{BODY}",
    "row of units": f"{HEADER}\n,each,£,\n{BODY}",
    "headers in capitals with units": "PRODUCT, Units ,Unit Cost (£),Week\n" + BODY,
    "synonyms": "SKU,Qty,UnitCost [EUR],Week Commencing\n" + BODY,
    "item code before item name": "Item Code,Quantity,unit-cost,week,Item name\n" + BODY,
    "stray spaces": CLEAN.replace("00123", " 00123\u00a0").replace("NA", "NA\t"),
    "decomposed accents": CLEAN.replace("è", "e\u0300"),
    "identifier as a formula": CLEAN.replace("00123", '"=""00123"""'),
    "marks for empty": CLEAN.replace("7,,", "7,N/A,-"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form):
    assert rows(read(FORMS[form], SPEC)) == ROWS


@pytest.mark.parametrize("form", ["clean", "totals row", "note at the foot", "cp1252"])
def test_a_guess_or_a_dropped_row_is_always_told(read, form):
    assert len(read(FORMS[form], SPEC).warnings) == (form != "clean")


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Müller & Söhne – 5 €"),
        ("cp1250", "Łódź Żabka"),
        ("cp1250", "Plzeň Třebíč"),
        ("cp1251", "Склад Москва"),
        ("cp1253", "Αποθήκη Αθήνα"),
        ("cp1254", "Çağlayan Şişli"),
        ("cp932", "東京の倉庫センター"),
    ],
)
def test_windows_code_pages_are_recognised(read, page, name):
    assert read(f"product,units\n{name},1\n".encode(page), SPEC).frame["product"][0] == name


def test_the_encoding_setting_leaves_utf8_files_alone(read):
    for encoding in ("cp850", "utf-8"):
        table = read(CLEAN.encode(encoding), SPEC, encoding="cp850")
        assert rows(table) == ROWS and not table.warnings


def test_a_stray_byte_in_utf8_is_refused_at_its_row(refusal):
    assert "row 5: is not valid utf-8" in refusal(CLEAN.encode() + b"Caf\xe9,1\n", SPEC)


@pytest.mark.parametrize(
    "name", ["a ", " a", "'=a", "N/A", "-", "a\u00a0", "e\u0301", "a\t", '="a"', '"a "', '"a\n"', '""', '"-"']
)
def test_the_quick_way_for_clean_files_tidies_names_as_the_slow_way_does(read, name):
    spec = TableSpec("t", (Column("units", "integer"), Column("product", required=False)))
    text = f"units,product\n1,b\n2,{name}"
    assert rows(read(text, spec)) == rows(read(text.encode("utf-16"), spec)) != [(1, "b"), (2, name)]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read, refusal):
    assert read(FORMS["starts at B3"], SPEC).frame[ROW].to_list() == [4, 5, 6]
    assert "row 7, column Qty: found 'many'" in refusal(
        workbook([["SKU", "Qty"], ["a", 1], [], ["b", "many"]], 4, 3), SPEC
    )


def test_every_fault_is_listed_and_repeats_are_counted(refusal):
    message = refusal("product,units,week\n,1,soon\n" + "a,-1,\n" * 25, SPEC)
    assert "row 2, column product: is empty" in message and "row 2, column week: found 'soon'" in message
    assert message.count("found -1; it must be a whole number, at least 0") == 10
    assert "15 more rows" in message


def test_a_vendor_called_total_is_not_a_totals_row(read):
    table = read("vendor,lead time\nShell,4\nBP,5\nTotal,6\n", SPECS["vendors"])
    assert table.frame["vendor"].to_list() == ["Shell", "BP", "Total"]


def test_an_inch_mark_is_not_a_quote(read):
    assert read('product,units\n5" nail,1\nb,2\n7" nail,3\n', SPEC).frame["units"].to_list() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("product,units\na,1\nb,1,200\n", "row 3: has 3 cells but 2 headers"),
        ('product,units\na,1\n"b,2\nc,3\n', "row 3: has a quote"),
        ('units,product\n1,"', "row 2: has a quote"),
        ("", "is empty"),
        (
            "product,unts\na,1\n",
            "has no column units; did you mean 'unts'? If so, give --column orders.units=",
        ),
        ("product,units,Units\na,1,2\n", "both 'units' and 'Units' could be units"),
        ("product,Qty (cases)\na,1\n", "is in 'cases', but units is in units"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged gzip"),
        (FORMS["xlsx"][:900], "is not an .xlsx workbook"),
        (FORMS["parquet"][:-20], "damaged Parquet"),
        (bytes(range(256)), "is not"),
        (
            workbook([["product", "units", "unit_cost"], ["a", 1, "#DIV/0!"]]),
            "row 2, column unit_cost: holds the error",
        ),
        (workbook([["product", "units", "unit_cost"], ["a", 1, "=B2*2"]]), "formula with no saved result"),
        (parquet(pl.DataFrame({"product": ["a"], "units": [[1]]})), "holds List"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_refused_with_its_cause(refusal, content, expected):
    message = refusal(content, SPEC)
    assert expected in message and "table.csv" in message


def test_the_column_option_wins_over_names_and_synonyms(read, refusal):
    text = "SKU,units,Free stock\na,1,2\n"
    assert read(text, SPEC, columns={"units": "free stock"}).frame["units"][0] == 2
    assert read(text, SPEC, columns={"orders.units": "Free stock", "units": "units"}).frame["units"][0] == 2
    assert read(text, SPEC, columns={"other.units": "Free stock"}).frame["units"][0] == 1
    assert "has no header 'Free'" in refusal(text, SPEC, columns={"orders.units": "Free"})


def test_a_misspelt_optional_column_warns_and_an_unrelated_one_does_not(read):
    (warning,) = read("product,units,unit_cots,colour\na,1,2,red\n", SPEC).warnings
    assert (warning.code, warning.column) == ("column-ignored", "unit_cots")
    assert str(warning).endswith("is ignored; if it is unit_cost, give --column orders.unit_cost=unit_cots")


def test_keywords_may_be_spelt_freely(read, refusal):
    table = read("Node,Type\na,Cross Dock\nb,cross-dock\nc,WAREHOUSE \n", SPECS["nodes"])
    assert table.frame["kind"].to_list() == ["cross_dock", "cross_dock", "warehouse"]
    assert "did you mean 'storage'" in refusal("node,kind\na,storge\n", SPECS["nodes"])


def test_numbers_that_name_things_read_as_their_digits(read):
    stored = workbook([["product", "units"], [123, 1], [5012345678900, 1], ["00123", 1]])
    assert read(stored, SPEC).frame["product"].to_list() == ["123", "5012345678900", "00123"]
    assert read_table(pl.DataFrame({"product": [123.0], "units": [1]}), SPEC).frame["product"][0] == "123"


def test_a_sheet_keeps_every_digit_and_fills_merged_cells(read):
    cells = [
        ["product", "units", "unit_cost"],
        ["a", 1, 0.123456789012345],
        [None, 2, 1.234],
        ["b", 3, "1,5"],
    ]
    table = read(workbook(cells, change=lambda sheet: sheet.merge_cells("A2:A3")), SPEC)
    assert table.frame["product", "unit_cost"].rows() == [("a", 0.123456789012345), ("a", 1.234), ("b", 1.5)]


@pytest.mark.parametrize(
    "content",
    [
        "SKU,2027-01-04,2027-01-18,Total\na,5,6,11\nb,,8,8\nTotal,5,14,19\n",
        "SKU;w/c 04/01/2027;w/c 18/01/2027\na;5;6\nb;-;8\n",
        'SKU,Week of 4 Jan 2027,"Jan 18, 2027"\na,5,6\nb,,8\n',
        "SKU,46391,46405\na,5,6\nb,,8\n",
        workbook([["SKU", datetime(2027, 1, 4), datetime(2027, 1, 18)], ["a", 5, 6], ["b", None, 8]], 3, 2),
    ],
    ids=["iso", "day-first", "month names", "date numbers", "xlsx"],
)
def test_forecasts_may_have_a_column_per_week(read, content):
    found = read(content, SPECS["forecasts"]).frame["product", "week", "mean"].sort("product", "week").rows()
    assert found == [("a", date(2027, 1, 4), 5), ("a", date(2027, 1, 18), 6), ("b", date(2027, 1, 18), 8)]


@pytest.mark.parametrize(
    ("cells", "units", "share"),
    [("500,0", [500, 0], [None] * 2), ("30%,0%", [None] * 2, [0.3, 0]), ("0.3,0", [None] * 2, [0.3, 0])],
)
def test_weekly_capacity_columns_hold_units_or_shares(read, cells, units, share):
    frame = read(f"node,kind,2027-01-04,2027-01-11\na,Ceiling,{cells}\n", SPECS["capacity"]).frame
    assert frame["units", "share", "kind"].to_dict(as_series=False) == {
        "units": units,
        "share": share,
        "kind": ["ceiling"] * 2,
    }


def test_a_fault_in_a_weekly_column_names_that_column(refusal):
    assert "row 2, column 2027-01-11: found '-6'" in refusal(
        "SKU,2027-01-04,2027-01-11\na,5,-6\n", SPECS["forecasts"]
    )


def test_crossing_quantiles_are_refused_even_across_an_empty_cell(refusal):
    message = refusal("product,P90,p10,p50\na,9,1,5\nb,3,4,\n", SPECS["forecasts"])
    assert "row 3, column P90: the quantiles cross: p90 is 3 but p10 is 4" in message


def test_a_lenient_read_counts_what_it_cannot_use(read):
    spec = TableSpec("history", SPEC.columns, lenient=True)
    table = read("product,units,week\na,some,not captured\n,-2,\nc,3,4 Jan 2027\n", spec)
    assert table.frame["units"].to_list() == [None, None, 3]
    assert table.unread == {"units": 2, "week": 1}


def test_undeclared_columns_can_be_kept(read):
    text = "site;Area;Code\n007;1,5;x\n008;;01\n"
    assert rows(read(text, TableSpec("s", (Column("site"),), others="infer"))) == [
        ("007", 1.5, "x"),
        ("008", None, "01"),
    ]
    assert read(text, TableSpec("s", (Column("site"),), others="text")).frame["Area"].to_list() == [
        "1,5",
        None,
    ]


def test_a_table_is_found_under_any_spelling_but_only_once(tmp_path):
    (tmp_path / "Open Orders.CSV").touch()
    (tmp_path / "~$open_orders.xlsx").touch()
    assert find_table(tmp_path, "open_orders").path.name == "Open Orders.CSV"
    assert find_table(tmp_path, "lanes") is None
    (tmp_path / "open_orders.parquet").touch()
    with refused("duplicate-table"):
        find_table(tmp_path, "open_orders")


def test_the_public_histories_read_as_published(reference_material):
    columns = Column("vendor"), Column("sent", "date"), Column("delivered", "date")
    options = ReadOptions({"sent": "PO Sent to Vendor Date", "delivered": "Delivered to Client Date"})
    path = reference_material / "data/purchase-orders/scms-deliveries.csv"
    orders = read_table(path, TableSpec("orders", columns, lenient=True), options).frame
    days = (orders["delivered"] - orders["sent"]).dt.total_days().drop_nulls()
    assert (len(orders), len(days), (days < 0).sum(), days.filter(days >= 0).median()) == (
        10_324,
        4_592,
        5,
        92,
    )

    sales = read_table(
        reference_material / "data/sales/online-retail.csv.gz",
        TableSpec("sales", (Column("product"), Column("units", "integer"))),
    ).frame
    assert (len(sales), sales["product"].n_unique(), (sales["units"] < 0).sum()) == (541_909, 4_070, 10_624)
