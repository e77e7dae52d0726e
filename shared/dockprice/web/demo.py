"""Asking for the demo: a made-up workspace and its weeks, a retailer to search, and receipts."""

from datetime import date, timedelta
from sqlite3 import Connection

from pydantic import BaseModel

from dockprice.base.refusals import Conflict
from dockprice.web import history, inputs, runs
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import Inputs, Run
from dockprice.web.store import Store
from dockprice.web.workspaces import DEMO
from dockprice.workspace import exports
from dockprice.workspace.storage import Session, Workspace

RETAILER, WEEKS = "Demo: a made-up retailer", "Demo: made-up weeks at the docks"
RECEIPTS = "Demo: made-up receipts"
SERIES = "demo"  # so that approving its costs leaves the real ones in force
WEEK = timedelta(7)
_PLAYED_AT_FIRST = 3 * WEEK


class Story(BaseModel):
    """How far the demo's weeks have got. The workspace keeps it, so that a restart goes on from there."""

    monday: date  # on which the user takes over from the made-up planner
    played: date
    until: date

    @classmethod
    def of(cls, session: Session) -> "Story":
        return cls(**session.get("demo"))


def start_demo(folder: Folder, by: str) -> list[Inputs]:
    with Workspace(folder.path, DEMO, create=True).writing() as session:
        if not session.get("demo"):
            if exports.remembered(session):
                raise Conflict(f"The workspace named {DEMO} has other orders, so the demo cannot be made.")
            monday = session.today - timedelta(session.today.weekday())
            session.put("demo", Story(monday=monday, played=monday - _PLAYED_AT_FIRST - WEEK, until=monday))
    with folder.writing() as connection:
        return [_made_once(connection, by, name) for name in (WEEKS, RETAILER)]


def next_week(folder: Folder, by: str) -> Inputs:
    """If a week is being played, or has failed, that one is meant."""
    with Workspace(folder.path, DEMO).writing() as session:
        if not session.get("demo"):
            raise Conflict("The demo has not been started.")
        if (story := Story.of(session)).played == story.until:
            story.until = max(story.played, session.today) + WEEK
            session.put("demo", story)
    with folder.writing() as connection:
        return _made_once(connection, by, WEEKS, again=True)


def make_up_receipts(store: Store, by: str) -> Inputs:
    played_search(store)
    with store.folder.writing() as connection:
        return _made_once(connection, by, RECEIPTS)


def played_search(store: Store) -> Run:
    """The demo's search that is in force, or else its newest that is no what-if."""
    found = [run for run in runs.newest_of_kind(store, "search", 100) if run.made_up and run.headline]
    if not found:
        raise Conflict("The demo has no finished search yet.")
    return max(found, key=lambda run: (run.in_force, not run.what_if))


def _made_once(connection: Connection, by: str, name: str, again: bool = False) -> Inputs:
    """One whose making failed is tried again."""
    query = "SELECT id FROM inputs WHERE json_extract(record, '$.made_up')"
    sets = (inputs.find(connection, one) for (one,) in connection.execute(query).fetchall())
    made = next((one for one in sets if one.name == name), None)
    if made is None:
        made = Inputs(id=new_id(), name=name, created_at=history.now(), by=by, made_up=True)
        history.note(connection, by, f"asked for “{name}”", inputs=made.id)
    if name == WEEKS:  # It has no files of its own, and a job that is replaced would stop halfway.
        made.workspace = DEMO
        if made.progress.status not in ("running", "done") or (again and not made.progress.open):
            inputs.save(connection, made, "play")
    elif not made.files and made.progress.status != "running":
        inputs.save(connection, made, "demo")
    return inputs.find(connection, made.id)
