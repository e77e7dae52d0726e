"""Write moves to an ERP, or take them back. A delivery moves whole or not at all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, cast

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.connectors.address import Access, Address
from dockprice.connectors.checks import Fresh
from dockprice.connectors.interface import ByHand, Erp, ErpError
from dockprice.connectors.journal import Change, Journal
from dockprice.connectors.moves import Move, deliveries, read_moves
from dockprice.connectors.opening import connect, refuse_read_only
from dockprice.connectors.rows import Records

Kind = Literal["unchanged", "would write", "written", "already so", "skipped", "by hand", "failed"]
NOT_DONE: tuple[Kind, ...] = ("skipped", "by hand", "failed")
_NO_ANSWER = ("erp-unreachable", "erp-timeout")
_ENDS_THE_RUN = (*_NO_ANSWER, "erp-login")
_HALF_MOVED = "the delivery may be half moved; run this again to finish it"


class Outcome(NamedTuple):
    outcome: Kind
    code: str = ""  # for programs, since the words of `why` may change
    why: str = ""


def push(
    address: str,
    moves: pl.DataFrame,
    write: bool = False,
    *,
    journal: Path | str | None = None,
    today: date | None = None,
    access: Access | None = None,
    progress: Progress = no_progress,
) -> pl.DataFrame:
    """`moves` are rows of a pulled orders.csv, as text or typed, with `new_node` and `new_due_on`.

    It returns them with `outcome`, `code` and `why`. A row that asks for no change is `unchanged`. To write,
    it needs a `journal`, which may be that of earlier pushes. Nothing moves to before `today`. A fault of
    the ERP is an outcome and is not raised.
    """
    refuse_read_only(place := Address.parse(address))
    rows = read_moves(moves, place.system)
    if write and journal is None:
        raise ValueError("a push that writes needs a journal")
    log = Journal(Path(journal), place.system) if write and journal else None
    listed, groups = {move.key: move for move in rows}, deliveries(rows)
    with _writable(place, access) as erp:
        writer = _Writer(erp, log, place.system)
        steps = [partial(writer.push, group, listed, today or date.today()) for group in groups]
        ends = {
            move.key: end
            for group, end in zip(groups, _in_turn(steps, progress), strict=True)
            for move in group
        }
    return moves.with_columns(_frame([ends.get(move.key, Outcome("unchanged")) for move in rows]))


def undo(
    address: str,
    journal: Path | str,
    write: bool = False,
    *,
    access: Access | None = None,
    progress: Progress = no_progress,
) -> pl.DataFrame:
    """Takes back all in the journal that has not been taken back, the latest first.

    It returns a row for each line, as `push` does. `new_node` and `new_due_on` are where it goes back to.
    """
    refuse_read_only(place := Address.parse(address))
    if not Path(journal).is_file():
        raise InputError(Problem("is not there, so nothing can be undone", str(journal), code="no-journal"))
    log = Journal(Path(journal), place.system)
    changes = [change for change in reversed(log.changes.values()) if change.state != "undone"]
    with _writable(place, access) as erp:
        writer = _Writer(erp, log if write else None, place.system)
        ends = list(_in_turn([partial(writer.undo, change) for change in changes], progress))
    rows = [(m.order, m.line, m.key, *m.new, *m.old) for change in changes for m in change.moves]
    names = "order", "line", "erp_key", "node", "due_on", "new_node", "new_due_on"
    lines = pl.DataFrame(rows, {n: pl.Date if "due" in n else pl.String for n in names}, orient="row")
    return lines.with_columns(_frame([end for c, end in zip(changes, ends, strict=True) for _ in c.moves]))


def _writable(address: Address, access: Access | None) -> AbstractContextManager[Erp]:
    return cast(AbstractContextManager[Erp], connect(address, access))


def _in_turn(steps: Sequence[Callable[[], Outcome]], progress: Progress) -> Iterator[Outcome]:
    """Once the ERP is silent or refuses the secret, the rest is not tried."""
    stop = None
    for done, step in enumerate(steps):
        progress("Going through the deliveries", done / len(steps))
        try:
            end = stop or step()
        except ByHand as reason:
            end = Outcome("by hand", "by-hand", str(reason))
        except ErpError as error:
            end = Outcome("failed", error.code, str(error))
        if not stop and end.code in _ENDS_THE_RUN:
            stop = Outcome("failed", end.code, "it was not tried, since the ERP had stopped answering us")
        yield end


def _frame(outcomes: list[Outcome]) -> pl.DataFrame:
    return pl.DataFrame(outcomes, dict.fromkeys(Outcome._fields, pl.String), orient="row")


class _Writer:
    """With no journal, it is a dry run."""

    def __init__(self, erp: Erp, journal: Journal | None, system: str) -> None:
        self._erp, self._journal, self._system = erp, journal, system

    def push(self, moves: list[Move], listed: Mapping[str, Move], today: date) -> Outcome:
        fresh = self._read(moves)
        if skipped := _skipped(fresh, moves):
            return skipped
        waiting = [move for move in moves if fresh.place(move.key) != move.new]
        if len(waiting) == len(moves) and any(fresh.has_grown(move, listed) for move in moves):
            return Outcome("skipped", "line-added", "a line has been added to the delivery since the pull")
        if len(waiting) == len(moves) and any((move.new.day or today) < today for move in moves):
            return Outcome("skipped", "day-passed", "its new day has passed")
        if any(move.new.day is None for move in moves):
            raise ByHand("it has no date")
        if any(fresh.lines[move.key].status == "locked" for move in waiting):
            raise ByHand("its order is locked")
        values = fresh.merged(
            {m.key: self._erp.moved(fresh.lines[m.key], m.new.node, m.new.day) for m in moves if m.new.day}
        )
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
        elif end.outcome == "failed" and _HALF_MOVED not in end.why and not begun:
            self._journal.record(change, "undone")
        return end

    def undo(self, change: Change) -> Outcome:
        moves = [move._replace(old=move.new, new=move.old) for move in change.moves]
        fresh = self._read(moves)
        if skipped := _skipped(fresh, moves):
            return skipped
        for record, own in fresh.current(change.before).items():
            if any(v not in (change.before[record][n], change.after[record][n]) for n, v in own.items()):
                return Outcome("skipped", "line-changed", "its date has been edited since the push")
        if change.state != "undoing" and not fresh.lacking(change.before):
            if self._journal:
                self._journal.record(change, "undone")
            return Outcome("already so")
        values = fresh.merged(dict.fromkeys((move.key for move in moves), change.before))
        if not self._journal:
            return Outcome("would write")
        self._journal.record(change, "undoing")
        end = self._write(fresh, moves, values, f"Dockprice undid its change {change.id}, and moved")
        if not end.code:
            self._journal.record(change, "undone")
        return end

    def _read(self, moves: list[Move]) -> Fresh:
        return Fresh(self._erp.look_up([move.key for move in moves]))

    def _write(self, fresh: Fresh, moves: list[Move], values: Records, heading: str) -> Outcome:
        lacking = fresh.lacking(values)
        try:
            if lacking:
                self._erp.write(lacking, [fresh.lines[move.key] for move in moves])
        except ErpError as error:
            return self._put_back(fresh, moves, values, error)
        try:
            after = self._read(moves)
        except ErpError as error:
            return Outcome("failed", error.code, f"{error}; {_HALF_MOVED}")
        if changed := _skipped(after, moves):
            why = f"someone edited it while it was written, so check it: {changed.why}; {_HALF_MOVED}"
            return Outcome("failed", "erp-stale", why)
        if after.lacking(values) or any(after.place(move.key) != move.new for move in moves):
            error_ = ErpError("erp-refused", "the ERP accepted the change, but the receipt did not move")
            return self._put_back(fresh, moves, values, error_)
        kind: Kind = "written" if lacking else "already so"
        try:
            self._leave_notes(after, moves, heading)
        except ErpError as error:
            return Outcome(kind, "no-note", f"no note could be left on the order: {error}")
        return Outcome(kind)

    def _put_back(self, before: Fresh, moves: list[Move], values: Records, error: ErpError) -> Outcome:
        """After a refusal, take back the part that was written. A write that timed out may yet happen."""
        if error.code not in _ENDS_THE_RUN:
            with suppress(ErpError):
                now, old = self._read(moves), before.current(values)
                held = now.current(values)
                ours = {
                    r: {n: v for n, v in own.items() if held[r][n] == values[r][n]} for r, own in old.items()
                }
                if written := now.lacking(ours):
                    self._erp.write(written, [now.lines[m.key] for m in moves if m.key in now.lines])
                if not any(before.place(move.key) == move.new for move in moves):
                    return Outcome(
                        "skipped" if error.code == "erp-stale" else "failed", error.code, str(error)
                    )
        return Outcome("failed", error.code, f"{error}; {_HALF_MOVED}")

    def _leave_notes(self, fresh: Fresh, moves: list[Move], heading: str) -> None:
        for order in dict.fromkeys(move.order for move in moves):
            own = sorted(move for move in moves if move.order == order)
            ways = dict.fromkeys((move.old, move.new) for move in own)
            parts = (
                ", ".join(dict.fromkeys(fresh.lines[m.key].product for m in own if (m.old, m.new) == way))
                + f" from {way[0]} to {way[1]}"
                for way in ways
            )
            self._erp.note(fresh.lines[own[0].key], f"{heading} {'; '.join(parts)}.")


def _skipped(fresh: Fresh, moves: list[Move]) -> Outcome | None:
    """One changed line holds back its whole delivery."""
    for move in moves:
        if change := fresh.change_in(move):
            there = sum(fresh.place(other.key) == other.new for other in moves)
            half = f"; {there} of the delivery's {len(moves)} lines have moved" * (0 < there < len(moves))
            return Outcome("skipped", "line-changed", f"line {move.line} of {move.order} {change}{half}")
    return None
