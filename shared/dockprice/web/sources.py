"""What a run reads, and what it is called after."""

from datetime import date

from pydantic import BaseModel

from dockprice.report.wording import count, day
from dockprice.web.models import File, Inputs, Reading, Run


class Sources(BaseModel):
    """It is fixed at the start, whatever becomes of the set of files afterwards."""

    files: list[File] = []
    prepared: list[File] = []
    reading: Reading = Reading()
    key: str = ""  # from which the services' id of the run follows
    scenario_of: str | None = None  # a run of the services, in place of files
    named_by_user: bool = True
    workspace: str | None = None  # to which the files were added
    standing: list[File] | None = None  # for a search, a copy of its limits and closed days, once taken

    @classmethod
    def of(cls, given: Inputs) -> "Sources":
        return cls(
            files=given.files, prepared=given.prepared, reading=given.reading, workspace=given.workspace
        )

    @property
    def corrections(self) -> File | None:
        return next((file for file in self.files if file.role == "corrections"), None)

    def corrected_by(self, corrections: File) -> "Sources":
        """They take the place of any others, since `track` counts the earlier corrections into its own."""
        others = [file for file in self.files if file.role != "corrections"]
        return self.model_copy(update={"files": [*others, corrections]})


def name_by_days(run: Run, given: Inputs) -> str:
    """Such as `Orders from 1 Feb 2027`. A set of files that has a name of its own comes first."""
    if run.kind not in given.days:
        return given.name
    first, last = given.days[run.kind]
    name = {
        "schedule": f"Orders from {day(dict(run.options)['today'] or first)}",
        "search": f"{count((last - first).days // 7 + 1, 'week')} from {day(first)}",
        "replay": f"Replay of {span(first, last)}",
        "track": f"Receipts of {span(first, last)}",
    }[run.kind]
    return name if any(file.name in given.name for file in given.files) else f"{given.name}: {name}"


def span(first: date, last: date) -> str:
    return day(last) if first == last else f"{day(first, first.year != last.year)} to {day(last)}"
