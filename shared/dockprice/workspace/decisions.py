"""What a planner does with changes, and the vendors' answers."""

import json
from collections.abc import Sequence
from datetime import date
from sqlite3 import Row
from typing import Any, NamedTuple

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict
from dockprice.report.wording import day
from dockprice.workspace import book, changes, validity
from dockprice.workspace.models import Action, Decision, State
from dockprice.workspace.storage import DOCKPRICE, Session

_DEALT_WITH = "UPDATE changes SET for_vendor = NULL, for_planner = NULL WHERE number = ?"


class Rule(NamedTuple):
    sources: tuple[State, ...]
    state: State
    did: str


RULES: dict[Action, Rule] = {
    "accept": Rule(("proposed",), "accepted", "accepted {}"),
    "reject": Rule(("proposed", "accepted", "countered"), "rejected", "rejected {}"),
    "reopen": Rule(("accepted", "rejected", "refused"), "proposed", "reopened {}"),
    "ask": Rule(("accepted",), "asked", "asked the vendor for {}"),
    "agree": Rule(("accepted", "asked", "countered", "refused"), "agreed", "recorded agreement to {}"),
    "refuse": Rule(("accepted", "asked", "countered", "agreed"), "refused", "recorded the refusal of {}"),
    "counter": Rule(("accepted", "asked", "countered", "agreed"), "countered", "recorded another day for {}"),
    "write": Rule(("agreed",), "written", "put {} into the ERP"),
    "withdraw": Rule(changes.VENDOR_KNOWS, "withdrawn", "withdrew {}"),
}


def decide(session: Session, wanted: Decision) -> list[int]:
    """All is done, or nothing. A shipment's orders go together. Returns the numbers of the changes."""
    rows = _chosen(session, wanted)
    if wanted.action == "told":
        return _told(session, rows)
    rule, rows = RULES[wanted.action], _with_shipments(session, rows)
    for row in (row for row in rows if row["state"] not in rule.sources or not row["is_open"]):
        raise Conflict(f"{as_it_is(row)}, so this cannot be done to it.")
    did, more = rule.did, dict[str, Any](note=wanted.note or None)
    if wanted.action == "withdraw":
        changes.withdraw(session, ((row, wanted.note or "it is no longer wanted") for row in rows))
        return [row["number"] for row in rows]
    if wanted.action == "counter":
        more["offered_on"] = _offer(session, rows, wanted.day)
        did = f"recorded that the vendor offers {day(more['offered_on'])} for {{}}"
    elif wanted.action == "agree":
        more["new_due_on"] = _agreed_days(session, rows)
    elif wanted.action == "reject":
        more["for_vendor"] = {row["number"]: _to_stay(row) for row in rows}
    elif wanted.action == "refuse":
        more["for_planner"] = {row["number"]: _not_in_erp(row) for row in rows if row["state"] == "agreed"}
    if wanted.action in ("ask", "agree", "reopen"):
        forget_older_messages(session, rows)
    changes.step(session, rows, rule.state, did + f": {wanted.note}" * bool(wanted.note), **more)
    if wanted.action == "reopen":
        _check_reopened(session, [row["number"] for row in rows])
    return [row["number"] for row in rows]


def accept_by_rule(session: Session) -> list[int]:
    """Every proposal, but for deliveries whose change a person has taken back or has yet to check."""
    proposed = changes.by_line(session, "state = 'proposed'")
    taken_back = """state = 'withdrawn' AND "by" != ? AND max(due_on, new_due_on) >= ?"""
    theirs = changes.by_line(session, f"{changes.TO_CHECK} OR {taken_back}", DOCKPRICE, str(session.today))
    unclear = set(proposed.join(theirs, on="id")["number"])
    rows = changes.stored(session, "state = 'proposed'")
    held = _with_shipments(session, [row for row in rows if row["earlier"] or row["number"] in unclear])
    numbers = {row["number"] for row in rows} - {row["number"] for row in held}
    return decide(session, Decision(action="accept", changes=sorted(numbers)))


def _chosen(session: Session, wanted: Decision) -> list[Row]:
    if wanted.changes is None and wanted.state is None:
        raise InputError("give the changes, or the state of those that are meant", code="bad-request")
    if wanted.changes is None:
        condition, values = changes.where(wanted)
        return changes.stored(session, f"{condition} AND (is_open OR ?)", *values, wanted.action == "told")
    rows = changes.stored(session, changes.NUMBERED, json.dumps(wanted.changes))
    if missing := set(wanted.changes) - {row["number"] for row in rows}:
        raise Conflict(f"Change {min(missing)} is no longer proposed. Load the page again to see what is.")
    for row in (row for row in rows if wanted.state not in (None, row["state"])):
        raise Conflict(f"{as_it_is(row)}. Nothing was changed.")
    return rows


def as_it_is(row: Row) -> str:
    what = changes.named([row])
    return f"{what[0].upper()}{what[1:]} is now {row['state']}" + f", by {row['by']}" * bool(row["by"])


def _with_shipments(session: Session, rows: list[Row]) -> list[Row]:
    def truck(row: Row) -> tuple:
        return row["shipment"], row["node"], row["due_on"], row["state"]

    trucks, numbers = {truck(row) for row in rows if row["shipment"]}, {row["number"] for row in rows}
    others = changes.stored(session, "is_open AND shipment IS NOT NULL") if trucks else ()
    return rows + [row for row in others if truck(row) in trucks and row["number"] not in numbers]


def _offer(session: Session, rows: Sequence[Row], offered: date | None) -> date:
    if offered is None or offered < session.today:
        raise InputError("give the day that the vendor offers, today or later", code="bad-request")
    for row in rows:
        if offered.isoformat() == row["new_due_on"]:
            raise InputError(f"{day(offered)} is the day that was asked for: they agreed", code="bad-request")
        if offered.isoformat() == row["due_on"] and row["node"] == row["new_node"]:
            raise InputError(f"{day(offered)} is the day that it had: they refused", code="bad-request")
    return offered


def _agreed_days(session: Session, rows: Sequence[Row]) -> dict[int, str]:
    days = {row["number"]: row["offered_on" if row["state"] == "countered" else "new_due_on"] for row in rows}
    then = [dict(row) | {"state": "agreed", "new_due_on": days[row["number"]]} for row in rows]
    passed = [
        (at, "its day has passed") for at, one in enumerate(then) if one["new_due_on"] < str(session.today)
    ]
    unchecked = any(row["state"] in changes.STAYING for row in rows)
    for at, why in [
        *passed,
        *([*validity.obstacles(session, then), *_moved(session, rows)] if unchecked else ()),
    ]:
        raise Conflict(f"No agreement to {changes.named([rows[at]])} can be recorded: {why}.")
    return days


def _moved(session: Session, rows: Sequence[Row]) -> list[tuple[int, str]]:
    """Those whose lines are neither where they were, nor where they were asked to go."""
    wanted = [one for row in rows for one in json.loads(row["lines"])]
    lines = book.lines(session).filter(book.IS_OPEN)
    lines = lines.filter(lines["id"].is_in(wanted)).select("id", "node", "due_on")
    places = {one: (node, str(due)) for one, node, due in lines.rows()}
    found = [{places[one] for one in json.loads(row["lines"]) if one in places} for row in rows]
    return [
        (at, "the latest export has it on another day, or not at all")
        for at, (row, own) in enumerate(zip(rows, found, strict=True))
        if not own or own - {(row["node"], row["due_on"]), (row["new_node"], row["new_due_on"])}
    ]


def _check_reopened(session: Session, numbers: list[int]) -> None:
    rows = changes.stored(session, changes.NUMBERED, json.dumps(numbers))
    reasons = dict([*validity.obstacles(session, rows), *_moved(session, rows)])
    changes.withdraw(session, ((rows[at], why) for at, why in reasons.items()), DOCKPRICE)


def _to_stay(row: Row) -> str | None:
    if row["state"] != "countered":
        return row["for_vendor"]
    offered, old = (day(date.fromisoformat(row[name])) for name in ("offered_on", "due_on"))
    return f"{offered} does not suit, and {old} stands"


def _not_in_erp(row: Row) -> str:
    return f"If the ERP was given {day(date.fromisoformat(row['new_due_on']))}, set it back."


def forget_older_messages(session: Session, rows: Sequence[Row]) -> None:
    """A new request about the same lines says all that the vendor needs to know."""
    ids = [one for row in rows for one in json.loads(row["lines"])]
    same = "EXISTS (SELECT 1 FROM json_each(lines) WHERE value IN (SELECT value FROM json_each(?)))"
    waiting = changes.stored(session, f"{changes.TO_TELL} AND {same}", json.dumps(ids))
    session.many(_DEALT_WITH, ((row["number"],) for row in waiting))


def _told(session: Session, rows: Sequence[Row]) -> list[int]:
    if rows := [row for row in rows if row["to_tell"]]:
        event = session.record(f"dealt with what was left of {changes.named(rows)}")
        session.many(_DEALT_WITH, ((row["number"],) for row in rows))
        session.many(
            "INSERT INTO steps VALUES (?, ?, ?)", ((row["number"], event, row["state"]) for row in rows)
        )
    return [row["number"] for row in rows]
