"""What only Tryton has: shipments, its own export and import, and its groups."""

import csv
import re
from pathlib import Path

import polars as pl
import pytest

from dockprice.connectors.address import SECRET
from dockprice.connectors.interface import ErpError
from dockprice.connectors.pulling import pull
from dockprice.connectors.tryton import session
from tests.connectors.asking import Asking, after_moving, ends
from tests.connectors.company import MONDAY, day, to_come
from tests.connectors.tryton import users

pytestmark = pytest.mark.systems


@pytest.fixture
def company(tryton, monkeypatch):
    monkeypatch.setenv(SECRET, tryton.secret)
    return tryton


def shipment_days(company):
    return [
        when for (when,) in company.query("SELECT planned_date FROM stock_shipment_in WHERE state = 'draft'")
    ]


@pytest.mark.parametrize("planned", [day(3), None])
def test_a_shipment_of_two_orders_moves_as_one(company, tmp_path, planned):
    company.confirm("draft")
    moves = [
        move
        for line in (("plain", "MUG"), ("plain", "JUG"), ("draft", "00123"))
        for move in company.moves(*line)
    ]
    company.ship("plain", moves, planned_date=planned)
    asking, both = Asking(company, tmp_path), ["plain", "draft"]
    assert ends(asking.push(asking.moves(["plain"]))) == {("by hand", "by-hand")}
    apart = pl.concat([asking.moves(["plain"]), asking.moves(["draft"], to=2)])
    assert ends(asking.push(apart)) == {("by hand", "by-hand")}

    assert ends(asking.push(asking.moves(both))) == {("written", "")}
    assert sorted(company.expected()) == after_moving(both) and shipment_days(company) == [str(day(1))]
    assert [len(company.notes(name)) for name in both] == [1, 1]
    assert ends(asking.undo()) == {("written", "")}
    assert sorted(company.expected()) == sorted(to_come())
    assert shipment_days(company) == [planned and str(planned)]


def test_a_move_whose_date_tryton_has_blanked_is_due_as_it_was_ordered(company, tmp_path):
    company.set_day("packs", "MUG", None)
    asking = Asking(company, tmp_path)
    assert asking.moves(["packs"])["due_on"].to_list() == [str(day(3))]
    assert ends(asking.push(asking.moves(["packs"]))) == {("written", "")}
    assert sorted(company.expected()) == after_moving(["packs"])


def test_a_draft_that_has_its_orders_date_gets_one_of_its_own(company, tmp_path):
    line = company.line("draft", "00123")
    company.call("purchase.line.write", [line], {"delivery_date_edit": False, "delivery_date_store": None})
    company.call("purchase.purchase.write", [company.purchase("draft")], {"delivery_date": day(3)})
    asking = Asking(company, tmp_path)
    assert ends(asking.push(asking.moves(["draft"]))) == {("written", "")}
    assert sorted(company.expected()) == after_moving(["draft"])
    assert ends(asking.undo()) == {("written", "")}
    assert company.query("SELECT delivery_date_edit FROM purchase_line WHERE id = ?", line) == [(0,)]


def test_a_confirmed_purchase_that_waits_to_be_processed_moves(company, tmp_path):
    company.query("UPDATE purchase_purchase SET state = 'confirmed' WHERE description = 'sent'")
    asking = Asking(company, tmp_path)
    assert ends(asking.push(asking.moves(["sent"], node="North"))) == {("by hand", "by-hand")}
    assert ends(asking.push(asking.moves(["sent"]))) == {("written", "")}
    company.call("purchase.purchase.process", [company.purchase("sent")])
    assert sorted(company.expected()) == after_moving(["sent"])


def test_goods_that_belong_to_no_purchase_take_room_and_can_move(company, tmp_path):
    (move,) = company.moves("packs", "MUG")
    company.query("UPDATE stock_move SET origin = NULL WHERE id = ?", move)
    asking = Asking(company, tmp_path)
    moves = asking.orders.filter(order=f"Move {move}").with_columns(new_node=None, new_due_on=day(1))
    assert moves["units"].to_list() == ["60"] and ends(asking.push(moves)) == {("written", "")}


def test_small_pages_give_the_same_files(company, tmp_path, monkeypatch):
    pull(company.address, tmp_path / "large")
    monkeypatch.setattr(session, "PAGE", 2)
    pull(company.address, tmp_path / "small")
    large, small = (
        {file.name: file.read_text() for file in (tmp_path / n).iterdir()} for n in ("large", "small")
    )
    assert large == small and len(large) == 5


@pytest.mark.parametrize("user", ["guest", "stranger"])
def test_a_user_with_no_group_or_no_company_is_refused(company, tmp_path, user):
    with pytest.raises(ErpError) as raised:
        pull(company.address.replace("dockprice@", f"{user}@"), tmp_path / "pulled")
    assert raised.value.code == "erp-rights"


def test_the_manual_gives_the_rights_that_the_suite_runs_with():
    page = (Path(__file__).parents[2] / "docs/erp.md").read_text()
    assert set(
        re.findall(r"`((?:purchase|stock)\.[a-z.]+)`", page.split("## Tryton")[1].split("\n## ")[0])
    ) == set(users.MODELS)


EXPORTS = {
    "stock.move": (
        [("from_location.type", "=", "supplier"), ("to_location.type", "=", "storage")],
        "id purchase supplier from_location to_location purchase/warehouse product internal_quantity "
        "planned_date effective_date state",
        ("plain", "packs", "back-order", "two days"),
    ),
    "purchase.line": (
        [("purchase.state", "=", "quotation")],
        "id purchase purchase_state supplier warehouse type product quantity delivery_date",
        ("sent",),
    ),
    "purchase.purchase": (
        [("state", "=", "quotation")],
        "number party warehouse state lines/id lines/type lines/product lines/quantity lines/delivery_date",
        ("sent",),
    ),
    "stock.shipment.in": (
        [("state", "=", "draft")],
        "id number supplier state warehouse planned_date incoming_moves/quantity",
        ("plain",),
    ),
}


@pytest.mark.parametrize("model", EXPORTS)
def test_a_layouts_update_file_moves_the_receipts(company, cli, tmp_path, model):
    """Through the calls behind Tryton's own dialogs. Thursday and Friday are closed, so all must move."""
    domain, fields, names = EXPORTS[model]
    if model == "stock.shipment.in":
        company.ship(
            "plain", [*company.moves("plain", "MUG"), *company.moves("plain", "JUG")], planned_date=day(3)
        )
    found = company.call(f"{model}.search", domain, 0, None, None)
    with (tmp_path / "export.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(company.call(f"{model}.export_data", found, fields.split(), True))
    (tmp_path / "limits.csv").write_text("node,per,limit\nNorth,day,1000\nSouth,day,1000\n")
    closed = [f"{node},{day(3)},{day(4)}\n" for node in ("North", "South")]
    (tmp_path / "closed.csv").write_text("".join(["node,from,to\n", *closed]))
    given = "--capacity", tmp_path / "limits.csv", "--closures", tmp_path / "closed.csv", "--today", MONDAY
    ended = cli("schedule", tmp_path / "export.csv", *given, "--out", tmp_path / "moves")
    assert ended.status == 0, ended.err

    update, orders = (
        pl.read_csv(tmp_path / "moves/erp/update.csv", infer_schema=False),
        company.count_orders(),
    )
    into = "purchase.line" if model == "purchase.purchase" else model
    company.call(f"{into}.import_data", update.columns, update.rows())
    company.call("purchase.purchase.confirm", [company.purchase("sent")])
    assert sorted(company.expected()) == after_moving(names, to=2) and company.count_orders() == orders
