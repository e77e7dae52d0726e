"""What the costs topic really holds. An acknowledged message can still be lost to retention or a failover."""

import time
from contextlib import closing, suppress
from datetime import datetime
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from dockprice.messaging.broker import WAIT_SECONDS, Broker
from dockprice.messaging.errors import Undecodable
from dockprice.messaging.messages import CostsPromoted
from dockprice.messaging.topics import Topic


class Held(NamedTuple):
    """A series' last message, without its costs."""

    promotion: int
    run_id: str
    promoted_at: datetime


class CostsTopic:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._extent: object = None
        self._held: dict[str, Held] = {}

    def read(self) -> dict[str, Held]:
        """By series, what a new consumer would end on. It fetches only if the offsets have moved."""
        settings, state = self._broker.settings, self._broker.topics[Topic.COSTS]
        options = {
            "group.id": f"{settings.topic_prefix}.costs-check",  # never joined, and it commits nothing
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
            "fetch.wait.max.ms": 50,
        }
        name = settings.topic(Topic.COSTS)
        partitions = [TopicPartition(name, number, OFFSET_BEGINNING) for number in range(state.partitions)]
        try:
            with closing(Consumer(self._broker.client_config() | options)) as consumer:
                extent = state.id, [consumer.get_watermark_offsets(each, WAIT_SECONDS) for each in partitions]
                if extent != self._extent:
                    self._held = self._decoded(self._last_payloads(consumer, partitions))
                    self._extent = extent
        except KafkaException as error:
            raise self._broker.unavailable(f"reading {name}: {error.args[0].str()}") from None
        return self._held

    def _last_payloads(self, consumer: Consumer, partitions: list[TopicPartition]) -> list[bytes]:
        """Those that compaction will leave: each key's last in each partition, unless that is a tombstone."""
        consumer.assign(partitions)
        last, unfinished = {}, {each.partition for each in partitions}
        heard = time.monotonic()
        while unfinished:
            if (message := consumer.poll(0.1)) is None:
                if time.monotonic() - heard > 2 * WAIT_SECONDS:
                    raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
                continue
            heard = time.monotonic()
            if (error := message.error()) is None:
                last[message.partition(), message.key()] = message.value()
            elif error.code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition() or 0)
            else:
                raise KafkaException(error)
        return [payload for payload in last.values() if payload]

    def _decoded(self, payloads: list[bytes]) -> dict[str, Held]:
        held: dict[str, Held] = {}
        for payload in payloads:
            with suppress(Undecodable):
                if isinstance(event := self._broker.decode(payload), CostsPromoted):
                    found = Held(event.promotion, event.run_id, event.promoted_at)
                    held[event.series] = max(found, held.get(event.series, found))
        return held
