"""Compare receipts with what searches predicted."""

from dockprice.base.problems import Problem, Remedy
from dockprice.exports.orders.columns import PLACED_ORDERS
from dockprice.exports.orders.opening import has_columns_for
from dockprice.operations import track as operation
from dockprice.operations.controls import chosen
from dockprice.operations.front import Front
from dockprice.operations.track import TrackOptions
from dockprice.report.wording import count, day
from dockprice.web.models import Options
from dockprice.web.tracked import write_tracked_view
from dockprice.web.work.task import Task


def track(task: Task) -> None:
    run, _ = task.open_run()
    task.progress("Reading the files", 0)
    given, front = _given(task, run.options)
    records, services, folder = operation.read_receipts(given, front), task.store.services, task.store.folder
    searches = [services.result(one) if services else folder.of_run(one) / "files" for one in run.searches]
    task.progress("Comparing", 0)
    with task.results() as (files, view):
        result = operation.track(records, searches, lambda: task.scenario_of(run.searches[-1]), front, files)
        write_tracked_view(result, view)
    task.answer["headline"] = result.summary.verdict


def describe_receipts(task: Task) -> str:
    receipts, orders = operation.read_receipts(*_given(task, Options()))
    task.warnings += [*receipts.warnings, *(orders.warnings if orders else ())]
    first, last = task.answer["days"]["track"] = receipts.span
    docks = count(receipts.rows["node"].n_unique(), "dock")
    return f"{count(len(receipts.rows), 'row')} for {docks}, from {day(first)} to {day(last)}"


def _given(task: Task, options: Options) -> tuple[TrackOptions, Front]:
    files = task.files
    orders = None if files.table("sales") else files.table("purchase_orders")
    reading = files.options_for("receipts", "orders")
    if orders and not has_columns_for(orders, PLACED_ORDERS, reading):
        message = "is left out of plan against actual, which needs a vendor, dock, units and day of ordering"
        choose = Remedy("columns", key="orders.order_date", when="if it has that day")
        task.warnings.append(Problem(message, str(orders), code="file-not-used", remedies=(choose,)))
        orders = None
    return chosen(TrackOptions, options, receipts=files.table("receipts"), orders=orders), task.front(reading)
