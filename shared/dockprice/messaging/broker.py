"""Making topics on a broker, and sending to them."""

import logging
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from dockprice.messaging import avro
from dockprice.messaging.messages import CostsPromoted, Message
from dockprice.messaging.settings import KafkaSettings
from dockprice.messaging.topics import MAX_MESSAGE_BYTES, TOPIC_OF, Topic

WAIT_SECONDS = 5.0
client_log = logging.getLogger("librdkafka")
client_log.addHandler(logging.NullHandler())  # a command reports the one error that matters by itself


class BrokerUnavailable(ConnectionError):
    """The broker did not answer, or refused."""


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
        if partition_hint is None:
            partition_hint = zlib.crc32(key.encode() if key else payload) >> 1
        return cls(TOPIC_OF[type(message)], payload, partition_hint, key)


class Broker:
    """Safe to share between threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.topics: dict[Topic, TopicState] = {}
        self._complaints: list[str] = []
        try:
            self._admin = AdminClient(self._config())
        except KafkaException as error:
            raise self._unavailable(error.args[0].str()) from None

    def ensure_topics(self) -> None:
        """Creates the topics that are missing, and brings `topics` up to date."""
        try:
            found = self._describe()
            if missing := [topic for topic in Topic if topic not in found]:
                self._create(missing)
                found = self._describe_new_topics()
        except KafkaException as error:
            self._admin.poll(0)
            raise self._unavailable(error.args[0].str()) from None
        self._admin.poll(0)
        self._complaints.clear()
        if found != self.topics:  # a producer remembers the leaders and epochs of topics that are gone
            self._producer = self._new_producer()
            self.topics = found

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
        producer = self._producer
        reports: list[KafkaError | None] = []
        count = 0
        try:
            for record in records:
                producer.produce(
                    self.settings.topic(record.topic),
                    record.payload,
                    key=record.key,
                    partition=record.partition_hint % self.topics[record.topic].partitions,
                    on_delivery=lambda error, _: reports.append(error),
                )
                count += 1
        except (KafkaException, BufferError) as error:
            raise self._unavailable(str(error)) from None
        while len(reports) < count:  # bounded by message.timeout.ms
            producer.poll(0.02)
        if errors := [report for report in reports if report is not None]:
            raise self._unavailable(errors[0].str())

    def _config(self) -> dict[str, Any]:
        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                self._complaints[:] = [error.str()]

        return {**self.settings.librdkafka(), "error_cb": remember, "logger": client_log}

    def _new_producer(self) -> Producer:
        options = {
            "acks": "all",
            "linger.ms": 1,
            "message.max.bytes": MAX_MESSAGE_BYTES,
            "message.timeout.ms": int(2000 * WAIT_SECONDS),
        }
        return Producer(self._config() | options)

    def _describe(self) -> dict[Topic, TopicState]:
        names = TopicCollection([self.settings.topic(topic) for topic in Topic])
        answers = self._admin.describe_topics(names, request_timeout=WAIT_SECONDS)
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
            self._admin.poll(0.1)
        raise self._unavailable("the topics that it created have not appeared")

    def _create(self, topics: list[Topic]) -> None:
        settings = self.settings
        replication = settings.replication or -1  # -1: the broker's default.replication.factor
        wanted = [
            NewTopic(settings.topic(t), t.partitions(settings.partitions), replication, config=t.config)
            for t in topics
        ]
        for answer in self._admin.create_topics(wanted, request_timeout=2 * WAIT_SECONDS).values():
            _succeeded(answer, unless=KafkaError.TOPIC_ALREADY_EXISTS)

    def _unavailable(self, reason: str) -> BrokerUnavailable:
        cause = "; ".join(self._complaints) or reason
        return BrokerUnavailable(f"cannot use Kafka at {self.settings.kafka} (DOCKPRICE_KAFKA): {cause}")


def _succeeded(answer: Any, unless: int) -> bool:
    """False for the one error that is expected; any other is raised."""
    try:
        answer.result()
    except KafkaException as error:
        if error.args[0].code() != unless:
            raise
        return False
    return True
