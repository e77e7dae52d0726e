"""What each file, and each sheet of a workbook, is taken for."""

import io

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from tests.estimation import made_up
from tests.web.made_up import BOOK, LIMITS, ORDERS, TODAY

CORRECTIONS = "node,weeks_ahead,units,units_if_calibrated\nNorth,0,50,50\n"
CAME = "order,node,date,units\nA1,North,2027-01-04,5\nB1,North,2027-01-08,7\n"
PLACED = "order,vendor,node,order_date,units\nA1,Acme,North,2026-12-28,5\nB1,Birch,North,2026-12-29,7\n"
DUE = PLACED.replace("order_date", "due_on")


def workbook(**sheets):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for name, rows in sheets.items():
            frame = pl.read_csv(rows.encode()) if isinstance(rows, str) else rows
            frame.write_excel(book, name)
    return content.getvalue()


def roles(inputs):
    return {file.get("sheet") or file["name"]: file["role"] for file in inputs["files"]}


@pytest.mark.parametrize("name", ["corrections (1).csv", "Copy of corrections.csv", "from week 6.csv"])
def test_newer_corrections_replace_the_first(pages, name):
    inputs = pages.add(pages.upload({"corrections.csv": CORRECTIONS}), {name: CORRECTIONS.title()})
    assert roles(inputs) == {"corrections.csv": "unused", name: "corrections"}


def test_of_two_downloads_that_are_dropped_together_the_later_counts(pages):
    inputs = pages.upload({"corrections (10).csv": CORRECTIONS, "corrections (9).csv": CORRECTIONS})
    assert list(roles(inputs).values()) == ["corrections", "unused"]
    inputs = pages.upload(BOOK | {"orders (south).csv": ORDERS})
    assert [one["code"] for one in inputs["progress"]["errors"]] == ["duplicate-table"]


def test_newer_orders_replace_the_first_and_the_first_can_come_back(pages):
    inputs = pages.add(pages.upload(BOOK), {"POs 8 Feb.csv": ORDERS + "D1,Acme,North,2027-02-11,1,no\n"})
    assert inputs["overview"]["Orders"].startswith("6 open lines")
    assert ("file-not-used", "orders.csv") in [(w["code"], w["file"]) for w in inputs["progress"]["warnings"]]
    assert pages.add(inputs, {"orders.csv": ORDERS})["overview"]["Orders"].startswith("5 open lines")


def test_a_copy_keeps_the_role_that_was_chosen_and_another_table_of_that_name_does_not(pages):
    inputs = pages.upload({"export.csv": DUE})
    pages.send("PATCH", f"/inputs/{inputs['id']}", json={"roles": {"export.csv": "open_orders"}})
    inputs = pages.add(inputs, {"export (1).csv": DUE, "export (2).csv": LIMITS})
    assert list(roles(inputs).values()) == ["unused", "open_orders", "capacity"]


@pytest.mark.parametrize("names", [("Orders", "Limits"), ("Sheet1", "Sheet2"), ("orders", "capacity")])
def test_one_workbook_of_orders_and_limits(pages, names):
    book = workbook(Notes="About\nFrom the ERP\n", **dict(zip(names, (ORDERS, LIMITS), strict=True)))
    inputs = pages.upload({"week 5.xlsx": book})
    assert roles(inputs) == {"Notes": "unused", names[0]: "orders", names[1]: "capacity"}
    assert pages.run("schedule", inputs, options={"today": TODAY})["headline"].startswith("Move 1 order")
    inputs = pages.add(inputs, {"week 5.xlsx": workbook(POs=ORDERS.replace(",4,", ",four,"), Docks=LIMITS)})
    assert [(one["file"], one["row"]) for one in inputs["progress"]["errors"]] == [
        ("week 5.xlsx, sheet POs", 4)
    ]
    inputs = pages.send(
        "PATCH", f"/inputs/{inputs['id']}", json={"roles": {"week 5.xlsx, sheet POs": "unused"}}
    )
    assert roles(inputs) == {"POs": "unused", "Docks": "capacity"}


@pytest.mark.slow
def test_one_workbook_of_sales_and_orders(pages):
    sales = made_up.poisson_sales({"cup": np.full(12, 70.0), "pot": np.full(12, 14.0)})
    orders = made_up.orders(*(("Acme", 7 * weeks, 5, 80) for weeks in range(2, 12)), more=["units"])
    inputs = pages.upload({"history.xlsx": workbook(Sales=sales, Orders=orders)})
    reading = {"start": str(made_up.START), "weeks": 3}
    inputs = pages.send("PATCH", f"/inputs/{inputs['id']}", json={"reading": reading})
    assert (inputs["progress"]["errors"], inputs["ready_for"]) == ([], ["search"])


@pytest.mark.parametrize("orders", [PLACED, DUE], ids=["as placed", "with no day of ordering"])
@pytest.mark.parametrize("in_one", [False, True])
def test_receipts_with_their_orders(pages, orders, in_one):
    files = {"a.xlsx": workbook(Orders=orders, Receipts=CAME)} if in_one else {"a.csv": orders, "b.csv": CAME}
    inputs = pages.upload(files)
    assert (inputs["progress"]["errors"], inputs["ready_for"]) == ([], ["track"])


def test_receipts_get_their_days_due_from_the_orders_to_schedule(pages):
    past = [(f"P{n}", f"2027-01-{4 + n % 5 + 7 * (n % 3):02}") for n in range(40)]
    orders = "order,vendor,node,due_on,pallets,status\nA1,Acme,North,2027-02-08,12,open\n"
    orders += "".join(f"{order},Acme,North,{day},3,closed\n" for order, day in past)
    came = "order,date\n" + "".join(f"{order},{day}\n" for order, day in past)
    inputs = pages.upload(BOOK | {"orders.csv": orders, "receipts.csv": came})
    assert (inputs["ready_for"], inputs["overview"]["Learned from"]) == (["schedule"], "40 past lines")


@pytest.mark.parametrize("name", ["orders.csv", "week 5.csv"])
@pytest.mark.parametrize("quoted", [['B1,"Birch'], ['B1,"Birch', 'B2,Birch"']])
def test_a_quote_that_is_not_closed_has_its_row_named(pages, name, quoted):
    text = ORDERS
    for cells in quoted:
        text = text.replace(cells.replace('"', ""), cells)
    inputs = pages.upload({name: text, "capacity.csv": LIMITS})
    assert [(one["file"], one["row"]) for one in inputs["progress"]["errors"]] == [(name, 3)]
