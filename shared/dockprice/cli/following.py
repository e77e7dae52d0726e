"""Handing files to the services, and following what they do with them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row

from dockprice.base.arrays import Floats
from dockprice.base.packing import pack
from dockprice.base.problems import InputError
from dockprice.cli import terminal
from dockprice.cli.search_summary import show_saving, show_search
from dockprice.messaging.messages import Task
from dockprice.operations.sending import as_fields
from dockprice.scenario.loading import scenario_place
from dockprice.scenario.model import Scenario
from dockprice.serving.client import Client, Show
from dockprice.serving.verdicts import off_plan_text
from dockprice.store import blobs, models, results
from dockprice.store.archives import archive, extract
from dockprice.store.scenarios import scenario_bytes
from dockprice.tables import output_folder


class Uploads:
    """Gathers the blobs that one request names. Each method returns a digest."""

    def __init__(self) -> None:
        self.contents: list[bytes] = []

    def scenario(self, scenario: Scenario) -> str:
        return self._add(scenario_bytes(scenario))

    def searchable(self, scenario: Scenario) -> str:
        if not scenario.capacity.planned.any():
            raise InputError(
                "the capacity table has no row in the horizon, so there is nothing to search for",
                code="no-limits",
            )
        return self.scenario(scenario)

    def costs(self, costs: Floats) -> str:
        return self._add(pack(costs))

    def files(self, path: Path) -> str:
        return self._add(archive(path))

    def optional_files(self, path: Path | None) -> str | None:
        return self.files(path) if path else None

    def options(self, kind: type, *given: object) -> dict[str, Any]:
        """The fields of a message of this `kind` that carry these options."""
        return as_fields(kind, lambda path: self.files(scenario_place(path)), *given)

    def _add(self, content: bytes) -> str:
        self.contents.append(content)
        return blobs.digest_of(content)


def store_model(connection: Connection, kind: models.Kind, name: str, folder: Path) -> str:
    """Checks that a model's folder opens, stores it, and returns its NAME@VERSION."""
    if kind == "emulator":
        from dockprice.emulation.models.files import load_emulator

        load_emulator(folder)
    else:
        from dockprice.estimation.durations.files import load_model

        load_model(folder)
    return models.add(connection, kind, name, archive(folder), {"source": folder.resolve().name}).label


def stored_emulator(client: Client, model: str) -> str:
    """A model on this machine is stored as the next version of `submitted`. Anything else is a name."""
    if not Path(model).exists():
        return model
    return client.patiently(lambda connection: store_model(connection, "emulator", "submitted", Path(model)))


def follow_task(client: Client, task_id: str) -> dict[str, str]:
    """Waits for a task, and returns its outputs."""
    with _waiting("The request goes on; the same command picks up its answer.") as show:
        outputs = client.wait_for_task(task_id, show)
    terminal.show_warnings(outputs.get("warnings", "").splitlines())
    return outputs


def fetch_answer(
    client: Client, task: Task, uploads: Uploads, out: Path, replaces: Iterable[str] = ()
) -> str:
    """Asks for a task, puts the files that it made into `out`, and returns what it said."""
    with output_folder(out, replaces) as folder:
        outputs = follow_task(client, client.request(task, uploads.contents))
        extract(client.fetch(outputs["files"]), folder)
    return outputs["answer"]


def check_writable(out: Path | None) -> None:
    """Refuses a folder that could not be written, before any work is asked for."""
    if out:
        with suppress(_Untouched), output_folder(out):
            raise _Untouched


def follow_run(client: Client, run_id: str, wait: bool, out: Path | None) -> None:
    terminal.say(f"Run {run_id}")
    sys.stdout.flush()
    if not (wait or out):
        return
    with _waiting(f"The run goes on; `dockprice runs cancel {run_id}` stops it.") as show:
        run = client.wait_for_run(run_id, show)
    result = client.patiently(lambda connection: results.load(connection, run))
    if out:
        from dockprice.report.search.files import write_search

        with output_folder(out) as folder:
            write_search(result, folder)
        show_search(result, out)
    else:
        terminal.show_warnings(result.summary.notes)
        show_saving(result.summary, result.weeks)
        before, after = result.summary.wmapd_before, result.summary.wmapd_validated
        terminal.say(f"Off plan: {before:.1%} without costs, and {after:.1%} with them.")
        say_misses(run)
    if run.reason:
        terminal.say(f"The run was {run.reason}. To use its costs: dockprice runs promote {run.id}")
    else:
        terminal.say(f"The run was promoted in the series {run.series}.")
    if len(result.loads) > 1:
        terminal.say("Its costs are not all per plain unit, so buying systems need to read CostsPromoted.v2.")


def say_saving(run: Row) -> None:
    if summary := results.summary_of(run):
        show_saving(summary, results.weeks_of(run))


def say_misses(run: Row) -> None:
    if summary := results.summary_of(run):
        terminal.say(f"With its costs, the run is {off_plan_text(summary)}.")


class _Untouched(Exception):
    """Raised to leave an `output_folder` block without creating the folder."""


@contextmanager
def _waiting(if_interrupted: str) -> Iterator[Show]:
    try:
        with terminal.progress_bar() as show:
            yield show
    except KeyboardInterrupt:
        terminal.note(if_interrupted)
        raise
