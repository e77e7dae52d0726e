"""Run a schedule, with the limits that were changed and the changes that were settled, or a replay."""

from dataclasses import replace

import polars as pl

from dockprice.operations import replay as replaying
from dockprice.operations import schedule as operation
from dockprice.operations.controls import chosen
from dockprice.operations.schedule import ScheduleOptions
from dockprice.report.replay.text import headline
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.web import decisions
from dockprice.web.work.frozen import freeze, propose
from dockprice.web.work.history import to_learn_from, to_replay
from dockprice.web.work.schedule_view import write_schedule_view
from dockprice.web.work.task import Task


def schedule(task: Task) -> None:
    frozen, run = freeze(task), task.open_run()[0]
    orders, (capacity, scenario, closures, options) = task.files.table("orders"), task.files.for_schedule()
    assert orders
    new_limits = pl.DataFrame(
        [
            (*(getattr(one.of, name) for name in LIMIT_KEY), one.date, one.limit, one.was, one.closes)
            for one in run.changed_limits
        ],
        dict.fromkeys(LIMIT_KEY, pl.String)
        | {"date": pl.Date, "limit": pl.Float64, "was": pl.Float64, "closes": pl.Boolean},
        orient="row",
    )
    given = chosen(
        ScheduleOptions,
        run.options,
        orders=orders,
        capacity=capacity,
        scenario=scenario,
        closures=closures,
        **task.files.about_vendors(),
    )
    if given.on_time is not None:  # What is typed wins over the files, as a what-if.
        given = replace(given, delivery_shifts=None)
    elif not given.delivery_shifts:
        receipts, options = to_learn_from(task.files, options)
        given = replace(given, receipts=receipts)
    revisions = {
        "settled": decisions.handed_on(task.store.folder, run.id),
        "new_limits": new_limits if len(new_limits) else None,
    }
    if decided := task.files.path("decided"):
        revisions["decided"] = pl.read_parquet(decided.read_bytes())
    with task.results() as (files, view):
        result = operation.schedule(given, task.front(options), files, with_room=True, **revisions)
        task.answer["headline"] = write_schedule_view(
            result, task.files.scenario() if scenario else None, view
        )
    if frozen:
        propose(task, run, frozen, result)


def replay(task: Task) -> None:
    freeze(task)
    run, files = task.open_run()[0], task.files
    found, others = (
        to_replay(files),
        {name: files.table(name) for name in ("capacity", "closures", "vendors")},
    )
    assert found
    given = chosen(replaying.ReplayOptions, run.options, history=found[0], **others)
    with task.results() as (folder, _):
        task.answer["headline"] = headline(replaying.replay(given, task.front(found[1]), folder).summary)
