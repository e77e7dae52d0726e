"""The `dockprice` command: finds its sub-commands and turns errors into exit statuses."""

import importlib
import pkgutil
import sqlite3
import sys
from typing import Annotated, Any

import typer

from dockprice.base.problems import InputError
from dockprice.base.refusals import Refused
from dockprice.cli import commands
from dockprice.cli.help import arrange


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"dockprice {version('dockprice')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Make a retailer's purchases fit what its docks can receive."""


def build_command() -> Any:
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    command = typer.main.get_command(app)
    arrange(command)
    return command


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input and 1 on anything else."""
    try:
        build_command()(args=arguments, prog_name="dockprice")
    except (InputError, Refused, OSError, sqlite3.OperationalError) as error:
        from dockprice.cli.terminal import show_errors

        show_errors(error.problems if isinstance(error, InputError) else [error])
        sys.exit(2 if isinstance(error, InputError | Refused) else 1)
