"""What only Odoo has, beside the suite that every ERP passes."""

from datetime import date, timedelta

import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.connectors.address import SECRET, Access
from dockprice.connectors.interface import ErpError
from dockprice.connectors.odoo import client
from dockprice.connectors.pulling import pull
from tests.connectors.asking import Asking, after_moving, ends
from tests.connectors.company import MONDAY, day, to_come
from tests.connectors.odoo.clocks import at_dock, stamp
from tests.connectors.relay import relaying

LINE, MOVE, ORDER = "purchase.order.line", "stock.move", "purchase.order"
WRITTEN = {("written", "")}


@pytest.fixture(autouse=True)
def _secret(odoo, monkeypatch):
    monkeypatch.setenv(SECRET, odoo.secret)


def pulled(odoo, folder, table, options=""):
    pull(odoo.address + options, folder, tables=[table])
    return pl.read_csv(folder / f"{table}.csv", try_parse_dates=True, schema_overrides={"product": pl.String})


def transfer(odoo, kind, source, target, product, units):
    """A confirmed one, with no order. It returns its move."""
    (north,) = odoo.call("stock.warehouse", "search_read", domain=[("name", "=", "North")], load=None)
    source, target = (
        odoo.find("stock.location", usage=usage)[0] if usage else north["lot_stock_id"]
        for usage in (source, target)
    )
    places = {"location_id": source, "location_dest_id": target}
    move = {"product_id": odoo.find("product.product", default_code=product)[0], "product_uom_qty": units}
    values = {"picking_type_id": north[kind], "move_ids": [(0, 0, move | places)], **places}
    values["scheduled_date"] = stamp("North", day(3))
    (made,) = odoo.call("stock.picking", "create", vals_list=[values])
    odoo.call("stock.picking", "action_confirm", made)
    return odoo.find(MOVE, picking_id=made)[0]


def test_the_line_its_receipt_and_the_forecast_move_and_nothing_else(odoo, tmp_path):
    def forecast():
        context = {
            "to_date": stamp("North", day(2)),
            "warehouse_id": odoo.find("stock.warehouse", name="North")[0],
        }
        mug = odoo.find("product.product", default_code="MUG")
        return odoo.call("product.product", "read", *mug, fields=["incoming_qty"], context=context)[0][
            "incoming_qty"
        ]

    unmoved = (
        "SELECT id, price_unit, product_qty, name FROM purchase_order_line ORDER BY id",
        "SELECT id, date FROM stock_move WHERE state IN ('done', 'cancel') ORDER BY id",
        *(f"SELECT count(*) FROM {table}" for table in ("mail_mail", "mail_followers", "stock_move")),
    )
    vendor = odoo.get(ORDER, odoo.ids["plain"], "partner_id")
    odoo.call(ORDER, "message_subscribe", odoo.ids["plain"], partner_ids=[vendor])
    asking, before = Asking(odoo, tmp_path), list(map(odoo.sql, unmoved))
    assert forecast() == 0
    assert ends(asking.push(asking.moves(["plain", "back-order"]))) == WRITTEN
    assert forecast() == 50 and list(map(odoo.sql, unmoved)) == before
    for name in ("plain", "back-order"):
        (move,) = odoo.open_moves(name, "JUG")
        receipt = odoo.get("stock.picking", odoo.get(MOVE, move, "picking_id"), "scheduled_date")
        assert receipt == odoo.get(LINE, odoo.line(name, "JUG"), "date_planned") == stamp("North", day(1))


def test_the_time_at_each_dock_is_kept_across_a_change_of_the_clocks(odoo, tmp_path):
    """Both docks change their clocks between January and July, and in opposite directions."""
    asking, july = Asking(odoo, tmp_path), date(MONDAY.year + 1, 7, 15)
    for to in (july, july + timedelta(180)):
        moves = asking.moves(["packs", "sent"]) if to == july else Asking(odoo, tmp_path).orders
        moves = moves.filter(pl.col("order").is_in([odoo.number("packs"), odoo.number("sent")]))
        assert ends(asking.push(moves.with_columns(new_node=None, new_due_on=to))) == WRITTEN
        times = [odoo.get(LINE, odoo.line(name, "MUG"), "date_planned") for name in ("packs", "sent")]
        assert [time[11:16] for time in times] == (["01:30", "19:15"] if to == july else ["02:30", "18:15"])
        assert [at_dock(node, time).date() for node, time in zip(("North", "South"), times, strict=True)] == [
            to
        ] * 2
    assert ends(asking.undo()) == WRITTEN and sorted(odoo.expected()) == sorted(to_come())


def test_the_address_may_give_a_docks_zone_and_nothing_else_stands_in(odoo, tmp_path):
    def days(options):
        orders = pulled(odoo, tmp_path, "orders", options)
        return [orders.filter(node=node)["due_on"].min() for node in ("North", "South")]

    assert days("?time_zone=UTC") == [day(4), day(3)]
    odoo.call("res.partner", "write", *odoo.find("res.partner", name="South dock"), vals={"tz": False})
    assert days("?time_zone=SOUTH:Pacific/Auckland") == [day(3), day(4)]
    with pytest.raises(InputError) as raised:
        days("")
    assert raised.value.problems[0].code == "missing-time-zone"


def test_a_date_that_a_buyer_types_on_the_line_alone_is_not_overwritten(odoo, tmp_path):
    """Odoo leaves the receipt as it is then, so the receipt alone would show no change."""
    asking, line = Asking(odoo, tmp_path), odoo.line("packs", "MUG")
    odoo.call(LINE, "write", line, vals={"date_planned": stamp("North", day(8))})
    assert ends(asking.push(asking.moves(["packs"]))) == {("skipped", "line-changed")}
    asking, warnings = Asking(odoo, tmp_path), []
    pull(odoo.address, tmp_path / "again", warn=warnings.extend)
    assert [(one.code, odoo.number("packs") in one.message) for one in warnings] == [("two-days", True)]
    assert asking.moves(["packs"])["due_on", "erp_line_day"].rows() == [(str(day(3)), str(day(8)))]
    assert ends(asking.push(asking.moves(["packs"]))) == ends(asking.undo()) == WRITTEN
    assert odoo.get(LINE, line, "date_planned") == stamp("North", day(8))


@pytest.mark.parametrize(("model", "field"), [(LINE, "date_planned"), (MOVE, "date")])
def test_half_a_change_is_finished(odoo, tmp_path, model, field):
    asking, new = Asking(odoo, tmp_path), stamp("North", day(1))
    record = odoo.line("plain", "JUG") if model == LINE else odoo.open_moves("plain", "JUG")[0]
    odoo.call(model, "write", record, vals={field: new})
    assert ends(asking.push(asking.moves(["plain"]))) == WRITTEN
    assert sorted(odoo.expected()) == after_moving(["plain"])
    assert {odoo.get(LINE, odoo.line("plain", code), "date_planned") for code in ("MUG", "JUG")} == {new}


def test_the_parts_of_a_line_move_apart(odoo, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "PAGE", 2)
    values = {
        "product_uom_qty": 5,
        "date": stamp("North", day(9)),
        "purchase_line_id": odoo.line("plain", "JUG"),
    }
    odoo.call(MOVE, "copy", *odoo.open_moves("plain", "JUG"), default=values)
    asking = Asking(odoo, tmp_path)
    later = asking.orders.filter(due_on=str(day(9)), node="North").with_columns(
        new_node=None, new_due_on=day(10)
    )
    assert ends(asking.push(pl.concat([asking.moves(["plain"]), later]))) == WRITTEN
    assert sorted(odoo.expected()) == sorted(
        [*after_moving(["plain"]), ("plain", "JUG", "North", day(10), 5)]
    )
    assert odoo.get(LINE, odoo.line("plain", "JUG"), "date_planned") == stamp("North", day(1))


def test_a_locked_order_and_a_draft_for_a_reordering_rule_are_left_to_a_person(odoo, tmp_path):
    odoo.call(ORDER, "button_lock", odoo.ids["packs"])
    rule = {"product_id": odoo.find("product.product", default_code="MUG")[0]}
    rule["warehouse_id"] = odoo.find("stock.warehouse", name="South")[0]
    (rule,) = odoo.call("stock.warehouse.orderpoint", "create", vals_list=[rule])
    odoo.call(LINE, "write", odoo.line("sent", "MUG"), vals={"orderpoint_id": rule})
    asking = Asking(odoo, tmp_path)
    assert asking.moves(["packs"])["status"].to_list() == ["locked"]
    moves = pl.concat([asking.moves(["packs"]), asking.moves(["sent"], node="North")])
    assert ends(asking.push(moves)) == {("by hand", "by-hand")}
    assert sorted(odoo.expected()) == sorted(to_come())


def test_what_has_no_order_counts_by_where_it_goes(odoo, tmp_path):
    coming = transfer(odoo, "in_type_id", "supplier", None, "MUG", 11)
    transfer(odoo, "out_type_id", None, "supplier", "MUG", 12)
    transfer(odoo, "in_type_id", "customer", None, "MUG", 13)
    odoo.validate(transfer(odoo, "in_type_id", "customer", None, "JUG", 14), 14)
    odoo.validate(transfer(odoo, "out_type_id", None, "customer", "JUG", 15), 15)
    odoo.validate(transfer(odoo, "in_type_id", "supplier", None, "JUG", 16), 17)
    assert pulled(odoo, tmp_path, "sales")["units"].tail(2).to_list() == [-14, 15]
    assert pulled(odoo, tmp_path, "receipts")["units"][-1] == 17
    asking = Asking(odoo, tmp_path)
    others = asking.orders.filter(~pl.col("order").is_in(list(map(odoo.number, odoo.ids))))
    assert others["units"].to_list() == ["11"]
    assert ends(asking.push(others.with_columns(new_node=None, new_due_on=day(1)))) == WRITTEN
    assert odoo.get(MOVE, coming, "date") == stamp("North", day(1))


def test_pounds_and_foreign_money_are_converted_and_archived_goods_count(odoo, tmp_path):
    odoo.call("ir.config_parameter", "set_param", key="product.weight_in_lbs", value="1")
    odoo.call(
        "product.product", "write", *odoo.find("product.product", default_code="MUG"), vals={"active": False}
    )
    odoo.sql("UPDATE purchase_order SET currency_rate = 4 WHERE id = %s", odoo.ids["packs"])
    row = pulled(odoo, tmp_path, "orders").filter(order=odoo.number("packs")).row(0, named=True)
    assert (row["weight"], row["unit_cost"]) == pytest.approx((60 * 0.4 * 0.45359237, 0.5))


def test_a_note_keeps_its_text_and_is_left_once(odoo, tmp_path):
    mug = odoo.find("product.product", default_code="MUG")
    odoo.call(
        "product.product", "write", *mug, vals={"default_code": """<b>M&G</b> "ö's" &amp; www.mug.example"""}
    )
    with relaying(odoo) as relay:
        asking = Asking(odoo, tmp_path, relay.address)
        relay.after[2] = lambda: True  # The note is left, but its answer is lost.
        assert ends(asking.push(asking.moves(["packs"]))) == {("written", "no-note")}
        assert ends(asking.push(asking.moves(["packs"]))) == {("already so", "")}
    (note,) = odoo.notes("packs")
    assert "&lt;b&gt;M&amp;G&lt;/b&gt;" in note


@pytest.mark.parametrize("login", ["purchaser", "salesman"])
def test_rights_that_hide_some_sales_stop_the_pull(odoo, tmp_path, login):
    address, secret = odoo.user(login)
    with pytest.raises(ErpError) as raised:
        pull(address, tmp_path, access=Access(secret))
    assert raised.value.code == "erp-rights"
    assert pull(address, tmp_path, access=Access(secret), tables=["orders"]) == {"orders": len(to_come())}


def test_a_wrong_database_is_refused(odoo, tmp_path):
    with pytest.raises(ErpError, match="no such database"):
        pull(odoo.address + "_2", tmp_path)
