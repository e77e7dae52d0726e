"""Approvals, and who did what."""

from fastapi import APIRouter

from dockprice.base.refusals import Refused
from dockprice.web import approvals, pruning, runs
from dockprice.web.api.parameters import Most, Skip, TheStore, TheUser
from dockprice.web.models import Approval, Approve, Event, Prune, Pruned, User

router = APIRouter(tags=["Approvals"])


@router.get("/approvals")
def list_approvals(store: TheStore, most: Most = 100, skip: Skip = 0) -> list[Approval]:
    """The newest first. The costs in force are the `costs.csv` of the run whose approval is `in_force`."""
    return approvals.every(store)[skip : skip + most]


@router.post("/approvals", status_code=201)
def approve(store: TheStore, user: TheUser, wanted: Approve) -> Approval:
    """Put a search's costs in force. To roll back, approve an earlier search again."""
    if not user.may_approve:
        raise Refused(403, "You may plan, but not approve costs.")
    return approvals.approve(store, user.name, runs.get(store, wanted.run), wanted.reason)


@router.get("/history")
def list_history(store: TheStore, most: Most = 100, skip: Skip = 0) -> list[Event]:
    """Who did what, the newest first."""
    return approvals.with_other_events(store, most, skip)


@router.post("/prune")
def prune(store: TheStore, user: TheUser, wanted: Prune) -> Pruned:
    """Delete old runs and files for good. What is open, approved or needed by something newer stays."""
    if not user.may_approve:
        raise Refused(403, "You may plan, but not prune.")
    return pruning.prune(store, user.name, wanted)


@router.get("/user")
def get_user(user: TheUser) -> User:
    """Who is asking, and what they may do."""
    return user
