"""The topics, how each is kept, and which message goes where."""

from enum import StrEnum

from dockprice.messaging import messages

# Only promoted costs can pass Apache Kafka's default of 1 MB. Managed brokers cap what a topic may ask for.
_COSTS_LIMITS = 16 * 2**20, 8 * 2**20, 4 * 2**20, 2 * 2**20
_DAY_MS = 86_400_000


class Topic(StrEnum):
    TRIGGERS = "triggers"
    SAMPLER = "sampler-tasks"
    SIMULATOR = "simulator-tasks"
    ESTIMATOR = "estimator-tasks"
    EMULATOR = "emulator-tasks"
    RESULTS = "results"
    COSTS = "costs"
    AGREEMENTS = "agreements"
    DEAD_LETTERS = "dead-letters"

    def partitions(self, simulators: int) -> int:
        """How many partitions to create, which is the most services of a kind that can work at once."""
        if self is Topic.SIMULATOR:
            return simulators
        return 4 if self in (Topic.SAMPLER, Topic.ESTIMATOR, Topic.EMULATOR) else 1

    @property
    def configs(self) -> list[dict[str, str]]:
        """The settings to create it with, and then those to fall back on if the broker refuses them."""
        if self is Topic.COSTS:
            compacted = {"cleanup.policy": "compact"}  # which keeps each series' last costs for ever
            return [*(compacted | {"max.message.bytes": str(limit)} for limit in _COSTS_LIMITS), compacted]
        return [
            {"retention.ms": str(_DAY_MS * (30 if self in (Topic.DEAD_LETTERS, Topic.AGREEMENTS) else 7))},
            {},
        ]

    @property
    def is_shared(self) -> bool:
        """Whether it carries costs, agreements or requests, which other systems read and write."""
        return self in (Topic.COSTS, Topic.AGREEMENTS, Topic.TRIGGERS, Topic.ESTIMATOR, Topic.EMULATOR)


TOPICS_OF_SERVICE = {
    "coordinator": (Topic.TRIGGERS, Topic.RESULTS),
    "estimator": (Topic.ESTIMATOR,),
    "emulator": (Topic.EMULATOR,),
    "sampler": (Topic.SAMPLER,),
    "simulator": (Topic.SIMULATOR,),
}

TOPIC_OF: dict[type[messages.Message], Topic] = {
    messages.SearchRequested: Topic.TRIGGERS,
    messages.ScenarioPublished: Topic.TRIGGERS,
    messages.SampleScenario: Topic.SAMPLER,
    messages.SimulateShard: Topic.SIMULATOR,
    messages.HistoryPublished: Topic.ESTIMATOR,
    messages.ReceiptsPublished: Topic.ESTIMATOR,
    messages.FitDurations: Topic.ESTIMATOR,
    messages.PredictDurations: Topic.ESTIMATOR,
    messages.ScheduleOrders: Topic.ESTIMATOR,
    messages.ReplayOrders: Topic.ESTIMATOR,
    messages.TrainEmulator: Topic.EMULATOR,
    messages.RetrainEmulator: Topic.EMULATOR,
    messages.RunWhatIf: Topic.EMULATOR,
    messages.TaskFinished: Topic.RESULTS,
    messages.TaskFailed: Topic.RESULTS,
    messages.CostsPromoted: Topic.COSTS,
    messages.AgreementChanged: Topic.AGREEMENTS,
    messages.DeadLetter: Topic.DEAD_LETTERS,
}
