"""Messages to vendors, as they are stored and as the API gives them."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from dockprice.workspace.models import Asked, Name, Number

MessageState = Literal["sending", "sent", "failed", "unknown", "draft", "discarded"]


class Template(Asked):
    subject: Name
    body: Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$")]


class Request(BaseModel):
    """A change as a message put it."""

    number: int
    order: str | None
    size: str
    node: str
    due_on: dt.date
    new_node: str
    new_due_on: dt.date


class Notice(BaseModel):
    """What a message said of a change that is no longer wanted."""

    number: int
    order: str | None
    text: str


class Letter(BaseModel):
    """All that one vendor is to be asked and told."""

    vendor: str
    to: str | None
    subject: str
    body: str
    requests: list[Request]
    notices: list[Notice]


class Message(Letter):
    number: int
    state: MessageState = Field(description="`unknown` and `draft` wait for a person to say if they went")
    at: dt.datetime
    by: str
    why: str | None = Field(description="Why it failed, or why its fate is unknown")
    is_outdated: bool = Field(default=False, description="Of an open one: a change in it has moved on since")
    event: int = Field(exclude=True)  # the last in the workspace's history when it was written


class Waiting(BaseModel):
    """A vendor that is due a message."""

    vendor: str
    to: str | None
    requests: int
    notices: int
    fault: str | None = Field(description="Why it cannot be sent, or why its last message failed")


class Outbox(BaseModel):
    sender: str | None = Field(description="Null if this server cannot send mail")
    fault: str | None = Field(description="What is wrong with the server's settings for mail")
    waiting: list[Waiting]
    open: list[Message] = Field(description="The drafts, and the messages whose fate is unknown")


class Mailing(Asked):
    way: Literal["send", "draft"]
    vendor: Annotated[str, StringConstraints(max_length=5_000)] | None = Field(
        default=None, description="By default, each that is waiting"
    )


class Fate(Asked):
    messages: list[Number] = Field(min_length=1, max_length=10_000)
    sent: bool = Field(description="If not, their changes wait for another message")
