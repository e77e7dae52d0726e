"""`dockprice estimate`: how long a step takes, by site and time of day."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockprice.cli.reading_options import reads_files
from dockprice.cli.terminal import progress_bar, say, show_table, show_warnings

if TYPE_CHECKING:
    from dockprice.tables import ReadOptions

History = Annotated[Path, typer.Argument(metavar="HISTORY", help="A table with site, time and minutes.")]
Sites = Annotated[Path | None, typer.Option(metavar="FILE", help="A table with site and any static facts.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Estimate durations, such as sorting times, from history.")
    for command in fit, predict, evaluate:
        group.command()(command)
    app.add_typer(group, name="estimate")


@reads_files
def fit(
    history: History,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The folder to write the model into.")],
    sites: Sites = None,
    *,
    options: "ReadOptions",
) -> None:
    """Learn durations by site and time."""
    from dockprice.estimation.durations.files import fit_from_files, write_model
    from dockprice.report.wording import count
    from dockprice.tables import output_folder

    with output_folder(out) as folder, progress_bar() as progress:
        model = fit_from_files(history, sites, options, show_warnings, progress)
        write_model(model, folder)
    by_volume, by_profile = (int(labels.max()) + 1 for labels in model.learned.T[:2])
    say(f"Learned from {count(model.rows, 'row')} at {count(len(model.sites), 'site')}.")
    say(f"Found {count(by_volume, 'volume cluster')} and {count(by_profile, 'profile cluster')}.")
    say(f"Static facts used: {', '.join(column.name for column in model.columns) or 'none'}.")
    say(f"Cross-validation chose {model.familiar.rounds} trees of depth {model.familiar.depth}.")
    say(f"The model is in {out}.")


@reads_files
def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A folder that `estimate fit` wrote.")],
    queries: Annotated[Path, typer.Argument(metavar="QUERIES", help="A table with site and time.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write.")],
    sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Static facts of sites with no history.")
    ] = None,
    percentile: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="One more percentile, beside 10 and 90. Repeatable."),
    ] = None,
    *,
    options: "ReadOptions",
) -> None:
    """Give each query its mean, median, point of least MAPE, p10 and p90, in minutes."""
    from dockprice.estimation.durations.files import load_model, predict_from_files
    from dockprice.report.wording import count
    from dockprice.tables import output_file, write_table

    with output_file(out) as file:
        answers = predict_from_files(
            load_model(model), queries, sites, percentile or (), options, show_warnings
        )
        write_table(answers, file)
    say(f"Wrote {count(len(answers), 'answer')} to {out}.")


@reads_files
def evaluate(
    history: History,
    split: Annotated[
        str, typer.Option(metavar="DATE", help="Train on the rows before this day; test on the rest.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the comparison and the report.")],
    sites: Sites = None,
    *,
    options: "ReadOptions",
) -> None:
    """Compare the model with simpler methods, and tell whether the clusters help."""
    from dockprice.estimation.durations.files import evaluate_from_files
    from dockprice.report.estimation.page import HEADER, comparison_rows, write_evaluation
    from dockprice.tables import output_folder

    with output_folder(out) as folder, progress_bar() as progress:
        evaluation = evaluate_from_files(history, sites, split, options, show_warnings, progress)
        write_evaluation(evaluation, folder)
    show_table(HEADER, comparison_rows(evaluation))
    say(f"p10 to p90 holds {evaluation.coverage:.1%} of the {len(evaluation.actual):,} test rows.")
    say(evaluation.verdict)
    say(f"The report is {out / 'report.html'}.")
