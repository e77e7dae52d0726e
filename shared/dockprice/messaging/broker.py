"""Making topics on a broker, and sending to them."""

import logging
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka.admin import AdminClient, ConfigResource, ResourceType
from confluent_kafka.cimpl import NewTopic

from dockprice.messaging import avro
from dockprice.messaging.errors import BrokerUnavailable, MessageRefused
from dockprice.messaging.messages import AgreementChanged, CostsPromoted, Message
from dockprice.messaging.settings import KafkaSettings
from dockprice.messaging.topics import TOPIC_OF, Topic

if TYPE_CHECKING:
    from dockprice.messaging.registry import Registry

WAIT_SECONDS = 5.0
SAFE_REPLICAS = 3  # Two hold each message, and the topic can still be written while one broker is away.
_COMPRESSED_FROM_BYTES = 512 * 1024  # Small messages go as they are, since not every broker takes gzip.
_MOST_BYTES = 64 * 2**20  # before compression; librdkafka's consumers take 100 MB
_BATCH_OVERHEAD_BYTES = 256
_REFUSED_SETTINGS = (
    KafkaError.POLICY_VIOLATION,
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_REQUEST,
    KafkaError.INVALID_REPLICATION_FACTOR,
)
client_log = logging.getLogger("librdkafka")
client_log.addHandler(logging.NullHandler())  # a command reports the one error that matters by itself


class TopicState(NamedTuple):
    id: str  # differs once a topic has been lost and made again
    partitions: int


class Record(NamedTuple):
    """An encoded message and where it goes. Its partition is the hint modulo the topic's partitions."""

    topic: Topic
    payload: bytes
    partition_hint: int = 0
    key: str | None = None

    @classmethod
    def of(cls, message: Message, partition_hint: int | None = None) -> "Record":
        payload = avro.encode(message)
        key = message.series if isinstance(message, CostsPromoted) else None
        key = message.change_id if isinstance(message, AgreementChanged) else key
        if partition_hint is None:
            partition_hint = zlib.crc32(key.encode() if key else payload) >> 1
        return cls(TOPIC_OF[type(message)], payload, partition_hint, key)


class Broker:
    """Safe to share between threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.topics: dict[Topic, TopicState] = {}
        self._complaints: list[str] = []
        self.registry: Registry | None = None
        if settings.registry_url:
            from dockprice.messaging import registry  # its HTTP libraries are slow to import

            self.registry = registry.Registry(settings)
        self.admin = self._new_admin()

    def ensure_topics(self, create: bool = True) -> None:
        """Creates the topics that are missing, and brings `topics` up to date."""
        try:
            found = self._describe()
            if create and (missing := [topic for topic in Topic if topic not in found]):
                self._create(missing)
                found = self._describe_new_topics()
        except KafkaException as error:
            self.admin.poll(0)
            outage = self.unavailable(error.args[0].str())
            # A client goes on asking the same broker of a cluster, even when that one alone is gone.
            self.admin = self._new_admin()
            raise outage from None
        self.admin.poll(0)
        self._complaints.clear()
        if found != self.topics:  # a producer remembers the leaders and epochs of topics that are gone
            self._producers: dict[str, Producer] = {}
            self.topics = found

    def count_brokers(self) -> int:
        """Those that are running."""
        return len(self.admin.describe_cluster(request_timeout=WAIT_SECONDS).result().nodes)

    def count_replicas(self, topic: Topic) -> int:
        """Of the partition that has the fewest."""
        name = self.settings.topic(topic)
        answer = self.admin.describe_topics(TopicCollection([name]), request_timeout=WAIT_SECONDS)[name]
        return min(len(partition.replicas) for partition in answer.result().partitions)

    def topic_config(self, topic: Topic) -> dict[str, str] | None:
        """The topic's settings, or None if the broker will not say."""
        resource = ConfigResource(ResourceType.TOPIC, self.settings.topic(topic))
        try:
            entries = self.admin.describe_configs([resource], request_timeout=WAIT_SECONDS)[resource].result()
        except KafkaException:
            return None
        return {name: entry.value for name, entry in entries.items() if entry.value is not None}

    def group(self, service: str, *topics: Topic) -> str:
        """A service's consumer group. It is a new one when its topics are, since old offsets would hide
        new messages, and a member that has not yet noticed the loss goes on committing them.
        """
        incarnation = zlib.crc32("".join(self.topics[topic].id for topic in topics).encode())
        return f"{self.settings.topic_prefix}.{service}.{incarnation:08x}"

    def send(self, *messages: Message) -> None:
        self.produce(map(Record.of, messages))

    def produce(self, records: Iterable[Record]) -> None:
        """Returns once the broker has acknowledged every record."""
        if not (records := [self._framed(record) for record in records]):
            return
        large = [record for record in records if len(record.payload) >= _COMPRESSED_FROM_BYTES]
        for record in large:
            self._check_size(record)
        reports: list[KafkaError | None] = []
        try:
            producer = self._producer("gzip" if large else "none")
            for record in records:
                producer.produce(
                    self.settings.topic(record.topic),
                    record.payload,
                    key=record.key,
                    partition=record.partition_hint % self.topics[record.topic].partitions,
                    on_delivery=lambda error, _: reports.append(error),
                )
        except KafkaException as error:
            raise self._refusal(error.args[0], records) from None
        except BufferError as error:
            raise self.unavailable(str(error)) from None
        while len(reports) < len(records):  # bounded by message.timeout.ms
            producer.poll(0.02)
        if errors := [report for report in reports if report is not None]:
            raise self._refusal(errors[0], records)

    def decode(self, payload: bytes) -> Message:
        """A message in either framing."""
        if self.registry and payload.startswith(avro.REGISTRY_MARKER):
            return self.registry.decode(payload)
        return avro.decode(payload)

    def client_config(self) -> dict[str, Any]:
        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                self._complaints[:] = [error.str()]

        return {**self.settings.librdkafka(), "error_cb": remember, "logger": client_log}

    def unavailable(self, reason: str) -> BrokerUnavailable:
        cause = "; ".join(self._complaints) or reason
        return BrokerUnavailable(f"cannot use Kafka at {self.settings.kafka} (DOCKPRICE_KAFKA): {cause}")

    def _new_admin(self) -> AdminClient:
        try:
            return AdminClient(self.client_config())
        except KafkaException as error:
            raise self.unavailable(error.args[0].str()) from None

    def _framed(self, record: Record) -> Record:
        if self.registry and self.settings.framing == "registry" and record.topic.is_shared:
            return record._replace(payload=self.registry.reframe(record.topic, record.payload))
        return record

    def _check_size(self, record: Record) -> None:
        """Some brokers drop the connection instead of refusing, and that would look like an outage."""
        limit = int((self.topic_config(record.topic) or {}).get("max.message.bytes", _MOST_BYTES))
        if (size := len(zlib.compress(record.payload)) + _BATCH_OVERHEAD_BYTES) > limit:
            raise self._too_large(record, f"{size:,} bytes when compressed, and the limit is {limit:,}")

    def _refusal(self, error: KafkaError, records: list[Record]) -> BrokerUnavailable:
        if error.code() not in (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE):
            return self.unavailable(error.str())
        largest = max(records, key=lambda record: len(record.payload))
        return self._too_large(largest, f"{len(largest.payload):,} bytes")

    def _too_large(self, record: Record, size: str) -> MessageRefused:
        name = self.settings.topic(record.topic)
        return MessageRefused(f"the message is too large for {name} ({size}). Raise its max.message.bytes")

    def _producer(self, compression: str) -> Producer:
        producers = self._producers
        if compression not in producers:
            options = {
                "acks": "all",
                "linger.ms": 1,
                "compression.type": compression,
                "message.max.bytes": _MOST_BYTES,
                "message.timeout.ms": int(2000 * WAIT_SECONDS),
            }
            producers.setdefault(compression, Producer(self.client_config() | options))
        return producers[compression]

    def _describe(self) -> dict[Topic, TopicState]:
        names = TopicCollection([self.settings.topic(topic) for topic in Topic])
        answers = self.admin.describe_topics(names, request_timeout=WAIT_SECONDS)
        found = {}
        for topic in Topic:
            answer = answers[self.settings.topic(topic)]
            if _succeeded(answer, unless=KafkaError.UNKNOWN_TOPIC_OR_PART) and answer.result().partitions:
                found[topic] = TopicState(str(answer.result().topic_id), len(answer.result().partitions))
        return found

    def _describe_new_topics(self) -> dict[Topic, TopicState]:
        """Apache Kafka confirms a new topic before every broker has heard of it."""
        for _ in range(int(10 * WAIT_SECONDS)):
            if len(found := self._describe()) == len(Topic):
                return found
            self.admin.poll(0.1)
        raise self.unavailable("the topics that it created have not appeared")

    def _create(self, topics: list[Topic]) -> None:
        """A topic whose settings are refused is asked for again with lower ones."""
        brokers = self.count_brokers()
        choices = {topic: self._choices(topic, brokers) for topic in topics}
        while choices:
            wanted = [left.pop(0) for left in choices.values()]
            answers = self.admin.create_topics(wanted, request_timeout=2 * WAIT_SECONDS)
            for topic in list(choices):
                name = self.settings.topic(topic)
                try:
                    _succeeded(answers[name], unless=KafkaError.TOPIC_ALREADY_EXISTS)
                    del choices[topic]
                except KafkaException as error:
                    if error.args[0].code() not in _REFUSED_SETTINGS or not choices[topic]:
                        raise self.unavailable(f"creating {name}: {error.args[0].str()}") from None

    def _choices(self, topic: Topic, brokers: int) -> list[NewTopic]:
        """The ways to create a topic, the best first. The last leave its safety to the broker's defaults."""
        settings = self.settings
        plain = settings.replication or -1  # -1: the broker's default.replication.factor
        # Two running brokers may be three with one restarting, which Apache Kafka gives replicas too.
        replicas = settings.replication or (SAFE_REPLICAS if brokers > 1 else 1)
        ways: list[tuple[int, dict[str, str]]] = [(plain, {})]
        if replicas >= SAFE_REPLICAS:
            ways.insert(0, (replicas, {"min.insync.replicas": str((replicas + 1) // 2)}))
        name, partitions = settings.topic(topic), topic.partitions(settings.partitions)
        return [
            NewTopic(name, partitions, count, config=config | safety)
            for count, safety in ways
            for config in topic.configs
        ]


def _succeeded(answer: Any, unless: int) -> bool:
    """False for the one error that is expected; any other is raised."""
    try:
        answer.result()
    except KafkaException as error:
        if error.args[0].code() != unless:
            raise
        return False
    return True
