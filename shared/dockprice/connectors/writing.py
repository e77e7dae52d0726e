"""Move one delivery, or move it back. It moves whole or not at all."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Literal, NamedTuple

from dockprice.connectors.checks import Fresh
from dockprice.connectors.interface import ByHand, Erp, ErpError
from dockprice.connectors.journal import Change, Journal
from dockprice.connectors.moves import Move
from dockprice.connectors.rows import Records

Kind = Literal["unchanged", "would write", "written", "already so", "skipped", "by hand", "failed"]
CUT_OFF = ("erp-unreachable", "erp-timeout", "erp-login")  # No further call is worth trying.


class Outcome(NamedTuple):
    outcome: Kind
    code: str = ""  # for programs, since the words of `why` may change
    why: str = ""
    half_moved: bool = False  # or perhaps so

    def by_half(self, how: str) -> "Outcome":
        return self._replace(why="; ".join(filter(None, (self.why, how))), half_moved=True)


class Writer:
    """With no journal, it is a dry run. It raises `ErpError` only before it has written anything."""

    def __init__(self, erp: Erp, journal: Journal | None, system: str) -> None:
        self._erp, self._journal, self._system = erp, journal, system

    def push(self, moves: list[Move], listed: Mapping[str, Move], today: date) -> Outcome:
        """`listed` has all the rows of the push by key, with those that ask for no change."""
        fresh = self._read(moves)
        try:
            if held := _changed(fresh, moves) or _outdated(fresh, moves, listed, today):
                return _held_back(held, fresh, moves)
            values = self._values(fresh, moves)
        except ByHand as reason:
            return _held_back(Outcome("by hand", "by-hand", str(reason)), fresh, moves)
        end = self._move(fresh, moves, values)
        if end.outcome in ("would write", "written") and (staying := fresh.left_behind(moves, listed)):
            return end.by_half(f"{staying} of the delivery's lines were not asked to move, and stay")
        return end

    def undo(self, change: Change) -> Outcome:
        moves = [move._replace(old=move.new, new=move.old) for move in change.moves]
        fresh = self._read(moves)
        if held := _changed(fresh, moves) or _overwritten(fresh, change):
            return _held_back(held, fresh, moves)
        try:
            values = fresh.merged({move.key: change.before for move in moves})
        except ByHand as reason:
            return _held_back(Outcome("by hand", "by-hand", str(reason)), fresh, moves)
        end = Outcome("already so")
        if fresh.lacking(values) or change.state == "undoing":
            if not self._journal:
                return Outcome("would write")
            self._journal.record(change, "undoing")
            end = self._write(fresh, moves, values, f"Dockprice undid its change {change.id}, and moved")
        if self._journal and not end.code:
            self._journal.record(change, "undone")
        return end

    def _read(self, moves: list[Move]) -> Fresh:
        return Fresh(self._erp.look_up([move.key for move in moves]))

    def _values(self, fresh: Fresh, moves: list[Move]) -> Records:
        wanted = {}
        for move in moves:
            line = fresh.lines[move.key]
            if move.new.day is None:
                raise ByHand("it has no date")
            if line.status == "locked" and fresh.place(move.key) != move.new:
                raise ByHand("its order is locked")
            wanted[move.key] = self._erp.moved(line, move.new.node, move.new.day)
        return fresh.merged(wanted)

    def _move(self, fresh: Fresh, moves: list[Move], values: Records) -> Outcome:
        begun = self._journal and self._journal.unfinished(moves)
        if not begun and not fresh.lacking(values):
            return Outcome("already so")
        if not self._journal:
            return Outcome("would write")
        change = begun or Change(system=self._system, moves=moves, before=fresh.current(values), after=values)
        self._journal.record(change, "begun")
        end = self._write(fresh, moves, values, f"Dockprice change {change.id} moved")
        if not end.code:
            self._journal.record(change, "written")
        elif end.code != "no-note" and not (end.half_moved or begun):
            self._journal.record(change, "undone")
        return end

    def _write(self, fresh: Fresh, moves: list[Move], values: Records, heading: str) -> Outcome:
        """Write, read back, and leave a note."""
        lacking = fresh.lacking(values)
        try:
            if lacking:
                self._erp.write(lacking, [fresh.lines[move.key] for move in moves])
            after = self._read(moves)
        except ErpError as error:
            return self._put_back(fresh, moves, values, error)
        if changed := _changed(after, moves):
            why = f"someone edited it while it was written: {changed.why}"
            return Outcome("failed", "erp-stale", why).by_half("check its dates in the ERP")
        if after.lacking(values) or _waiting(after, moves):
            ignored = ErpError("erp-refused", "the ERP accepted the change, but the receipt did not move")
            return self._put_back(fresh, moves, values, ignored)
        kind: Kind = "written" if lacking else "already so"
        try:
            self._leave_notes(after, moves, heading)
        except ErpError as error:
            return Outcome(kind, "no-note", f"no note could be left on the order: {error}")
        return Outcome(kind)

    def _put_back(self, before: Fresh, moves: list[Move], values: Records, error: ErpError) -> Outcome:
        """After a refusal, take back the part that was written. A write that timed out may yet happen."""
        stale = error.code == "erp-stale"
        if error.code not in CUT_OFF:
            with suppress(ErpError):
                now = self._read(moves)
                if not (stale and not now.lacking(values)):  # Or someone else has just made the same move.
                    if written := now.lacking(before.current(now.holding(values))):
                        self._erp.write(written, [now.lines[m.key] for m in moves if m.key in now.lines])
                    end = Outcome("skipped" if stale else "failed", error.code, str(error))
                    return _held_back(end, before, moves)
        advice = "the delivery may be half moved, so run this again"
        return Outcome("failed", error.code, str(error)).by_half(advice)

    def _leave_notes(self, fresh: Fresh, moves: list[Move], heading: str) -> None:
        orders: dict[str, dict[str, list[str]]] = {}
        for move in sorted(moves, key=lambda move: move.key):
            orders.setdefault(move.order, {}).setdefault(f"from {move.old} to {move.new}", []).append(
                move.key
            )
        for ways in orders.values():
            lines = {way: [fresh.lines[key] for key in keys] for way, keys in ways.items()}
            parts = (f"{', '.join(line.product for line in own)} {way}" for way, own in lines.items())
            self._erp.note(next(iter(lines.values()))[0], f"{heading} {'; '.join(parts)}.")


def _waiting(fresh: Fresh, moves: list[Move]) -> int:
    return sum(fresh.place(move.key) != move.new for move in moves)


def _changed(fresh: Fresh, moves: list[Move]) -> Outcome | None:
    for move in moves:
        if change := fresh.change_in(move):
            return Outcome("skipped", "line-changed", f"line {move.line} of order {move.order} {change}")
    return None


def _outdated(fresh: Fresh, moves: list[Move], listed: Mapping[str, Move], today: date) -> Outcome | None:
    waiting = _waiting(fresh, moves)
    if waiting and any((move.new.day or today) < today for move in moves):
        return Outcome("skipped", "day-passed", "its new day has passed")
    if waiting == len(moves) and any(fresh.has_grown(move, listed) for move in moves):
        return Outcome("skipped", "line-added", "a line has been added to the delivery since the pull")
    return None


def _overwritten(fresh: Fresh, change: Change) -> Outcome | None:
    """Such as the time of day, which the line's day does not show."""
    unlike_before, unlike_after = fresh.lacking(change.before), fresh.lacking(change.after)
    if any(own.keys() & unlike_after.get(record, {}) for record, own in unlike_before.items()):
        return Outcome("skipped", "line-changed", "its date has been edited since the push")
    return None


def _held_back(end: Outcome, fresh: Fresh, moves: list[Move]) -> Outcome:
    """An earlier run, or a person, may have moved a part of it."""
    there = len(moves) - _waiting(fresh, moves)
    return end.by_half(f"{there} of its {len(moves)} lines have moved") if 0 < there < len(moves) else end
