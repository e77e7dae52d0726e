"""What waits for a person, and the one message that tells the planner of it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from dockprice.base.problems import InputError
from dockprice.exports.account import examples
from dockprice.report.wording import count, day
from dockprice.workspace import changes, proposals
from dockprice.workspace.mail import addresses, files, messages, smtp
from dockprice.workspace.mail.template import one_line
from dockprice.workspace.overview import overview
from dockprice.workspace.storage import Session, Workspace

_SOON = timedelta(3)  # so that a Friday's message covers Monday
_WEEK = timedelta(7)
_LISTED = 20
_CAN_WAIT = ("stale-order", "no-limit", "limit-guessed")  # They may stand for months.
_BY_STATE = {
    "proposed": "To decide: {}.",
    "countered": "Another day is offered for {}.",
    "agreed": "Agreed, and not yet in the ERP: {}.",
}


class Need(NamedTuple):
    text: str
    things: Sequence[object] = ()  # what it is about, where the text changes as a person works through them

    @property
    def keys(self) -> set[str]:
        return set(map(str, self.things or [self.text]))


def needs(session: Session) -> Iterator[Need]:
    now = overview(session)
    for one in (one for one in now.warnings if one.code not in _CAN_WAIT):
        yield Need(one.message, [] if one.code.endswith("-failed") else [one.code])
    if nameless := changes.stored(session, "state = 'accepted' AND vendor IS NULL"):
        yield Need(f"No vendor is named for {changes.named(nameless)}, so nobody can be asked.")
    for state, text in _BY_STATE.items():
        if rows := changes.stored(session, "state = ? AND new_due_on >= ?", state, str(now.today)):
            yield Need(text.format(changes.named(rows)), [(state, row["number"]) for row in rows])
    waiting = messages.waiting(session)
    if ready := [one.vendor for one in waiting if not one.fault]:
        yield Need(f"A message is waiting to go to {examples(ready)}.", [("ready", name) for name in ready])
    yield from (Need(f"{one.vendor} has not been told. {one.fault}") for one in waiting if one.fault)
    for row in changes.stored(session, changes.TO_CHECK):
        yield Need(f"{row['order'] or row['vendor']}: {row['note'] or ''} {row['for_planner']}")
    for late in (one for one in now.unanswered if one.first_day <= now.today + _SOON):
        yield Need(f"{late.vendor or 'A vendor'} has not answered, and {day(late.first_day)} is near.")
    if now.disagreements:
        said = f"A file differs from what was typed in {count(len(now.disagreements), 'place')}."
        yield Need(said, [("differs", one.number) for one in now.disagreements])
    for vendor, order, node, due in now.scheduled.on_closed_days if now.scheduled else ():
        yield Need(f"{order or vendor} cannot be moved off {day(due)}, when {node} is closed.")
    likely = pl.coalesce(pl.col("chance_after") >= 0.5, pl.col("over_after") > 0)
    over = proposals.load(session).filter(likely, pl.col("date").is_between(now.today, now.today + _WEEK))
    for node, on in over.select("node", "date").unique().sort("date", "node").rows():
        yield Need(f"{node} stays over its limit on {day(on)}, even with the changes.")


def tell_planner(space: Workspace, found: Sequence[Need], to: str, is_alert: bool) -> bool:
    """Only if something has not been told today. That is recorded first, so a kill cannot repeat it."""
    if not (receivers := addresses.parsed(to)):
        raise InputError("the planner's address is not an email address", code="bad-option")
    if not (postbox := smtp.from_environment()):
        raise InputError(f"{smtp.SERVER} names no mail server", code="missing-setting")
    with space.writing() as session:
        days = [str(session.today), str(date.today())]  # The workspace's calendar may be stopped.
        before = session.get("planner-told", {})
        told = set(before["keys"] if before.get("days") == days else ())
        if not (new := {key for one in found for key in one.keys} - told):
            return False
        session.put("planner-told", {"days": days, "keys": sorted(told | new)})
    lines = [f"- {one_line(one.text)}" for one in found[:_LISTED]]
    lines += [f"The pages have {len(found) - _LISTED:,} more."] * (len(found) > _LISTED)
    subject = (
        "the morning's run went wrong" if is_alert else f"{count(len(found), 'thing')} for you to see to"
    )
    body = "\n".join([f"In the workspace {space.name}, on {day(session.today)}:", "", *lines, ""])
    mail = files.mail(postbox.sender, receivers, f"Dockprice: {subject}", body)
    mail["Auto-Submitted"] = "auto-generated"
    try:
        with closing(postbox):
            postbox.send(mail, receivers)
    except smtp.NotSent:
        with space.writing() as session:
            session.put("planner-told", before)
        raise
    return True
