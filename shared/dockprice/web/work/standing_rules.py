"""Give a search its own copy of the limits and closed days of the workspace that has its files."""

from dockprice.base.problems import Problem
from dockprice.exports.account import examples
from dockprice.tables import write_table
from dockprice.web.sources import Sources
from dockprice.web.work.task import Task
from dockprice.workspace import closures, limits
from dockprice.workspace.storage import Workspace


def with_standing_rules(task: Task, sources: Sources) -> Sources:
    """As they are now. A guess never takes the place of what the files say."""
    if sources.workspace is None:
        return sources
    with Workspace(task.store.folder.path, sources.workspace).reading() as session:
        stated, shut, guessed = limits.confirmed(session), closures.as_table(session), limits.guessed(session)
    if guessed:
        message = f"the guessed limits of {examples(guessed)} are not used"
        task.warnings.append(Problem(message, "The workspace", code="limit-not-used"))
    files = []
    if len(stated):
        write_table(limits.as_table(stated), path := task.scratch / "workspace-limits.xlsx")
        files.append(task.store.folder.keep_file(path, "capacity"))
    if len(shut):
        write_table(shut, path := task.scratch / "workspace-closures.xlsx")
        files.append(task.store.folder.keep_file(path, "closures"))
    return sources.model_copy(update={"standing": files})
