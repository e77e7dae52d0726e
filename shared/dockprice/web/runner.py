"""Hands queued jobs to worker processes, so that requests stay quick and a cancelled job stops at once."""

import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, nullcontext, suppress

from filelock import FileLock, Timeout

from dockprice.base.progress import Progress, no_progress
from dockprice.base.refusals import Missing
from dockprice.web import jobs
from dockprice.web.folder import Folder
from dockprice.web.leftovers import clear_leftovers
from dockprice.web.models import Finding

# Each has a worker of its own, so that reading a file never waits for a search.
_QUEUES: tuple[tuple[jobs.JobKind, ...], ...] = (
    ("search", "demo"),
    ("schedule", "replay", "play"),
    ("check", "track", "submit", "fetch"),
)
_LOOK_SECONDS = 0.1
_IDLE_SECONDS = 600  # after which a worker gives its memory back
_STOPPED = "The worker stopped before it had finished. The machine may have run out of memory."


@contextmanager
def running_jobs(folder: Folder, on_services: bool, workers: int | None) -> Iterator[None]:
    """Jobs that are cut short when the block ends go on the next time.

    While a command does a job in this folder, others wait for it.
    """
    stop = threading.Event()
    command = [sys.executable, "-P", "-m", "dockprice.web.work", str(folder.path), str(workers or 0)]
    command += ["services"] * on_services

    def serve_queues() -> None:
        with _turn(folder) as is_ours:
            if is_ours:
                with ThreadPoolExecutor(len(_QUEUES)) as pool:
                    list(pool.map(_Queue.serve, [_Queue(folder, kinds, command, stop) for kinds in _QUEUES]))

    thread = threading.Thread(target=repeat, args=(serve_queues, stop))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def work_off(
    folder: Folder,
    on_services: bool,
    workers: int | None,
    subject: str,
    progress: Progress = no_progress,
    within_job: bool = False,
) -> jobs.Job:
    """The subject's latest job, once it has ended. It is done in this process, unless a server does jobs.

    `within_job` is for a job that waits for another. It has the turn already.
    """
    from dockprice.web.work.dispatch import do_job

    while True:
        with folder.reading() as connection:
            job = jobs.latest(connection, subject)
        if job is None:
            raise Missing(f"run or set of files {subject}")
        if not job.progress.open:
            return job
        with nullcontext(job.progress.status == "queued") if within_job else _turn(folder) as is_ours:
            if is_ours:
                with folder.writing() as connection:
                    number = jobs.next_of(connection, subject)
                    started = number is not None and jobs.start(connection, number)
                if number is not None and started:
                    do_job(folder.path, on_services, number, workers, progress)
                continue
        progress(job.progress.stage or "Waiting for other work", job.progress.done)
        time.sleep(_LOOK_SECONDS)


@contextmanager
def _turn(folder: Folder) -> Iterator[bool]:
    """Whether this process may do jobs. Only one may, so any job that it finds running was interrupted."""
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(folder.path / "jobs.lock").acquire(blocking=False))
        except Timeout:
            is_ours = False
        else:
            is_ours = True
            clear_leftovers(folder)
            with folder.writing() as connection:
                jobs.requeue_interrupted(connection)
        yield is_ours


def repeat(step: Callable[[], object], stop: threading.Event, pause: float = _LOOK_SECONDS) -> None:
    """A full disk must not end the work for good. The log may be on that disk too."""
    said = ""
    while not stop.is_set():
        try:
            step()
        except (OSError, sqlite3.Error) as error:
            with suppress(OSError):
                if str(error) != said:
                    print(f"error: {error}", file=sys.stderr)
            said = str(error)
            stop.wait(1)
        else:
            said = ""
        stop.wait(pause)


class _Queue:
    def __init__(
        self, folder: Folder, kinds: tuple[jobs.JobKind, ...], command: list[str], stop: threading.Event
    ) -> None:
        self._folder, self._kinds, self._command, self._stop = folder, kinds, command, stop
        self._worker: subprocess.Popen[bytes] | None = None
        self._listener = ThreadPoolExecutor(1)
        self._last_used = time.monotonic()
        self._ended: tuple[int, Finding] | None = None  # a job, and why it failed if it has not said itself

    def serve(self) -> None:
        repeat(self._take_next, self._stop)
        self._end_worker()
        self._listener.shutdown()

    def _take_next(self) -> None:
        self._fail_if_unfinished()  # The disk may have been too full to record the last one.
        with self._folder.reading() as connection:
            number = jobs.oldest_queued(connection, self._kinds)
            started = number is not None and jobs.start(connection, number)
        if number is not None and started:
            try:
                cause = self._run(number)
            except (OSError, sqlite3.Error) as error:
                self._end_worker()
                cause = jobs.disk_trouble(error)
            shutil.rmtree(self._folder.scratch(number), ignore_errors=True)
            self._ended = number, Finding(message=cause or _STOPPED, code="unavailable")
            self._last_used = time.monotonic()
        elif time.monotonic() - self._last_used > _IDLE_SECONDS:
            self._end_worker()

    def _run(self, number: int) -> str:
        """The worker reads a job's number, and answers with a line: empty, or why it could not record it."""
        if self._worker is None or self._worker.poll() is not None:
            pipe = subprocess.PIPE
            # In a session of its own, it does not see Ctrl-C. It ends when its standard input closes.
            self._worker = subprocess.Popen(
                self._command, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True
            )
        assert self._worker.stdin and self._worker.stdout
        with suppress(BrokenPipeError):
            self._worker.stdin.write(b"%d\n" % number)
        answered = self._listener.submit(self._worker.stdout.readline)
        while not wait([answered], _LOOK_SECONDS).done:
            with self._folder.reading() as connection:
                wanted = jobs.running(connection, number) is not None
            if self._stop.is_set() or not (wanted or wait([answered], 0.5).done):
                self._end_worker()
                return ""
        return answered.result().decode(errors="replace").strip()

    def _fail_if_unfinished(self) -> None:
        if self._ended:
            with self._folder.reading() as connection:
                jobs.end(connection, self._ended[0], [self._ended[1]])
            self._ended = None

    def _end_worker(self) -> None:
        if self._worker:
            with self._worker:
                self._worker.kill()
            self._worker = None
