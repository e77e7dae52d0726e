"""`dockprice models`: the models that the services have stored."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dockprice.cli.connecting import moment, say_columns, transaction

KindArgument = Annotated[Literal["durations", "emulator"], typer.Argument(help="The kind of model.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List, add and export stored models.")
    group.command("list")(list_models)
    group.command()(add)
    group.command()(export)
    app.add_typer(group, name="models")


def list_models() -> None:
    """List every version of every model."""
    with transaction() as connection:
        from dockprice.store import models

        found = models.every(connection)
    rows = [(f"{model.name}@{model.version}", model.kind, moment(model.created_at)) for model in found]
    say_columns([("model", "kind", "stored"), *rows])


def add(
    kind: KindArgument,
    folder: Annotated[Path, typer.Argument(metavar="MODEL", help="From `estimate fit` or `emulator train`.")],
    name: Annotated[str, typer.Option(help="The name to store it under, as its next version.")],
) -> None:
    """Store a model that was made on this machine."""
    from dockprice.cli.terminal import say

    with transaction() as connection:
        from dockprice.cli.following import store_model

        label = store_model(connection, kind, name, folder)
    say(f"Stored {label}")


def export(
    kind: KindArgument,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="NAME, for the newest, or NAME@VERSION.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write it into.")],
) -> None:
    """Write a stored model as a folder, for the commands that run without the services."""
    from dockprice.cli.terminal import say
    from dockprice.tables import output_folder

    with transaction() as connection, output_folder(out) as folder:
        from dockprice.store import archives, blobs, models

        found = models.resolve(connection, kind, model)
        archives.extract(blobs.get(connection, found.digest), folder)
    say(f"Wrote {found.label} to {out}.")
