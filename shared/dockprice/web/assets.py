"""The styles and scripts, most of them the reports' own. None comes from anywhere but this server."""

import hashlib
import json
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from dockprice.base.refusals import Missing
from dockprice.report.charts import THEME

router = APIRouter()

_PARTS = {
    "pages.css": (
        ("dockprice.report", "templates/page.css"),
        ("dockprice.web", "static/pages.css"),
        ("dockprice.web", "static/workspace.css"),
    ),
    "pages.js": (("dockprice.web", "static/pages.js"), ("dockprice.web", "static/grids.js")),
    "charts.js": (("plotly", "package_data/plotly.min.js"), ("dockprice.report", "templates/page.js")),
}


@router.get("/static/{name}")
def asset(name: str) -> Response:
    if name not in _PARTS:
        raise Missing("such file")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(_content(name), media_type=kind, headers={"Cache-Control": "private, max-age=31536000"})


@cache
def address(name: str) -> str:
    """It changes with the content, so a browser may keep the file."""
    return f"/static/{name}?{hashlib.sha256(_content(name)).hexdigest()[:10]}"


@cache
def _content(name: str) -> bytes:
    theme = [f"const THEME = {json.dumps(THEME)};".encode()] * (name == "charts.js")
    return b"\n".join(
        [*theme, *(files(package).joinpath(path).read_bytes() for package, path in _PARTS[name])]
    )
