"""What the API takes and gives. Fields may be added; none is renamed or removed within a version."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, StringConstraints, model_validator

from dockprice.base.problems import Problem, Remedy
from dockprice.operations.controls import Text, with_fields_of
from dockprice.operations.prepare import PrepareOptions
from dockprice.operations.replay import ReplayOptions
from dockprice.operations.schedule import ScheduleOptions
from dockprice.operations.search import SearchOverrides
from dockprice.operations.track import TrackOptions
from dockprice.tables.options import ReadOptions
from dockprice.tracking.result import TrackingSummary
from dockprice.workspace.models import SERIES, Asked, Pulled, Sample

API_VERSION = "1.4"

_SPELT = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first", ".": "point", ",": "comma"}

_ID = r"^[0-9a-f]{12}$"
PATTERNS = {
    _ID: "is not an id; check that the whole address was copied",
    SERIES: "must be one word of up to 64 letters, digits, dots and hyphens, such as north-2027",
}

Id = Annotated[str, StringConstraints(pattern=_ID)]
Series = Annotated[str, StringConstraints(pattern=SERIES)]
Place = Annotated[int, Field(ge=0, le=2**31)]
Status = Literal["queued", "running", "done", "failed", "cancelled"]
Kind = Literal["search", "schedule", "track", "replay"]
Decision = Literal["accepted", "rejected", "undecided"]
Role = Literal[
    "orders",
    "capacity",
    "closures",
    "delivery_shifts",
    "workbook",
    "settings",
    "layout",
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
    "freight_draws",
    "corrections",
    "sales",
    "purchase_orders",
    "stockouts",
    "receipts",
    "decided",
    "answers",
    "unused",
]


class Refusal(BaseModel):
    problems: list[Problem]


class Finding(BaseModel):
    """A fault or a warning. `setting` and `choices` are those of the first remedy that `Reading` takes."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    setting: str | None = Field(default=None, examples=["date_order", "columns.orders.node"])
    choices: list[str] = []
    code: str = Field(default="", description="Its kind. The words of the message may change")
    remedies: list[Remedy] = []

    @property
    def as_problem(self) -> Problem:
        return Problem(
            self.message, self.file, self.row, self.column, code=self.code, remedies=tuple(self.remedies)
        )

    @model_validator(mode="after")
    def _with_stored_remedy(self) -> Self:
        """Release 0.2 stored only `setting` and `choices`."""
        if self.setting and not self.remedies:
            name, _, key = self.setting.partition(".")
            self.remedies = [Remedy(name, key=key, choices=tuple(self.choices))]
        return self


class Progress(BaseModel):
    status: Status
    stage: str | None = None
    done: float = Field(default=0, description="The part of this stage that is done")
    errors: list[Finding] = []
    warnings: list[Finding] = []

    @property
    def open(self) -> bool:
        return self.status in ("queued", "running")


@with_fields_of(ReadOptions, PrepareOptions)
class Reading(Asked):
    """What the files leave open. Each field is the command line's option of the same name."""

    columns: dict[Text, Text] = Field(default={}, max_length=200, description="TABLE.NAME to a header")

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """From those of `ReadOptions`, which keeps its choices in a shorter form."""
        spelt = {name: _SPELT.get(fields[name]) for name in ("date_order", "decimal_mark")}
        return cls.model_validate(fields | spelt)


class File(BaseModel):
    name: str = Field(description="As it was uploaded. It is only ever shown")
    digest: str
    bytes: int
    role: Role | None = Field(default=None, description="What it holds; null until it has been read")
    sheet: str | None = Field(default=None, description="A workbook that is no scenario is listed by sheet")

    @property
    def label(self) -> str:
        return self.name if self.sheet is None else f"{self.name}, sheet {self.sheet}"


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
    workspace: str | None = Field(default=None, description="The one that they were added to")
    to_confirm: list[Sample] = Field(default=[], description="It takes them once a person has seen these")
    confirmed_by: str | None = None
    pulled: Pulled | None = Field(default=None, description="Where a morning fetched them from")
    taken: list[str] = Field(default=[], description="What became of them there")
    schedule: str | None = Field(default=None, description="The run that was then started")
    days: dict[Kind, tuple[dt.date, dt.date]] = Field(default={}, description="That each kind of run covers")


class InputsChange(Asked):
    """What is left out stays. In `reading.columns`, an empty header takes a choice back.

    A header for the column `ignore` is added to those that are already passed over.
    """

    name: Text | None = None
    roles: dict[Text, Role] = Field(default={}, description="By the file's name, or by `NAME, sheet SHEET`")
    reading: Reading = Reading()


@with_fields_of(SearchOverrides, ReplayOptions, ScheduleOptions, TrackOptions)
class Options(Asked):
    """As on the command line. Each kind of run takes its own, and passes over the others."""


class NewRun(Asked):
    kind: Kind
    inputs: Id
    name: Text = ""
    series: Series = "default"
    options: Options = Options()
    searches: list[Id] = Field(
        default=[], max_length=200, description="To track; by default, all that were approved in the series"
    )
    what_if: bool = Field(default=False, description="It only tries something out")


class NewLimit(Asked):
    row: Place = Field(description="Of the run's limits")
    date: dt.date = Field(description="The day, or the first day of the week")
    limit: float = Field(ge=0, le=1e12, description="0 closes the dock")
    whole_dock: bool = Field(
        default=False, description="With 0, close all the dock's limits on receiving. With more, open them"
    )


class Again(Asked):
    name: Text = ""
    limits: list[NewLimit] = Field(default=[], max_length=20_000)
    today: dt.date | None = Field(
        default=None, description="Of a schedule. By default it moves on, unless it was past to begin with"
    )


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
    closes: bool = Field(default=False, description="The dock takes nothing, whatever this limit counts")


class Run(BaseModel):
    id: str
    kind: Kind
    name: str
    series: str
    by: str
    created_at: dt.datetime
    inputs: str | None = None
    workspace: str | None = Field(default=None, description="The one of which it took a copy")
    made_up: bool = False
    parent: str | None = Field(default=None, description="The run that this one repeats, with changes")
    options: Options = Options()
    searches: list[str] = []
    changed_limits: list[ChangedLimit] = []
    progress: Progress = Progress(status="queued")
    headline: str | None = None
    in_force: bool = False
    what_if: bool = Field(default=False, description="It has changed limits, or was started as one")
    corrections_from: str | None = Field(
        default=None, description="The run that found a search's corrections"
    )
    corrections_for: str | None = Field(
        default=None, description="The series whose next search will take this run's corrections"
    )

    @model_validator(mode="after")
    def _with_changed_limits_as_a_what_if(self) -> Self:
        self.what_if |= bool(self.changed_limits)
        return self


class Basis(BaseModel):
    """What a run was given. It stays as it was, whatever becomes of the set of files."""

    files: list[File]
    prepared: list[File] = Field(description="The scenario that was made from sales")
    standing: list[File] = Field(default=[], description="A workspace's limits and closed days, for a search")
    reading: Reading
    weeks: list[dt.date] = []
    limits_guessed: bool
    without_limit: dict[str, dt.date] = Field(
        default={}, description="By dock, the first day or week in which it gets goods but has no limit"
    )


class Figure(BaseModel):
    label: str
    before: str
    after: str


class MoneyPart(Figure):
    saving: str


class Money(BaseModel):
    """What a search is expected to spend, without its costs and with them."""

    weeks: str
    parts: list[MoneyPart] = Field(description="The last is the total")
    comparison: str
    method: str


class Outcome(BaseModel):
    headline: str
    advice: list[str] = Field(default=[], description="What to do about a search's finding")
    sentences: list[str]
    figures: list[Figure]
    summary: dict[str, Any] = Field(description="The run's summary.json")
    limits: list[LimitRow]
    weeks: list[dt.date]
    money: Money | None = Field(default=None, description="Of a search whose limits have prices")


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
    suggested_limit: float | None = None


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
    others: float | None = Field(
        default=None,
        description="What is of no one vendor. With the vendors' amounts, it makes `total.after`",
    )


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
    gain: float | None = Field(default=None, description="What the schedule would lose without it")
    decision: Decision
    by: str | None
    settled_in: str | None = Field(
        default=None,
        description="An earlier or a later run that rejected it or closed its day, which holds here",
    )


class Withdrawn(BaseModel):
    """A decision of an earlier run that cannot hold in this one."""

    vendor: str | None
    order: str | None
    node: str
    due_on: dt.date
    new_node: str
    new_due_on: dt.date
    rejected: bool
    why: Literal["closed", "lowered", "past", "gone", "no-node"]


class Changes(BaseModel):
    counts: dict[Decision, int] = Field(description="Of all the run's changes")
    kept: int = Field(description="Orders that stay because their changes were rejected in earlier runs")
    vendors: dict[str, dict[Decision, int]] = Field(description="Counts for the vendors of these changes")
    matching: int
    changes: list[Change]
    withdrawn: list[Withdrawn] = []


class Decide(Asked):
    """Give one of `changes`, `shown`, `vendor` and `rest`."""

    decision: Decision
    changes: list[Place] | None = Field(default=None, max_length=100_000)
    shown: dict[Place, Decision] | None = Field(
        default=None,
        max_length=100_000,
        description="Changes, each with its decision as last seen. It is refused if one has another by now",
    )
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


class Prune(Asked):
    older_than: float = Field(ge=0, le=36_500, description="Days since anything was done with it")
    dry_run: bool = Field(default=False, description="Say what would go, and delete nothing")


class Pruned(BaseModel):
    runs: list[str]
    inputs: list[str] = Field(description="The sets of files")
    uploads: int
    bytes: int


class User(BaseModel):
    name: str
    may_plan: bool
    may_approve: bool
