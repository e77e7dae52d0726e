"""Returns, reversals, units of measure, kinds of stock and days due, in made-up exports."""

from pathlib import Path

import pytest

from dockprice.base.problems import InputError
from dockprice.estimation.lead_times import clean_orders
from dockprice.estimation.preparation.stock import _latest_counts
from dockprice.exports.account import Account
from dockprice.exports.history import read_sales, read_stock
from dockprice.exports.options import ExportOptions
from dockprice.tables import ReadOptions
from tests.estimation.exports import (
    LINES,
    PRODUCTS,
    SOLD,
    order_dates,
    orders_read,
    sales_read,
    totals,
    written,
)
from tests.estimation.made_up import START, days_ago
from tests.estimation.test_from_exports import ORDERS, prepare, table  # noqa: F401
from tests.estimation.test_order_exports import FULL, HEADER, outcome


@pytest.mark.parametrize(
    "header, sale, back",
    [
        ("Is Return", "FALSE", "TRUE"),
        ("Returns Item", None, "X"),
        ("SHKZG", None, "X"),
        ("Retoure", "nein", "ja"),
        ("Document Type", "Order", "Return Order"),
        ("Sales Document Type", "OR", "RE"),
    ],
)
def test_a_flagged_return_is_no_sale(tmp_path, header, sale, back):
    rows = [(*line, 10, sale) for line in LINES] + [(*line, 3, back) for line in LINES[:20]]
    lines = sales_read(tmp_path, f"sku,date,qty,{header}", rows)
    assert dict(lines["units"].value_counts().rows()) == {10: len(LINES), -3: 20}


def test_a_sale_that_was_later_returned_stays_with_a_warning(tmp_path):
    rows, warnings = [(*line, 10, "No" if at % 9 else "Yes") for at, line in enumerate(LINES)], []
    assert totals(sales_read(tmp_path, "sku,date,qty,Returned", rows, warnings=warnings)) == SOLD
    assert "sales.Returned!=" in str(warnings[0])


@pytest.mark.parametrize("form", ["Sales {}", "{} Qty", "Absatz_{}"])
def test_periods_across_the_top_may_have_a_label(tmp_path, form):
    months = ["2024-01", "2024-02", "2024-03"]
    header = ",".join(["sku", *map(form.format, months), *map("Revenue {}".format, months)])
    assert totals(
        sales_read(tmp_path, header, [(name, *[280] * 3, 9, 9, 9) for name in PRODUCTS])
    ) == pytest.approx(SOLD)


@pytest.mark.parametrize("still_open", ["Open", "Released", "Offen"])
def test_an_open_orders_delivery_date_is_the_day_due(tmp_path, still_open):
    rows = [
        *((*row[:6], "Closed") for row in FULL),
        ("X", "V", "K1", days_ago(5), days_ago(2), 70, still_open),
    ]
    found = orders_read(tmp_path, "PO,Supplier,SKU,Order date,Delivery Date,Qty,Status", rows)
    assert outcome(found)[1:] == (70, 10) and found["expected_on"].drop_nulls().to_list() == [days_ago(2)]


def test_late_beside_on_time_is_a_delivery_that_has_come(tmp_path):
    rows = [(*row[:6], "On time" if at % 3 else "Late") for at, row in enumerate(FULL)]
    assert outcome(orders_read(tmp_path, "PO,Supplier,SKU,Order date,Delivery Date,Qty,Status", rows))[1] == 0


@pytest.mark.parametrize("quantities", ["Qty", "Qty,Qty Rcvd To Date"])
@pytest.mark.parametrize(
    "header, came, back",
    [("Movement Type", 101, 102), ("SHKZG", "S", "H"), ("Entry type", "Receipt", "Reversal")],
)
def test_a_reversed_receipt_never_came(tmp_path, quantities, header, came, back):
    units = [100] * len(quantities.split(","))
    rows = [
        (f"P{n}", "V", "K1", *order_dates(lead=lead)[n], *units, kind)
        for n in range(40)
        for lead, kind in ((2, came), (3, back), (10, came))
    ]
    rows += [
        ("X", "V", "K1", days_ago(5), days_ago(day), *units, kind) for day, kind in ((3, came), (2, back))
    ]
    found = orders_read(tmp_path, f"PO,Supplier,SKU,Order date,Posting date,{quantities},{header}", rows)
    orders = clean_orders(found, START, Account())
    assert sorted(orders.group_by("open", "days", "units").len().rows()) == [
        (False, 10, 100, 40),
        (True, 5, 100, 1),
    ]


@pytest.mark.parametrize(
    "header, order, other",
    [
        ("Returns Item", None, "X"),
        ("Document Type", "Order", "Return Order"),
        ("Document Type", "Order", "Blanket Order"),
    ],
)
def test_returns_and_blanket_orders_bring_nothing(tmp_path, header, order, other):
    rows = [*((*row, order) for row in FULL), ("X", "V", "K1", days_ago(5), None, 100, 0, other)]
    assert outcome(orders_read(tmp_path, f"{HEADER},{header}", rows)) == (1, 0, 10)


def stock(folder, header, rows, sold_in="EA"):
    meaning, account = ExportOptions(), Account()
    read_sales(
        written(folder / "sales.csv", "sku,date,qty,UoM", [(*line, 1, sold_in) for line in LINES]),
        meaning=meaning,
    )
    path = written(folder / "stock.csv", header, [row.split(",") for row in rows])
    rows = _latest_counts(read_stock(path, ReadOptions(), list, meaning, account), account)
    return rows["units"].sum()


@pytest.mark.parametrize(
    "header, rows",
    [
        ("sku,qty,Bin,Count date", ["K1,60,A,2024-12-01", "K1,40,B,2024-12-20"]),
        ("sku,qty,Lagerplatz,Datum", ["K1,9,A,2024-11-01", "K1,60,A,2024-12-01", "K1,40,B,2024-12-20"]),
        (
            "sku,qty,As of",
            ["K1,9,2024-11-01", "K2,9,2024-11-01", "K3,9,2024-11-01", "K1,60,2024-12-01", "K2,40,2024-12-01"],
        ),
        ("sku,qty,Bin", ["K1,60,A", "K1,40,B", "K1,100,Total", "Total,100,"]),
        ("sku,qty,Bin", ["K1,60,A", "K1,40,B", "K1,100,"]),
        ("sku,qty,site", ["K1,60,East", "K1,40,West", "K1 Total,100,", "K2,0,East"]),
        ("sku,qty,Stock type", ["K1,100,Unrestricted", "K1,7,Blocked", "K1,8,Quality inspection"]),
        ("sku,qty,Bestandsart", ["K1,100,frei verwendbar", "K1,7,gesperrt"]),
        ("sku,qty,Bin", ["K1,100,A", "K1,7,QUARANTINE"]),
        ("sku,qty,Blocked", ["K1,100,", "K1,7,X"]),
        ("sku,On hand,Blocked,In quality insp.", ["K1,115,7,8"]),
        ("sku,Unrestricted,Blocked,In quality insp.", ["K1,100,7,8"]),
        ("sku,qty,UoM,Units per case", ["K1,8,CS,12", "K1,4,EA,12"]),
        ("sku,qty,Unit,Pack size", ["K1,10,Case,10"]),
    ],
)
def test_stock_is_what_can_be_sold_in_the_unit_of_the_sales(tmp_path, header, rows):
    assert stock(tmp_path, header, rows) == 100


def test_stock_in_another_unit_or_of_an_unknown_kind_stops(tmp_path):
    assert stock(tmp_path, "sku,qty,UoM", ["K1,10,CS"], sold_in="case") == 10
    with pytest.raises(
        InputError, match="row 2, column UoM: 'K1' is counted in cases, and the sales in units"
    ):
        stock(tmp_path, "sku,qty,UoM", ["K1,10,CS"])
    with pytest.raises(InputError, match=r'--where "inventory\.Stock type='):
        stock(tmp_path, "sku,qty,Stock type", ["K1,10,F2", "K1,10,B6"])


@pytest.mark.slow
def test_expected_dates_come_through_and_a_second_run_loses_no_edit(prepare):  # noqa: F811
    old = Path("orders.csv").read_text().splitlines()[1:]
    rows = [
        *((*row.split(","), None) for row in old),
        ("Acme", "K1", "East", days_ago(4), None, 9, 3, days_ago(-20)),
    ]
    written(Path("orders.csv"), f"{ORDERS},Expected Date", rows)
    prepare()
    assert table("open_orders")["expected_on"].to_list() == [str(days_ago(-20))]
    capacity = "node,limit,per,kind,note\nEast,30,day,ceiling,ask the shift lead\n"
    nodes = "node,kind,open_days\nEast,warehouse,Mon-Sat\nWest,warehouse,\n"
    Path("out/capacity.csv").write_text(capacity)
    Path("out/nodes.csv").write_text(nodes)
    said = prepare().err
    assert Path("out/capacity.csv").read_text() == capacity and "(West)" in said
    assert [(p.name, p.read_text()) for p in Path("out/replaced").iterdir()] == [("1-nodes.csv", nodes)]
    assert "your version is kept" in said and "your version" not in prepare().err
