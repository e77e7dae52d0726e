"""What every connector must do, on its real ERP."""

import json
import subprocess
import sys
from collections import Counter
from datetime import date

import polars as pl
import pytest

from dockprice.connectors.address import SECRET, Access
from dockprice.connectors.interface import ErpError
from dockprice.connectors.pulling import pull
from dockprice.connectors.pushing import push
from tests.connectors.asking import Asking, after_moving, ends
from tests.connectors.company import GOODS, MONDAY, ORDERS, SALES, STOCK, VENDORS, day, to_come

EACH_KIND = ("plain", "packs", "back-order", "draft", "sent", "two days")
WRITTEN, ALREADY = {("written", "")}, {("already so", "")}
LIMIT = 100


def read(file):
    texts = dict.fromkeys(("order", "line", "product"), pl.String)
    return pl.read_csv(file, try_parse_dates=True, schema_overrides=texts)


def overload(company):
    loads = Counter()
    for _, _, node, due, units in company.expected():
        loads[node, due] += units
    return sum(max(load - LIMIT, 0) for load in loads.values())


@pytest.fixture
def asking(company, tmp_path):
    return Asking(company, tmp_path)


@pytest.fixture
def limits(tmp_path):
    (tmp_path / "limits.csv").write_text(f"node,per,limit\nNorth,day,{LIMIT}\nSouth,day,{LIMIT}\n")
    return tmp_path / "limits.csv"


@pytest.fixture
def schedule(cli, limits, tmp_path):
    def pull_and_schedule(address, *options):
        assert cli("erp", "pull", address, "--out", tmp_path / "pulled").status == 0
        given = "--capacity", limits, "--today", MONDAY, "--strict", "--out", tmp_path / "moves", *options
        ended = cli("schedule", tmp_path / "pulled/orders.csv", *given)
        assert ended.status == 0, ended.err
        return json.loads((tmp_path / "moves/summary.json").read_text())

    return pull_and_schedule


def test_a_pull_gives_the_company_to_a_user_who_may_only_read(company, tmp_path):
    address, secret = company.reader
    counts = pull(address, tmp_path, access=Access(secret))
    files = {name: read(tmp_path / f"{name}.csv") for name in counts}
    assert counts == {name: len(frame) for name, frame in files.items()}

    orders, by_number = files["orders"], {company.number(order.name): order for order in ORDERS}
    assert sorted(company.expected()) == sorted(to_come())
    assert sorted(orders.select("order", "product", "node", "due_on", "units").rows()) == sorted(
        (company.number(name), *rest) for name, *rest in to_come()
    )
    for row in orders.iter_rows(named=True):
        order, (weight, volume, cost, _) = by_number[row["order"]], GOODS[row["product"]]
        assert (row["vendor"], row["email"]) == (order.vendor, VENDORS[order.vendor])
        assert row["status"] == ("open" if order.state == "confirmed" else "draft")
        assert row["ordered_on"] == day(order.ordered_on) or row["status"] == "draft"
        sizes = row["weight"], row["volume"], row["unit_cost"]
        assert sizes == pytest.approx((weight * row["units"], volume * row["units"], cost))

    receipts = files["receipts"]
    assert sorted(
        receipts.select("order", "product", "node", "due_on", "received_on", "units").rows()
    ) == sorted(
        (number, item.product, order.node, day(item.day), day(order.received_on), item.received)
        for number, order in by_number.items()
        for item in order.items
        if item.received
    )
    assert orders.join(receipts, on=["order", "line"])["order"].to_list() == [company.number("back-order")]
    assert sorted(files["sales"].select("product", "node", "date", "units", "price").rows()) == sorted(
        (product, node, day(when), units, GOODS[product][3]) for product, node, when, units in SALES
    )
    stock = files["stock"].group_by("product", "node").sum()
    assert {(product, node): units for product, node, units in stock.rows() if units} == STOCK


def test_a_pull_can_be_limited(company, cli, tmp_path):
    assert cli("erp", "pull", company.address, "--out", tmp_path).status == 0
    limited = "--since", day(-35), "--without", "stock"
    assert cli("erp", "pull", company.address, "--out", tmp_path, *limited).status == 0
    assert not (tmp_path / "stock.csv").exists()
    assert read(tmp_path / "sales.csv")["date"].min() == day(-35)
    assert sorted(read(tmp_path / "receipts.csv")["received_on"]) == [day(-33), day(-16)]
    assert len(read(tmp_path / "orders.csv")) == len(to_come())


def test_after_a_push_the_overload_is_what_the_schedule_said(company, cli, schedule, tmp_path):
    orders, summary = company.count_orders(), schedule(company.address)
    assert summary["over_before"] == {"units": overload(company)} != summary["over_after"]

    assert cli("erp", "push", company.address, tmp_path / "moves").status == 0
    assert sorted(company.expected()) == sorted(to_come()) and not (tmp_path / "moves/erp").exists()
    assert cli("erp", "push", company.address, tmp_path / "moves", "--write").status == 0
    assert summary["over_after"] == {"units": overload(company)}

    moved = company.expected(), [company.notes(name) for name in EACH_KIND]
    assert sum(map(len, moved[1])) == summary["orders_moved"]
    assert cli("erp", "push", company.address, tmp_path / "moves", "--write").status == 0
    (journal,) = (tmp_path / "moves/erp").iterdir()
    assert company.secret not in journal.read_text()
    assert schedule(company.address)["orders_moved"] == 0
    assert cli("erp", "push", company.address, tmp_path / "moves", "--write").status == 0
    assert (company.expected(), [company.notes(name) for name in EACH_KIND]) == moved

    assert cli("erp", "undo", company.address, tmp_path / "moves", "--write").status == 2  # It wrote nothing.
    assert cli("erp", "undo", company.address, journal, "--write").status == 0
    assert sorted(company.expected()) == sorted(to_come()) and company.count_orders() == orders


def test_the_day_on_which_an_overdue_order_is_expected_is_not_pushed(company, cli, schedule, tmp_path):
    company.set_day("packs", "MUG", day(-4))
    schedule(company.address)
    with (tmp_path / "moves/orders.csv").open("a") as file:
        file.write("\n \n")  # as an editor may leave it
    assert cli("erp", "push", company.address, tmp_path / "moves", "--write").status == 0
    assert ("packs", "MUG", "North", day(-4), 60) in company.expected()


def test_the_other_commands_read_a_pull(company, cli, schedule, limits, tmp_path):
    pulled = tmp_path / "pulled"
    company.receive("two days", "JUG", 10)  # Its receipt and its back-order then look alike.
    assert schedule(company.address, "--receipts", pulled / "receipts.csv")["rows_by_state"] == {"to come": 8}
    assert cli("replay", pulled / "purchases.csv", "--strict", "--out", tmp_path / "replayed").status == 0
    files = {"sales": "sales", "purchase-orders": "purchases", "inventory": "stock"}
    given = [part for option, name in files.items() for part in (f"--{option}", pulled / f"{name}.csv")]
    ended = cli("prepare", *given, "--start", MONDAY, "--strict", "--out", tmp_path / "scenario")
    assert ended.status == 0, ended.err
    confirmed = sum(units for name, *_, units in to_come() if name not in ("draft", "sent"))
    assert read(tmp_path / "scenario/open_orders.csv")["units"].sum() == confirmed - 10
    assert read(tmp_path / "scenario/inventory.csv")["units"].sum() == sum(STOCK.values()) + 10
    quick = "--iterations", 2, "--trials", 4
    assert cli("search", tmp_path / "scenario", *quick, "--out", tmp_path / "plan").status == 0


def test_every_kind_of_order_moves_once_and_moves_back(company, asking):
    moves = asking.moves(EACH_KIND)
    assert ends(asking.push(moves, write=False)) == {("would write", "")}
    assert ends(asking.push(moves)) == WRITTEN
    assert ends(asking.push(moves)) == ALREADY
    assert ends(asking.undo(write=False)) == {("would write", "")}
    assert sorted(company.expected()) == after_moving(EACH_KIND)
    assert all(len(notes := company.notes(name)) == 1 and str(day(1)) in notes[0] for name in EACH_KIND)

    assert ends(asking.undo()) == WRITTEN
    assert asking.undo().is_empty()
    assert sorted(company.expected()) == sorted(to_come())
    assert {len(company.notes(name)) for name in EACH_KIND} == {2}


def test_a_line_keeps_its_name_when_it_is_confirmed_and_partly_received(company, asking, tmp_path):
    company.confirm("draft")
    company.receive("plain", "MUG", 20)
    later = Asking(company, tmp_path).orders
    assert sorted(later["line"]) == sorted(asking.orders["line"])
    assert later["units"].cast(float).sum() == asking.orders["units"].cast(float).sum() - 20


@pytest.mark.parametrize(
    "name, edit, code",
    [
        ("plain", lambda company: company.set_day("plain", "JUG", day(8)), "line-changed"),
        ("plain", lambda company: company.set_units("plain", "JUG", 31), "line-changed"),
        ("plain", lambda company: company.receive("plain", "JUG", 10), "line-changed"),
        ("draft", lambda company: company.confirm("draft"), "line-changed"),
        ("draft", lambda company: company.add_line("draft", "JUG", 5, day(3)), "line-added"),
    ],
    ids=["day", "units", "receipt", "confirmed", "new line"],
)
def test_a_delivery_that_was_edited_after_the_pull_is_skipped_whole(company, asking, name, edit, code):
    edited, other = asking.moves([name]), asking.moves(["packs"])
    edit(company)
    before = {row for row in company.expected() if row[0] == name}
    outcomes = asking.push(pl.concat([edited, other]))
    assert ends(outcomes.head(-1)) == {("skipped", code)} and ends(outcomes.tail(1)) == WRITTEN
    assert {row for row in company.expected() if row[0] == name} == before and not company.notes(name)


def test_an_undo_leaves_what_was_edited_after_the_push(company, asking):
    asking.push(asking.moves(["packs", "plain"]))
    company.set_day("packs", "MUG", day(2))
    assert ends(asking.undo()) == {("skipped", "line-changed"), *WRITTEN}
    assert sorted(company.expected()) == after_moving(["packs"], to=2)


def test_only_a_draft_goes_to_another_site(company, asking):
    assert ends(asking.push(asking.moves(["plain"], node="South"))) == {("by hand", "by-hand")}
    assert ends(asking.push(asking.moves(["draft"], node="Nowhere"))) == {("by hand", "by-hand")}
    assert ends(asking.push(asking.moves(["draft"], node="South"))) == WRITTEN
    assert sorted(company.expected()) == after_moving(["draft"], node="South")
    assert ends(asking.undo()) == WRITTEN
    assert sorted(company.expected()) == sorted(to_come())


def test_a_draft_does_not_take_a_line_that_is_to_stay_to_another_site(company, tmp_path):
    company.add_line("draft", "JUG", 5, day(9))
    before, asking = company.expected(), Asking(company, tmp_path)
    assert ends(asking.push(asking.moves(["draft"], node="South"))) == {("by hand", "by-hand")}
    assert company.expected() == before


def test_a_moved_draft_keeps_its_day_when_it_is_confirmed(company, asking):
    asking.push(asking.moves(["draft"]))
    company.confirm("draft")
    assert sorted(company.expected()) == after_moving(["draft"])


def test_a_user_who_may_not_write_changes_nothing(company, cli, schedule, asking, tmp_path, monkeypatch):
    address, secret = company.reader
    outcomes = push(address, asking.moves(EACH_KIND), True, journal=asking.journal, access=Access(secret))
    assert ends(outcomes) == {("failed", "erp-rights")}
    assert asking.undo().is_empty()
    schedule(company.address)
    monkeypatch.setenv(SECRET, secret)
    assert cli("erp", "push", address, tmp_path / "moves", "--write").status == 1
    assert sorted(company.expected()) == sorted(to_come())


def test_an_expired_secret_leaves_the_last_pull_and_is_not_shown(company, cli, asking, tmp_path, monkeypatch):
    (address, secret), before = company.expired, (tmp_path / "pulled/orders.csv").read_bytes()
    monkeypatch.setenv(SECRET, secret)
    ended = cli("erp", "pull", address, "--out", tmp_path / "pulled")
    assert ended.status == 1 and secret not in ended.out + ended.err
    assert (tmp_path / "pulled/orders.csv").read_bytes() == before
    outcomes = push(address, asking.moves(EACH_KIND), True, journal=asking.journal)
    assert ends(outcomes) == {("failed", "erp-login")} and secret not in outcomes.write_csv()


def test_a_pull_that_is_cut_off_writes_nothing(company, relay, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(company, "is_write", lambda *_: not calls.append(1))
    pull(relay.address, tmp_path / "whole")
    relay.before[2 * len(calls) - 2] = lambda: True
    with pytest.raises(ErpError) as raised:
        pull(relay.address, tmp_path / "cut")
    assert raised.value.code == "erp-unreachable" and not (tmp_path / "cut").exists()


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_write_that_times_out_is_finished_by_the_next_push(company, relay, tmp_path, when):
    asking, names = Asking(company, tmp_path, relay.address), ["plain", "packs"]
    getattr(relay, when)[1] = relay.keep_silent
    outcomes = asking.push(asking.moves(names), access=Access(company.secret, timeout=5))
    assert ends(outcomes) == {("failed", "erp-timeout")} and relay.writes == 1
    assert ends(asking.push(asking.moves(names))) <= WRITTEN | ALREADY
    assert sorted(company.expected()) == after_moving(names)
    assert [len(company.notes(name)) for name in names] == [1, 1]


@pytest.mark.parametrize("then", ["push", "undo"])
def test_a_push_that_is_killed_after_any_write_can_be_finished_or_undone(
    company, cli, relay, schedule, tmp_path, then
):
    """Each run gets one write further, and is killed before it hears the answer."""
    summary = schedule(relay.address)
    command = ["erp", "push", relay.address, tmp_path / "moves", "--write"]
    for kills in range(40 if then == "push" else 1):
        process = subprocess.Popen([sys.executable, "-m", "dockprice", *command])
        relay.after[kills + 1] = lambda process=process: process.kill() or process.wait()
        if process.wait() == 0:
            break
    notes = sum(len(company.notes(name)) for name in EACH_KIND)
    if then == "push":
        assert process.returncode == 0 and kills >= 2 * summary["orders_moved"]
        assert summary["over_after"] == {"units": overload(company)} and notes == summary["orders_moved"]
    relay.after.clear()
    assert cli("erp", "undo", *command[2:]).status == 0
    assert sorted(company.expected()) == sorted(to_come())
    assert schedule(relay.address) == summary


def test_an_edit_in_the_middle_of_a_write_is_not_passed_over(company, relay, tmp_path):
    asking = Asking(company, tmp_path, relay.address)
    relay.before[1] = lambda: company.set_units("packs", "MUG", 7)
    outcomes = asking.push(asking.moves(["packs"]))
    assert set(outcomes["code"]) == {"erp-stale"} and not company.notes("packs")


def test_nothing_moves_into_the_past(company, asking):
    yesterday = (date.today() - MONDAY).days - 1
    assert ends(asking.push(asking.moves(["plain"], to=yesterday))) == {("skipped", "day-passed")}
