"""`dockprice request`: work for the estimator and the emulator. Each command waits for its answer."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dockprice.cli.connecting import connect, moment, say_columns, transaction
from dockprice.cli.reading_options import reads_files
from dockprice.cli.schedule_options import ScheduleOptions, schedules
from dockprice.cli.search_options import ScenarioArgument, open_scenario, warn_of_other_buying

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions

if TYPE_CHECKING:
    from dockprice.serving.client import Client
    from dockprice.store.models import Kind

NameOption = Annotated[str, typer.Option(help="The name to store the model under, as its next version.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        no_args_is_help=True, help="Ask the services to fit, predict, schedule, train or run a what-if."
    )
    for command in (fit, predict, schedule, train, whatif):
        group.command()(command)
    group.command("list")(list_requests)
    app.add_typer(group, name="request")


@reads_files
def fit(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="A table with site, time and minutes.")],
    name: NameOption,
    sites: Annotated[Path | None, typer.Option(metavar="FILE", help="The sites' static facts.")] = None,
    *,
    options: "ReadOptions",
) -> None:
    """Fit a duration model, as `estimate fit` does, and store it."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import FitDurations

        uploads, options = (
            Uploads(),
            options,
        )
        task = FitDurations("", name, uploads.files(history), asdict(options), uploads.optional_files(sites))
        say(f"Stored {follow_task(client, client.request(task, uploads.contents))['model']}")


@reads_files
def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A stored model: NAME or NAME@VERSION.")],
    queries: Annotated[Path, typer.Argument(metavar="QUERIES", help="A table with site and time.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write.")],
    *,
    options: "ReadOptions",
) -> None:
    """Answer queries from a stored duration model, as `estimate predict` does."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import PredictDurations
        from dockprice.store.archives import extract
        from dockprice.tables import output_file

        uploads, label = Uploads(), _pinned(client, "durations", model)
        task = PredictDurations("", label, uploads.files(queries), asdict(options), out.name)
        with output_file(out) as file:
            outputs = follow_task(client, client.request(task, uploads.contents))
            extract(client.fetch(outputs["files"]), file.parent)
    say(f"Wrote the answers of {label} to {out}.")


@reads_files
@schedules
def schedule(*, given: ScheduleOptions, options: "ReadOptions") -> None:
    """Move purchase orders to keep the limits, as `schedule` does."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import ScheduleOrders
        from dockprice.scenario.loading import scenario_place
        from dockprice.store.archives import extract
        from dockprice.tables import output_folder

        uploads = Uploads()
        files: dict[str, Any] = {
            name: uploads.files(scenario_place(path)) for name, path in given.files.items()
        }
        task = ScheduleOrders("", reading=asdict(options), **files, **given.rules)
        with output_folder(given.out) as folder:
            outputs = follow_task(client, client.request(task, uploads.contents))
            extract(client.fetch(outputs["files"]), folder)
    say(f"{outputs['answer']}\n\n{given.where_written}")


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


def whatif(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the effects and their report.")],
    change: Annotated[list[str] | None, typer.Option(metavar="EXPR", help="As for `whatif`.")] = None,
    sweep: Annotated[str | None, typer.Option(metavar="EXPR", help="As for `whatif`.")] = None,
    emulator: Annotated[str | None, typer.Option(metavar="MODEL", help="A stored emulator.")] = None,
    costs: Annotated[Path | None, typer.Option(metavar="FILE", help="Costs that hold on both sides.")] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, max=10**6, metavar="N", help="Of each product.")
    ] = None,
) -> None:
    """Compare a scenario with a changed one, as `whatif` does."""
    with connect() as client:
        from dockprice.cli.following import Uploads, follow_task
        from dockprice.cli.terminal import say
        from dockprice.messaging.messages import RunWhatIf
        from dockprice.store.archives import extract
        from dockprice.tables import output_folder

        uploads, label = Uploads(), emulator and _pinned(client, "emulator", emulator)
        loaded = open_scenario(scenario)
        if costs:
            warn_of_other_buying(costs, loaded)
        digest = uploads.scenario(loaded)
        task = RunWhatIf("", digest, change or [], label, uploads.optional_files(costs), sweep, trials)
        with output_folder(out) as folder:
            outputs = follow_task(client, client.request(task, uploads.contents))
            extract(client.fetch(outputs["files"]), folder)
    say(f"{outputs['answer']}. The report is {out / 'report.html'}.")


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
