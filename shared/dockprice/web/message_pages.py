"""The pages of a workspace's messages to vendors."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from dockprice.web.api.parameters import TheWorkspace, Vendor
from dockprice.web.pages import Page
from dockprice.web.workspace_pages import ONE, render_in
from dockprice.workspace.mail import messages, sending

router = APIRouter()

_ROWS = 40


@router.get(f"{ONE}/messages")
def every_message(
    request: Request, space: TheWorkspace, vendor: Vendor = None, page: Page = 1
) -> HTMLResponse:
    """Of all vendors, or of one."""
    with space.reading() as session:
        outbox = sending.outbox(session, vendor)
        return render_in(
            request,
            space,
            session,
            "messages",
            outbox=outbox,
            vendor=vendor,
            letter=messages.letter(session, outbox.waiting[0].vendor) if outbox.waiting else None,
            sent=messages.newest(session, vendor, _ROWS + 1, _ROWS * (page - 1)),
            page=(page, _ROWS),
        )
