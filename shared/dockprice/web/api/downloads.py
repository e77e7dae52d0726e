"""Files as answers."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from fastapi.responses import FileResponse, Response

from dockprice.web.folder import Folder
from dockprice.web.reports import whole_report

BYTES: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}, "text/html": {}}}}
# A report's scripts are in the page. The sandbox keeps them from the cookie and from the API.
_REPORT = {"Content-Security-Policy": "sandbox allow-scripts allow-modals; frame-ancestors 'none'"}


def attachment(name: str, content: bytes) -> Response:
    saved = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/octet-stream", headers=saved)


def written(name: str, write: Callable[[pl.DataFrame, Path], None], rows: pl.DataFrame) -> Response:
    with TemporaryDirectory() as scratch:
        write(rows, path := Path(scratch) / name)
        return attachment(name, path.read_bytes())


def download(path: Path, name: str) -> FileResponse:
    """It is saved, whatever it holds."""
    return FileResponse(path, media_type="application/octet-stream", filename=name)


def show_report(folder: Folder, path: Path) -> Response:
    """Only a report that Dockprice wrote is shown in the browser."""
    return Response(whole_report(folder, path), media_type="text/html", headers=_REPORT)
