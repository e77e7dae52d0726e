"""What a workspace holds, and what may be asked of it. These are also the API's models."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from dockprice.base.options import option
from dockprice.operations.controls import Text, with_fields_of
from dockprice.operations.schedule import MoveOptions, notice_option
from dockprice.scenario.limits import MEASURES

SERIES = r"^\w[\w.-]{0,63}$"
Name = Annotated[Text, StringConstraints(min_length=1)]
Day = Annotated[dt.date, Field(ge=dt.date(1971, 1, 1), le=dt.date(2098, 12, 31))]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Number = Annotated[int, Field(ge=0, le=2**31)]
Measure = Literal["units", "cases", "pallets", "weight", "volume", "hours", "deliveries"]
State = Literal[
    "proposed",
    "accepted",
    "asked",
    "countered",
    "agreed",
    "written",
    "kept",
    "missed",
    "rejected",
    "refused",
    "withdrawn",
    "gone",
]
Pulled = Literal["system", "folder"]  # an ERP or a database, or else a folder of exports
Action = Literal[
    "accept", "reject", "reopen", "ask", "agree", "refuse", "counter", "write", "withdraw", "told"
]
# What a column of an export may hold, in words.
MEANINGS = {
    "order": "Order",
    "line": "Line",
    "vendor": "Vendor",
    "node": "Dock",
    "product": "Product",
    "category": "Category",
    "shipment": "Shipment",
    "ordered_on": "Day ordered",
    "due_on": "Day due",
    "confirmed_on": "Day confirmed",
    "received_on": "Day received",
    "received": "Units received",
    "open_units": "Units still open",
    "earliest_on": "Earliest day",
    "latest_on": "Latest day",
    **{name: name.capitalize() for name in (*MEASURES, "status")},
}


class Asked(BaseModel):
    """A misspelt field is refused, and not passed over."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class WorkspaceOptions(MoveOptions):
    notice: int = notice_option(2)
    series: str = option("default", "The searches whose weeks ahead are shown.", "NAME")
    time_zone: str | None = option(
        None, "Where the docks are, such as Europe/London.", "NAME", otherwise="the server's"
    )
    today: dt.date | None = option(
        None, "Stop the calendar at this day, to try an old export.", label="Fixed day", otherwise="today"
    )
    morning_accepts: bool = option(
        False,
        "Where the orders are pulled each morning, accept the new proposals.",
        label="Accept each morning",
    )
    morning_asks: bool = option(
        False, "Then send each vendor its accepted changes, with nobody looking.", label="Send each morning"
    )


@with_fields_of(WorkspaceOptions)
class Settings(Asked):
    """The options of every schedule in a workspace. In a change, what is left out stays."""


class LimitKey(Asked):
    """One row of the limits. With none of `weekday`, `week` and `date`, it is the usual limit."""

    node: Name
    measure: Measure
    category: Name | None = None
    per: Literal["day", "week"] = "day"
    weekday: Name | None = Field(default=None, examples=["Mon-Fri"])
    week: Day | None = None
    date: Day | None = None


class LimitValues(Asked):
    limit: Amount | None = None
    over_cost: Amount | None = None
    overtime: Amount | None = None
    wait_cost: Amount | None = None


class LimitChange(LimitKey):
    values: LimitValues = Field(default=LimitValues(), description="What is left out stays")
    was: LimitValues = Field(default=LimitValues(), description="If one is no longer so, nothing changes")
    remove: bool = False


class VendorRules(Asked):
    accepts_changes: Literal["yes", "no"] | None = None
    notice_days: Annotated[int, Field(ge=0, le=366)] | None = None
    delivery_days: Name | None = Field(default=None, examples=["Mon,Wed"])
    email: Name | None = None


class VendorChange(Asked):
    vendor: Name
    values: VendorRules = Field(description="What is left out stays")
    was: VendorRules = Field(default=VendorRules(), description="If one is no longer so, nothing changes")


class Disagreement(BaseModel):
    """A file says something else than what was typed. What was typed holds until a person chooses."""

    number: int
    about: str
    typed: str
    by: str
    file: str
    in_file: str


class Choice(Asked):
    use: Literal["typed", "file"]


class Closure(Asked):
    """Give `node` or `vendor`."""

    node: Name | None = None
    vendor: Name | None = None
    first: Day
    last: Day | None = Field(default=None, description="By default, `first`")


class Shift(Asked):
    node: Name
    date: Day
    percent: float = Field(default=50, gt=0, le=1000, description="Of each of the dock's usual limits")


class OrderChange(BaseModel):
    """One request about one delivery: the open lines of an order for one dock and day."""

    number: int
    state: State
    vendor: str | None
    order: str | None
    node: str
    due_on: dt.date
    new_node: str
    new_due_on: dt.date
    offered_on: dt.date | None = Field(default=None, description="The day that the vendor offers instead")
    came_on: dt.date | None = None
    shipment: str | None = None
    size: str
    reason: str | None = Field(description="Why it was proposed")
    gain: float | None = None
    run: str = Field(description="The schedule that proposed it")
    proposed_on: dt.date
    since: dt.date = Field(description="The day on which it came to its state")
    by: str | None = Field(default=None, description="Who brought it to its state")
    note: str | None = None
    to_tell: str | None = Field(default=None, description="What the vendor or the ERP must still be told")
    for_vendor: str | None = Field(default=None, description="The part of that which its next message has")


class Selection(Asked):
    """The changes that fit all that is given."""

    changes: list[Number] | None = Field(default=None, max_length=100_000)
    state: State | None = None
    vendor: Annotated[str, StringConstraints(max_length=5_000)] | None = None
    find: Text = Field(default="", description="A part of a vendor's, an order's or a dock's name")
    up_to: Number | None = Field(default=None, description="Leaves out changes with a higher number")
    as_of: Number | None = Field(default=None, description="Leaves out those that a later event changed")


class Decision(Selection):
    """Give `changes` or `state`. With both, nothing is done unless all those changes are in that state."""

    action: Action
    day: Day | None = Field(default=None, description="For `counter`: the day that the vendor offers")
    note: Text = ""


class Step(BaseModel):
    """Something that was done, by a person or by an export."""

    at: dt.datetime
    by: str
    did: str
    state: State | None = Field(default=None, description="In a change's own history, what it became")


class Export(BaseModel):
    """An export of orders or receipts, and how it was read. A file with the same headers is read alike."""

    role: Literal["orders", "receipts"]
    name: str
    digest: str
    bytes: int
    sheet: str | None = None
    inputs: str = Field(description="The set of files in which it came")
    taken_on: dt.date
    headers: list[str]
    title: str = Field(description="Of the ERP's export, if it is a known one")
    tally: str
    layout: str
    reading: dict[str, Any]
    doubts: list[str] = Field(description="The choices of the reading that a person has seen")


class SampleColumn(BaseModel):
    header: str
    meaning: str | None = Field(description="Null if the column is not used")
    cells: list[str]
    read_as: list[str] = Field(description="Of dates and amounts")


class Sample(BaseModel):
    """How an export was read, on a few of its rows."""

    file: str
    table: str
    holds: str
    questions: list[str] = Field(description="Why a person should look before it is taken")
    tally: str
    rows: list[int]
    columns: list[SampleColumn]


class Saving(BaseModel):
    """The docks' real work, beside what it would have been on the dates that would have stood."""

    changes: int = Field(description="Those that are counted")
    last_day: dt.date
    over: dict[str, tuple[float, float]] = Field(description="By measure: without the changes, and with")
    waiting: dict[str, tuple[float, float]]
    money: float | None = Field(description="Saved, after `cost_of_changes`")
    cost_of_changes: float = Field(
        default=0, description="Of all that were asked for, whose days have passed"
    )
