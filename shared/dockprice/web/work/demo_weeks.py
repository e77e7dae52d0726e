"""Play the demo's workspace, a week at a time, by the same steps as a planner takes."""

import io
from contextlib import suppress
from datetime import date, timedelta
from random import Random
from sqlite3 import Row
from typing import Any

import numpy as np
import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.base.refusals import Conflict
from dockprice.exports.layouts.files import LAYOUT_FILE
from dockprice.generating.order_book import CHANGE_COST, DAYS_LATE, MadeUpErp
from dockprice.report.wording import day
from dockprice.web import workspaces
from dockprice.web.demo import SERIES, WEEK, Story
from dockprice.web.runner import work_off
from dockprice.web.work.task import Task
from dockprice.workspace import changes, decisions, editing, exports
from dockprice.workspace.models import Action, Decision, Settings
from dockprice.workspace.storage import Session, Workspace

_PLANNER = "a made-up planner"
_OPTIONS: dict[str, Any] = {"series": SERIES, "late": DAYS_LATE, "change_cost": CHANGE_COST}
_REJECTS, _REFUSES, _COUNTERS = 0.05, 0.15, 0.1  # of changes
_ASKED_AHEAD = timedelta(15)  # Later proposals may still change.


def play(task: Task) -> None:
    """Each step may be taken twice, so a week that was cut short is played again."""
    space = Workspace(task.store.folder.path, workspaces.DEMO)
    while True:
        with space.reading() as session:
            story = Story.of(session)
        if story.played >= story.until:
            return
        today = min(story.played + WEEK, story.until)
        task.progress(f"Playing the week up to {day(today)}", 0)
        with editing.editing(space, _PLANNER) as session:
            for row in changes.stored(session, "state = 'asked'"):
                _answer(session, row, takes_offer=today <= story.monday)
            is_first = not exports.remembered(session)
            editing.change_settings(session, Settings(**(_OPTIONS if is_first else {}) | {"today": today}))
            files = _files(session, MadeUpErp(story.monday), is_first)
        _drop(task, space, files)
        with space.writing(_PLANNER) as session:
            if today <= story.monday:
                _ask(session)
            if today == story.monday:
                _answer_some(session)
            session.put("demo", Story.of(session).model_copy(update={"played": today}))
        if today == story.monday:  # so that the docks' load allows for the answers
            task.answer["schedule"] = workspaces.start(task.store, space, _PLANNER).id
            _done(task, task.answer["schedule"])


def _files(session: Session, erp: MadeUpErp, is_first: bool) -> dict[str, str]:
    """The made-up ERP has taken every day that was agreed."""
    rows = changes.stored(session, "state IN ('agreed', 'written', 'kept', 'missed', 'gone') ORDER BY number")
    agreed = pl.DataFrame(
        [(row["order"], row["new_due_on"], row["proposed_on"]) for row in rows],
        dict.fromkeys(("order", "new_due_on", "asked_on"), pl.String),
        orient="row",
    ).with_columns(pl.exclude("order").str.to_date("%Y-%m-%d"))
    export = erp.export(session.today, agreed.unique("order", keep="last"))
    files = {f"orders-{session.today}.csv": export.write_csv(), LAYOUT_FILE: erp.LAYOUT}
    return files | ({"limits.csv": erp.limits().write_csv()} if is_first else {})


def _drop(task: Task, space: Workspace, files: dict[str, str]) -> None:
    uploads = [(name, io.BytesIO(text.encode())) for name, text in files.items()]
    given = workspaces.add_files(task.store.folder, space, _PLANNER, uploads, confirmed_by=_PLANNER)
    answer = _done(task, given.id)
    task.answer = {name: answer.get(name) for name in ("taken", "schedule")}
    if answer.get("schedule"):
        _done(task, answer["schedule"])


def _done(task: Task, subject: str) -> dict[str, Any]:
    job = work_off(task.store.folder, False, task.workers, subject, within_job=True)
    if errors := job.progress.errors:
        raise InputError(Problem(one.message, one.file, code=one.code) for one in errors)
    return job.answer


def _ask(session: Session) -> None:
    soon = "state = 'proposed' AND min(due_on, new_due_on) < ?"
    rows = changes.stored(session, soon, str(session.today + _ASKED_AHEAD))
    rejected = [row for row in rows if _luck(row) > 1 - _REJECTS]
    _decide(session, "reject", rejected, note="The goods are wanted on that very day")
    for action in "accept", "ask":
        _decide(session, action, [row for row in rows if row not in rejected])


def _answer_some(session: Session) -> None:
    """Half of the vendors have answered by now. One offer of another day still waits for the planner."""
    rows = changes.stored(session, "state = 'asked' ORDER BY number")
    quick = sorted({row["vendor"] for row in rows})[::2]
    rows = [row for row in rows if row["vendor"] in quick]
    for row in rows[1:]:
        _answer(session, row, takes_offer=True)
    for row in rows[:1]:
        _decide(session, "counter", [row], day=_other_day(row))


def _answer(session: Session, row: Row, takes_offer: bool) -> None:
    if (luck := _luck(row)) < _REFUSES:
        _decide(session, "refuse", [row], note="No truck is free on that day")
    elif luck < _REFUSES + _COUNTERS:
        _decide(session, "counter", [row], day=_other_day(row))
        if takes_offer:
            _decide(session, "agree", [row])
    else:
        _decide(session, "agree", [row])


def _other_day(row: Row) -> date:
    """The next working day that is neither the old one nor the one that was asked for."""
    return np.busday_offset(row["new_due_on"], 1, "backward", holidays=[row["due_on"]]).item()


def _luck(row: Row) -> float:
    return Random(row["order"]).random()


def _decide(session: Session, action: Action, rows: list[Row], **more: Any) -> None:
    with suppress(Conflict):  # The user may have closed that day.
        decisions.decide(session, Decision(action=action, changes=[row["number"] for row in rows], **more))
