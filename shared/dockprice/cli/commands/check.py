"""`dockprice check`: list all that is wrong with a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.base.problems import InputError
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(check)


@reads_files
def check(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario's folder or workbook.")],
    *,
    options: "ReadOptions",
) -> None:
    """List every problem in a scenario, with its file, row and column."""
    from dockprice.cli import terminal
    from dockprice.scenario.loading import ScenarioError, load_scenario
    from dockprice.scenario.overview import overview
    from dockprice.scenario.specs import SPECS
    from dockprice.tables.headers import check_column_names
    from dockprice.tables.table import counted

    if problems := check_column_names(options, list(SPECS.values())):
        raise InputError(problems)
    try:
        loaded = load_scenario(scenario, options)
    except ScenarioError as error:
        terminal.show_warnings(error.warnings)
        raise
    terminal.show_warnings(loaded.warnings)
    terminal.say(f"{scenario} can be used: no errors, {counted(len(loaded.warnings), 'warning')}.")
    for label, text in overview(loaded).items():
        terminal.say(f"  {label:<12} {text}")
