"""A worker process: `python -m dockprice.web.work FOLDER THREADS [services]`. `runner.py` starts it."""

import os
import sqlite3
import sys
import threading
from pathlib import Path
from queue import SimpleQueue


def main(path: str, threads: str, *flags: str) -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # The pages come first.
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # What a library prints must not reach the server as an answer.
    numbers: SimpleQueue[int] = SimpleQueue()
    threading.Thread(target=_listen, args=(numbers,), daemon=True).start()

    from dockprice.web.jobs import disk_trouble
    from dockprice.web.work.dispatch import do_job

    while True:
        cause = ""
        try:
            do_job(Path(path), "services" in flags, numbers.get(), int(threads) or None)
        except (OSError, sqlite3.Error) as error:
            cause = disk_trouble(error)
        answers.write(f"{cause}\n".encode(errors="replace"))


def _listen(numbers: "SimpleQueue[int]") -> None:
    """Read job numbers until the pipe closes, which it does however the server ends."""
    for line in os.fdopen(0, "rb", buffering=0):
        numbers.put(int(line))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
