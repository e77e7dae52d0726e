"""Run a search here, or hand it to the services and fetch what they found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dockprice.base.problems import InputError
from dockprice.operations import search as operation
from dockprice.operations.controls import chosen
from dockprice.operations.search import SearchOverrides
from dockprice.report.search.files import write_search
from dockprice.running.checkpoint import discard_checkpoint
from dockprice.scenario.limits import LimitPrices
from dockprice.scenario.model import Scenario
from dockprice.tables import ReadOptions
from dockprice.web import jobs
from dockprice.web.models import ChangedLimit, Run
from dockprice.web.runs import Sources
from dockprice.web.work.search_view import write_search_view
from dockprice.web.work.task import Task


def search(task: Task) -> None:
    run, sources = task.open_run()
    scenario, checkpoint = _scenario(task, run, sources), task.store.folder.of_run(run.id) / "checkpoint"
    with task.results() as (files, view):
        given, front = chosen(SearchOverrides, run.options), task.front(ReadOptions())
        result = operation.search(scenario, given, front, files, checkpoint=checkpoint)
        task.answer["headline"] = write_search_view(given.applied(scenario), result, view)
    discard_checkpoint(checkpoint)


def submit(task: Task) -> None:
    assert task.store.services
    run, sources = task.open_run()
    scenario = chosen(SearchOverrides, run.options).applied(_scenario(task, run, sources))
    task.progress("Handing it to the services", 0)
    task.store.services.submit(run, sources.key, scenario, sources.scenario_of)
    with task.store.folder.reading() as connection:
        job = jobs.latest(connection, run.id)
    if job and job.progress.status == "cancelled":  # just before the services knew of it
        task.store.services.cancel(run.id)


def fetch(task: Task) -> None:
    assert task.store.services
    scenario, result = (
        task.store.services.scenario(task.job.subject),
        task.store.services.result(task.job.subject),
    )
    with task.results() as (files, view):
        write_search(result, files)
        task.answer["headline"] = write_search_view(scenario, result, view)


def _scenario(task: Task, run: Run, sources: Sources) -> Scenario:
    task.progress("Reading the files", 0)
    scenario = task.scenario_of(sources.scenario_of) if sources.scenario_of else task.files.scenario()
    task.warnings += scenario.warnings
    return _with_limits(scenario, run.changed_limits)


def _with_limits(scenario: Scenario, changes: Sequence[ChangedLimit]) -> Scenario:
    """A limit keeps its kind. It becomes a ceiling where a week had none, or a lone floor is set to 0.

    It keeps its prices too. A week that had no limit, or was closed, takes those of the nearest open week.
    """
    if not changes:
        return scenario
    old, weeks = scenario.capacity, scenario.settings.week_starts
    units, share, ceiling = old.units.copy(), old.share.copy(), old.ceiling.copy()
    floor, planned = np.broadcast_to(old.floor, units.shape).copy(), old.planned
    prices = old.prices and LimitPrices._make(part.copy() for part in old.prices)
    is_open = np.fmax(old.units, old.share) > 0
    limits = old.limits(scenario.network.nodes.names)
    alike = {limit: [row for row, other in enumerate(limits) if other == limit] for limit in limits}
    known = {(row, limit.place, *old.loads[limit.load][:3]) for row, limit in enumerate(limits)}
    for change in changes:
        of = change.of
        if (of.row, of.node, of.measure, of.category, of.flow) not in known or change.date not in weeks:
            raise InputError(
                f"the files have other limits now than when {of.label} was changed; start a new search",
                code="files-changed",
            )
        row, week = at = change.of.row, weeks.index(change.date)
        units[at], share[at] = change.limit, np.nan
        if prices and not is_open[at] and np.isnan([part[at] for part in prices]).all():
            nearest = min(np.flatnonzero(is_open[row]), key=lambda other: abs(other - week), default=week)
            for part in prices:
                part[at] = part[row, nearest]
        is_alone = planned[alike[limits[change.of.row]], week].sum() == 1
        if not planned[at] or (floor[at] and is_alone and not change.limit):
            ceiling[at], floor[at] = True, False
    for change in changes:
        same, week = alike[limits[change.of.row]], weeks.index(change.date)
        least = max((units[row, week] for row in same if floor[row, week]), default=0)
        if least > min((units[row, week] for row in same if ceiling[row, week]), default=np.inf):
            raise InputError(
                f"{change.of.label} would have a floor above its ceiling in the week of {change.date}",
                code="conflicting-rows",
            )
    new = old._replace(units=units, share=share, ceiling=ceiling, floor=floor, prices=prices)
    return replace(scenario, capacity=new)
