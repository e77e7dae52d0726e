"""`dockprice calibrate`: fit a scenario to the orders that were really placed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.cli import export_options
from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


@reads_files
def calibrate(
    scenario: option.ScenarioArgument,
    orders: Annotated[
        Path, typer.Option(metavar="FILE", help="vendor, node, order_date, units, and perhaps product.")
    ],
    out: option.Out,
    costs: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The costs.csv in force; repeat it for each week's search."),
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An earlier calibration, whose orders and costs are used too."),
    ] = None,
    where: export_options.Where = None,
    workers: option.Workers = None,
    *,
    options: "ReadOptions",
) -> None:
    """Fit the scenario's freight to the orders that were really placed, and write it as a new scenario."""
    from dockprice.cli import terminal
    from dockprice.report.calibration.files import write_calibration
    from dockprice.report.calibration.page import changes_text, fit_rows
    from dockprice.tables import output_folder
    from dockprice.tracking import api

    with output_folder(out) as folder, terminal.progress_bar() as progress:
        result = api.calibrate(
            scenario,
            orders,
            costs or [],
            previous=previous,
            where=where or (),
            options=options,
            workers=workers,
            progress=progress,
        )
        write_calibration(result, folder)
    terminal.show_warnings(result.warnings)
    terminal.show_table(*fit_rows(result.summary))
    terminal.say(
        f"\n{changes_text(result)}\n\nThe fitted scenario is {out}, and the report is {out / 'report.html'}."
    )
