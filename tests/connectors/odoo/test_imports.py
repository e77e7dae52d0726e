"""Export as Odoo's dialog does, schedule, and take the update files back through its own import."""

import csv
import json
from datetime import time

import pytest

from tests.connectors.company import MONDAY, to_come
from tests.connectors.odoo.clocks import DOCKS, USERS, at_dock

AS_BUYER = {"tz": USERS["buyer"], "lang": "en_US"}
LINE = "product_id product_id/type product_qty product_uom_qty qty_received date_planned"
LINE += " move_ids/id move_ids/state move_ids/location_usage id"
MOVE = "product_id product_uom_qty product_qty state date"
# The model, the fields, the way from a record to its operation type, and the model that takes update.csv.
EXPORTS = {
    "lines": (
        "purchase.order.line",
        f"order_id partner_id state order_id/picking_type_id order_id/receipt_status {LINE}",
        "order_id.picking_type_id",
        "purchase.order.line",
    ),
    "orders": (
        "purchase.order",
        "name partner_id state picking_type_id receipt_status order_line/"
        + LINE.replace(" ", " order_line/"),
        "picking_type_id",
        "purchase.order.line",
    ),
    "moves": (
        "stock.move",
        f"id origin picking_type_id location_id location_dest_id {MOVE}",
        "picking_type_id",
        "stock.move",
    ),
    "transfers": (
        "stock.picking",
        "id name origin partner_id picking_type_id state scheduled_date move_ids/"
        + MOVE.replace(" ", " move_ids/"),
        "picking_type_id",
        "stock.picking",
    ),
}


def label(odoo, model, path):
    name, _, rest = path.partition("/")
    if name == "id":
        return "External ID"
    field = odoo.call(model, "fields_get", allfields=[name], attributes=["string", "relation"])[name]
    return f"{field['string']}/{label(odoo, field['relation'], rest)}" if rest else field["string"]


def export(odoo, kind, file):
    """North's, since a file has one dock's time zone."""
    model, names, way, _ = EXPORTS[kind]
    paths, ids = (
        names.split(),
        odoo.call(model, "search", domain=[(f"{way}.warehouse_id.name", "=", "North")]),
    )
    context = AS_BUYER | {"import_compat": False}
    rows = odoo.call(model, "export_data", *ids, fields_to_export=paths, context=context)["datas"]
    with file.open("w", newline="", encoding="utf-8") as out:
        csv.writer(out).writerow(label(odoo, model, path) for path in paths)
        csv.writer(out).writerows(["" if cell is False else cell for cell in row] for row in rows)


def take_back(odoo, model, file):
    """With the fields that the dialog itself proposes for the headers."""
    values = {"res_model": model, "file_name": file.name, "file_type": "text/csv"}
    (wizard,) = odoo.call("base_import.import", "create", vals_list=[values])
    odoo.sql("UPDATE base_import_import SET file = %s WHERE id = %s", file.read_bytes(), wizard)  # the upload
    options = {"has_headers": True, "quoting": '"', "separator": ",", "encoding": "utf-8"}
    preview = odoo.call("base_import.import", "parse_preview", wizard, options=options, context=AS_BUYER)
    names = ["/".join(preview["matches"][str(at)]) for at in range(len(preview["headers"]))]
    given = {
        "fields": names,
        "columns": preview["headers"],
        "options": preview["options"],
        "context": AS_BUYER,
    }
    before = odoo.call(model, "search_count", domain=[])
    assert odoo.call("base_import.import", "execute_import", wizard, **given)["messages"] == []
    assert odoo.call(model, "search_count", domain=[]) == before


@pytest.mark.parametrize("kind", EXPORTS)
def test_the_update_files_move_the_receipts(odoo, cli, tmp_path, kind):
    def schedule():
        export(odoo, kind, tmp_path / "export.csv")
        zones = "--file-time-zone", USERS["buyer"], "--time-zone", DOCKS["North"][0]
        given = "--capacity", tmp_path / "limits.csv", "--today", MONDAY, "--out", tmp_path / "moves"
        ended = cli("schedule", tmp_path / "export.csv", *given, *zones, "--strict")
        assert ended.status == 0, ended.err
        return json.loads((tmp_path / "moves/summary.json").read_text())

    def loads():
        drafts_too = kind in ("lines", "orders")
        rows = [row for row in odoo.expected() if row[2] == "North" and (drafts_too or row[0] != "draft")]
        return sorted(sum(row[4] for row in rows if row[3] == day) for day in {row[3] for row in rows})

    (tmp_path / "limits.csv").write_text("node,per,limit\nNorth: Receipts,day,80\n")
    done = "SELECT id, date FROM stock_move WHERE state = 'done' ORDER BY id"
    before, summary = odoo.sql(done), schedule()
    assert (summary["over_before"], summary["over_after"]) == ({"units": loads()[0] - 80}, {"units": 0})

    take_back(odoo, EXPORTS[kind][3], tmp_path / "moves/erp/update.csv")
    if kind in ("lines", "orders"):
        take_back(odoo, "stock.move", tmp_path / "moves/erp/update_moves.csv")
    assert loads() == [48, 60, 72, 80][kind in ("moves", "transfers") :]
    receipts = odoo.sql("""
        SELECT p.scheduled_date, m.date FROM stock_move m JOIN stock_picking p ON p.id = picking_id
        JOIN stock_warehouse w ON w.in_type_id = p.picking_type_id
        WHERE w.name = 'North' AND m.state = 'assigned'""")
    assert {(one == other, at_dock("North", one).time()) for one, other in receipts} == {(True, time(20, 30))}
    assert odoo.sql(done) == before and len(odoo.expected()) == len(to_come())
    assert schedule()["orders_moved"] == 0
