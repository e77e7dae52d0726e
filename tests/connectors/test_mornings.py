"""The whole loop on a real ERP and a real mail server."""

from datetime import date

import pytest

from dockprice.connectors.address import SECRET
from tests.connectors.company import VENDORS, to_come
from tests.workspace.client import Client
from tests.workspace.conftest import mail_certificate, office  # noqa: F401
from tests.workspace.post_office import PASSWORD, filled, holders_of

ORDER = "packs"  # 60 mugs from Birch, on a day when North has 260 units


@pytest.mark.systems
def test_a_change_is_asked_answered_and_kept(tryton, office, cli, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv(SECRET, tryton.secret)

    def morning(today):
        space.set(today=str(today))
        ended = cli("morning", tryton.address, "--write", "--data", tmp_path)
        assert ended.status == 0, ended.err
        for secret in tryton.secret, PASSWORD:
            assert secret not in ended.out + ended.err and not holders_of(secret, tmp_path)
        return space.changes()[tryton.number(ORDER)]

    space, birch = Client(tmp_path / "local"), VENDORS["Birch & Söhne"]
    space.set(morning_accepts=True, morning_asks=True, notice=0)
    space.post("/limits", node="North", measure="units", values={"limit": 200})
    for vendor in "Acme", "Cedar":
        space.post("/vendors", vendor=vendor, values={"accepts_changes": "no"})
    today = date.today()
    asked = morning(today)
    assert (asked["state"], sorted(tryton.expected())) == ("asked", sorted(to_come()))

    (message,) = office.to(birch)
    space.drop({"Re: deliveries.xlsx": filled(message, **{asked["order"]: "yes"})})
    assert morning(today)["state"] == "written"
    new_day = date.fromisoformat(asked["new_due_on"])
    assert sorted(tryton.expected()) == sorted(
        (name, product, node, new_day if name == ORDER else due, units)
        for name, product, node, due, units in to_come()
    )
    assert (len(office.received), len(tryton.notes(ORDER))) == (1, 1)

    (move,) = tryton.moves(ORDER, "MUG")
    tryton.call("stock.shipment.in.receive", tryton.ship(ORDER, [move]))
    tryton.query(
        "UPDATE stock_move SET effective_date = ? WHERE id = ?", str(new_day), move
    )  # It is still ahead.
    assert (morning(new_day)["state"], len(office.received)) == ("kept", 1)
