import dataclasses
import io
import json
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockprice.messaging import avro, messages
from dockprice.messaging.broker import Record
from dockprice.messaging.topics import TOPIC_OF

FOLDER = avro.schema_folder()
SCHEMAS = avro.Codec(FOLDER).schemas
# A message of every released version, as that release wrote it. Add to this file; never change a line.
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def test_every_version_of_every_schema_has_a_released_message():
    assert sorted(RELEASED) == sorted(f"{schema.name}.v{schema.version}" for schema in SCHEMAS)


@pytest.mark.parametrize("version", RELEASED)
def test_every_released_message_is_still_readable(version):
    message = avro.decode(bytes.fromhex(RELEASED[version]["bytes"]))
    assert type(message).__name__ == version.partition(".")[0]
    assert json.loads(json.dumps(vars(message), default=str)).items() >= RELEASED[version]["fields"].items()


@pytest.mark.parametrize("kind", TOPIC_OF, ids=lambda kind: kind.__name__)
def test_every_message_has_a_documented_schema_with_its_fields(kind):
    version = max(schema.version for schema in SCHEMAS if schema.name == kind.__name__)
    schema = json.loads((FOLDER / f"{kind.__name__}.v{version}.avsc").read_text())
    assert [field["name"] for field in schema["fields"]] == [field.name for field in dataclasses.fields(kind)]
    assert schema["doc"] and all(field["doc"] for field in schema["fields"])
    assert f"`{kind.__name__}`" in (FOLDER / "README.md").read_text()


@pytest.mark.parametrize("version", RELEASED)
def test_a_message_that_needs_no_later_field_is_written_as_its_own_release_wrote_it(version):
    released = bytes.fromhex(RELEASED[version]["bytes"])
    assert avro.encode(avro.decode(released)) == released


def test_the_header_is_the_specifications():
    def crc64(data):  # the Rabin fingerprint, bit by bit
        value = empty = 0xC15D213AA4D7A795
        for byte in data:
            value ^= byte
            for _ in range(8):
                value = (value >> 1) ^ (empty & -(value & 1))
        return value

    canonical = (
        '{"name":"dockprice.TaskFailed","type":"record","fields":[{"name":"task_id","type":"string"},'
        '{"name":"run_id","type":["null","string"]},{"name":"reason","type":"string"}]}'
    )
    header = b"\xc3\x01" + crc64(canonical.encode()).to_bytes(8, "little")
    assert avro.encode(messages.TaskFailed("t", None, "no")) == header + b"\x02t\x00\x04no"


def test_a_field_added_in_a_later_version_takes_its_default_in_an_old_message(tmp_path):
    new = json.loads((FOLDER / "SearchRequested.v1.avsc").read_text())
    old = new | {"fields": new["fields"][:3]}
    shutil.copy(FOLDER / "SearchRequested.v1.avsc", tmp_path / "SearchRequested.v10.avsc")
    (tmp_path / "SearchRequested.v9.avsc").write_text(json.dumps(old))
    codec, body = avro.Codec(tmp_path), io.BytesIO()
    fastavro.schemaless_writer(body, old, {"request_id": "r", "series": "uk", "scenario": "s"})
    assert codec.decode(codec.schemas[0].header + body.getvalue()) == messages.SearchRequested("r", "uk", "s")


@given(st.sampled_from([b"", avro.MARKER, *(schema.header for schema in SCHEMAS)]), st.binary(max_size=40))
def test_any_bytes_are_a_message_or_undecodable(start, rest):
    try:
        assert type(avro.decode(start + rest)) in TOPIC_OF
    except avro.Undecodable as refusal:
        assert str(refusal)


@pytest.mark.parametrize("damage", [lambda good: good[:-1], lambda good: good + b"\0", lambda good: good[1:]])
def test_a_cut_or_padded_message_is_undecodable(damage):
    with pytest.raises(avro.Undecodable):
        avro.decode(damage(avro.encode(messages.TaskFailed("t", None, "no"))))


def test_the_costs_of_a_very_large_network_fit_their_compacted_topic():
    costs = [{"node": "a warehouse with a long name", "week": date(2030, 1, 7), "cost": 0.1}] * (1000 * 156)
    record = Record.of(messages.CostsPromoted(1, "uk", "run", datetime.now(UTC), costs))
    assert len(record.payload) < int(record.topic.configs[0]["max.message.bytes"])
    assert record.key == "uk"  # Apache Kafka refuses a message with no key on a compacted topic
