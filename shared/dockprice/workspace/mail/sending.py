"""Send each vendor its message, or save it as a draft."""

from contextlib import closing

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict, Refused
from dockprice.workspace import validity
from dockprice.workspace.mail import addresses, files, messages, smtp
from dockprice.workspace.mail.models import Message, MessageState, Outbox
from dockprice.workspace.storage import Session, Workspace

_WAIT_SECONDS = 30


def outbox(session: Session, vendor: str | None = None) -> Outbox:
    try:
        postbox, fault = smtp.from_environment(), None
    except InputError as error:
        postbox, fault = None, str(error)
    return Outbox(
        sender=postbox.sender if postbox else None,
        fault=fault,
        waiting=messages.waiting(session, vendor),
        open=[one for one in messages.still_open(session) if vendor in (None, one.vendor)],
    )


def save_drafts(space: Workspace, by: str, vendor: str | None = None) -> list[Message]:
    """A vendor with no address gets one too, for the planner to complete."""
    validity.catch_up(space)
    with space.writing(by) as session:
        return [messages.begin(session, one, "draft") for one in messages.letters(session, vendor)]


def send(space: Workspace, by: str, vendor: str | None = None) -> list[Message]:
    """Those that were tried, as they ended. A vendor with no address goes on waiting."""
    if not (postbox := smtp.from_environment()):
        raise Conflict("No mail server has been set up. Save drafts, and send them from your own mail.")
    validity.catch_up(space)
    busy = "Someone else is sending messages just now."
    with space.turn(messages.SENDING, _WAIT_SECONDS, busy), closing(postbox):
        with space.writing(by) as session:
            messages.give_up_cut_short(session)
            due = messages.waiting(session, vendor)
        if vendor and due and (fault := addresses.fault_in(due[0].to)):
            raise Conflict(f"Nothing was sent to {vendor}. {fault}")
        names = [one.vendor for one in due if addresses.parsed(one.to)]
        return [one for name in names if (one := _send(space, by, name, postbox))]


def _send(space: Workspace, by: str, vendor: str, postbox: smtp.Postbox) -> Message | None:
    with space.writing(by) as session:
        if not (letter := messages.letter(session, vendor)):
            return None
        message = messages.begin(session, letter, "sending")
        mail = files.to_vendor(message, session.identity(), postbox.sender)
    state: MessageState = "sent"
    fault: Exception | None = None
    did = f"sent a message to {vendor}, at {message.to}"
    try:
        postbox.send(mail, addresses.parsed(message.to))
    except smtp.NotSent as error:
        state, did, fault = "failed", f"could not send a message to {vendor}", error
    except smtp.MaybeSent as error:
        state, did, fault = "unknown", f"may have sent a message to {vendor}", error
    with space.writing(by) as session:
        messages.end(session, message, state, did, str(fault) if fault else None)
        message = messages.get(session, message.number)
    if isinstance(fault, smtp.Unusable):
        raise Refused(503, f"{fault} Nothing more was sent.")
    return message
