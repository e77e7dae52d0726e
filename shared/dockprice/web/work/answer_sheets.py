"""Among the files that were dropped on a workspace, the sheets that vendors have sent back."""

from dockprice.operations.controls import chosen
from dockprice.tables import ReadOptions, Source
from dockprice.web.folder import Folder
from dockprice.web.models import File, Inputs
from dockprice.workspace.mail import answers
from dockprice.workspace.storage import Session

_LARGEST = 2**21  # bytes, which is over 10,000 rows. A large export is then not read once more.


def sheets_among(folder: Folder, given: Inputs) -> list[File]:
    """They are known by their headers alone, and there may be several."""
    options = chosen(ReadOptions, given.reading)

    def is_sheet(file: File) -> bool:
        if file.role or file.bytes > _LARGEST or given.pulled:
            return file.role == "answers"
        return answers.is_sheet(Source(folder.upload(file.digest)), options)

    return [
        file.model_copy(update={"role": "answers"})
        for file in given.files
        if given.workspace and is_sheet(file)
    ]


def read_sheets(folder: Folder, given: Inputs, session: Session) -> answers.Read | None:
    sheets = {
        one.label: Source(folder.upload(one.digest), one.sheet)
        for one in given.files
        if one.role == "answers"
    }
    return answers.read(session, sheets, chosen(ReadOptions, given.reading)) if sheets else None
