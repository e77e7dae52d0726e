"""Files, and the demo."""

from typing import Annotated

from fastapi import APIRouter, File, Form, UploadFile
from fastapi.responses import FileResponse, Response

from dockprice.base.refusals import Missing
from dockprice.web import demo, inputs
from dockprice.web.api.downloads import BYTES, download, show_report
from dockprice.web.api.parameters import Most, Skip, TheStore, TheUser
from dockprice.web.models import Id, Inputs, InputsChange, Role, Text
from dockprice.web.reports import REPORT

router = APIRouter(tags=["Files"])

Uploads = Annotated[list[UploadFile], File(min_length=1, max_length=inputs.MOST_FILES)]


@router.post("/demo", status_code=202)
def start_demo(store: TheStore, user: TheUser) -> list[Inputs]:
    """Make up the workspace `demo`, and a retailer to search. The demo is made only once."""
    return demo.start_demo(store.folder, user.name)


@router.post("/demo/next-week", status_code=202)
def play_next_week(store: TheStore, user: TheUser) -> Inputs:
    """In the workspace `demo`, vendors answer, trucks come, and a new export is added and scheduled.

    Ask for the set until its status has ended.
    """
    return demo.next_week(store.folder, user.name)


@router.post("/demo/receipts", status_code=202)
def make_up_receipts(store: TheStore, user: TheUser) -> Inputs:
    """Play the weeks of the demo's search once, and keep what came as a file of receipts."""
    return demo.make_up_receipts(store, user.name)


@router.get("/inputs")
def list_inputs(store: TheStore, most: Most = 100, skip: Skip = 0) -> list[Inputs]:
    """The sets of files, the newest first."""
    return inputs.newest(store.folder, most, skip)


@router.post("/inputs", status_code=202)
def upload(
    store: TheStore,
    user: TheUser,
    files: Uploads,
    name: Annotated[Text, Form()] = "",
    role: Annotated[Role | None, Form(description="What a file holds, if it is sent alone")] = None,
) -> Inputs:
    """Start a set of files. They are read in the background; ask for the set until its status has ended."""
    return inputs.create(store.folder, user.name, name, as_uploads(files), [role] * (len(files) == 1))


@router.get("/inputs/{inputs_id}")
def get_inputs(store: TheStore, inputs_id: Id) -> Inputs:
    """A set of files, with its problems and the kinds of run that it is ready for."""
    return inputs.get(store.folder, inputs_id)


@router.patch("/inputs/{inputs_id}", status_code=202)
def change_inputs(store: TheStore, user: TheUser, inputs_id: Id, wanted: InputsChange) -> Inputs:
    """Say what a file holds, or settle a header or a date order. The files are then read again."""
    return inputs.change(store.folder, user.name, inputs_id, wanted)


@router.post("/inputs/{inputs_id}/files", status_code=202)
def add_files(store: TheStore, user: TheUser, inputs_id: Id, files: Uploads) -> Inputs:
    """Add files. One that has the name of an earlier one takes its place."""
    return inputs.add_files(store.folder, user.name, inputs_id, as_uploads(files))


@router.get("/inputs/{inputs_id}/files/{digest}", response_class=FileResponse, responses=BYTES)
def download_input(store: TheStore, inputs_id: Id, digest: str) -> Response:
    """An uploaded file, or one that was made from the sales."""
    found = inputs.get(store.folder, inputs_id)
    for file in (*found.prepared, *found.files):
        if file.digest == digest:
            path, is_ours = store.folder.upload(digest), file in found.prepared and file.name == REPORT
            return show_report(store.folder, path) if is_ours else download(path, file.name)
    raise Missing("such file")


def as_uploads(files: list[UploadFile]) -> list[inputs.Upload]:
    return [(one.filename or "", one.file) for one in files]
