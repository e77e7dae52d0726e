"""Which workspace a command means, and doing its jobs whether or not a server is running."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dockprice.base.options import option
from dockprice.base.problems import InputError, Problem
from dockprice.base.refusals import Conflict, Missing
from dockprice.cli.option_groups import takes

if TYPE_CHECKING:
    from dockprice.web.jobs import Job
    from dockprice.web.store import Store
    from dockprice.workspace.storage import Workspace

DATA = Path(".dockprice/web")


def is_on_services() -> bool:
    return bool(os.environ.get("DOCKPRICE_DATABASE_URL"))


def home_in(data: Path) -> Path:
    """Runs of the services are kept apart from those that were made without them."""
    return data / ("services" if is_on_services() else "local")


@dataclass(frozen=True)
class Place:
    data: Path = option(DATA, "The data folder, as for the pages.", "DIR")
    name: str = option("default", "The workspace in it.", "NAME")

    def open(self, create: bool = False) -> "tuple[Store, Workspace]":
        """The store is without the services, which a workspace's own jobs never use."""
        from dockprice.web.store import open_store
        from dockprice.workspace.storage import Workspace
        from dockprice.workspace.validity import catch_up

        if create:
            self.data.mkdir(mode=0o700, parents=True, exist_ok=True)
        elif not home_in(self.data).is_dir():
            raise Missing(f"workspace in {self.data}")
        catch_up(space := Workspace(home_in(self.data).absolute(), self.name, create))
        return open_store(space.home, False), space


in_workspace = takes("place", Place, panel="Which workspace")


def finish(store: "Store", subject: str, workers: int | None, said: set[Problem]) -> "Job":
    """Wait for a run or a set of files, and show those of its warnings that have not been `said`."""
    from dockprice.cli.terminal import progress_bar, show_warnings
    from dockprice.web.runner import work_off

    with progress_bar() as progress:
        job = work_off(store.folder, False, workers, subject, progress)
    errors, warnings = (
        [one.as_problem for one in found] for found in (job.progress.errors, job.progress.warnings)
    )
    show_warnings(one for one in warnings if one not in said)
    said.update(warnings)
    if errors and errors[0].code in ("unavailable", "internal-error"):
        raise OSError(errors[0].message)
    if errors:
        raise InputError(errors)
    if job.progress.status == "cancelled":
        raise Conflict("It was cancelled on the pages.")
    return job
