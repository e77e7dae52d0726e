"""Clear what was left half done when a process was killed."""

import shutil
from collections import defaultdict

from dockprice.tables.outputs import clear_staging
from dockprice.web.folder import Folder
from dockprice.web.pruning import pruned_ids


def clear_leftovers(folder: Folder) -> None:
    """Only for the process whose turn it is to do jobs, and before it starts one.

    Results that the database has never heard of stay, since it may have been put back from an older copy.
    """
    shutil.rmtree(folder.path / "scratch", ignore_errors=True)
    clear_staging(folder.path)
    statuses = defaultdict(set)
    with folder.reading() as connection:
        for subject, status in connection.execute("SELECT subject, status FROM jobs"):
            statuses[subject].add(status)
    pruned = pruned_ids(folder)
    for run in (folder.path / "runs").iterdir():
        own = statuses[run.name]
        if run.name in pruned and not own:
            shutil.rmtree(run, ignore_errors=True)
        if own and "done" not in own:
            for part in "files", "view":
                shutil.rmtree(run / part, ignore_errors=True)
        if own and not own & {"queued", "running"}:
            shutil.rmtree(run / "checkpoint", ignore_errors=True)
