"""`dockprice prepare`: a scenario from sales, purchase orders and a network's tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.base.problems import InputError, Problem
from dockprice.cli.reading_options import reads_files
from dockprice.cli.terminal import progress_bar, say, show_warnings

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Prepare inputs")(prepare)


@reads_files
def prepare(
    sales: Annotated[
        Path, typer.Option(metavar="FILE", help="Sales lines: product, date, units; price, region.")
    ],
    network: Annotated[
        Path,
        typer.Option(metavar="DIR", help="At least nodes, regions, sourcing and capacity. Its tables win."),
    ],
    start: Annotated[
        str, typer.Option(metavar="DATE", help="The first day to plan. No history from then on is used.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario into.")],
    purchase_orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Orders: vendor, ordered_on, delivered_on; units, received."),
    ] = None,
    durations: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="A model from `estimate fit`, for nodes' processing times."),
    ] = None,
    weeks: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Weeks to plan; else the network's setting, else 5."),
    ] = None,
    replace: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE", help="Estimate this table although the network has it. Repeatable."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE", help="A code that is goods although it looks like a charge. Repeatable."
        ),
    ] = None,
    *,
    options: "ReadOptions",
) -> None:
    """Make a scenario from history, and account for what was used, dropped and assumed."""
    from dockprice.estimation.preparation.files import prepare_from_files, write_prepared
    from dockprice.report.wording import count
    from dockprice.tables import output_folder

    if out.resolve() == network.resolve():
        message = "is also --network, where estimates would later pass for your own tables; choose another"
        raise InputError(Problem(message, str(out)))
    with output_folder(out) as folder, progress_bar() as progress:
        prepared = prepare_from_files(
            sales,
            network,
            start,
            purchase_orders=purchase_orders,
            durations=durations,
            weeks=weeks,
            replace=replace or (),
            keep=keep or (),
            options=options,
            warn=show_warnings,
            progress=progress,
        )
        write_prepared(prepared, folder)
    for kind in ("used", "dropped", "assumed"):
        entries = [f"  {entry}" for entry in prepared.account.entries if entry.kind == kind]
        say("\n".join([kind.capitalize(), *(entries or ["  nothing"])]))
    say(f"Wrote a scenario of {count(len(prepared.scenario.catalogue), 'product')} to {out}.")
