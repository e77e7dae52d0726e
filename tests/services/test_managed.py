"""A search as a platform team would run it: behind PgBouncer, with a Schema Registry and two coordinators."""

import io
import json
import struct
from types import SimpleNamespace

import fastavro
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from dockprice.messaging import avro
from dockprice.messaging.broker import Broker, Record
from dockprice.messaging.messages import SearchRequested
from dockprice.messaging.settings import KafkaSettings
from dockprice.messaging.topics import Topic
from dockprice.serving.environment import read_environment
from dockprice.store import runs
from tests.services.mocks import PASSWORD, USER, MockRegistry
from tests.services.pooler import pgbouncer
from tests.services.servers import eventually
from tests.services.stack import run_id, running

pytestmark = pytest.mark.integration

REQUEST = json.loads((avro.schema_folder() / "SearchRequested.v1.avsc").read_text())


@pytest.fixture(scope="module")
def registry():
    with MockRegistry() as registry:
        yield registry


@pytest.fixture(scope="module")
def stack(tmp_path_factory, broker, postgres, registry, small):
    folder, services = (
        tmp_path_factory.mktemp("managed"),
        ("coordinator-1", "coordinator-2", "sampler", "simulator"),
    )
    settings = {"framing": "registry", "overdue_seconds": 3, "kafka_session_seconds": 7, **registry.settings}
    with (
        pgbouncer(postgres, folder / "pooler.txt") as pooler,
        running(folder, broker, pooler, services, **settings) as stack,
    ):
        yield stack


@pytest.fixture
def send_as_is(stack):
    """Sends bytes to the triggers, as another system would."""
    other = Broker(read_environment(KafkaSettings).model_copy(update={"framing": "single-object"}))
    other.ensure_topics()
    return lambda *payloads: other.produce(Record(Topic.TRIGGERS, payload) for payload in payloads)


@pytest.fixture
def confluent(registry):
    return SchemaRegistryClient({"url": registry.url, "basic.auth.user.info": f"{USER}:{PASSWORD}"})


def was_read(stack, key):
    return "holds nothing" in stack.ended(runs.identify("uk", "request", key)).reason


def test_a_search_survives_either_coordinator_and_confluents_reader_gets_its_costs_once(
    stack, small, cli, confluent, tmp_path
):
    cli("series", "set", "--max-wmapd", 0.9, "--max-availability-loss", 0.5)
    submit = "submit", small.scenario, *small.options, "--key", "k"
    stack.hold("tell-2")
    run = run_id(cli(*submit).out)
    stack.holder("tell-2").wait_or_kill(0)  # and it stays dead until the run has ended
    assert cli(*submit, "--out", tmp_path).status == 0
    assert (tmp_path / "costs.csv").read_bytes() == small.costs
    assert len(stack.query("SELECT * FROM promotions")) == 1
    assert [line for line in stack.logs() if line["level"] == "ERROR"] == []

    (payload,) = stack.read(Topic.COSTS, len, decode=bytes)
    event = AvroDeserializer(confluent)(
        payload, SerializationContext(stack.topic(Topic.COSTS), MessageField.VALUE)
    )
    stored = stack.query("SELECT node, week, cost FROM costs_in_force")
    assert event["run_id"] == run and [tuple(cost.values()) for cost in event["costs"]] == sorted(stored)
    assert {payload[0] for payload in stack.read(Topic.TRIGGERS, len, decode=bytes)} == {0}
    stack.start()


def test_requests_are_read_in_both_framings_and_from_a_later_schema(stack, confluent, send_as_is):
    later = REQUEST | {
        "fields": [*REQUEST["fields"], {"name": "urgent", "type": "boolean", "default": False}]
    }
    write = AvroSerializer(confluent, json.dumps(later))
    fields = vars(SearchRequested("framed", "uk", "absent")) | {"urgent": True}
    send_as_is(write(fields, SerializationContext("elsewhere", MessageField.VALUE)))
    send_as_is(avro.encode(SearchRequested("plain", "uk", "absent")))
    assert was_read(stack, "framed") and was_read(stack, "plain")


def test_a_request_waits_out_the_registry_even_if_its_coordinator_stops(stack, registry, send_as_is):
    def waiting():
        return [each for each in stack.processes.values() if "has to wait" in each.log.read_text()]

    shorter, body = REQUEST | {"fields": REQUEST["fields"][:3]}, io.BytesIO()
    fastavro.schemaless_writer(body, shorter, {"request_id": "patient", "series": "uk", "scenario": "absent"})
    header = struct.pack(">bI", 0, registry.add("elsewhere-value", json.dumps(shorter)))
    registry.down = True
    try:
        send_as_is(header + body.getvalue())
        (first,) = eventually(waiting, "a coordinator to take the request")
        first.stop()
        eventually(lambda: len(waiting()) == 2, "the other to be given it too")
    finally:
        registry.down = False
    assert was_read(stack, "patient")
    assert stack.read(Topic.DEAD_LETTERS, lambda _: True) == []


def test_the_doctor_finds_it_all_well(stack, cli):
    stack.start()
    status, printed, _ = cli("doctor", "--json")
    found = {finding["subject"]: SimpleNamespace(**finding) for finding in json.loads(printed)}
    assert status == 0 and found["registry"].message == "it answers, and holds every schema"
    assert found["groups"].message.endswith("7 s")
    assert {name for name, it in found.items() if it.status != "ok"} == {"estimator", "emulator"}
