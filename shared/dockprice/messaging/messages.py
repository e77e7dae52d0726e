"""The messages. Each has a schema of the same name in `schemas/`, which documents its fields.

Commands are imperatives and events are past tense. Anything large is named by its SHA-256 in the store.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, TypedDict


@dataclass(frozen=True)
class Message:
    pass


@dataclass(frozen=True)
class Task(Message):
    """Work for one service, to be done once however often the message arrives."""

    task_id: str


@dataclass(frozen=True)
class RunTask(Task):
    """A task that the coordinator issues for a run, and withdraws when the run has no more use for it."""

    run_id: str


@dataclass(frozen=True)
class SearchRequested(Message):
    request_id: str
    series: str
    scenario: str
    warm_start: bool = False
    hold: bool = False
    emulator: str | None = None
    start_costs: str | None = None


@dataclass(frozen=True)
class ScenarioPublished(Message):
    event_id: str
    series: str
    scenario: str
    provenance: dict[str, str] = field(default_factory=dict)
    decisions: str | None = None


@dataclass(frozen=True)
class SampleScenario(RunTask):
    scenario: str
    deadline: float | None = None
    warm_start_run: str | None = None
    emulator: str | None = None
    start_costs: str | None = None


@dataclass(frozen=True)
class SimulateShard(RunTask):
    step: int
    plan: str  # the search's `Setup`
    shard: str
    request: str
    emulator: str | None = None


@dataclass(frozen=True)
class HistoryPublished(Task):
    series: str
    start: str
    sales: str
    network: str
    reading: dict[str, Any]
    purchase_orders: str | None = None
    decisions: str | None = None
    weeks: int | None = None
    replace: list[str] = field(default_factory=list)
    keep: list[str] = field(default_factory=list)
    inventory: str | None = None
    stockouts: str | None = None
    forecasts: str | None = None
    where: list[str] = field(default_factory=list)
    period: str | None = None
    sales_sign: str | None = None
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ReceiptsPublished(Task):
    series: str
    receipts: str
    reading: dict[str, Any]
    orders: str | None = None
    where: list[str] = field(default_factory=list)
    first_day: str | None = None
    last_day: str | None = None
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class FitDurations(Task):
    name: str
    history: str
    reading: dict[str, Any]
    sites: str | None = None
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class PredictDurations(Task):
    model: str
    queries: str
    reading: dict[str, Any]
    file_name: str = "answers.csv"
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ScheduleOrders(Task):
    orders: str
    reading: dict[str, Any]
    capacity: str | None = None
    scenario: str | None = None
    costs: str | None = None
    closures: str | None = None
    early: int = 5
    late: int = 0
    today: str | None = None
    notice: int = 0
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ReplayOrders(Task):
    history: str
    reading: dict[str, Any]
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TrainEmulator(Task):
    name: str
    scenario: str
    kind: str = "monotone-xgboost"
    decisions: str | None = None


@dataclass(frozen=True)
class RetrainEmulator(RunTask):
    name: str
    scenario: str
    decisions: str


@dataclass(frozen=True)
class RunWhatIf(Task):
    scenario: str
    changes: list[str]
    emulator: str | None = None
    costs: str | None = None
    sweep: str | None = None
    trials: int | None = None
    more_options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TaskFinished(Message):
    task_id: str
    run_id: str | None
    outputs: dict[str, str]


@dataclass(frozen=True)
class TaskFailed(Message):
    task_id: str
    run_id: str | None
    reason: str


class NodeWeekCost(TypedDict):
    node: str
    week: date
    cost: float


class LoadCost(NodeWeekCost):
    measure: str
    category: str | None
    flow: str


@dataclass(frozen=True)
class CostsPromoted(Message):
    promotion: int
    series: str
    run_id: str
    promoted_at: datetime
    costs: list[NodeWeekCost]  # per plain unit received
    other_costs: list[LoadCost] = field(default_factory=list)


@dataclass(frozen=True)
class AgreementChanged(Message):
    event_id: str
    change_id: str
    sequence: int
    workspace: str
    agreed: bool
    announced_at: datetime
    vendor: str | None
    order: str | None
    shipment: str | None
    lines: list[dict[str, str | None]]
    node: str
    due_on: date
    new_node: str
    new_due_on: date
    note: str | None


@dataclass(frozen=True)
class DeadLetter(Message):
    topic: str
    partition: int
    offset: int
    reason: str
    payload: bytes
