"""Read the sheets that vendors send back, and record their answers."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from sqlite3 import Row
from typing import Any, NamedTuple

import polars as pl

from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.base.refusals import Conflict
from dockprice.report.wording import count, day
from dockprice.tables import ROW, Column, ReadOptions, Source, TableSpec, read_table
from dockprice.tables.dates import ORDERS, date_readings
from dockprice.tables.names import folded
from dockprice.tables.reading import read_headers
from dockprice.workspace import changes, decisions
from dockprice.workspace.mail import files, messages
from dockprice.workspace.mail.models import Message, Request
from dockprice.workspace.mail.template import one_line
from dockprice.workspace.models import Action, Decision
from dockprice.workspace.storage import Session

_HEADERS = {
    "reference": files.REFERENCE,
    "answer": files.ANSWER,
    "other_day": files.OTHER_DAY,
    "remark": files.REMARK,
    "order": files.ORDER,
    "new_day": files.NEW_DAY,
    "size": files.SIZE,
    "node": files.DOCK,
    "new_node": files.NEW_DOCK,
}
_NEEDED = ("reference", "answer", "other_day")
_SPEC = TableSpec(
    "deliveries",
    tuple(Column(n, required=n in _NEEDED, may_be_empty=True, synonyms=(h,)) for n, h in _HEADERS.items()),
)
_REFERENCE = re.compile(r"dp-([0-9a-f]{8})-(\d{1,9})-(\d{1,9})")
_WORDS: dict[Action, str] = {
    "agree": f"{files.YES}, y, ok, okay, agree, agreed, accepted, confirmed, true, ja, oui, si, sim, tak",
    "refuse": f"{files.NO}, n, refused, declined, not possible, false, nein, non, nee, nao, nie",
    "counter": f"{files.ANOTHER_DAY}, other day, another date, other date",
}
_MEANINGS = {folded(word): action for action, words in _WORDS.items() for word in words.split(",")}
_LONGEST_REMARK = 500
_YEAR = timedelta(366)


class Answer(NamedTuple):
    place: Problem  # its file and row
    message: Message
    request: Request
    action: Action
    offered_on: date | None
    remark: str

    def __str__(self) -> str:
        words = {"agree": files.YES, "refuse": files.NO}
        return day(self.offered_on) if self.offered_on else words[self.action]


class Read(NamedTuple):
    answers: list[Answer]
    warnings: list[Problem]


def is_sheet(source: Source, options: ReadOptions) -> bool:
    """One that has lost a column is one too, so that it is never taken for an export of orders."""
    with suppress(InputError):
        headers = set(map(folded, read_headers(source, _SPEC, _for_sheets(options))))
        return bool(headers & {folded(files.REFERENCE), folded(files.ANSWER)})
    return False


def read(session: Session, sheets: dict[str, Source], options: ReadOptions) -> Read:
    """The answers in these files, which are given by their names. A fault in any row refuses them all."""
    reader = _Reader(session, _for_sheets(options))
    for name, source in sheets.items():
        reader.read(name, source)
    if faults := [*reader.faults, *_contradictions(session, reader.answers)]:
        raise InputError(faults)
    return Read(reader.answers, reader.warnings)


def record(session: Session, answers: Sequence[Answer]) -> tuple[list[str], list[Problem]]:
    """What became of them, in sentences, and a warning for each that was not recorded."""
    for number in {one.message.number for one in answers}:
        if (message := messages.get(session, number)).state != "sent":
            messages.end(session, message, "sent", f"added an answer to the message to {message.vendor}")
    tallies: dict[str | None, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    warnings, before = [], session.last_event()
    for one in answers:
        try:
            outcome = _record(session, one, before)
        except (Conflict, InputError) as refusal:
            said = f"the answer “{one}” was not recorded. {str(refusal)[0].upper()}{str(refusal)[1:]}"
            warnings.append(replace(one.place, message=said, code="answer-not-recorded"))
            outcome = "not recorded"
        tallies[one.place.file][outcome] += 1
    sentences = [
        f"{file} has {count(sum(own.values()), 'answer')}: {', '.join(f'{n:,} {w}' for w, n in own.items())}."
        for file, own in tallies.items()
    ]
    return sentences or ["No answer has been filled in."], warnings


def _record(session: Session, one: Answer, before: int) -> str:
    """`before` is the last event before these answers. A later one can only be that of the same truck."""
    number = one.request.number
    (row,) = changes.stored(session, "number = ?", number)
    query = "SELECT max(event) FROM steps WHERE change = ? AND event > ? AND state NOT IN ('asked', 'gone')"
    decided = session.sql(query, (number, one.message.event)).fetchone()[0]
    outcome = {"agree": "agreed", "refuse": "refused", "counter": "with another day"}[one.action]
    if _says_the_same(row, one):
        return outcome if (decided or 0) > before else "known already"
    if decided or row["state"] != "asked" or not messages.is_as_asked(row, one.request):
        since = day(date.fromisoformat(row["since"]))
        if row["state"] in ("agreed", "written") and messages.is_as_asked(row, one.request):
            said = f"The vendor has since answered “{one}”. Check which day holds."
            changes.remark(session, row, f"found the later answer “{one}” to {{}}", said)
        raise Conflict(
            f"{decisions.as_it_is(row)}, since {since}. If the sheet is right, record it yourself."
        )
    decisions.decide(
        session, Decision(action=one.action, changes=[number], day=one.offered_on, note=one.remark)
    )
    if one.action == "agree" and one.remark:  # It may take the yes back in part.
        (row,) = changes.stored(session, "number = ?", number)
        changes.remark(session, row, "found a remark with the yes to {}", "Check the vendor's remark.")
    return outcome


def _says_the_same(row: Row, one: Answer) -> bool:
    if row["state"] in ("agreed", "written", "kept", "missed") and one.action != "refuse":
        return row["new_due_on"] == str(one.offered_on or one.request.new_due_on)
    offered = row["offered_on"] if row["state"] == "countered" else None
    return (row["state"], offered) == (
        decisions.RULES[one.action].state,
        one.offered_on and str(one.offered_on),
    )


def _contradictions(session: Session, answers: Sequence[Answer]) -> Iterator[Problem]:
    rows = changes.stored(session, changes.NUMBERED, json.dumps([one.request.number for one in answers]))
    trucks = {row["number"]: (row["shipment"] or row["number"], row["node"], row["due_on"]) for row in rows}
    seen: dict[tuple, Answer] = {}
    for one in answers:
        first = seen.setdefault((trucks[one.request.number], one.request.new_due_on), one)
        if str(first) != str(one):
            other = f"{first.place.file}, row {first.place.row}"
            said = f"says “{one}”, but {other} says “{first}” of the same delivery"
            yield replace(one.place, message=said, code="ambiguous-answer")


def _for_sheets(options: ReadOptions) -> ReadOptions:
    return ReadOptions(date_order=options.date_order, encoding=options.encoding)


class _Reader:
    def __init__(self, session: Session, options: ReadOptions) -> None:
        self._session, self._options = session, options
        self._messages: dict[int, tuple[Message, dict[int, Request]]] = {}
        self._days: dict[str, dict[str, date]] = {}
        self.answers: list[Answer] = []
        self.faults: list[Problem] = []
        self.warnings: list[Problem] = []

    def read(self, name: str, source: Source) -> None:
        try:
            table = read_table(source, _SPEC, self._options)
        except InputError as error:
            self.faults += (replace(one, file=name) for one in error.problems)
            return
        self.warnings += (replace(one, file=name) for one in table.warnings if one.code == "rows-left-out")
        texts = pl.concat([table.frame[name] for name in ("answer", "other_day", "new_day")]).drop_nulls()
        for row in date_readings(texts.unique()).to_dicts():
            self._days[row["text"]] = {order: row[order].date() for order in ORDERS if row[order]}
        for row in table.frame.to_dicts():
            place = Problem("", name, row[ROW], code="answer")
            try:
                self._read_row(place, row)
            except InputError as error:
                self.faults += (replace(one, file=name, row=place.row) for one in error.problems)
                if error.problems[0].code == "other-workspace":
                    return

    def _read_row(self, place: Problem, row: dict[str, Any]) -> None:
        is_answered = row["answer"] or row["other_day"]
        if not (is_answered or row["reference"]):
            return
        message, request = self._asked(row["reference"])
        if row["order"] and _key(row["order"]) != _key(request.order or "") and not _is_rounded(row["order"]):
            said = f"has the order {row['order']}, but its reference is that of {request.order}"
            raise _fault("reference", f"{said}; were only some columns sorted?", "ambiguous-answer")
        if (shown := self._days.get(row["new_day"])) and request.new_due_on not in shown.values():
            said = f"is not the day that was asked for, {day(request.new_due_on)}"
            raise _fault(
                "new_day", f"{said}; put that back, and any other in “{files.OTHER_DAY}”", "ambiguous-answer"
            )
        remark = one_line(" ".join([*_edits(row, request), row["remark"] or ""]))[:_LONGEST_REMARK]
        if is_answered:
            self.answers.append(Answer(place, message, request, *self._meaning(row, request), remark))
        elif remark:
            said = f"has no answer, but the remark “{remark}”"
            self.warnings.append(replace(place, message=said, code="answer-not-recorded"))

    def _asked(self, reference: str | None) -> tuple[Message, Request]:
        if found := _REFERENCE.fullmatch((reference or "").lower()):
            if found[1] != self._session.get("identity"):
                raise InputError("this sheet was sent from another workspace", code="other-workspace")
            if (number := int(found[2])) not in self._messages:
                for one in messages.stored(self._session, "number = ?", number):
                    self._messages[number] = one, {request.number: request for request in one.requests}
            if number in self._messages and int(found[3]) in (own := self._messages[number])[1]:
                return own[0], own[1][int(found[3])]
        raise _fault(
            "reference", "is not a reference that was sent, so the change is not known", "unknown-name"
        )

    def _meaning(self, row: dict[str, Any], request: Request) -> tuple[Action, date | None]:
        answer = row["answer"] or ""
        # Signs are folded away, and they can turn a word round.
        action = None if re.search(r"[^\w\s.!]", answer) else _MEANINGS.get(folded(answer))
        if answer and not (action or self._days.get(answer)):
            said = f"cannot be read: “{answer}”; make it {files.YES}, {files.NO} or {files.ANOTHER_DAY}"
            raise _fault("answer", said, "unreadable-answer")
        given = [name for name in ("other_day", *["answer"] * (not action)) if row[name]]
        days = {self._day(name, row, request) for name in given}
        if len(days) > 1 or (action == "counter" and not days):
            raise _fault("other_day", "must give the one day that is offered", "ambiguous-answer")
        if not days:
            return action or "refuse", None
        offered = days.pop()
        meant: Action = "counter"
        if offered == request.new_due_on:
            meant = "agree"
        elif (offered, request.new_node) == (request.due_on, request.node):
            meant = "refuse"
        if action in ("agree", "refuse") and (action == "agree") != (meant == "agree"):
            said = f"is “{answer}” to {day(request.new_due_on)}, but the other day is {day(offered)}"
            raise _fault("answer", f"{said}; empty one of the two", "ambiguous-answer")
        return meant, offered if meant == "counter" else None

    def _day(self, column: str, row: dict[str, Any], request: Request) -> date:
        """A spreadsheet that has rewritten the day that was asked for has shown its order of dates."""
        text, asked = row[column], request.new_due_on
        shown = [order for order, one in self._days.get(row["new_day"], {}).items() if one == asked]
        readings, chosen = self._days.get(text, {}), self._options.date_order
        for orders in (shown if len(shown) == 1 else [], [chosen], ORDERS):
            days = {one for order, one in readings.items() if order in orders and abs(one - asked) <= _YEAR}
            if days:
                break
        if len(days) > 1:
            either = " or ".join(map(day, sorted(days)))
            remedy = Remedy("date_order", choices=("day-first", "month-first"))
            raise _fault(column, f"“{text}” can be {either}", "ambiguous-answer", remedy)
        if not days:
            said = f"“{text}” is not a whole date near the delivery; write it like {asked}"
            raise _fault(column, said, "unreadable-answer")
        return days.pop()


def _edits(row: dict[str, Any], request: Request) -> Iterator[str]:
    """A vendor may put a condition by typing over what was asked, so that counts as a remark."""
    for name in "size", "node", "new_node":
        if row[name] and _key(row[name]) != _key(getattr(request, name)):
            yield f"{_HEADERS[name]} was changed to {row[name]}."


def _fault(column: str, message: str, code: str, *remedies: Remedy) -> InputError:
    return InputError(Problem(message, column=_HEADERS[column], code=code, remedies=remedies))


def _key(order: str) -> str:
    """A spreadsheet drops the zeros before a number."""
    return folded(order).lstrip("0")


def _is_rounded(order: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]+E\+\d+", order))
