"""What the workspaces still need of the data folder."""

from pathlib import Path

from dockprice.workspace import exports, proposals
from dockprice.workspace.storage import Workspace, names


def in_use(home: Path) -> set[str]:
    """The ids of runs and of sets of files, and the digests of uploads."""
    found: set[str] = set()
    for name in names(home):
        with Workspace(home, name).reading() as session:
            for export in filter(None, [exports.of_orders(session), *exports.remembered(session)]):
                found |= {export.digest, export.inputs}
            if last := proposals.latest(session):
                found.add(last.run)
    return found
