"""`dockprice track`: what the docks received, against what was predicted."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.cli import export_options, tracking_options
from dockprice.cli import search_options as option
from dockprice.cli.reading_options import reads_files

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(track)


@reads_files
def track(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="The folders that searches wrote.")
    ],
    receipts: Annotated[
        Path, typer.Option(metavar="FILE", help="What came: node, date, units, and perhaps vendor.")
    ],
    out: option.Out,
    orders: tracking_options.Orders = None,
    scenario: Annotated[
        Path | None,
        typer.Option("--scenario", metavar="SCENARIO", help="Turns products' units into pallets or hours."),
    ] = None,
    first_day: tracking_options.FirstDay = None,
    last_day: tracking_options.LastDay = None,
    where: export_options.Where = None,
    *,
    options: "ReadOptions",
) -> None:
    """Compare receipts with what searches predicted, and say whether the model can be trusted."""
    from dockprice.cli import terminal
    from dockprice.report.tracking.files import write_tracking
    from dockprice.report.tracking.page import accuracy_rows
    from dockprice.tables import output_folder
    from dockprice.tracking import api

    with output_folder(out) as folder:
        result = api.track(
            results,
            receipts,
            orders=orders,
            scenario=scenario,
            first_day=first_day and first_day.date(),
            last_day=last_day and last_day.date(),
            where=where or (),
            options=options,
        )
        write_tracking(result, folder)
    terminal.show_warnings(result.warnings)
    terminal.say(f"{result.summary.verdict}\n")
    terminal.show_table(*accuracy_rows(result.summary))
    terminal.say(f"\nOpen {out / 'report.html'}.")
