"""A workspace's messages to vendors, and its last morning."""

from fastapi import APIRouter, Response

from dockprice.base.refusals import Conflict, Missing
from dockprice.web.api.downloads import BYTES, attachment
from dockprice.web.api.parameters import Most, Skip, TheUser, TheWorkspace, Vendor
from dockprice.web.api.runs import RowNumber
from dockprice.workspace import alerts
from dockprice.workspace.mail import files, messages, sending, template
from dockprice.workspace.mail.models import Fate, Mailing, Message, Outbox, Template

router = APIRouter(prefix="/workspaces/{workspace}", tags=["Workspaces"])


@router.get("/outbox")
def get_outbox(space: TheWorkspace) -> Outbox:
    """The vendors that are due a message, and the messages that wait for a person."""
    with space.reading() as session:
        return sending.outbox(session)


@router.post("/messages")
def write_to_vendors(user: TheUser, space: TheWorkspace, wanted: Mailing) -> list[Message]:
    """One message for each vendor, with all its accepted changes. Asked twice, it has nothing to send."""
    return (sending.send if wanted.way == "send" else sending.save_drafts)(space, user.name, wanted.vendor)


@router.get("/messages")
def list_messages(
    space: TheWorkspace, vendor: Vendor = None, most: Most = 100, skip: Skip = 0
) -> list[Message]:
    """The newest first."""
    with space.reading() as session:
        return messages.newest(session, vendor, most, skip)


@router.post("/messages/fate")
def say_if_sent(user: TheUser, space: TheWorkspace, wanted: Fate) -> Outbox:
    """For drafts, and messages whose fate is unknown. The changes in those that were sent become asked."""
    with space.writing(user.name) as session:
        messages.settle(session, wanted)
    return get_outbox(space)


@router.get("/drafts.zip", response_class=Response, responses=BYTES)
def download_drafts(space: TheWorkspace) -> Response:
    with space.reading() as session:
        drafts = messages.stored(session, "state = 'draft'")
        return attachment(f"drafts-{session.today}.zip", files.zipped(drafts, session.get("identity")))


@router.get("/messages/{number}/draft.eml", response_class=Response, responses=BYTES)
def download_draft(space: TheWorkspace, number: RowNumber) -> Response:
    """A mail program opens it as a message that is still to be sent."""
    with space.reading() as session:
        if (one := messages.get(session, number)).state != "draft":
            raise Conflict(f"The message to {one.vendor} is not a draft.")
        return attachment(f"{files.name_of(one)}.eml", files.draft(one, session.get("identity")))


@router.get("/messages/{number}/sheet.xlsx", response_class=Response, responses=BYTES)
def download_sheet(space: TheWorkspace, number: RowNumber) -> Response:
    """Filled in, and added to the workspace's files, it records the answers."""
    with space.reading() as session:
        if not (one := messages.get(session, number)).requests:
            raise Missing("sheet in a message that asks nothing")
        return attachment(f"{files.name_of(one)}.xlsx", files.sheet(one, session.get("identity")))


@router.get("/template")
def get_template(space: TheWorkspace) -> Template:
    with space.reading() as session:
        return template.current(session)


@router.put("/template")
def change_template(user: TheUser, space: TheWorkspace, wanted: Template) -> Template:
    """The placeholders are `{vendor}`, `{changes}`, `{withdrawn}`, `{first_day}` and `{today}`."""
    with space.writing(user.name) as session:
        template.change(session, wanted)
        return template.current(session)


@router.get("/morning")
def get_last_morning(space: TheWorkspace) -> alerts.Morning | None:
    with space.reading() as session:
        return alerts.last_morning(session)
