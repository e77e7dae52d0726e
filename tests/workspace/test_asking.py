"""Messages to vendors, through a real mail server."""

import io
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from dockprice.workspace.mail.addresses import parsed as addresses
from tests.services.guarded_broker import certificate
from tests.workspace.client import ROUTE
from tests.workspace.post_office import (
    ACME,
    BIRCH,
    CEDAR,
    FOUR_MONDAYS,
    PASSWORD,
    holders_of,
    parsed,
    post_office,
    sheet_of,
    text_of,
)

SEND = """import pathlib, sys
from dockprice.workspace.mail.sending import send
from dockprice.workspace.storage import Workspace
send(Workspace(pathlib.Path(sys.argv[1])), "pat")"""


def states(space):
    return {order: state for order, (state, _) in space.states().items()}


def send(space, status=200, **more):
    return space.post("/messages", status, way="send", **more)


def codes(space):
    return [one["code"] for one in space.look()["warnings"]]


@pytest.mark.parametrize("scheme", ["smtp", "smtps", "smtp+plain"])
def test_each_vendor_with_an_address_gets_one_message_and_gets_it_once(
    accepted, monkeypatch, mail_certificate, scheme
):
    with post_office(monkeypatch, mail_certificate, scheme) as office, ThreadPoolExecutor() as pool:
        assert sorted(map(len, pool.map(send, [accepted] * 3))) == [0, 0, 2]
    assert [receivers for receivers, _ in office.received] == [[ACME], [BIRCH]]
    assert states(accepted) == {"A1": "asked", "A2": "asked", "B1": "asked", "=C1": "accepted"}
    (message,) = office.to(ACME)
    assert "Order A2: 12 pallets for North, from Mon 15 Feb 2027 to Fri 12 Feb 2027." in text_of(message)
    assert [(row[0], row[4]) for row in sheet_of(message).active.iter_rows(min_row=2, values_only=True)] == [
        ("A1", datetime(2027, 2, 5)),
        ("A2", datetime(2027, 2, 12)),
    ]
    assert "B1" not in text_of(message) and "Birch & Söhne" in office.to(BIRCH)[0]["Subject"]
    assert [(one["vendor"], bool(one["fault"])) for one in accepted.look("/outbox")["waiting"]] == [
        (CEDAR, True)
    ]
    assert not holders_of(PASSWORD, accepted.store.folder.path)


def test_a_vendors_text_stays_text_and_its_rules_win_over_the_export(accepted, office):
    accepted.post("/vendors", vendor=CEDAR, values={"email": "Jo <jo@cedar.example>; desk@cedar.example"})
    accepted.post("/vendors", vendor="Acme", values={"email": "new@acme.example"})
    send(accepted)
    (message,) = office.to("jo@cedar.example")
    assert sorted(one for receivers, _ in office.received for one in receivers) == [
        BIRCH,
        "desk@cedar.example",
        "jo@cedar.example",
        "new@acme.example",
    ]
    assert message["Bcc"] is None and "Bcc:_x@y.example?= {today}" in message["Subject"]
    assert f"Dear {CEDAR}," in text_of(message)
    cell = sheet_of(message).active["A2"]
    assert (cell.value, cell.data_type) == ("=C1", "s")


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ('"Doe, Jo" <jo@a.example>, b@müller.example;', ["jo@a.example", "b@xn--mller-kva.example"]),
        *(
            (text, [])
            for text in ("", "phone them", "a@b.example\r\nRCPT TO:<c@d.example>", "a@b.example, c", "a@")
        ),
    ],
)
def test_a_list_of_addresses_is_taken_whole_or_not_at_all(text, found):
    assert addresses(text) == found


def test_a_vendor_whose_lines_give_two_addresses_has_none(accepted):
    accepted.drop({"new.csv": FOUR_MONDAYS.replace(ACME, "other@else.example", 1)})
    assert {one["vendor"]: one["to"] for one in accepted.look("/outbox")["waiting"]}["Acme"] is None


def test_a_refused_address_fails_that_vendor_alone(accepted, office):
    office.refused.add(ACME)
    assert [one["state"] for one in send(accepted)] == ["failed", "sent"]
    assert (states(accepted)["A1"], states(accepted)["B1"]) == ("accepted", "asked")
    assert "550" in {one["vendor"]: one["fault"] for one in accepted.look("/outbox")["waiting"]}["Acme"]
    office.refused.clear()
    send(accepted)
    assert (len(office.to(ACME)), len(office.to(BIRCH))) == (1, 1)


@pytest.mark.parametrize(
    ("variable", "value", "status"),
    [
        ("_SECRET", "wrong-s3cret", 503),
        ("_CA_FILE", "other", 503),
        ("", "smtp://buyer:wrong-s3cret@127.0.0.1", 422),
        ("_SECRET_FILE", "wrong-s3cret", 422),
        ("_FROM", "", 422),
        ("", "", 409),
    ],
)
def test_a_fault_in_the_settings_sends_nothing_and_shows_no_secret(
    accepted, office, monkeypatch, tmp_path, variable, value, status
):
    value = str(certificate(tmp_path, value)[0]) if variable == "_CA_FILE" else value
    monkeypatch.setenv(f"DOCKPRICE_SMTP{variable}", value)
    said = str(send(accepted, status)) + accepted.text("/w/default/messages")
    assert (office.received, set(states(accepted).values())) == ([], {"accepted"})
    assert "s3cret" not in said and not holders_of("s3cret", accepted.store.folder.path)


def test_the_password_never_goes_unencrypted_unless_that_was_asked_for_on_loopback(
    accepted, monkeypatch, mail_certificate
):
    with post_office(monkeypatch, mail_certificate, "smtp+plain") as office:
        monkeypatch.setenv("DOCKPRICE_SMTP", os.environ["DOCKPRICE_SMTP"].replace("+plain", ""))
        send(accepted, 503)
    assert office.received == []
    monkeypatch.setenv("DOCKPRICE_SMTP", "smtp+plain://mail.invalid")
    assert (accepted.look("/outbox")["sender"], bool(accepted.look("/outbox")["fault"])) == (None, True)


@pytest.mark.parametrize("how", ["killed", "cut off"])
def test_a_message_whose_fate_is_unknown_waits_for_a_person(accepted, office, how):
    def once(server):
        office.after_taking = lambda _: None
        sender.kill() if how == "killed" else server.transport.abort()

    office.after_taking = once
    if how == "killed":
        with subprocess.Popen([sys.executable, "-c", SEND, accepted.store.folder.path]) as sender:
            assert sender.wait()
    else:
        send(accepted)
    (lost,) = accepted.look("/outbox")["open"]
    assert (lost["vendor"], lost["state"], codes(accepted)) == ("Acme", "unknown", ["message-unknown"])
    send(accepted)
    assert (len(office.to(ACME)), len(office.to(BIRCH)), states(accepted)["A1"]) == (1, 1, "accepted")
    accepted.post("/messages/fate", messages=[lost["number"]], sent=how == "killed")
    accepted.post("/messages/fate", 409, messages=[lost["number"]], sent=False)
    send(accepted)
    assert (len(office.to(ACME)), states(accepted)["A1"], codes(accepted)) == (
        1 + (how != "killed"),
        "asked",
        [],
    )


def test_drafts_count_as_asked_only_once_the_planner_says_so(accepted, office):
    drafts = {one["vendor"]: one["number"] for one in accepted.post("/messages", way="draft")}
    assert (send(accepted), accepted.post("/messages", way="draft"), codes(accepted)) == (
        [],
        [],
        ["message-draft"],
    )
    folder = zipfile.ZipFile(io.BytesIO(accepted.http.get(f"{ROUTE}/drafts.zip").content))
    mails = [parsed(folder.read(name)) for name in folder.namelist()]
    assert {(one["To"], one["X-Unsent"], sheet_of(one).active.max_row) for one in mails} == {
        (ACME, "1", 3),
        (BIRCH, "1", 2),
        (None, "1", 2),
    }
    accepted.decide("A2", "reject")
    assert [one["vendor"] for one in accepted.look("/outbox")["open"] if one["is_outdated"]] == ["Acme"]
    accepted.post("/messages/fate", messages=[drafts["Acme"], drafts[CEDAR]], sent=True)
    accepted.post("/messages/fate", messages=[drafts["Birch & Söhne"]], sent=False)
    assert states(accepted) == {"A1": "asked", "A2": "rejected", "B1": "accepted", "=C1": "asked"}
    send(accepted)
    assert "Order A2: 12 Feb 2027 is off, and 15 Feb 2027 stands." in text_of(office.to(ACME)[0])


def test_what_is_called_off_goes_with_the_next_message_and_the_erps_part_stays(accepted, office):
    send(accepted)
    accepted.decide("A1", "agree", "write")
    accepted.decide("A2", "counter", day="2027-02-11")
    accepted.decide("A2", "reject")
    accepted.post("/closures", node="North", first="2027-02-05")
    send(accepted)
    notice = office.to(ACME)[1]
    assert [line for line in text_of(notice).splitlines() if line.startswith("-")] == [
        "- Order A1: 5 Feb 2027 is off.",
        "- Order A2: 11 Feb 2027 does not suit, and 15 Feb 2027 stands.",
    ]
    assert "sheet" not in text_of(notice) and not list(notice.iter_attachments())
    assert [
        (one["order"], one["for_vendor"], "ERP" in one["to_tell"]) for one in accepted.look()["to_tell"]
    ] == [("A1", None, True)]
    assert send(accepted) == []


def test_the_template_is_checked_when_it_is_saved(accepted, office):
    lists = "{changes}\n\n{withdrawn}"
    for subject, body in (
        ("{vendro}", lists),
        ("{vendor.__class__}", lists),
        ("{{ 7 * 7 }}", lists),
        ("{changes}", lists),
        ("Hi", "{vendor " + lists),
        ("Hi", "{changes}"),
        ("Hi", "{changes} {withdrawn}"),
        ("Hi\nBcc: x@y.example", lists),
    ):
        accepted.call("PUT", "/template", 422, subject=subject, body=body)
    accepted.call("PUT", "/template", subject="Für {vendor}, {today}", body="Bis {first_day}:\r\n" + lists)
    send(accepted, vendor="Birch & Söhne")
    ((_, message),) = office.received
    assert (message["Subject"], text_of(message).splitlines()[0]) == (
        "Für Birch & Söhne, 1 Feb 2027",
        "Bis 19 Feb 2027:",
    )
