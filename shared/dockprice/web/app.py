"""The application: the API, the pages, and one way of refusing."""

import sqlite3
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from dockprice.base.problems import InputError, Problem
from dockprice.base.refusals import Refused
from dockprice.web import assets, message_pages, pages, result_pages, tracking_pages, workspace_pages
from dockprice.web.access import HEALTH, Access, Guard
from dockprice.web.api import (
    approvals,
    best_days,
    changes,
    inputs,
    runs,
    tracking,
    workspace_changes,
    workspace_mail,
    workspace_rules,
    workspaces,
)
from dockprice.web.models import API_VERSION, PATTERNS, Refusal
from dockprice.web.rendering import render
from dockprice.web.store import Store

_DESCRIPTION = """All that Dockprice's pages do. Send the token as `Authorization: Bearer TOKEN`.

Within a major version, routes and fields are only added. Every answer has the version in its header
`Dockprice-API-Version`."""
_REFUSALS = {
    400: "The request is malformed, or its Host is not allowed",
    401: "The token is missing or wrong",
    403: "The user may not do this, or the request came from another site",
    404: "There is no such thing",
    409: "It cannot be done as things stand",
    410: "It has been pruned",
    413: "The request is too large",
    422: "The input cannot be used",
    503: "The database or the disk cannot be used just now",
}


def build_app(store: Store, access: Access) -> FastAPI:
    app = FastAPI(
        title="Dockprice",
        version=API_VERSION,
        description=_DESCRIPTION,
        openapi_url="/api/openapi.json",
        docs_url=None,  # FastAPI's own pages load their scripts from the internet.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.access = store, access
    refusals: dict[int | str, Any] = {
        status: {"model": Refusal, "description": text} for status, text in _REFUSALS.items()
    }
    # This only describes the token. `Guard` checks it, for these routes and all others.
    api = APIRouter(prefix="/api", responses=refusals, dependencies=[Security(HTTPBearer(auto_error=False))])
    for part in (
        workspaces,
        workspace_rules,
        workspace_changes,
        workspace_mail,
        inputs,
        runs,
        best_days,
        changes,
        approvals,
        tracking,
    ):
        api.include_router(part.router)
    app.include_router(api)
    for path in HEALTH:
        app.get(path, include_in_schema=path.startswith("/api"))(health)
    for other in (workspace_pages, message_pages, pages, result_pages, tracking_pages, assets):
        app.include_router(other.router, include_in_schema=False)
    for kind in (
        Refused,
        InputError,
        RequestValidationError,
        HTTPException,
        OSError,
        sqlite3.OperationalError,
    ):
        app.add_exception_handler(kind, _refuse)
    app.add_exception_handler(Exception, _refuse)  # The server still logs it.
    app.add_middleware(Guard, access=access, refuse=_refuse)
    return app


async def health() -> dict[str, str]:
    """The one route that needs no token."""
    return {"status": "ok"}


async def _refuse(request: Request, error: Exception) -> Response:
    status, problems = _explained(error)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else getattr(error, "headers", None)
    if request.scope["path"].startswith("/api/") or request.method != "GET":
        return JSONResponse(
            {"problems": [asdict(problem) | {"message": problem.statement} for problem in problems]},
            status,
            headers,
        )
    page = "refused.html" if hasattr(request.state, "user") else "outside.html"
    response = render(request, page, status=status, problems=problems)
    response.status_code = status
    response.headers.update(headers or {})
    return response


def _explained(error: Exception) -> tuple[int, Sequence[Problem]]:
    if isinstance(error, InputError | HTTPException) and isinstance(error.__cause__, OSError):
        error = error.__cause__  # An upload could not be spooled or stored, through no fault of its own.
    match error:
        case Refused():
            return error.status, [Problem(str(error), code="refused")]
        case InputError():
            return 422, error.problems
        case RequestValidationError():
            faults = map(_in_words, error.errors())
            return 422, [
                Problem(fault.encode(errors="replace").decode(), code="bad-request") for fault in faults
            ][:20]
        case HTTPException():
            return error.status_code, [
                Problem(
                    "There is no such page." if error.status_code == 404 else error.detail, code="bad-request"
                )
            ]
        case OSError() | sqlite3.OperationalError():
            return 503, [Problem(str(error), code="unavailable")]
    return 500, [Problem("Dockprice itself failed. The server's log has more.", code="internal-error")]


def _in_words(fault: dict[str, Any]) -> str:
    """Pydantic quotes the regular expression that a text fails to match."""
    said = fault["msg"]
    if fault["type"] == "string_pattern_mismatch":
        said = PATTERNS.get(fault["ctx"]["pattern"], "has a character that cannot be used here")
    return f"{'.'.join(map(str, fault['loc'][1:] or fault['loc']))}: {said}"
