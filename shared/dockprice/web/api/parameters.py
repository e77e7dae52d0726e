"""The parameters that routes share, whether they answer with JSON or with a page."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from dockprice.web import runs
from dockprice.web.models import Id, Run, User
from dockprice.web.store import Store
from dockprice.workspace.storage import DEFAULT, NAME, Workspace
from dockprice.workspace.validity import catch_up


async def _store(request: Request) -> Store:
    return request.app.state.store


async def _user(request: Request) -> User:
    return request.state.user


TheStore = Annotated[Store, Depends(_store)]
TheUser = Annotated[User, Depends(_user)]


def _run(store: TheStore, run_id: Id) -> Run:
    return runs.get(store, run_id)


WorkspaceName = Annotated[str, Path(pattern=NAME, examples=[DEFAULT])]


def _workspace(store: TheStore, workspace: WorkspaceName) -> Workspace:
    catch_up(found := Workspace(store.folder.path, workspace))
    return found


TheWorkspace = Annotated[Workspace, Depends(_workspace)]
TheRun = Annotated[Run, Depends(_run)]
Most = Annotated[int, Query(ge=1, le=10_000, description="The most to list")]
Skip = Annotated[int, Query(ge=0, le=10**7, description="How many to pass over first")]
Find = Annotated[str, Query(max_length=500, description="A part of a name")]
Vendor = Annotated[str | None, Query(max_length=5_000)]
