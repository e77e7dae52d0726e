"""Reports are stored without the script that draws their charts, which is nearly all of their size.

A data folder keeps each version of that script once, by its SHA-256. A stored report begins with a line that
names its script, and says at which byte that belongs.
"""

import hashlib
import re
from pathlib import Path

from dockprice.report.page import plotly_script
from dockprice.tables import output_file
from dockprice.web.folder import Folder

REPORT = "report.html"
_FIRST_LINE = re.compile(rb"dockprice-report 1 ([0-9a-f]{64}) (\d+)\n")


def take_out_script(folder: Folder, report: Path) -> None:
    script = plotly_script().encode()
    before, found, after = report.read_bytes().partition(script)
    if found:
        digest = hashlib.sha256(script).hexdigest()
        if not _script(folder, digest).exists():
            with output_file(_script(folder, digest), durable=True) as path:
                path.write_bytes(script)
        report.write_bytes(f"dockprice-report 1 {digest} {len(before)}\n".encode() + before + after)


def whole_report(folder: Folder, report: Path) -> bytes:
    """As it was written. Folders of format versions 1 and 2 hold it whole."""
    stored = report.read_bytes()
    if not (line := _FIRST_LINE.match(stored)):
        return stored
    at = line.end() + int(line[2])
    return stored[line.end() : at] + _script(folder, line[1].decode()).read_bytes() + stored[at:]


def _script(folder: Folder, digest: str) -> Path:
    return folder.path / "scripts" / f"{digest}.js"
