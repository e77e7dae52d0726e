"""The files for the ERP, under a made-up layout. North has room for order A or B in a day, but not both."""

import polars as pl
import pytest

from dockprice.tables import ReadOptions
from tests.scheduling.books import TEN_PALLETS, schedule, write

LAYOUT = """
[orders]
guess_others = true
first_lines = true
[orders.columns]
line = "Pos"
vendor_name = "Called"
[[orders.update]]
how = "Import it."
keys = { ORDER = "PO", LINE = "Pos" }
dates = "DATE"
confirmed_dates = "AGREED"
"""
HEAD = "PO,Supplier,Called,Site,Status,Pos,SKU,Pallets,due_on,confirmed_on,other_nodes\n"
LOCKED = "B,V2,Birch,North,Firm,1,K1,8,{0},,\n"
ORDERS = HEAD + "A,V1,Acme,North,Open,1,K1,2,{0},,\n,,,,,2,K2,2,{1},{0},\n,,,,,3,K3,2,{1},,\n" + LOCKED


def run(folder, orders, layout=LAYOUT, capacity=TEN_PALLETS, **options):
    (folder / "layout.toml").write_text(layout)
    return schedule(folder, orders, capacity, options=ReadOptions(layout=folder / "layout.toml", **options))


@pytest.mark.parametrize(
    "due, other, new",
    [
        ("2027-01-06 13:30:00", "2027-01-20 08:00:00", "2027-01-05 13:30:00"),
        ("1/6/2027", "1/20/2027", "1/5/2027"),
        ("06.01.2027", "20.01.2027", "05.01.2027"),
        ("20270106", "20270120", "20270105"),
    ],
)
def test_only_changed_lines_go_back_with_their_keys_and_dates_as_the_export_wrote_them(
    tmp_path, due, other, new
):
    result = run(tmp_path, ORDERS.format(due, other))
    assert result.erp.update.columns == ["ORDER", "LINE", "DATE", "AGREED"]
    assert result.erp.update.rows() == [("A", "1", new, None), ("A", "2", new, new)]
    assert result.changes["order", "line_numbers", "vendor_name"].rows() == [("A", "1; 2", "Acme")]


def test_the_time_at_the_dock_is_kept_across_a_change_of_the_clocks(tmp_path):
    """Monday 08:00 in Chicago is 13:00 UTC from 14 March, and Friday 08:00 is still 14:00 UTC."""
    orders = ORDERS.format("2027-03-15 13:00:00", "2027-03-24 13:00:00")
    result = run(tmp_path, orders, time_zone="America/Chicago", file_time_zone="UTC")
    assert result.erp.update["DATE"].to_list() == ["2027-03-12 14:00:00"] * 2


def test_a_key_that_also_stands_for_lines_that_stay_is_not_written(tmp_path):
    result = run(tmp_path, ORDERS.format("2027-01-06", "2027-01-20"), LAYOUT.replace(', LINE = "Pos"', ""))
    assert (len(result.erp.update), result.erp.by_hand["line"].to_list()) == (0, ["1", "2"])


@pytest.mark.parametrize("status, written", [("Open", []), ("Draft", [("A", "1", "2027-01-04", "South")])])
def test_only_a_draft_changes_its_site_by_import(tmp_path, status, written):
    orders = HEAD + f"A,V1,Acme,North,{status},1,K1,4,2027-01-04,,South\n" + LOCKED.format("2027-01-04")
    result = run(tmp_path, orders, LAYOUT + 'node = "SITE"\n', TEN_PALLETS + "South,pallets,day,10\n")
    assert result.erp.update.rows() == written
    assert result.erp.by_hand["new_node"].to_list() == ["South"] * (not written)


def test_an_import_that_replaces_an_orders_lines_gets_them_all(tmp_path):
    result = run(tmp_path, ORDERS.format("2027-01-06", "2027-01-20"), LAYOUT + "whole_orders = true\n")
    assert result.erp.update["ORDER", "LINE", "DATE"].rows() == [
        ("A", "1", "2027-01-05"),
        (None, "2", "2027-01-05"),
        (None, "3", None),
    ]


def test_a_line_that_the_layout_rules_out_is_listed_with_its_reason(tmp_path):
    layout = LAYOUT + 'by_hand = { confirmed_on = "ask the vendor" }\n'
    result = run(tmp_path, ORDERS.format("2027-01-06", "2027-01-20"), layout)
    assert result.erp.update.rows() == [("A", "1", "2027-01-05")]
    assert result.erp.by_hand["line", "why"].rows() == [("2", "ask the vendor")]


def test_with_no_key_it_names_the_column_and_leaves_no_older_update(tmp_path, cli):
    orders = ORDERS.format("2027-01-06", "2027-01-20")
    files = write(tmp_path, orders=orders, capacity=TEN_PALLETS)
    (tmp_path / "layout.toml").write_text(LAYOUT)
    command = "schedule", files["orders"], "--capacity", files["capacity"], "--today", "2027-01-04"
    command = *command, "--layout", tmp_path / "layout.toml", "--out", tmp_path / "out"
    assert cli(*command).status == 0 and len(pl.read_csv(tmp_path / "out/erp/update.csv")) == 2
    files["orders"].write_text(orders.replace("Pos", "Row"))
    assert "add the column 'Pos'" in cli(*command).err
    assert not (tmp_path / "out/erp/update.csv").exists()
    assert len(pl.read_csv(tmp_path / "out/erp/by_hand.csv")) == 2


ODOO = """Order Reference,Status,Deliver To,Product,Quantity,Expected Arrival,{},Reservation/External ID,\
Reservation/Status,Reservation/Source Location Type
P1,Purchase Order,North,Mug,6,2027-01-06 09:00:00,11,came,Done,Vendor
,,,,,,,sent_back,Available,Internal
,,,,,,,rest,Available,Vendor
P2,Locked,North,Jug,6,2027-01-06 09:00:00,12,stays,Available,Vendor
"""
TEN_UNITS = "node,per,limit\nNorth,day,10\n"


def test_the_open_moves_of_a_changed_line_get_a_file_of_their_own(tmp_path):
    erp = schedule(tmp_path, ODOO.format("External ID"), TEN_UNITS).erp
    assert erp.update.rows() == [("11", "2027-01-05 09:00:00")]
    assert erp.update_moves.to_dicts() == [{"id": "rest", "date": "2027-01-05 09:00:00"}] and not erp.warnings

    without = "\n".join(row.rsplit(",", 3)[0] for row in ODOO.format("External ID").splitlines())
    erp = schedule(tmp_path, without, TEN_UNITS).erp
    assert erp.update_moves is None and [warning.code for warning in erp.warnings] == ["missing-moves"]


@pytest.mark.parametrize("header", ["ID", ".id"])
def test_odoos_database_id_is_no_key(tmp_path, header):
    assert schedule(tmp_path, ODOO.format(header), TEN_UNITS).erp.update is None
