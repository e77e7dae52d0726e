"""`dockprice morning`: a workspace's day, unattended."""

from typing import Annotated

import typer

from dockprice.cli import search_options as option
from dockprice.cli.workspace_place import Place, in_workspace

ADDRESS = "DOCKPRICE_ERP_ADDRESS"


def register(app: typer.Typer) -> None:
    app.command()(morning)


@in_workspace
def morning(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", envvar=ADDRESS, help="Of an ERP, a database or a folder.")
    ],
    write: Annotated[
        bool, typer.Option("--write", envvar="DOCKPRICE_ERP_WRITE", help="Put agreed days into the ERP.")
    ] = False,
    planner: Annotated[
        str | None,
        typer.Option(metavar="EMAIL", envvar="DOCKPRICE_PLANNER_EMAIL", help="Who is told what needs them."),
    ] = None,
    timeout: Annotated[
        int, typer.Option(metavar="SECONDS", min=1, max=86_400, help="How long to wait for each answer.")
    ] = 120,
    workers: option.Workers = None,
    *,
    place: Place,
) -> None:
    """Pull, settle and schedule a workspace, and do what its rules allow. An alert ends it with status 1."""
    from dockprice.cli.terminal import say, show_errors
    from dockprice.web.morning import Instructions, run

    done = run(*place.open(), Instructions(address, write, planner, timeout, workers))
    alerts = [one.message for one in done.alerts]
    for sentence in [*done.did, *(f"For a person: {one}" for one in done.needs if one not in alerts)]:
        say(sentence)
    show_errors(alerts)
    raise typer.Exit(int(bool(alerts)))
