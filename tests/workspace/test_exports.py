"""An export is confirmed once, and then read alike each day."""

import re
from datetime import date

import polars as pl
import pytest

from dockprice.tables import ROW
from dockprice.workspace import book, receipts
from dockprice.workspace.storage import Workspace
from tests.web.made_up import EXPORT, LIMITS, ORDERS

HEADER = "order,vendor,node,due_on,pallets,locked\n"


def received(space):
    with Workspace(space.store.folder.path).reading() as session:
        return receipts.rows(session)["order", "pallets"].sort("order", "pallets").rows()


def test_choices_are_made_once_beside_sample_rows(empty):
    inputs = empty.offer({"POs.csv": EXPORT, "limits.csv": LIMITS})
    assert inputs["progress"]["errors"] and empty.look("/limits") == []
    reading = {"columns": {"orders.node": "Where"}, "date_order": "day-first"}
    inputs = empty.finish(
        "inputs", empty.http.patch(f"/api/inputs/{inputs['id']}", json={"reading": reading}).json()
    )
    columns = {one["header"]: one for one in inputs["to_confirm"][0]["columns"]}
    assert columns["Where"]["meaning"] == "Dock"
    assert (columns["due_on"]["cells"][0], columns["due_on"]["read_as"][0]) == ("08/02/2027", "8 Feb 2027")
    assert empty.look()["open_lines"] == 0
    empty.done({"id": empty.confirm(inputs)["schedule"]})
    empty.drop({"sales limits (7).txt": EXPORT + "D1,Acme,North,03/03/2027,1,no\n"})
    assert (empty.look()["open_lines"], empty.states()) == (6, {"A1": ("proposed", "02-05")})


def test_an_export_that_is_much_smaller_or_older_is_not_taken_unasked(space):
    many = ORDERS + "".join(f"D{n},Acme,North,2027-03-01,1,no\n" for n in range(12))
    space.drop({"many.csv": many})
    for text in ORDERS, HEADER + "A1,Acme,North,2027-02-08,12,no\n":
        assert space.offer({"few.csv": text})["to_confirm"]
    assert space.look()["open_lines"] == 17


def test_receipts_add_up_and_none_counts_twice(space):
    head = "order,due_on,received_on,pallets,node\n"
    first = head + "P1,2027-01-25,2027-01-25,3,North\nP2,2027-01-26,2027-01-27,4,North\n"
    space.drop({"receipts.csv": first}, asks=True)
    space.drop({"export.csv": head + "P2,2027-01-26,2027-01-27,4,North\nP2,2027-01-26,2027-01-28,1,North\n"})
    assert received(space) == [("P1", 3), ("P2", 1), ("P2", 4)]


def test_receipts_get_their_day_due_and_their_pallets_from_the_book(space):
    space.set(today="2027-02-09")
    space.drop({"receipts.csv": "order,received_on\nA1,2027-02-08\nB2,2027-02-09\n"}, asks=True)
    assert received(space) == [("A1", 12), ("B2", 4)]


def test_one_export_may_have_open_orders_and_receipts_and_a_history_leaves_the_book(empty):
    head, came = "order,vendor,node,due_on,received_on,pallets\n", "P1,Acme,North,2027-01-25,2027-01-26,3\n"
    empty.drop({"a.csv": head + came + "A1,Acme,North,2027-02-08,,12\n"}, asks=True)
    empty.drop({"b.csv": head + came + "P0,Acme,North,2027-01-18,2027-01-18,2\n"})
    assert (empty.look()["open_lines"], received(empty)) == (1, [("P0", 2), ("P1", 3)])


def lines(*rows):
    """Each is an order, a line, a vendor, a day in February and pallets."""
    found = [
        {
            "id": at,
            ROW: at,
            "order": order,
            "line": line,
            "vendor": vendor,
            "node": "N",
            "due_on": date(2027, 2, day),
            "pallets": size,
        }
        for at, (order, line, vendor, day, size) in enumerate(rows)
    ]
    return pl.DataFrame(found, book.SCHEMA)


@pytest.mark.parametrize(
    ("old", "new", "ids"),
    [
        # A standing order's delivery has come, and a further one is added.
        (
            [("A", None, "V", 1, 5), ("A", None, "V", 8, 5)],
            [("A", None, "V", 8, 5), ("A", None, "V", 15, 5)],
            [1, None],
        ),
        # One delivery was asked to go to the other's day.
        (
            [("A", None, "V", 9, 5), ("A", None, "V", 8, 7)],
            [("A", None, "V", 8, 5), ("A", None, "V", 4, 7)],
            [0, 1],
        ),
        # Two vendors use one number.
        (
            [("A", None, "V", 9, 5), ("A", None, "W", 10, 5)],
            [("A", None, "W", 9, 5), ("A", None, "V", 11, 5)],
            [1, 0],
        ),
        # A draft gets its number.
        ([(None, "7", "V", 9, 5)], [("A", "7", "V", 10, 5)], [0]),
        # With no numbers, only the place tells.
        (
            [(None, None, "V", 9, 5), (None, None, "V", 10, 6)],
            [(None, None, "V", 8, 5), (None, None, "V", 12, 6)],
            [0, None],
        ),
    ],
)
def test_a_line_keeps_its_id(old, new, ids):
    asked = pl.DataFrame({"id": [0], "new_node": "N", "new_due_on": date(2027, 2, 8)}).head(old[0][3] == 9)
    assert book.matched(lines(*old), lines(*new), asked, date(2027, 2, 2))["id"].to_list() == ids


def test_a_receipt_that_was_misread_or_taken_back_goes(empty):
    head, open_line = "order,vendor,node,due_on,received_on,pallets\n", "A1,Acme,North,2027-02-08,,12\n"
    empty.drop({"a.csv": head + open_line + "P1,Acme,North,2027-01-25,2027-01-26,3\n"}, asks=True)
    empty.drop(
        {"b.csv": head + open_line + "P1,Acme,North,2027-01-25,,3\nP2,V,North,2027-01-25,2027-01-25,4\n"}
    )
    assert received(empty) == [("P2", 4)]
    inputs = empty.offer(
        {"receipts.csv": "order,node,due_on,received_on,pallets\nQ,North,02/01/2027,02/01/2027,5\n"}
    )
    for order in "month-first", "day-first":
        changed = empty.http.patch(f"/api/inputs/{inputs['id']}", json={"reading": {"date_order": order}})
        inputs = empty.finish("inputs", changed.json())
        assert (empty.confirm(inputs) if inputs["to_confirm"] else inputs)["taken"]
    assert received(empty) == [("P2", 4), ("Q", 5)]


def test_an_old_export_that_was_never_added_is_questioned(space):
    came = "".join(f"D{n},Acme,North,2027-02-01,1,no\n" for n in range(12))
    space.drop({"monday.csv": ORDERS + came})
    space.set(today="2027-02-02")
    space.drop({"tuesday.csv": ORDERS + "\n"})
    assert space.offer({"friday.csv": ORDERS + came + "\n"})["to_confirm"]


def test_numbers_that_a_spreadsheet_has_rewritten_are_the_same_orders(empty):
    head = "order,vendor,node,due_on,received_on,pallets\n"
    rows = "0701,Acme,North,2027-02-08,,12\n0702,Birch,North,2027-02-08,,12\n"
    rows += "0650,Acme,North,2027-01-25,2027-01-25,3\n"
    empty.drop({"a.csv": head + rows, "limits.csv": LIMITS}, asks=True)
    (moved,) = empty.changes()
    empty.decide(moved, "reject")
    empty.drop({"b.csv": head + rows.replace("0701", "701.0").replace("0702", "702").replace("0650", "650")})
    assert {order: one[0] for order, one in empty.states().items()} == {
        "0701": "proposed",
        "0702": "proposed",
        moved: "rejected",
    }
    assert received(empty) == [("0650", 3)]


def test_receipts_are_told_apart_by_their_numbers_or_else_the_change_is_said(space):
    head = "Receipt Number,order,vendor,node,due_on,received_on,pallets\n"
    first, second = (
        "G1,P1,Acme,North,2027-01-25,2027-01-25,14\n",
        "G2,P1,Acme,North,2027-01-25,2027-01-25,6\n",
    )
    space.drop({"receipts.csv": head + first}, asks=True)
    space.drop({"receipts.csv": head + second})
    space.drop({"receipts.csv": head + first.replace("25,14", "26,14")})
    space.drop(
        {"receipts.csv": "vendor,node,due_on,received_on,pallets\nAcme,North,2027-01-25,2027-01-25,6\n"},
        asks=True,
    )
    assert received(space) == [("P1", 6), ("P1", 14)]
    plain = "order,node,due_on,received_on,pallets\nP1,North,2027-01-25,2027-01-25,7\n"
    assert "changes the amounts" in space.drop({"receipts.csv": plain}, asks=True)["taken"][-1]
    assert received(space) == [("P1", 7), ("P1", 14)]


@pytest.mark.parametrize(
    "header", ["order,vendor,node,received_on", "PO Number,Supplier,Warehouse,Receipt Date"]
)
def test_receipts_of_the_books_orders_are_known_under_any_name(space, header):
    space.set(today="2027-02-09")
    space.drop({"goods_in.csv": f"{header},pallets\nA1,Acme,North,2027-02-08,12\n"}, asks=True)
    assert (received(space), space.look()["open_lines"]) == ([("A1", 12)], 5)


def test_dates_and_numbers_are_read_as_an_earlier_export_showed_them(empty):
    head = "order;vendor;node;due_on;pallets"
    empty.drop({"a.csv": f"{head}\nA;V;North;25/02/2027;1,5\n"}, asks=True)
    for text, asks in (
        (f"{head}\nA;V;North;05/03/2027;1,250\n", False),
        (f"{head};Buyer\nA;V;North;05/03/2027;1,250;x\n", True),
    ):
        empty.drop({"b.csv": text}, asks=asks)
        with Workspace(empty.store.folder.path).reading() as session:
            assert book.lines(session)["due_on", "pallets"].rows() == [(date(2027, 3, 5), 1.25)]


def test_an_export_that_is_doubled_or_lacks_a_dock_or_its_amounts_is_questioned(space):
    south = "".join(f"S{n},Elm,South,2027-02-15,1,no\n" for n in range(3))
    space.drop({"both.csv": ORDERS + south})
    rows = ORDERS.removeprefix(HEADER) + south
    for text in ORDERS + "\n", HEADER + rows * 2, HEADER + re.sub(r",\d+,(no|yes)", r",,\1", rows):
        assert space.offer({"next.csv": text})["to_confirm"]
