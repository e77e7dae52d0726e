"""Made-up exports under the headers of the usual ERPs."""

import pytest

import dockprice
from tests.problems import refused, warned
from tests.scheduling.books import moves, schedule

HUNDRED_UNITS = "node,per,limit\n1000,day,100\n"
# In each, 0041 has 60 units to come in two lines and 0042 has 50 of 80 left. The last two lines do not count.
EXPORTS = {
    "SAP": """Purchasing Document;Item;Supplier/Supplying Plant;Material;Plant;Delivery Date;\
Order Quantity;Quantity Delivered;Deletion Indicator
0041;10;Acme;M1;1000;14.01.2027;40,000;0,000;
0041;20;Acme;M2;1000;14.01.2027;20,000;0,000;
0042;10;Birch;M3;1000;14.01.2027;80,000;30,000;
0043;10;Birch;M3;1000;14.01.2027;500,000;0,000;L
0044;10;Birch;M3;1000;14.01.2027;500,000;500,000;
""",
    "Odoo": """Order Reference,Vendor,Deliver To,Expected Arrival,Status,\
Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty
0041,Acme,1000,2027-01-14 09:00:00,Purchase Order,M1,40,0
,,,,,M2,20,0
0042,Birch,1000,2027-01-14 09:00:00,Purchase Order,M3,80,30
0043,Birch,1000,2027-01-14 09:00:00,Cancelled,M3,500,0
0044,Birch,1000,2027-01-14 09:00:00,Purchase Order,M3,500,500
""",
    "NetSuite": """Internal ID,Date,Document Number,Name,Status,Item,Location,Quantity,\
Quantity Fulfilled/Received,Expected Receipt Date
7,12/20/2026,0041,Acme,Pending Receipt,M1,1000,40,0,1/14/2027
7,12/20/2026,0041,Acme,Pending Receipt,M2,1000,20,0,1/14/2027
8,12/20/2026,0042,Birch,Partially Received,M3,1000,80,30,1/14/2027
9,12/20/2026,0043,Birch,Closed,M3,1000,500,0,1/14/2027
10,12/20/2026,0044,Birch,Fully Billed,M3,1000,500,500,1/14/2027
""",
    "Business Central": """Document Type,Document No.,Buy-from Vendor No.,Type,No.,Location Code,Quantity,\
Outstanding Quantity,Expected Receipt Date
Order,0041,Acme,Item,M1,1000,40,40,14/01/2027
Order,0041,Acme,Item,M2,1000,20,20,14/01/2027
Order,0042,Birch,Item,M3,1000,80,50,14/01/2027
Order,0043,Birch,Item,M3,1000,0,0,14/01/2027
Order,0044,Birch,Item,M3,1000,500,0,14/01/2027
""",
}


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_counts_what_is_left_and_comes_back_untouched(tmp_path, system):
    result = schedule(tmp_path, EXPORTS[system], HUNDRED_UNITS)
    assert (result.summary.orders, result.summary.rows_not_counted) == (2, 2)
    assert (result.summary.over_before, result.summary.over_after) == ({"units": 10}, {"units": 0})
    assert result.changes["vendor", "order"].rows() in ([("Acme", "0041")], [("Birch", "0042")])
    assert list(moves(result).values()) == [("1000", 13)]
    given = [line.split(";" if system == "SAP" else ",") for line in EXPORTS[system].splitlines()]
    assert [[cell or "" for cell in row] for row in result.orders.select(given[0]).rows()] == given[1:]
    assert "status" not in warned(result)


def test_a_bad_row_gets_its_file_row_and_cause_unless_it_is_cancelled(tmp_path):
    book = "order,node,due_on,pallets,status\nA,North,2027-01-04,1,open\n"
    book += "B,North,soon,1,{0}\nC,North,2027-01-04,-2,{0}\n"
    with pytest.raises(dockprice.InputError) as caught:
        schedule(tmp_path, book.format("open"))
    assert "orders.csv, row 3, column due_on: found 'soon'" in str(caught.value)
    assert "orders.csv, row 4, column pallets: found '-2'" in str(caught.value)
    assert schedule(tmp_path, book.format("cancelled")).orders["order"].to_list() == ["A", "B", "C"]


def test_a_book_must_state_what_the_limits_count(tmp_path):
    with refused("missing-column", "pallets"):
        schedule(tmp_path, "order,node,due_on,units\nA,North,2027-01-04,5\n")


def test_an_order_number_that_two_vendors_share_is_two_orders_with_a_warning(tmp_path):
    book = "order,vendor,node,due_on,pallets\nA,Acme,North,2027-01-06,1\nA,Birch,North,2027-01-06,1\n"
    result = schedule(tmp_path, book)
    assert result.summary.orders == 2
    assert "row 3, column vendor: 'A' has lines of more than one vendor" in warned(result)
