"""Avro single-object encoding: `C3 01`, the CRC-64 fingerprint of the writer's schema, then the record.

Every released version of a schema stays in `schemas/`. A message is written with the oldest that loses
nothing of it, so that earlier readers keep working. Any version is read by resolving it against the newest.
"""

import io
import json
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, cast

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

from dockprice.messaging import messages
from dockprice.messaging.errors import Undecodable
from dockprice.messaging.messages import Message

MARKER = b"\xc3\x01"
REGISTRY_MARKER = b"\0"
_HEADER_BYTES = 10


class Schema(NamedTuple):
    name: str
    version: int
    header: bytes
    parsed: Any
    text: str


class Codec:
    """Reads and writes with the schemas of one folder, named `Message.vN.avsc`."""

    def __init__(self, folder: Path) -> None:
        self.schemas = sorted(_read_schema(path) for path in folder.glob("*.avsc"))
        self.newest = {schema.name: schema for schema in self.schemas}
        self._by_header = {schema.header: schema for schema in self.schemas}

    def encode(self, message: Message) -> bytes:
        schema = self._oldest_for(message)
        body = io.BytesIO()
        fastavro.schemaless_writer(body, schema.parsed, vars(message))
        return schema.header + body.getvalue()

    def decode(self, payload: bytes) -> Message:
        writer = self.writer_of(payload)
        return self.read(writer.name, writer.parsed, payload[_HEADER_BYTES:])

    def read(self, name: str, writer: Any, record: bytes) -> Message:
        """A record with no header, given its name and the parsed schema that it was written with."""
        if name not in self.newest:
            raise Undecodable(f"no message is called {name}")
        body = io.BytesIO(record)
        try:
            fields = fastavro.schemaless_reader(body, writer, self.newest[name].parsed)
        except Exception as error:  # fastavro has no error class of its own for damaged data
            raise Undecodable(f"a damaged {name}: {error!r}") from error
        if body.read(1):
            raise Undecodable(f"a damaged {name}: bytes follow its end")
        return getattr(messages, name)(**cast(dict, fields))

    def writer_of(self, payload: bytes) -> Schema:
        if payload.startswith(REGISTRY_MARKER):
            raise Undecodable(
                "it seems to be in Schema Registry framing, and DOCKPRICE_REGISTRY_URL is not set"
            )
        if not payload.startswith(MARKER):
            raise Undecodable("not in Avro single-object encoding: it does not start with C3 01")
        header = payload[:_HEADER_BYTES]
        if header not in self._by_header:
            raise Undecodable(f"no schema has the fingerprint {header[2:].hex()}; is the sender newer?")
        return self._by_header[header]

    def _oldest_for(self, message: Message) -> Schema:
        name = type(message).__name__
        needed = {
            field["name"]
            for field in self.newest[name].parsed["fields"]
            if "default" not in field or getattr(message, field["name"]) != field["default"]
        }
        return next(
            schema
            for schema in self.schemas
            if schema.name == name and needed <= {field["name"] for field in schema.parsed["fields"]}
        )


def _read_schema(path: Path) -> Schema:
    name, version = path.stem.split(".v")
    schema = json.loads(path.read_text(encoding="utf-8"))
    crc = bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
    return Schema(name, int(version), MARKER + crc, fastavro.parse_schema(schema), json.dumps(schema))


def schema_folder() -> Path:
    """The checkout's folder when run from source, since an editable install holds only a stale copy."""
    library = Path(__file__).resolve().parents[2]
    if library.name == "shared" and (library.parent / "schemas").is_dir():
        return library.parent / "schemas"
    return Path(str(files("dockprice_schemas") / "README.md")).parent


@cache
def codec() -> Codec:
    return Codec(schema_folder())


def encode(message: Message) -> bytes:
    return codec().encode(message)


def decode(payload: bytes) -> Message:
    return codec().decode(payload)
