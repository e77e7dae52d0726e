"""The parameters that routes share, whether they answer with JSON or with a page."""

from typing import Annotated

from fastapi import Depends, Query, Request

from dockprice.web import runs
from dockprice.web.models import Id, Run, User
from dockprice.web.store import Store


async def _store(request: Request) -> Store:
    return request.app.state.store


async def _user(request: Request) -> User:
    return request.state.user


TheStore = Annotated[Store, Depends(_store)]
TheUser = Annotated[User, Depends(_user)]


def _run(store: TheStore, run_id: Id) -> Run:
    return runs.get(store, run_id)


TheRun = Annotated[Run, Depends(_run)]
Most = Annotated[int, Query(ge=1, le=10_000, description="The most to list")]
Skip = Annotated[int, Query(ge=0, le=10**7, description="How many to pass over first")]
Find = Annotated[str, Query(max_length=500, description="A part of a name")]
Vendor = Annotated[str | None, Query(max_length=5_000)]
