"""Agreed changes on a real broker, read as another system would: with the schema's file and fastavro."""

import io
import json
from contextlib import closing

import fastavro
import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from dockprice.local.processes import LOOPBACK, free_port
from dockprice.messaging.broker import Broker
from dockprice.messaging.errors import BrokerUnavailable
from dockprice.messaging.settings import KafkaSettings
from dockprice.serving.environment import read_environment
from dockprice.web.announcing import Announcer
from dockprice.web.routines import routines
from dockprice.workspace.storage import Workspace
from tests.services import servers

SCHEMA = json.loads((servers.ROOT / "schemas/AgreementChanged.v1.avsc").read_text())


def read(amount):
    settings, found = read_environment(KafkaSettings), []

    def has_all():
        if (message := consumer.poll(0.1)) and not message.error():
            found.append(fastavro.schemaless_reader(io.BytesIO(message.value()[10:]), SCHEMA))
            assert message.key().decode() == found[-1]["change_id"]
        return len(found) == amount

    with closing(Consumer(settings.librdkafka() | {"group.id": settings.topic_prefix})) as consumer:
        consumer.assign([TopicPartition(f"{settings.topic_prefix}.agreements", 0, OFFSET_BEGINNING)])
        servers.eventually(has_all, "the messages")
    return found


def test_agreements_and_their_ends_outlast_an_outage_and_a_lost_acknowledgement(
    accepted, broker, monkeypatch
):
    home, send = accepted.store.folder.path, Broker.send
    monkeypatch.setenv("DOCKPRICE_DATABASE_URL", "postgresql://unused")
    monkeypatch.setenv("DOCKPRICE_TOPIC_PREFIX", servers.new_prefix())
    monkeypatch.setenv("DOCKPRICE_KAFKA", f"{LOOPBACK}:{free_port()}")
    accepted.decide("A1", "agree")
    accepted.decide("A2", "ask")
    with pytest.raises(BrokerUnavailable):
        Announcer().announce(Workspace(home))
    assert [one["code"] for one in accepted.look()["warnings"]] == ["not-announced"]

    def unacknowledged(self, *messages):
        send(self, *messages)
        raise BrokerUnavailable

    for name, value in servers.broker_variables(broker).items():
        monkeypatch.setenv(name, value)
    with monkeypatch.context() as patch, pytest.raises(BrokerUnavailable):
        patch.setattr(Broker, "send", unacknowledged)
        Announcer().announce(Workspace(home))
    accepted.post("/closures", node="North", first="2027-02-05")
    accepted.decide("B1", "agree")
    assert Announcer().announce(Workspace(home)) == 3
    accepted.decide("B1", "write")
    with routines(home.parent, home, None):
        accepted.decide("A2", "counter", day="2027-02-11")
        accepted.decide("A2", "agree")
        found = read(5)

    assert [(one["order"], one["agreed"], one["new_due_on"].day, one["sequence"]) for one in found] == [
        ("A1", True, 5, 1),
        ("A1", True, 5, 1),
        ("A1", False, 5, 2),
        ("B1", True, 19, 3),
        ("A2", True, 11, 4),
    ]
    assert found[0] == found[1] and len({one["event_id"] for one in found}) == 4
    assert accepted.look()["warnings"] == []
