"""`dockprice request`: work for the estimator and the emulator. Each command waits for its answer."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.cli.commands.replay import WRITTEN, replays, say_replayed
from dockprice.cli.commands.schedule import refuse_overwriting, say_scheduled, schedules
from dockprice.cli.connecting import connect, moment, say_columns, transaction
from dockprice.cli.option_groups import takes
from dockprice.cli.reading_options import reads_exports, reads_files
from dockprice.cli.search_options import Out, ScenarioArgument, open_scenario, warn_of_other_buying
from dockprice.operations.replay import ReplayOptions
from dockprice.operations.schedule import ScheduleOptions
from dockprice.operations.whatif import WhatIfOptions
from dockprice.report.schedule import OPTIONAL_FILES
from dockprice.tables.options import ReadOptions

if TYPE_CHECKING:
    from dockprice.serving.client import Client
    from dockprice.store.models import Kind

NameOption = Annotated[str, typer.Option(help="The name to store the model under, as its next version.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        no_args_is_help=True,
        help="Ask the services to fit, predict, schedule, replay, train or run a what-if.",
    )
    for command in (fit, predict, schedule, replay, train, whatif):
        group.command()(command)
    group.command("list")(list_requests)
    app.add_typer(group, name="request")


@reads_files
def fit(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="A table with site, time and minutes.")],
    name: NameOption,
    sites: Annotated[Path | None, typer.Option(metavar="FILE", help="The sites' static facts.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """Fit a duration model, as `estimate fit` does, and store it."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import FitDurations

        uploads = Uploads()
        reading = uploads.options(FitDurations, options)
        task = FitDurations("", name, uploads.files(history), sites=uploads.optional_files(sites), **reading)
        say(f"Stored {follow_task(client, client.request(task, uploads.contents))['model']}")


@reads_files
def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A stored model: NAME or NAME@VERSION.")],
    queries: Annotated[Path, typer.Argument(metavar="QUERIES", help="A table with site and time.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write.")],
    *,
    options: ReadOptions,
) -> None:
    """Answer queries from a stored duration model, as `estimate predict` does."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import PredictDurations
        from dockprice.store.archives import extract
        from dockprice.tables import output_file

        uploads, label = Uploads(), _pinned(client, "durations", model)
        reading = uploads.options(PredictDurations, options)
        task = PredictDurations("", label, uploads.files(queries), file_name=out.name, **reading)
        with output_file(out) as file:
            outputs = follow_task(client, client.request(task, uploads.contents))
            extract(client.fetch(outputs["files"]), file.parent)
    say(f"Wrote the answers of {label} to {out}.")


@reads_exports
@schedules
def schedule(out: Out, *, given: ScheduleOptions, options: ReadOptions) -> None:
    """Move purchase orders to keep the limits, as `schedule` does."""
    refuse_overwriting(given, out)
    with connect() as client:
        from dockprice.cli.following import Uploads, fetch_answer
        from dockprice.messaging.messages import ScheduleOrders

        uploads = Uploads()
        task = ScheduleOrders("", **uploads.options(ScheduleOrders, given, options))
        say_scheduled(fetch_answer(client, task, uploads, out, OPTIONAL_FILES), out)


@reads_exports
@replays
def replay(out: Out, *, given: ReplayOptions, options: ReadOptions) -> None:
    """Play past orders again, as `replay` does."""
    refuse_overwriting(given, out, WRITTEN)
    with connect() as client:
        from dockprice.cli.following import Uploads, fetch_answer
        from dockprice.messaging.messages import ReplayOrders

        uploads = Uploads()
        task = ReplayOrders("", **uploads.options(ReplayOrders, given, options))
        say_replayed(fetch_answer(client, task, uploads, out), out)


def train(
    scenario: ScenarioArgument,
    name: NameOption,
    decisions: Annotated[Path | None, typer.Option(metavar="FILE", help="A log to learn from.")] = None,
    model: Annotated[str, typer.Option(metavar="KIND", help="As for `emulator train`.")] = "monotone-xgboost",
) -> None:
    """Train an emulator, as `emulator train` does, and store it."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import TrainEmulator

        uploads = Uploads()
        digest = uploads.scenario(open_scenario(scenario))
        task = TrainEmulator("", name, digest, model, uploads.optional_files(decisions))
        say(f"Stored {follow_task(client, client.request(task, uploads.contents))['model']}")


@takes("given", WhatIfOptions, without=["emulator"])
def whatif(
    scenario: ScenarioArgument,
    out: Out,
    emulator: Annotated[str | None, typer.Option(metavar="MODEL", help="A stored emulator.")] = None,
    *,
    given: WhatIfOptions,
) -> None:
    """Compare a scenario with a changed one, as `whatif` does."""
    with connect() as client:
        from dockprice.cli.following import Uploads, fetch_answer
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import RunWhatIf

        uploads, label = Uploads(), emulator and _pinned(client, "emulator", emulator)
        loaded = open_scenario(scenario)
        if given.costs:
            warn_of_other_buying(given.costs, loaded)
        task = RunWhatIf("", uploads.scenario(loaded), **uploads.options(RunWhatIf, given))
        answer = fetch_answer(client, replace(task, emulator=label), uploads, out)
    say(f"{answer}. The report is {out / 'report.html'}.")


def list_requests(
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")] = 20,
) -> None:
    """List requests and published history, the newest first, with the reason for any failure."""
    with transaction() as connection:
        from dockprice.store import tasks

        found = tasks.outside_runs(connection, limit)
    rows = [
        (task.id, task.kind, moment(task.created_at), task.status, " ".join((task.reason or "").splitlines()))
        for task in found
    ]
    say_columns([("request", "kind", "made", "status", "reason"), *rows])


def _pinned(client: "Client", kind: "Kind", label: str) -> str:
    """The model's name with its version, so that the same question to a newer model is a new request."""
    from dockprice.store import models

    return client.patiently(lambda connection: models.resolve(connection, kind, label)).label
