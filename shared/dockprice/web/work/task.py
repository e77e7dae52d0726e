"""What the function that does a job is given, and where it leaves its answer."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.operations.front import Front
from dockprice.scenario.model import Scenario
from dockprice.tables import ReadOptions, output_folder
from dockprice.web import jobs, runs
from dockprice.web.models import Run
from dockprice.web.reports import REPORT, take_out_script
from dockprice.web.store import Store
from dockprice.web.work.files import Files

_REPORT_SECONDS = 0.25


class Task:
    def __init__(
        self, store: Store, job: jobs.Job, scratch: Path, workers: int | None, shown: Progress = no_progress
    ) -> None:
        self.store, self.job, self.scratch, self.workers = store, job, scratch, workers
        self.files = Files(store.folder, scratch / "files", runs.Sources())
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        self.answer: dict[str, Any] = {}
        self._shown, self._reported = shown, ("", 0.0)

    def progress(self, stage: str, done: float) -> None:
        self._shown(stage, done)
        if stage != self._reported[0] or time.monotonic() - self._reported[1] > _REPORT_SECONDS:
            self._reported = stage, time.monotonic()
            with self.store.folder.reading() as connection:
                connection.execute("PRAGMA synchronous = NORMAL")
                jobs.report(connection, self.job.number, stage, done)

    def front(self, reading: ReadOptions) -> Front:
        return Front(reading, self.warnings.extend, self.workers, self.progress, self.files.renamed)

    def fail(self, error: InputError) -> None:
        """The job fails with these problems."""
        self.errors += error.problems
        self.warnings += getattr(error, "warnings", ())

    def lay_out(self, sources: runs.Sources) -> Files:
        self.files = Files(self.store.folder, self.scratch / "files", sources)
        return self.files

    def open_run(self) -> tuple[Run, runs.Sources]:
        """The job's run, with its files laid out."""
        run, sources = self._stored(self.job.subject)
        self.lay_out(sources)
        return run, sources

    def scenario_of(self, run_id: str) -> Scenario:
        """What another search was given."""
        if self.store.services:
            return self.store.services.scenario(run_id)
        return Files(self.store.folder, self.scratch / run_id, self._stored(run_id)[1]).scenario()

    def _stored(self, run_id: str) -> tuple[Run, runs.Sources]:
        with self.store.folder.reading() as connection:
            found = runs.stored(connection, run_id)
        assert found is not None
        return found

    @contextmanager
    def results(self) -> Iterator[tuple[Path, Path]]:
        """The folder for the run's files, and the place for its view. All is written, or nothing."""
        (made := self.scratch / "results" / "files").mkdir(parents=True)
        yield made, made.with_name("view")
        for report in made.rglob(REPORT):
            take_out_script(self.store.folder, report)
        with output_folder(self.store.folder.of_run(self.job.subject), durable=True) as new:
            for part in made.parent.iterdir():
                shutil.move(part, new)
