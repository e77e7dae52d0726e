"""Confluent Schema Registry framing: a zero byte, the registry's id of the writer's schema, then the record.

The record is the same bytes as in single-object encoding, so a message is reframed as it is sent.
"""

import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager

import fastavro
from confluent_kafka.schema_registry import Schema as RegistrySchema
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.error import SchemaRegistryError

from dockprice.messaging import avro
from dockprice.messaging.errors import MessageRefused, RegistryUnavailable, Undecodable
from dockprice.messaging.messages import Message
from dockprice.messaging.settings import KafkaSettings
from dockprice.messaging.topics import TOPIC_OF, Topic

_HEADER = struct.Struct(">bI")
_NO_SUCH_SUBJECT, _NO_SUCH_SCHEMA = 40401, 40403
_WAIT_SECONDS = 5


class Registry:
    """Safe to share between threads. It asks about each schema once, so a later outage goes unnoticed."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._ids: dict[tuple[Topic, bytes], int] = {}
        self._texts: dict[int, str] = {}
        password = settings.registry_password and settings.registry_password.get_secret_value()
        options = {
            "url": settings.registry_url,
            "basic.auth.user.info": password and f"{settings.registry_username}:{password}",
            "ssl.ca.location": settings.registry_ca_file and str(settings.registry_ca_file),
        }
        given = {name: value for name, value in options.items() if value}
        with self._asking():
            self._client = SchemaRegistryClient(given | {"timeout": _WAIT_SECONDS, "max.retries": 0})

    def ensure_schemas(self) -> None:
        """Registers those that are missing. After this, our own messages need no more questions."""
        for topic, schema in self.needed_schemas():
            self._id(topic, schema)

    def needed_schemas(self) -> list[tuple[Topic, avro.Schema]]:
        """The schemas of each message that is sent in this framing, the oldest first, with their topic."""
        return [
            (topic, schema)
            for kind, topic in TOPIC_OF.items()
            for schema in avro.codec().schemas
            if topic.is_shared and schema.name == kind.__name__ and self._may_register(topic, schema)
        ]

    def reframe(self, topic: Topic, payload: bytes) -> bytes:
        """A message in single-object encoding, with the registry's header in place of its own."""
        schema = avro.codec().writer_of(payload)
        return _HEADER.pack(0, self._id(topic, schema)) + payload[len(schema.header) :]

    def decode(self, payload: bytes) -> Message:
        """The writer's schema may be any that resolves to ours of the same name, a later one included."""
        if len(payload) < _HEADER.size:
            raise Undecodable("too short to be in Schema Registry framing")
        _, schema_id = _HEADER.unpack_from(payload)
        text = self._texts.get(schema_id) or self._schema_text(schema_id)
        try:
            writer = json.loads(text)
            name, parsed = writer["name"].rpartition(".")[2], fastavro.parse_schema(writer)
        except Exception as error:  # the registry also holds JSON and Protobuf schemas
            raise Undecodable(f"schema {schema_id} of the registry is not an Avro record") from error
        return avro.codec().read(name, parsed, payload[_HEADER.size :])

    def subject(self, topic: Topic, schema: avro.Schema) -> str:
        """Confluent's TopicNameStrategy, or TopicRecordNameStrategy where a topic mixes types."""
        ending = "value" if topic in (Topic.COSTS, Topic.AGREEMENTS) else schema.parsed["name"]
        return f"{self._settings.topic(topic)}-{ending}"

    def look_up(self, topic: Topic, schema: avro.Schema) -> int | None:
        """Tried before registering, so that the right to read is enough where others register schemas."""
        with self._asking():
            try:
                return self._client.lookup_schema(
                    self.subject(topic, schema), _as_registered(schema)
                ).schema_id
            except SchemaRegistryError as error:
                if error.error_code not in (_NO_SUCH_SUBJECT, _NO_SUCH_SCHEMA):
                    raise
        return None

    def _id(self, topic: Topic, schema: avro.Schema) -> int:
        if (topic, schema.header) not in self._ids:
            schema_id = self.look_up(topic, schema) or self._register(topic, schema)
            self._ids[topic, schema.header], self._texts[schema_id] = schema_id, schema.text
        return self._ids[topic, schema.header]

    def _may_register(self, topic: Topic, schema: avro.Schema) -> bool:
        """A reader with version 1 of the costs gets any later schema from the registry, and Avro then skips
        the fields that the reader lacks. No schema can make it fail, so someone has to vouch for the readers.
        """
        return topic is not Topic.COSTS or schema.version == 1 or self._settings.registry_other_costs

    def _register(self, topic: Topic, schema: avro.Schema) -> int:
        subject = self.subject(topic, schema)
        if not self._may_register(topic, schema):
            raise MessageRefused(
                f"it has other_costs, which a buying system with version 1 of {subject} would skip with no "
                "error. Once they all read version 2, set DOCKPRICE_REGISTRY_OTHER_COSTS=true"
            )
        with self._asking(f" to register {subject}"):
            return self._client.register_schema(subject, _as_registered(schema))

    def _schema_text(self, schema_id: int) -> str:
        if schema_id < 2**31:  # ids are Java's ints
            with self._asking():
                try:
                    return self._client.get_schema(schema_id).schema_str or ""
                except SchemaRegistryError as error:
                    if error.error_code != _NO_SUCH_SCHEMA:
                        raise
        raise Undecodable(f"the Schema Registry has no schema {schema_id}")

    @contextmanager
    def _asking(self, purpose: str = "") -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the client passes on the errors of whichever HTTP library it found
            place = f"{self._settings.registry_url} (DOCKPRICE_REGISTRY_URL)"
            raise RegistryUnavailable(
                f"cannot use the Schema Registry at {place}{purpose}: {error}"
            ) from None


def _as_registered(schema: avro.Schema) -> RegistrySchema:
    return RegistrySchema(schema.text, "AVRO")
