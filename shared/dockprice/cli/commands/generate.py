"""`dockprice generate`: a made-up scenario."""

from typing import Annotated, Literal

import typer

from dockprice.cli import search_options as option


def register(app: typer.Typer) -> None:
    app.command()(generate)


def generate(
    out: option.Out,
    products: Annotated[
        int, typer.Option(metavar="N", min=1, max=50_000_000, help="In the catalogue.")
    ] = 10_000,
    nodes: Annotated[int, typer.Option(metavar="N", min=3, max=2_000, help="A third are warehouses.")] = 24,
    weeks: Annotated[int, typer.Option(metavar="N", min=1, max=156, help="Of the plan.")] = 5,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**63 - 1, help="Another seed makes another retailer.")
    ] = 0,
    limits: Annotated[
        Literal["units", "pallets", "mixed"],
        typer.Option(
            help="Targets in units; those and ceilings in pallets; or targets in hours and ceilings in "
            "ambient and chilled pallets."
        ),
    ] = "units",
    peak: Annotated[
        float,
        typer.Option(
            metavar="X", min=1, max=10, help="Demand peaks at this many times the usual; crews stay level."
        ),
    ] = 1.0,
    format: Annotated[Literal["csv", "parquet"], typer.Option(help="Of the tables.")] = "csv",
    workers: option.Workers = None,
) -> None:
    """Make up a national network, its catalogue and a labour plan."""
    from dockprice.cli import terminal
    from dockprice.generating.retailer import generate_scenario
    from dockprice.scenario.writing import write_scenario
    from dockprice.tables import output_folder

    with output_folder(out) as folder, terminal.progress_bar() as progress:
        scenario, lead_times = generate_scenario(
            products, nodes, weeks, seed, workers, progress, limits, peak
        )
        progress("Writing the tables", 0)
        write_scenario(scenario, folder, format, lead_time_moments=lead_times)
    terminal.say(f"Made up {products:,} products and {nodes} nodes in {out}.")
