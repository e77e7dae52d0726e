"""A workspace's morning, unattended: pull, settle, schedule, and then only what a rule allows."""

import hashlib
import shutil
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.base.refusals import Conflict, Refused
from dockprice.connectors.address import Access, Address
from dockprice.connectors.folder import Folder
from dockprice.connectors.interface import ErpError
from dockprice.connectors.pulling import pull
from dockprice.connectors.rows import TableName
from dockprice.report.wording import count, day
from dockprice.tables.sources import list_tables
from dockprice.web import announcing, history, inputs, workspaces
from dockprice.web.jobs import Job
from dockprice.web.runner import work_off
from dockprice.web.store import Store
from dockprice.workspace import alerts, decisions, exports, limits, needs, receipts, writing_back
from dockprice.workspace.alerts import Morning
from dockprice.workspace.mail import sending, smtp
from dockprice.workspace.storage import DOCKPRICE, Workspace

_TABLES: tuple[TableName, ...] = ("orders", "receipts")
_READ_AGAIN = timedelta(35)  # of receipts, since some are entered late
_FORESEEN = (InputError, Refused, ErpError, OSError, smtp.NotSent, smtp.MaybeSent)


@dataclass(frozen=True)
class Instructions:
    """What whoever runs the server has said. The planner's own rules are among the workspace's settings."""

    address: str
    write: bool
    planner: str | None
    timeout: int
    workers: int | None


def run(store: Store, space: Workspace, given: Instructions, progress: Progress = no_progress) -> Morning:
    """What goes wrong is among its `alerts`. Each step can be done again, so a killed one can be rerun."""
    with space.turn(writing_back.ERP, 2, writing_back.BUSY):
        return _Steps(store, space, given, progress).take()


class _Steps:
    def __init__(self, store: Store, space: Workspace, given: Instructions, progress: Progress) -> None:
        self._store, self._space, self._given, self._progress = store, space, given, progress
        self._access = Access()
        with space.reading() as session:
            self._rules, self._record = session.settings, Morning(day=session.today, at=history.now())

    def take(self) -> Morning:
        record, given = self._record, self._given
        self._keep()
        with self._step(
            "pull-failed", f"The morning's run of {day(record.day)} took no orders, and changed nothing."
        ):
            started = self._pull()
        if not record.alerts:
            self._keep()
            with self._step("schedule-failed", "No schedule could be made this morning."):
                self._schedule(started)
            if self._rules.morning_accepts and not record.alerts:
                with self._step("accept-failed", "The proposals were not accepted."):
                    self._accept()
            if self._rules.morning_asks:
                with self._step("ask-failed", "Not all vendors were asked."):
                    self._ask()
            if given.write:
                with self._step("write-failed", "Not all agreed days were put into the ERP."):
                    self._write()
        if announcing.has_broker():
            with self._step("announce-failed", "The agreed changes were not announced, and will be later."):
                self._did(announcing.Announcer().announce(self._space), "message", "Announced {}.")
        self._keep()
        with self._step("mail-failed", "The planner could not be told."):
            self._tell()
        record.has_ended = True
        self._keep()
        return record

    def _pull(self) -> str | None:
        """Returns the schedule that the new files have started."""
        self._access = Access.from_environment(self._given.timeout)
        address, folder = Address.parse(self._given.address), self._space.folder / "pulled"
        with self._space.reading() as session:
            last = receipts.rows(session).select(pl.col("received_on").max()).item()
            since = last - _READ_AGAIN if last else session.today - receipts.KEPT
        try:
            counts = pull(
                self._given.address,
                folder,
                since=since,
                tables=_TABLES,
                access=self._access,
                warn=lambda found: self._record.did.extend(f"{one.in_words}." for one in found),
                progress=self._progress,
            )
            if not counts["orders"]:
                raise Conflict("The pull has no open orders at all.")
            filled = [name for name, rows in counts.items() if rows]
            files: dict[str, Path] = {name: one.path for name, one in list_tables(folder) if name in filled}
            is_folder = address.kind == "folder"
            files = self._only_new(files, address) if is_folder else files
            return self._take_in(files, is_folder) if files else None
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _only_new(self, files: dict[str, Path], address: Address) -> dict[str, Path]:
        """A job that is stuck may go on writing the same export, with a new time."""
        with self._space.reading() as session:
            book, known = exports.of_orders(session), exports.remembered(session)
        taken = {one.digest for one in known if one.role == "receipts"} | {book and book.digest}
        new = {
            n: path for n, path in files.items() if hashlib.sha256(path.read_bytes()).hexdigest() not in taken
        }
        if book and "orders" not in new:
            said = f"The folder has had no new export of orders since {day(book.taken_on)}."
            if (self._record.day - book.taken_on).days > Folder(address, self._access).max_days:
                raise Conflict(said)
            self._record.did.append(said)
        return new

    def _take_in(self, files: dict[str, Path], is_folder: bool) -> str | None:
        with ExitStack() as opened:
            uploads = [(path.name, opened.enter_context(path.open("rb"))) for path in files.values()]
            pulled = "folder" if is_folder else "system"
            added = workspaces.add_files(self._store.folder, self._space, DOCKPRICE, uploads, pulled=pulled)
        self._finish(added.id)
        added = inputs.get(self._store.folder, added.id)
        if questions := [question for one in added.to_confirm for question in one.questions]:
            raise Conflict(" ".join([*dict.fromkeys(questions), "They wait for a person to look at them."]))
        with self._space.reading() as session:
            book = exports.of_orders(session)
        if "orders" in files and not (book and book.inputs == added.id):
            raise Conflict("The pull was not read as open orders.")
        self._record.did += added.taken
        return added.schedule

    def _schedule(self, started: str | None) -> None:
        job = self._finish(started or workspaces.start(self._store, self._space, DOCKPRICE).id)
        self._record.did.append(f"{job.answer['headline'].rstrip('.')}.")

    def _accept(self) -> None:
        with self._space.writing() as session:
            if limits.guessed(session):
                raise Conflict("Some limits are a guess. Type in your own.")
            self._did(len(decisions.accept_by_rule(session)), "change", "Accepted {}.")

    def _ask(self) -> None:
        ended = sending.send(self._space, DOCKPRICE)
        self._did(sum(one.state == "sent" for one in ended), "vendor", "Sent a message to {}.")

    def _write(self) -> None:
        address = self._given.address
        ends = writing_back.push(self._space, address, self._access, True, DOCKPRICE, True, self._progress)
        self._did(len(ends.filter(outcome="written")), "line", "Put the new day of {} into the ERP.")
        if len(failed := ends.filter(outcome="failed")):
            raise Conflict(failed["why"][0])

    def _tell(self) -> None:
        with self._space.reading() as session:
            found = list(needs.needs(session))
        self._record.needs = [one.text for one in found]
        if (to := self._given.planner) and needs.tell_planner(
            self._space, found, to, bool(self._record.alerts)
        ):
            self._record.did.append("Sent the planner a message.")

    def _finish(self, subject: str) -> Job:
        job = work_off(self._store.folder, False, self._given.workers, subject, self._progress)
        if errors := job.progress.errors:
            raise InputError(one.as_problem for one in errors)
        if job.progress.status == "cancelled":
            raise Conflict("It was cancelled on the pages.")
        return job

    def _did(self, amount: int, noun: str, sentence: str) -> None:
        self._record.did += [sentence.format(count(amount, noun))] * bool(amount)

    def _keep(self) -> None:
        with self._space.writing() as session:
            alerts.keep(session, self._record)

    @contextmanager
    def _step(self, code: str, heading: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, InputError):
                cause = "; ".join(one.in_words for one in error.problems[:3])
            elif isinstance(error, _FORESEEN):
                cause = str(error)
            else:  # Its words could hold anything, a secret too.
                traceback.print_tb(error.__traceback__)
                cause = f"Dockprice itself failed ({type(error).__name__})"
            cause = self._access.without_secret(cause).rstrip(".")
            self._record.alerts.append(Problem(f"{heading} Cause: {cause}.", code=code))
