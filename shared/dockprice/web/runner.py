"""Hands queued jobs to worker processes, so that requests stay quick and a cancelled job stops at once."""

import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

from dockprice.web import jobs
from dockprice.web.folder import Folder
from dockprice.web.models import Finding

# Each has a worker of its own, so that reading a file never waits for a search.
_QUEUES: tuple[tuple[jobs.JobKind, ...], ...] = (
    ("search", "demo"),
    ("schedule", "replay"),
    ("check", "track", "submit", "fetch"),
)
_LOOK_SECONDS = 0.1
_IDLE_SECONDS = 600  # after which a worker gives its memory back


@contextmanager
def running_jobs(folder: Folder, on_services: bool, workers: int | None) -> Iterator[None]:
    """Jobs that are cut short when the block ends go on the next time."""
    with folder.writing() as connection:
        jobs.requeue_interrupted(connection)
    stop = threading.Event()
    command = [sys.executable, "-P", "-m", "dockprice.web.work", str(folder.path), str(workers or 0)]
    command += ["services"] * on_services
    threads = [threading.Thread(target=_Queue(folder, kinds, command, stop).serve) for kinds in _QUEUES]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


class _Queue:
    def __init__(
        self, folder: Folder, kinds: tuple[jobs.JobKind, ...], command: list[str], stop: threading.Event
    ) -> None:
        self._folder, self._kinds, self._command, self._stop = folder, kinds, command, stop
        self._worker: subprocess.Popen[bytes] | None = None
        self._listener = ThreadPoolExecutor(1)
        self._last_used = time.monotonic()

    def serve(self) -> None:
        while not self._stop.wait(_LOOK_SECONDS):
            try:
                self._take_next()
            except (OSError, sqlite3.Error) as error:  # A full disk must not end the queue for good.
                print(f"error: {error}", file=sys.stderr)
                self._stop.wait(5)
        self._end_worker()
        self._listener.shutdown()

    def _take_next(self) -> None:
        with self._folder.reading() as connection:
            number = jobs.oldest_queued(connection, self._kinds)
            started = number is not None and jobs.start(connection, number)
        if number is not None and started:
            try:
                self._run(number)
            finally:
                self._fail_if_unfinished(number)
            self._last_used = time.monotonic()
        elif time.monotonic() - self._last_used > _IDLE_SECONDS:
            self._end_worker()

    def _run(self, number: int) -> None:
        """The worker reads a job's number, and writes a line when it has ended."""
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
                return self._end_worker()

    def _fail_if_unfinished(self, number: int) -> None:
        if not self._stop.is_set():
            message = "The worker stopped before it had finished. The machine may have run out of memory."
            with self._folder.reading() as connection:
                jobs.end(connection, number, [Finding(message=message)])

    def _end_worker(self) -> None:
        if self._worker:
            with self._worker:
                self._worker.kill()
            self._worker = None
