"""Compare receipts with what searches predicted."""

from dataclasses import replace

from dockprice.report.tracking.files import write_tracking
from dockprice.report.wording import count, day
from dockprice.tracking.comparison import compare
from dockprice.tracking.coverage import Record
from dockprice.tracking.files import read_records
from dockprice.tracking.predictions import Prediction, read_prediction
from dockprice.web.models import Options
from dockprice.web.tracked import write_tracked_view
from dockprice.web.work.task import Task


def track(task: Task) -> None:
    run, _ = task.open_run()
    task.progress("Reading the files", 0)
    receipts, orders = _records(task, run.options)
    predictions = [_prediction(task, search) for search in run.searches]
    in_units = all(len(one.capacity.loads) == 1 for one in predictions)
    task.progress("Comparing", 0)
    result = compare(predictions, receipts, orders, None if in_units else task.scenario_of(run.searches[-1]))
    task.warnings += result.warnings
    with task.results() as (files, view):
        write_tracking(replace(result, warnings=tuple(map(task.files.renamed, result.warnings))), files)
        write_tracked_view(result, view)
    task.answer["headline"] = result.summary.verdict


def describe_receipts(task: Task) -> str:
    receipts, orders = _records(task, Options())
    task.warnings += [*receipts.warnings, *(orders.warnings if orders else ())]
    first, last = receipts.span
    docks = count(receipts.rows["node"].n_unique(), "dock")
    return f"{count(len(receipts.rows), 'row')} for {docks}, from {day(first)} to {day(last)}"


def _records(task: Task, options: Options) -> tuple[Record, Record | None]:
    files = task.files
    receipts = files.table("receipts")
    assert receipts
    return read_records(
        receipts,
        None if files.table("sales") else files.table("purchase_orders"),
        files.options_for("receipts", "orders"),
        files.reading.where,
        options.first_day,
        options.last_day,
    )


def _prediction(task: Task, run_id: str) -> Prediction:
    if task.store.services:
        return Prediction.of(task.store.services.result(run_id))
    return read_prediction(task.store.folder.of_run(run_id) / "files")
