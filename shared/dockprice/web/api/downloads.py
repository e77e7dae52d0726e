"""Files as answers."""

from pathlib import Path
from typing import Any

from fastapi.responses import FileResponse, Response

from dockprice.web.folder import Folder
from dockprice.web.reports import whole_report

BYTES: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}, "text/html": {}}}}
# A report's scripts are in the page. The sandbox keeps them from the cookie and from the API.
_REPORT = {"Content-Security-Policy": "sandbox allow-scripts allow-modals; frame-ancestors 'none'"}


def download(path: Path, name: str) -> FileResponse:
    """It is saved, whatever it holds."""
    return FileResponse(path, media_type="application/octet-stream", filename=name)


def show_report(folder: Folder, path: Path) -> Response:
    """Only a report that Dockprice wrote is shown in the browser."""
    return Response(whole_report(folder, path), media_type="text/html", headers=_REPORT)
