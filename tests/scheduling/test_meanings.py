"""Columns that change what a line means. In each made-up book, line A counts and line B may not."""

import polars as pl
import pytest

import dockprice
from dockprice.tables import ReadOptions
from dockprice.tables.options import parse_columns
from tests.problems import codes, warned
from tests.scheduling.books import TEN_PALLETS, moves, schedule

UNITS = "node,per,limit\nNorth,day,1000\n"


def book(header, *rows, orders="ABCDEFGH"):
    lines = (f"{order},North,2027-01-06,{row}" for order, row in zip(orders, rows, strict=False))
    return "\n".join([f"order,node,due_on,{header}", *lines]) + "\n"


def load(result):
    return pytest.approx(result.load["before"].sum())


def columns(*pairs):
    return ReadOptions(parse_columns(pairs))


@pytest.mark.parametrize(
    "header, counted, other, reason",
    [
        ("Status,Line Status", "Open,Open", "Open,Cancelled", "cancelled"),
        ("Order Status,Line Status", "Open,Open", "Closed,Open", "received"),
        ("Status,Shipment Status", "Open,Pending", "Open,Delivered", "received"),
        ("Status,Item status", "Open,Open", "Open,Closed", "received"),
        ("Status,Approval status", "Open,Completed", "Open,Rejected", "cancelled"),
        ("Positionsstatus", "Offen", "Vollständig geliefert", "received"),
        ("Statut de la ligne", "En cours", "Annulée", "cancelled"),
        ("Phase", "10 - Open", "90 - Cancelled", "cancelled"),
        ("Löschkennzeichen", "", "L", "cancelled"),
        ("Line deleted?", "N", "Y", "cancelled"),
        ("Cancelled", "", "2026-12-20", "cancelled"),
        ("Endlieferungskennzeichen", "", "X", "received"),
        ("Received", "No", "Yes", "received"),
        ("Received", "0", "1", "received"),
        ("Geliefert", "nein", "ja", "received"),
        ("Received", "", "2026-12-30", "received"),
        ("GR Date", "", "30.12.2026", "received"),
        ("Gelieferte Menge", "0", "50", "received"),
        ("Qty Rcvd To Date", "", "50", "received"),
        ("Qté déjà réceptionnée", "0", "50", "received"),
        ("Qty Cancelled", "0", "50", "cancelled"),
        ("Balance Qty", "50", "0", "received"),
        ("Outstanding Qty", "50", "-", "received"),
        ("Outstanding Qty", "50", "", "received"),
        ("Document Type", "Order", "Quote", "a quote"),
        ("Document Type", "Order", "Blanket Order", "a blanket order"),
        ("Document Type", "Order", "Return Order", "a return"),
        ("Belegart", "Bestellung", "Reklamation", "a return"),
        ("Type", "Item", "G/L Account", "not goods"),
        ("Returns Item", "", "X", "a return"),
        ("Retourenposition", "", "X", "a return"),
    ],
)
def test_a_line_that_brings_nothing_is_not_counted(tmp_path, header, counted, other, reason):
    result = schedule(tmp_path, book(f"units,{header}", f"50,{counted}", f"50,{other}"), UNITS)
    assert result.orders["reason"].to_list() == [None, f"{reason}; not counted"]


@pytest.mark.parametrize(
    "header, first, second, warns",
    [
        ("Payment status", "Open", "Completed", False),
        ("Invoice status", "Nothing to bill", "Fully billed", False),
        ("Vendor state", "TX", "OH", False),
        ("Cancel date", "2027-02-01", "2027-02-03", False),
        ("Qty to Receive", "50", "50", False),
        ("Received value", "0", "120", False),
        ("Cancellable", "no", "yes", True),
        ("Load", "Partial", "Full", True),
        ("Vastaanotettu", "0", "50", True),
        ("Poistettu", "", "X", True),
        ("Radstatus", "10", "90", True),
        ("Purchasing Doc. Type", "NB", "ZRET", True),
    ],
)
def test_a_column_that_is_not_understood_drops_nothing_and_may_warn(tmp_path, header, first, second, warns):
    orders = book(f"units,{header}", f"50,{first}", f"50,{second}")
    result = schedule(tmp_path, orders, UNITS)
    doubted = [one.column for one in result.warnings if one.code != "column-ignored"]
    assert (load(result), header in doubted) == (100, warns)
    assert header not in warned(schedule(tmp_path, orders, UNITS, options=columns(f"ignore={header}")))


@pytest.mark.parametrize(
    "header", ["Do not move", "Firm order?", "Fixiert", "Nicht verschieben", "Date locked"]
)
def test_a_locked_order_stays(tmp_path, header):
    result = schedule(tmp_path, book(f"pallets,{header}", "6,x", "6,x", "1,"))
    assert result.summary.orders_locked == 2 and list(moves(result)) == ["C"]


@pytest.mark.parametrize(
    "header, rows, left",
    [
        ("units,received", ["100,60", "100,30"], 10),
        ("units,received", ["100,60", ",30"], 10),
        ("units,received", ["100,60", "100,90"], 10),
        ("units,received", ["100,60", "100,-60", "100,30"], 70),
        ("units,Qty received to date", ["100,30", "100,30"], 70),
        ("units,open qty", ["100,40", "100,10"], 50),
        ("units,open qty,Line", ["100,40,1", "100,10,1"], 10),
        ("units,open qty,GR date", ["100,40,2026-12-21", "100,10,2026-12-28"], 10),
        ("units,received,Movement type", ["100,60,101", "100,60,102"], 100),
        ("units,received,Line", ["100,60,1", "100,30,2"], 110),
        ("units,received,sku", ["100,60,K1", "100,30,K2"], 110),
        ("units,received", ["100,60", "100,0"], 140),
    ],
)
def test_a_line_with_a_row_for_each_receipt_counts_once(tmp_path, header, rows, left):
    result = schedule(tmp_path, book(header, *rows, orders="AAA"), UNITS)
    assert load(result) == left and len(result.orders) == len(rows)


def test_an_orders_total_on_each_of_its_lines_counts_once(tmp_path):
    rows, orders = ["10,3", "20,3", "10,4", "30,4", "5,2", "6,2"], "AABBCC"
    repeated = book("units,pallets", *rows, orders=orders)
    result = schedule(tmp_path, repeated)
    assert load(result) == 9 and "line_pallets=pallets" in warned(result)
    assert load(schedule(tmp_path, repeated, options=columns("line_pallets=pallets"))) == 18
    assert load(schedule(tmp_path, book("units,PO pallets", "10,3", "10,3", orders=orders))) == 3
    unclear = book("units,pallets", *rows[:2], orders=orders)
    result = schedule(tmp_path, unclear)
    assert load(result) == 6 and "order_pallets=pallets" in warned(result)
    assert load(schedule(tmp_path, unclear, options=columns("order_pallets=pallets"))) == 3


def test_cases_and_single_units_are_not_added_up(tmp_path):
    assert load(schedule(tmp_path, book("units,UoM", "5,EA", "5,pcs"), UNITS)) == 10
    assert load(schedule(tmp_path, book("units,UoM,Case pack", "5,EA,12", "5,CS,12"), UNITS)) == 65
    assert load(schedule(tmp_path, book("units,pallets,UoM", "5,1,EA", "5,1,CS"))) == 2
    mixed = book("Menge,Bestellmengeneinheit,Singles", "5,ST,5", "5,KAR,60")
    with pytest.raises(
        dockprice.InputError, match="row 3, column Bestellmengeneinheit: the quantities are in"
    ):
        schedule(tmp_path, mixed, UNITS)
    settled = columns("units=Singles", "ignore=Bestellmengeneinheit")
    assert load(schedule(tmp_path, mixed, UNITS, options=settled)) == 65


@pytest.mark.parametrize(
    "header, rows, unit, total",
    [
        ("weight,Weight UoM", ["100,KG", "100,LB"], "weight", 145.359237),
        ("weight,Unit", ["1,t", "100,kg"], "kg", 1100),
        ("Gewicht,Gewichtseinheit", ["45.359237,kg", "100,lbs"], "lb", 200),
        ("Weight (lb)", ["100"], "kg", 45.359237),
    ],
)
def test_weights_are_converted_to_the_unit_of_the_limit(tmp_path, header, rows, unit, total):
    capacity = f"node,limit,UoM,per\nNorth,5000,{unit},day\n"
    assert load(schedule(tmp_path, book(header, *rows), capacity)) == total


@pytest.mark.parametrize(
    "capacity",
    [
        "node,limit,UoM,Period\nNorth,10,Pallets,Daily",
        "node,capacity,Unit,Frequency\nNorth,10,PLT,per day",
        "node,limit,Einheit,Zeitraum\nNorth,10,Paletten,Tag",
        "node,limit,Counted as\nNorth,10,pallets/day",
        "node,date,limit,measure\nNorth,2027-01-05,10,pallets\nNorth,2027-01-06,10,pallets",
    ],
)
def test_a_limit_counts_what_its_row_says(tmp_path, capacity):
    result = schedule(tmp_path, book("units,pallets", "1,6", "1,6"), capacity)
    assert (result.summary.over_before, list(moves(result).values())) == ({"pallets": 2}, [("North", 5)])


def test_a_limit_whose_period_is_not_known_stops_or_warns(tmp_path):
    with pytest.raises(dockprice.InputError, match="row 2, column Period: 'Shift' is not a period"):
        schedule(tmp_path, book("units", "1"), "node,limit,Period\nNorth,10,Shift\n")
    assert "value-assumed" in codes(schedule(tmp_path, book("units", "1"), "node,limit\nNorth,10\n"))


def test_a_move_to_a_weekend_that_nothing_closes_is_a_warning(tmp_path):
    orders = book("units", "6", "6").replace("01-06", "01-11")
    result = schedule(tmp_path, orders, "node,per,limit\nNorth,week,10\n")
    assert list(moves(result).values()) == [("North", 10)] and "Saturday or Sunday: 1" in warned(result)


def test_a_category_matches_whatever_its_capitals(tmp_path):
    capacity = "node,measure,per,limit,category\nNorth,pallets,day,10,chilled\n"
    assert (
        load(schedule(tmp_path, book("pallets,category", "1,CHILLED", "2,chilled", "4,Dry"), capacity)) == 3
    )


def test_the_users_own_reason_and_window_stay(tmp_path):
    orders = book("pallets,reason,earliest_on,locked", "6,promotion,20.12.2026,yes", "6,,,no")
    assert schedule(tmp_path, orders).orders["reason", "earliest_on", "schedule_reason"].rows() == [
        ("promotion", "20.12.2026", "locked"),
        (None, "2027-01-04", "North was 2 pallets over its limit on 2027-01-06"),
    ]


@pytest.mark.parametrize("number", ["", "{}"])
def test_fields_on_the_first_line_serve_a_second_run_too(tmp_path, number):
    orders = "order,vendor,node,due_on,Approval status,product,pallets\n" + "".join(
        f"{order},Acme,North,2027-01-06,{status},K1,2\n{number.format(order)},,,,,K2,4\n"
        for order, status in (("A", "Approved"), ("B", "Approved"), ("C", "Rejected"))
    )
    first = schedule(tmp_path, orders)
    assert (load(first), first.summary.orders_moved) == (12, 1)
    again = schedule(
        tmp_path, first.orders.write_csv(), TEN_PALLETS, options=columns("node=new_node", "due_on=new_due_on")
    )
    assert (load(again), again.summary.orders_moved) == (12, 0)
    assert again.orders.select(pl.exclude("reason")).columns == first.orders.drop("reason").columns
