"""Which vendors are due a message, and the record of each one.

A message is recorded before it leaves. While it is open, its changes go into no other, so none goes twice.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from sqlite3 import Row
from typing import Any

from pydantic_core import to_json

from dockprice.base.refusals import Conflict, Missing
from dockprice.workspace import changes, decisions
from dockprice.workspace.mail import addresses, template
from dockprice.workspace.mail.models import Fate, Letter, Message, MessageState, Notice, Request, Waiting
from dockprice.workspace.storage import Session

SENDING = "mail"  # the work for which senders take turns
_OPEN = "state IN ('sending', 'unknown', 'draft')"
_CUT_SHORT = "Dockprice was stopped while it was sending this."
_HELD = f"SELECT json_extract(value, '$.number') FROM messages, json_each({{}}) WHERE {_OPEN}"
_TO_ASK = f"state = 'accepted' AND number NOT IN ({_HELD.format('requests')})"
# A day that is being asked for again is not also called off.
_TO_TELL = f"""{changes.TO_TELL} AND for_vendor IS NOT NULL
    AND (lines, new_node, new_due_on) NOT IN
        (SELECT lines, new_node, new_due_on FROM changes WHERE state = 'accepted')
    AND number NOT IN ({_HELD.format("notices")})"""


def stored(session: Session, condition: str, *values: Any) -> list[Message]:
    rows = session.sql(f"SELECT * FROM messages WHERE {condition}", values)
    return [Message(**dict(row) | {n: json.loads(row[n]) for n in ("requests", "notices")}) for row in rows]


def get(session: Session, number: int) -> Message:
    for found in stored(session, "number = ?", number):
        return found
    raise Missing(f"message {number}")


def newest(session: Session, vendor: str | None, most: int, skip: int = 0) -> list[Message]:
    condition = "?1 IS NULL OR vendor = ?1 ORDER BY number DESC LIMIT ?2 OFFSET ?3"
    return _as_they_stand(session, stored(session, condition, vendor, most, skip))


def still_open(session: Session) -> list[Message]:
    """Those of which a person must say whether they went."""
    found = _as_they_stand(session, stored(session, f"{_OPEN} ORDER BY vendor, number"))
    for one in found:
        one.is_outdated = any(row["state"] not in ("accepted", "asked") for row in _asked_for(session, one))
    return [one for one in found if one.state != "sending"]


def waiting(session: Session, only: str | None = None) -> list[Waiting]:
    counts: dict[str, dict[str, int]] = defaultdict(lambda: {"requests": 0, "notices": 0})
    for part, condition in ("requests", _TO_ASK), ("notices", _TO_TELL):
        query = f"SELECT vendor, count(*) FROM changes WHERE {condition} GROUP BY +vendor"
        for vendor, amount in (
            row for row in session.sql(query) if row["vendor"] and only in (None, row["vendor"])
        ):
            counts[vendor][part] = amount
    query = """SELECT vendor, "to", why FROM messages AS own WHERE state = 'failed'
        AND number = (SELECT max(number) FROM messages WHERE vendor = own.vendor)"""
    failed = {(vendor, to): why for vendor, to, why in session.sql(query)}
    return [
        Waiting(
            vendor=vendor, to=to, **counts[vendor], fault=addresses.fault_in(to) or failed.get((vendor, to))
        )
        for vendor, to in addresses.of_vendors(session, sorted(counts)).items()
    ]


def letters(session: Session, only: str | None = None) -> list[Letter]:
    """What each vendor would be sent now."""
    found: dict[str, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    for part, condition in enumerate((_TO_ASK, _TO_TELL)):
        own = f'{condition} AND +vendor = coalesce(?, +vendor) ORDER BY due_on, "order", number'
        for row in changes.stored(session, own, only):
            found[row["vendor"]][part].append(row)
    made = []
    for vendor, to in addresses.of_vendors(session, sorted(found)).items():
        requests = [Request(**row) for row in found[vendor][0]]
        notices = [Notice(**row, text=row["for_vendor"]) for row in found[vendor][1]]
        subject, body = template.filled(session, vendor, requests, notices)
        made.append(
            Letter(vendor=vendor, to=to, subject=subject, body=body, requests=requests, notices=notices)
        )
    return made


def letter(session: Session, vendor: str) -> Letter | None:
    return next(iter(letters(session, vendor)), None)


def begin(session: Session, one: Letter, state: MessageState) -> Message:
    vendor = one.vendor
    session.identity()
    if state == "draft":
        session.record(f"saved a draft for {vendor}", vendor)
    values = state, vendor, one.to, one.subject, one.body, datetime.now(UTC).isoformat(), session.by
    parts = session.last_event(), to_json(one.requests).decode(), to_json(one.notices).decode()
    added = session.sql(
        "INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL, ?, ?, ?)", values + parts
    )
    return get(session, added.lastrowid or 0)


def end(session: Session, message: Message, state: MessageState, did: str, why: str | None = None) -> None:
    session.sql("UPDATE messages SET state = ?, why = ? WHERE number = ?", (state, why, message.number))
    session.record(did, message.vendor)
    if state == "sent":
        _has_gone(session, message)


def give_up_cut_short(session: Session) -> None:
    """For whoever has the turn to send: nobody else is sending."""
    session.sql("UPDATE messages SET state = 'unknown', why = ? WHERE state = 'sending'", (_CUT_SHORT,))


def settle(session: Session, wanted: Fate) -> None:
    """A person says whether drafts, or messages whose fate is unknown, went out."""
    for one in _as_they_stand(session, [get(session, number) for number in set(wanted.messages)]):
        if one.state not in ("draft", "unknown"):
            raise Conflict(f"The message to {one.vendor} is now marked as {one.state}. Nothing was changed.")
        did = f"said that the message to {one.vendor} was {'sent' if wanted.sent else 'not sent'}"
        end(session, one, "sent" if wanted.sent else "discarded", did)


def is_as_asked(row: Row, request: Request) -> bool:
    return row["new_due_on"] == str(request.new_due_on)


def _as_they_stand(session: Session, messages: Sequence[Message]) -> list[Message]:
    if any(one.state == "sending" for one in messages) and not session.space.is_under_way(SENDING):
        lost = {"state": "unknown", "why": _CUT_SHORT}
        return [one.model_copy(update=lost) if one.state == "sending" else one for one in messages]
    return list(messages)


def _asked_for(session: Session, message: Message) -> list[Row]:
    return changes.stored(session, changes.NUMBERED, json.dumps([one.number for one in message.requests]))


def _has_gone(session: Session, message: Message) -> None:
    """A change that was taken back while its message was open has been asked for all the same."""
    told = "UPDATE changes SET for_vendor = NULL WHERE number = ? AND for_vendor = ?"
    session.many(told, ((one.number, one.text) for one in message.notices))
    requests = {one.number: one for one in message.requests}
    rows = [row for row in _asked_for(session, message) if is_as_asked(row, requests[row["number"]])]
    if asked := [row for row in rows if row["state"] == "accepted"]:
        decisions.forget_older_messages(session, asked)
        changes.step(session, asked, "asked", decisions.RULES["ask"].did)
    for row in rows:
        if row["state"] in ("proposed", "rejected", "withdrawn") and row["earlier"] in (
            "accepted",
            "proposed",
        ):
            off = "UPDATE changes SET for_vendor = ?, for_planner = NULL WHERE number = ?"
            session.sql(off, (changes.called_off(row), row["number"]))
