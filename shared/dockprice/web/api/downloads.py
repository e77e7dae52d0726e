"""Files as answers."""

from pathlib import Path
from typing import Any

from fastapi.responses import FileResponse

BYTES: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}, "text/html": {}}}}
# A report's scripts are in the page. The sandbox keeps them from the cookie and from the API.
_REPORT = {"Content-Security-Policy": "sandbox allow-scripts allow-modals; frame-ancestors 'none'"}


def download(path: Path, name: str, is_report: bool = False) -> FileResponse:
    """Only a report that Dockprice wrote is shown in the browser. All else is saved."""
    if is_report:
        return FileResponse(path, media_type="text/html", headers=_REPORT)
    return FileResponse(path, media_type="application/octet-stream", filename=name)
