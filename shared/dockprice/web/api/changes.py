"""A schedule's order changes."""

from typing import Literal

from fastapi import APIRouter, Response

from dockprice.tables import write_table
from dockprice.web import decisions
from dockprice.web.api.downloads import BYTES, written
from dockprice.web.api.parameters import Find, Most, Skip, TheRun, TheStore, TheUser
from dockprice.web.models import Changes, Decide, Decision

router = APIRouter(prefix="/runs/{run_id}", tags=["Order changes"])


@router.get("/changes")
def list_changes(
    store: TheStore,
    run: TheRun,
    find: Find = "",
    decision: Decision | None = None,
    most: Most = 100,
    skip: Skip = 0,
) -> Changes:
    """The proposed changes, by vendor."""
    return decisions.listed(store.folder, run, most, skip, find, decision)


@router.post("/decisions")
def decide(store: TheStore, user: TheUser, run: TheRun, wanted: Decide) -> dict[Decision, int]:
    """Accept, reject or reopen changes. The answer counts the run's changes by decision."""
    decisions.decide(store.folder, user.name, run, wanted)
    return decisions.listed(store.folder, run, 0).counts


@router.get("/accepted.{format}", response_class=Response, responses=BYTES)
def download_accepted(store: TheStore, run: TheRun, format: Literal["csv", "xlsx"]) -> Response:
    """The accepted rows of `changes.csv`, and who accepted each."""
    return written(f"accepted-changes-{run.id}.{format}", write_table, decisions.accepted(store.folder, run))
