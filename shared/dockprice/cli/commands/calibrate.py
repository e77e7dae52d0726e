"""`dockprice calibrate`: fit a scenario to the orders that were really placed."""

import typer

from dockprice.cli import search_options as option
from dockprice.cli.front import writing_into
from dockprice.cli.option_groups import takes
from dockprice.cli.reading_options import reads_exports
from dockprice.operations import calibrate as operation
from dockprice.operations.calibrate import CalibrateOptions
from dockprice.tables.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


@reads_exports
@takes("given", CalibrateOptions, arguments=["scenario"])
def calibrate(
    out: option.Out, workers: option.Workers = None, *, given: CalibrateOptions, options: ReadOptions
) -> None:
    """Fit the scenario's freight to the orders that were really placed, and write it as a new scenario."""
    from dockprice.cli import terminal
    from dockprice.report.calibration.files import DRAWS_FILE
    from dockprice.report.calibration.page import changes_text, fit_rows

    with writing_into(out, options, workers, [DRAWS_FILE]) as (front, folder):
        result = operation.calibrate(given, front, folder)
    terminal.show_table(*fit_rows(result.summary))
    for reading in result.readings:
        terminal.say(reading.sentence)
    terminal.say(
        f"\n{changes_text(result)}\n\nThe fitted scenario is {out}, and the report is {out / 'report.html'}."
    )
