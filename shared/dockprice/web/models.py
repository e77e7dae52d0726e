"""What the API takes and gives. Fields may be added; none is renamed or removed within a version."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from dockprice.base.problems import Problem
from dockprice.tracking.result import TrackingSummary

API_VERSION = "1.0"

Id = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{12}$")]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500, pattern=r"^[^\x00-\x1f]*$")]
Series = Annotated[str, StringConstraints(pattern=r"^\w[\w.-]{0,63}$")]
Days = Annotated[int, Field(ge=0, le=366)]
Place = Annotated[int, Field(ge=0, le=2**31)]
Status = Literal["queued", "running", "done", "failed", "cancelled"]
Kind = Literal["search", "schedule", "track"]
Decision = Literal["accepted", "rejected", "undecided"]
Role = Literal[
    "orders",
    "capacity",
    "closures",
    "workbook",
    "settings",
    "nodes",
    "regions",
    "products",
    "vendors",
    "sourcing",
    "forecasts",
    "lanes",
    "inventory",
    "open_orders",
    "demand_shares",
    "lead_times",
    "arrival_corrections",
    "corrections",
    "sales",
    "purchase_orders",
    "stockouts",
    "receipts",
    "unused",
]


class Asked(BaseModel):
    """A misspelt field is refused, and not passed over."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Refusal(BaseModel):
    problems: list[Problem]


class Finding(BaseModel):
    """A fault or a warning. Where a choice settles it, `setting` names the field of `Reading` to give."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    setting: str | None = Field(default=None, examples=["date_order", "columns.orders.node"])
    choices: list[str] = []


class Progress(BaseModel):
    status: Status
    stage: str | None = None
    done: float = Field(default=0, description="The part of this stage that is done")
    errors: list[Finding] = []
    warnings: list[Finding] = []

    @property
    def open(self) -> bool:
        return self.status in ("queued", "running")


class Reading(Asked):
    """What the files leave open. Each field is the command line's option of the same name."""

    columns: dict[Text, Text] = Field(default={}, max_length=200, description="TABLE.NAME to a header")
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    encoding: Text | None = None
    time_zone: Text | None = None
    where: list[Text] = Field(default=[], max_length=50, description="Which rows of history to keep")
    period: Literal["day", "week", "month", "quarter"] | None = None
    sales_sign: Literal["positive", "negative"] | None = None
    start: dt.date | None = Field(default=None, description="With sales: the first day to plan")
    weeks: int | None = Field(default=None, ge=1, le=156, description="With sales: the weeks to plan")


class File(BaseModel):
    name: str = Field(description="As it was uploaded. It is only ever shown")
    digest: str
    bytes: int
    role: Role | None = Field(default=None, description="What it holds; null until it has been read")


class Inputs(BaseModel):
    """Files that belong together, and what was found on reading them."""

    id: str
    name: str
    created_at: dt.datetime
    by: str
    made_up: bool = False
    files: list[File] = []
    reading: Reading = Reading()
    progress: Progress = Progress(status="queued")
    ready_for: list[Kind] = []
    overview: dict[str, str] = {}
    prepared: list[File] = Field(default=[], description="The scenario that was made from sales")
    orders_due: tuple[dt.date, dt.date] | None = None


class InputsChange(Asked):
    """What is left out stays. In `reading.columns`, an empty header takes a choice back.

    A header for the column `ignore` is added to those that are already passed over.
    """

    name: Text | None = None
    roles: dict[Text, Role] = Field(default={}, description="By the name of the file")
    reading: Reading = Reading()


class Options(Asked):
    """As on the command line: five for a search, four for a schedule and two for plan against actual."""

    ahead_weeks: int | None = Field(default=None, ge=0, le=52)
    ceiling_chance: float | None = Field(default=None, ge=0.5, lt=1)
    target_error: float | None = Field(default=None, gt=0, lt=1)
    iterations: int | None = Field(default=None, ge=1, le=1000)
    max_cost: float | None = Field(default=None, gt=0)
    early: Days = 5
    late: Days = 0
    notice: Days = 0
    today: dt.date | None = None
    first_day: dt.date | None = None
    last_day: dt.date | None = None


class NewRun(Asked):
    kind: Kind
    inputs: Id
    name: Text = ""
    series: Series = "default"
    options: Options = Options()
    searches: list[Id] = Field(
        default=[], max_length=200, description="To track; by default, all that were approved in the series"
    )


class NewLimit(Asked):
    row: Place = Field(description="Of the run's limits")
    date: dt.date = Field(description="The day, or the first day of the week")
    limit: float = Field(ge=0, le=1e12, description="0 closes the dock")


class Again(Asked):
    name: Text = ""
    limits: list[NewLimit] = Field(default=[], max_length=20_000)


class LimitRow(BaseModel):
    """One dock's, or one group's, limit on one thing."""

    row: int
    label: str
    node: str
    members: list[str]
    measure: str
    category: str | None
    flow: str
    per: Literal["day", "week"]
    counts: str = Field(description="What is counted, in words")


class ChangedLimit(BaseModel):
    of: LimitRow
    date: dt.date
    was: float | None
    limit: float


class Run(BaseModel):
    id: str
    kind: Kind
    name: str
    series: str
    by: str
    created_at: dt.datetime
    inputs: str | None = None
    made_up: bool = False
    parent: str | None = Field(default=None, description="The run that this one repeats, with changes")
    options: Options = Options()
    searches: list[str] = []
    changed_limits: list[ChangedLimit] = []
    progress: Progress = Progress(status="queued")
    headline: str | None = None
    in_force: bool = False


class Figure(BaseModel):
    label: str
    before: str
    after: str


class Outcome(BaseModel):
    headline: str
    sentences: list[str]
    figures: list[Figure]
    summary: dict[str, Any] = Field(description="The run's summary.json")
    limits: list[LimitRow]
    weeks: list[dt.date]


class Cell(BaseModel):
    """One limit on one day, or in one week. What is off is above 0 if over the limit, and below if under."""

    row: int
    date: dt.date
    week: dt.date
    kind: str | None
    limit: float | None
    before: float
    after: float
    off_before: float
    off_after: float
    cost: float | None
    cause: str | None
    remedy: str | None


class WeekCell(BaseModel):
    """The cells of one limit in one week, added up."""

    row: int
    week: dt.date
    limit: float | None
    before: float
    after: float
    off_before: float
    off_after: float


class Order(BaseModel):
    vendor: str | None
    name: str | None = Field(description="A purchase order's number or, in a search, a product")
    node: str
    date: dt.date
    new_node: str
    new_date: dt.date
    amount: float | None
    note: str | None


class VendorPart(BaseModel):
    vendor: str | None
    orders: int
    amount: float


class Behind(BaseModel):
    """What lies behind one limit in one week."""

    of: LimitRow
    total: WeekCell
    cells: list[Cell]
    counts: str = Field(description="What the vendors' and the orders' amounts count")
    vendors: list[VendorPart]
    orders: list[Order]
    order_count: int


class Change(BaseModel):
    number: int
    vendor: str | None
    order: str | None
    node: str
    due_on: dt.date
    new_node: str
    new_due_on: dt.date
    size: str
    reason: str | None
    decision: Decision
    by: str | None


class Changes(BaseModel):
    counts: dict[Decision, int] = Field(description="Of all the run's changes")
    kept: int = Field(description="Orders that stay because their changes were rejected in earlier runs")
    vendors: dict[str, dict[Decision, int]] = Field(description="Counts for the vendors of these changes")
    matching: int
    changes: list[Change]


class Decide(Asked):
    """Give one of `changes`, `vendor` and `rest`."""

    decision: Decision
    changes: list[Place] | None = Field(default=None, max_length=100_000)
    vendor: Annotated[str, StringConstraints(max_length=5_000)] | None = None
    rest: bool = Field(default=False, description="All that are still undecided")
    find: Text = Field(default="", description="With `rest`: only those that this finds in the list")


class Difference(BaseModel):
    label: str
    week: dt.date
    first: WeekCell | None
    second: WeekCell | None


class Comparison(BaseModel):
    first: Run
    second: Run
    figures: list[tuple[str, str, str]] = Field(description="A label, and each run's figure")
    different: int
    differences: list[Difference] = Field(description="Changed limits first, then the largest differences")


class Approve(Asked):
    run: Id
    reason: Annotated[Text, StringConstraints(min_length=1)]


class Approval(BaseModel):
    number: int
    series: str
    run: str
    at: dt.datetime
    by: str
    reason: str
    rollback: bool = False
    in_force: bool = False


class Tracked(BaseModel):
    """Plan against actual, from a run or from the receipts last published to a series of the services."""

    run: str | None
    series: str
    at: dt.datetime
    summary: TrackingSummary


class TrackedWeeks(Tracked):
    weeks: list[dict[str, Any]] = Field(description="The rows of tracking.csv")


class Event(BaseModel):
    at: dt.datetime
    by: str
    did: str
    run: str | None = None
    inputs: str | None = None


class User(BaseModel):
    name: str
    may_plan: bool
    may_approve: bool
