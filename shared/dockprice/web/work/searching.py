"""Run a search here, or hand it to the services and fetch what they found."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dockprice.base.problems import InputError, Problem
from dockprice.operations import search as operation
from dockprice.operations.controls import chosen
from dockprice.operations.search import SearchOverrides
from dockprice.report.search.files import write_search
from dockprice.report.wording import day
from dockprice.running.checkpoint import discard_checkpoint
from dockprice.scenario.limits import Capacity, LimitPrices, amount_text
from dockprice.scenario.model import Scenario
from dockprice.tables import ReadOptions
from dockprice.web import jobs, runs
from dockprice.web.models import ChangedLimit, Run
from dockprice.web.sources import Sources
from dockprice.web.work.search_view import write_search_view
from dockprice.web.work.standing_rules import with_standing_rules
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
    # A what-if keeps the copy of the run that it is to be compared with.
    if sources.workspace and (sources.standing is None or not run.changed_limits):
        task.lay_out(sources := with_standing_rules(task, sources))
        runs.rewrite(task.store.folder, run, sources)
    scenario = task.scenario_of(sources.scenario_of) if sources.scenario_of else task.files.scenario()
    task.warnings += scenario.warnings
    return _with_limits(scenario, run.changed_limits, task.warnings)


def _with_limits(scenario: Scenario, changes: Sequence[ChangedLimit], warnings: list[Problem]) -> Scenario:
    """A limit keeps its kind. It becomes a ceiling where a week had none, or a lone floor is set to 0.

    It keeps its prices too. A week that had no limit, or was closed, takes those of the nearest open week.
    """
    if not changes:
        return scenario
    old = scenario.capacity
    units, share, ceiling = old.units.copy(), old.share.copy(), old.ceiling.copy()
    floor, planned = np.broadcast_to(old.floor, units.shape).copy(), old.planned
    prices = old.prices and LimitPrices._make(part.copy() for part in old.prices)
    is_open = np.fmax(old.units, old.share) > 0
    limits = old.limits(scenario.network.nodes.names)
    alike = {limit: [row for row, other in enumerate(limits) if other == limit] for limit in limits}
    placed = _placed(scenario, changes, warnings)
    for change, row, week in placed:
        at = row, week
        units[at], share[at] = change.limit, np.nan
        if prices and not is_open[at] and np.isnan([part[at] for part in prices]).all():
            nearest = min(np.flatnonzero(is_open[row]), key=lambda other: abs(other - week), default=week)
            for part in prices:
                part[at] = part[row, nearest]
        is_alone = planned[alike[limits[row]], week].sum() == 1
        if not planned[at] or (floor[at] and is_alone and not change.limit):
            ceiling[at], floor[at] = True, False
    for change, own, week in placed:
        same = alike[limits[own]]
        least = max((units[row, week] for row in same if floor[row, week]), default=0)
        if least > min((units[row, week] for row in same if ceiling[row, week]), default=np.inf):
            raise InputError(
                f"{change.of.label} would have a floor above its ceiling in the week of {change.date}",
                code="conflicting-rows",
            )
    new = old._replace(units=units, share=share, ceiling=ceiling, floor=floor, prices=prices)
    return replace(
        scenario,
        capacity=_shut_to_all(new, [(limits[row].nodes, week) for one, row, week in placed if one.closes]),
    )


def _shut_to_all(table: Capacity, closed: Sequence[tuple[tuple[int, ...], int]]) -> Capacity:
    """A closed dock whose limits count only some categories gets a ceiling of 0 on all its units."""
    counts_all = np.array([load.category is None and load.flow == "receive" for load in table.loads])
    is_shut = (table.units[: table.shape[0]] == 0).reshape(len(table.loads), table.node_count, -1)
    free = [
        (node, week) for nodes, week in closed for node in nodes if not is_shut[counts_all, node, week].any()
    ]
    for at in free:
        table.units[at], table.share[at], table.ceiling[at], table.floor[at] = 0, np.nan, True, False
    return table._replace(loads=(table.loads[0]._replace(limited=True), *table.loads[1:])) if free else table


def _placed(
    scenario: Scenario, changes: Sequence[ChangedLimit], warnings: list[Problem]
) -> list[tuple[ChangedLimit, int, int]]:
    """Each change with its row and week. The files may have been corrected since it was typed."""
    table, weeks, placed = scenario.capacity, list(scenario.settings.week_starts), []
    rows: dict[tuple, list[int]] = {}
    for row, limit in enumerate(table.limits(scenario.network.nodes.names)):
        rows.setdefault((limit.place, *table.loads[limit.load][:3]), []).append(row)
    is_floor = np.broadcast_to(table.floor, table.units.shape).max(axis=1)
    for change in changes:
        of, conflict = change.of, ""
        same = rows.get((of.node, of.measure, of.category, of.flow), [])
        if kind := re.search(r"(ceiling|floor)\)$", of.label.removeprefix(of.node)):  # as in `row_labels`
            same = [row for row in same[1:] + same[:1] if is_floor[row] == (kind[1] == "floor")]
        if not same or change.date not in weeks:
            conflict = "no limit, so what was typed for it is left out"
        else:
            placed.append((change, row := same[0], week := weeks.index(change.date)))
            now, known = (
                table.units[row, week],
                [one for one in (change.limit, change.was) if one is not None],
            )
            if not (np.isnan(now) or np.isclose(now, known).any()):
                conflict = f"{amount_text(now)}, but the {amount_text(change.limit)} that was typed holds"
        if conflict:
            said = f"for {of.label} in the week of {day(change.date)}, the files now give {conflict}"
            warnings.append(Problem(said, code="limit-conflict"))
    return placed
