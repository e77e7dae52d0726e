"""From proposed to kept or missed. `tests/web/made_up.py` works the schedules out."""

import pytest

from dockprice.web.work import frozen
from tests.exports.test_updates import ODOO, TEN_UNITS
from tests.web.made_up import CEDAR, LIMITS, ORDERS

A1 = "A1,Acme,North,2027-02-08,12,no\n"


def with_a1(row):
    return {"tomorrow (3).csv": ORDERS.replace(A1, row)}


def came(day, due="2027-02-05"):
    return {"receipts.csv": f"order,vendor,node,due_on,received_on,pallets\nA1,Acme,North,{due},{day},12\n"}


def test_only_an_agreed_change_is_in_the_file_for_the_erp(space):
    for action in "accept", "ask":
        space.decide("A1", action)
        assert space.update() == {}
    assert [one["vendor"] for one in space.look()["unanswered"]] == ["Acme"]
    space.decide("A1", "agree")
    assert space.update() == {"A1": "2027-02-05"}
    assert space.table("/agreed.csv")["order", "new_due_on"].rows() == [("A1", "2027-02-05")]
    assert space.look()["unanswered"] == []


@pytest.mark.parametrize(("day", "state"), [("2027-02-05", "kept"), ("2027-02-08", "missed")])
def test_exports_show_that_the_date_was_changed_and_then_that_the_order_came(space, day, state):
    space.decide("A1", "accept", "agree")
    space.drop(with_a1(A1.replace("02-08", "02-05")))
    assert (space.states(), space.update()) == ({"A1": ("written", "02-05")}, {})
    space.set(today="2027-02-09")
    space.drop(with_a1(""))
    assert space.states()["A1"][0] == "gone"
    space.drop(came(day), asks=True)
    change = space.changes()["A1"]
    assert (change["state"], change["came_on"]) == (state, day)
    steps = [one["state"] for one in space.look(f"/changes/{change['number']}/history")]
    assert steps == ["accepted", "agreed", "written", "gone", state]


def test_an_order_that_is_given_a_later_day_after_it_did_not_come_has_missed(space):
    space.decide("A1", "accept", "agree")
    space.set(today="2027-02-08")
    space.drop(with_a1(A1.replace("02-08", "02-17")))
    assert (space.states()["A1"][0], space.look()["saving"]) == ("missed", None)
    assert "A1" in space.text("/w/default/changes?state=missed")


def test_a_small_part_that_comes_early_does_not_end_the_change(space):
    space.decide("A1", "accept", "agree")
    space.set(today="2027-02-03")
    first = came("2027-02-02")["receipts.csv"].replace(",12", ",2")
    space.drop(with_a1(A1.replace(",12,", ",10,")) | {"receipts.csv": first}, asks=True)
    assert space.update() == {"A1": "2027-02-05"}
    space.set(today="2027-02-06")
    space.drop(with_a1("") | {"receipts.csv": came("2027-02-05")["receipts.csv"].replace(",12", ",10")})
    assert space.states()["A1"][0] == "kept"


def test_an_agreed_date_holds_though_the_erp_lacks_it_and_there_is_room_again(space):
    space.decide("A1", "accept", "agree")
    space.drop({"new.csv": ORDERS.replace("08,9,", "08,1,")})
    assert space.states() == {"A1": ("agreed", "02-05")}
    load = {one["date"]: one["load_before"] for one in space.look("/load")}
    assert (load["2027-02-05"], load["2027-02-08"]) == (12, 1 + 4 + 7)


@pytest.mark.parametrize("actions", [("reject",), ("accept", "ask", "refuse")])
def test_a_no_holds_through_a_corrected_name_and_an_export_that_lacks_the_order(space, actions):
    space.decide("A1", *actions)
    state = space.states()["A1"][0]
    for row in A1.replace("Acme", "ACME Ltd"), "", A1.replace("Acme", "ACME Ltd").replace(",12,", ",13,"):
        space.drop(with_a1(row))
        assert space.states()["A1"][0] == state
    assert space.changes()["A1"]["vendor"] == "ACME Ltd"
    assert set(space.changes(state="proposed")) == {"B2", "C1"}


def test_an_agreement_comes_back_with_its_order(space):
    space.decide("A1", "accept", "agree")
    space.drop(with_a1(""))
    assert (space.states()["A1"][0], space.update()) == ("gone", {})
    space.drop(with_a1(A1.replace(",12,", ",11,")))
    assert (space.states()["A1"][0], space.update()) == ("agreed", {"A1": "2027-02-05"})


def test_a_counter_offer_moves_nothing_until_it_is_taken(space):
    space.decide("A1", "accept", "ask")
    space.decide("A1", "counter", day="2027-02-06")  # a Saturday
    space.decide("A1", "agree", status=409)
    space.decide("A1", "counter", day="2027-02-04")
    assert (space.look()["counts"]["countered"], space.update()) == (1, {})
    space.decide("A1", "agree")
    assert space.update() == {"A1": "2027-02-04"}


def test_a_third_date_in_the_erp_withdraws_the_change_and_says_whom_to_ask(space):
    space.decide("A1", "accept", "agree")
    space.drop(with_a1(A1.replace("02-08", "02-15")))
    (change,) = space.look()["to_tell"]
    assert (change["state"], "15 Feb" in change["note"], "Acme" in change["to_tell"]) == (
        "withdrawn",
        True,
        True,
    )
    space.decide("A1", "told")
    assert space.look()["to_tell"] == []


def test_a_change_that_the_erp_turns_out_to_lack_is_in_the_file_again(space):
    space.decide("A1", "accept", "agree", "write")
    assert space.update() == {}
    space.drop({"new.csv": ORDERS + "D1,Acme,North,2027-02-22,1,no\n"})
    assert space.update() == {"A1": "2027-02-05"}


@pytest.mark.parametrize("how", ["page", "file", "limit", "vendor"])
def test_closing_its_day_withdraws_a_change_by_name(space, how):
    space.decide("A1", "accept", "agree")
    if how == "file":
        space.drop({"holidays.csv": "node,from,to\nNorth,2027-02-05,2027-02-05\n"})
    elif how == "limit":
        space.post("/limits", node="North", measure="pallets", date="2027-02-05", values={"limit": 0})
    else:
        who = {"node": "North"} if how == "page" else {"vendor": "Acme"}
        assert [one["order"] for one in space.post("/closures", first="2027-02-05", **who)["withdrawn"]] == [
            "A1"
        ]
    assert [(one["order"], one["state"]) for one in space.look()["to_tell"]] == [("A1", "withdrawn")]
    assert space.update() == {}
    space.schedule()
    assert space.states() == {"A1": ("proposed", "02-04")}
    space.decide("A1", "accept", "ask")
    assert space.look()["to_tell"] == []


def test_an_order_that_must_leave_its_written_day_keeps_its_first_window(space):
    space.set(early=3, notice=0)
    space.decide("A1", "accept", "agree")
    space.drop(
        {
            "new.csv": ORDERS.replace(A1, A1.replace("02-08", "02-05"))
            .replace("08,9,", "01,9,")
            .replace("08,7,", "02,7,")
        }
    )
    space.post("/closures", node="North", first="2027-02-05")
    space.schedule()
    assert space.states()["A1"] == ("proposed", "02-08")  # Not to the 4th, which is four days before the 8th.


def test_as_days_pass_nothing_moves_into_the_past(space):
    space.decide("A1", "accept", "ask")
    assert [one["order"] for one in space.set(today="2027-02-06")["withdrawn"]] == ["A1"]
    space.schedule()
    assert space.changes(state="proposed") == {}


def test_a_vendor_may_be_left_as_it_is_under_any_name(space):
    space.post("/vendors", vendor="Acme", values={"accepts_changes": "no"})
    assert space.changes() == {}
    space.drop(with_a1(A1.replace("Acme", "Acme Foods")))
    assert set(space.changes()) == {"B2", "C1"}


def test_a_decision_that_was_made_on_an_old_page_changes_nothing(space):
    space.decide("A1", "reject")
    space.schedule()
    numbers = [space.changes()[order]["number"] for order in ("B2", "C1")]
    space.decide("C1", "reject")
    space.post("/decisions", 409, action="accept", changes=numbers, state="proposed")
    assert space.post("/decisions", action="accept", state="proposed", vendor=CEDAR) == []
    assert space.post("/decisions", action="accept", state="proposed", up_to=min(numbers) - 1) == []
    assert (space.states()["B2"][0], space.states()["C1"][0]) == ("proposed", "rejected")


def test_a_rejection_holds_against_a_schedule_that_was_already_running(space, monkeypatch):
    recount = frozen.saving.recount
    monkeypatch.setattr(frozen.saving, "recount", lambda one: (space.decide("A1", "reject"), recount(one)))
    space.schedule()
    assert (space.states(), space.look()["is_current"]) == ({"A1": ("rejected", "02-05")}, False)


def test_a_shipments_orders_are_decided_together(empty):
    orders = "order,vendor,node,due_on,pallets,shipment,locked\n" + "".join(
        f"{order},{order},North,2027-02-08,{size},{truck},{locked}\n"
        for order, size, truck, locked in (("A", 6, "T1", "no"), ("B", 6, "T1", "no"), ("C", 18, "T2", "yes"))
    )
    empty.drop(
        {"orders.csv": orders, "limits.csv": "node,measure,per,limit\nNorth,pallets,day,20\n"}, asks=True
    )
    assert {one["order"] for one in empty.decide("A", "reject")} == {"A", "B"}


def test_a_runs_own_routes_cannot_get_round_the_workspace(space):
    run = space.look()["scheduled"]["run"]
    assert space.http.get(f"/api/runs/{run}/files/erp/update.csv").status_code == 404
    decided = space.http.post(f"/api/runs/{run}/decisions", json={"decision": "accepted", "rest": True})
    assert decided.status_code == 409
    what_if = space.again({"id": run}, limits=[{"row": 0, "date": "2027-02-05", "limit": 0}])
    assert space.get(f"/runs/{what_if['id']}/changes")["changes"][0]["new_due_on"] == "2027-02-04"
    assert space.states() == {"A1": ("proposed", "02-05")}


@pytest.mark.parametrize(
    ("day", "over", "money"),
    [
        ("2027-02-05", [12, 0], 12 * 10 - 3),
        ("2027-02-08", [12, 12], -3),  # It came on its old day.
        ("2027-02-04", [0, 0], -3),  # A day early, it would have come on the Friday, when there was room.
    ],
)
def test_the_saving_is_counted_from_what_came_on_the_limits_of_the_time(space, day, over, money):
    usual = {"node": "North", "measure": "pallets"}
    space.post("/limits", **usual, values={"over_cost": 10})
    space.set(change_cost=3)
    space.decide("A1", "accept", "ask", "agree")
    space.set(today="2027-02-09")
    space.post("/limits", **usual, values={"limit": 50})
    others = came(day)["receipts.csv"] + "B,Birch,North,2027-02-08,2027-02-08,20\n"
    space.drop(
        {"receipts.csv": others, "orders.csv": ORDERS.splitlines()[0] + "\nC2,C,North,2027-02-10,26,no\n"},
        asks=True,
    )
    saving = space.look()["saving"]
    assert (saving["changes"], saving["over"], saving["money"]) == (1, {"pallets": over}, money)


def test_an_agreed_change_to_an_odoo_line_has_the_file_of_its_moves_too(empty):
    empty.drop(
        {"lines.csv": ODOO.format("External ID").replace("01-06", "02-10"), "limits.csv": TEN_UNITS}, None
    )
    empty.decide("P1", "accept", "ask", "agree")
    assert empty.table("/erp/update_moves.csv").rows() == [("rest", empty.update()["11"])]


def test_a_day_that_the_erp_had_for_a_while_is_not_thereby_agreed(space):
    space.drop(with_a1(A1.replace("02-08", "02-05")))
    space.drop({"again.csv": ORDERS + "\n"})
    assert (space.update(), [one["state"] for one in space.look()["to_tell"]]) == ({}, ["withdrawn"])


def test_a_line_that_joins_an_agreed_delivery_is_shown_to_the_planner(space):
    space.decide("A1", "accept", "agree")
    space.drop(with_a1(A1 + A1.replace(",12,", ",3,")))
    assert [(one["state"], one["size"]) for one in space.look()["to_tell"]] == [("agreed", "15 pallets")]


def test_an_agreed_day_that_passes_is_missed_until_a_late_receipt_says_otherwise(space):
    space.decide("A1", "accept", "agree")
    space.set(today="2027-02-06")
    space.drop({"new.csv": ORDERS + "\n"})
    assert space.states()["A1"][0] == "missed"
    space.drop(with_a1("") | came("2027-02-05"), asks=True)
    assert space.states()["A1"][0] == "kept"


def test_no_more_is_counted_as_moved_than_was(space):
    space.decide("A1", "accept", "agree")
    space.set(today="2027-02-09")
    rows = (
        came("2027-02-05")["receipts.csv"].replace(",12", ",15") + "B,Birch,North,2027-02-08,2027-02-08,20\n"
    )
    space.drop(with_a1("") | {"receipts.csv": rows}, asks=True)
    assert space.look()["saving"]["over"] == {"pallets": [12, 0]}


@pytest.mark.parametrize(
    ("vendor", "state", "flagged"),
    [("Birch", "withdrawn", 1), ("Zed", "agreed", 1), ("ACME Ltd", "agreed", 0)],
)
def test_one_vendors_yes_does_not_pass_unseen_to_another(space, vendor, state, flagged):
    space.decide("A1", "accept", "agree")
    space.drop(with_a1(A1.replace("Acme", vendor)))
    first = min(space.look("/changes"), key=lambda one: one["number"])
    assert (first["state"], space.look()["to_tell_count"]) == (state, flagged)


def test_an_agreement_follows_a_draft_that_gets_its_number(empty):
    head, other = "order,line,vendor,node,due_on,pallets,status\n", "B,8,Birch,North,2027-02-08,20,Shipped\n"
    empty.drop(
        {"a.csv": f"{head}Draft 4,7,Acme,North,2027-02-08,12,Draft\n{other}", "limits.csv": LIMITS}, asks=True
    )
    empty.decide("Draft 4", "accept", "agree")
    empty.drop({"b.csv": f"{head}13,7,Acme,North,2027-02-08,12,Open\n{other}"}, asks=None)
    assert empty.states() == {"13": ("agreed", "02-05")}


def test_a_row_that_has_lost_its_dock_and_day_withdraws_its_change(space):
    space.decide("A1", "accept", "ask")
    space.drop(with_a1("A1,,,,,\n"), asks=None)
    assert space.states()["A1"][0] == "withdrawn"


@pytest.mark.parametrize(
    ("cells", "size", "flagged"),
    [
        ("3,no", "3 pallets", 0),
        ("13,no", "13 pallets", 0),
        ("19,no", "19 pallets", 1),
        ("12,yes", "12 pallets", 1),
    ],
)
def test_an_asked_change_follows_its_size_and_is_flagged_once_if_it_grows_or_is_locked(
    space, cells, size, flagged
):
    space.decide("A1", "accept", "ask")
    space.drop(with_a1(A1.replace("12,no", cells)))
    assert (space.changes()["A1"]["size"], space.look()["to_tell_count"]) == (size, flagged)
    if flagged:
        space.decide("A1", "told")
        space.drop(with_a1(A1.replace("12,no", cells) + "\n"))
        assert space.look()["to_tell_count"] == 0
