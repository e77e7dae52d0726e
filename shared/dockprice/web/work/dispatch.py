"""Do one job, and record how it ended."""

import errno
import importlib
import os
import shutil
import traceback
import warnings
from pathlib import Path

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.base.refusals import Refused
from dockprice.web import jobs
from dockprice.web.folder import Folder
from dockprice.web.store import open_store
from dockprice.web.work.task import Task

# A function of the same name in each. It is imported late, so that reading a file does not load the solver.
_MODULES: dict[jobs.JobKind, str] = {
    "demo": "demo",
    "play": "demo_weeks",
    "check": "checking",
    "search": "searching",
    "submit": "searching",
    "fetch": "searching",
    "schedule": "scheduling",
    "replay": "scheduling",
    "track": "tracking",
}


def do_job(
    path: Path, on_services: bool, number: int, workers: int | None, shown: Progress = no_progress
) -> None:
    folder = Folder(path)
    with folder.reading() as connection:
        if (job := jobs.running(connection, number)) is None:
            return
    scratch = folder.scratch(number)
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    task = Task(open_store(path, False), job, scratch, workers, shown)
    try:
        if on_services and job.kind not in ("check", "schedule", "replay", "play"):
            task.store = open_store(path, True)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, kind, *_, **__: (
                task.warnings.append(Problem(str(message), code="note")) if kind is UserWarning else None
            )
            getattr(importlib.import_module(f"dockprice.web.work.{_MODULES[job.kind]}"), job.kind)(task)
    except Exception as error:
        _fail(task, error)
    finally:
        if task.store.services:
            task.store.services.close()
    errors, found = (task.files.findings(problems) for problems in (task.errors, task.warnings))
    shutil.rmtree(scratch, ignore_errors=True)
    with folder.writing() as connection:
        jobs.end(connection, number, errors, found, task.answer)


def _fail(task: Task, error: Exception) -> None:
    if cause := _lack_of_room(error):
        task.errors.append(Problem(jobs.disk_trouble(cause), code="unavailable"))
    elif isinstance(error, InputError):
        task.fail(error)
    elif isinstance(error, OSError | Refused):
        task.errors.append(Problem(str(error), code="unavailable"))
    else:
        traceback.print_exc()
        message = f"Dockprice itself failed ({type(error).__name__}: {error}). The server's log has more."
        task.errors.append(Problem(message, code="internal-error"))


def _lack_of_room(error: BaseException | None) -> BaseException | None:
    """Libraries wrap the system's error in one of their own, or keep only its words."""
    words = [os.strerror(number) for number in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)]
    words += ["disk is full", "disk I/O error"]  # SQLite's
    while error and not any(one in str(error) for one in words):
        error = error.__cause__ or error.__context__
    return error
