"""The reference pages, written from the code. Each function yields the paragraphs of one page."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import dockprice
from dockprice.cli.app import build_command
from dockprice.cli.help import walk
from dockprice.exports.layouts.files import built_in
from dockprice.exports.orders.columns import OPEN_ORDERS
from dockprice.exports.specs import EXPORTS
from dockprice.scenario.costs import COSTS
from dockprice.scenario.settings import Settings
from dockprice.scenario.specs import OPTIONAL, SPECS
from dockprice.tables import Column, TableSpec
from dockprice.web.access import Access
from dockprice.web.app import build_app
from dockprice.web.store import open_store

_SCHEMAS = Path(__file__).parents[1] / "schemas"
_MOST_HEADERS = 8


def tables() -> Iterator[str]:
    yield "# Tables and settings"
    yield "This page lists every column. [Scenario tables](../tables.md) explains what the rows mean."
    yield "## Settings"
    yield _table(("Setting", "Default", "Meaning"), _settings(Settings))
    for spec in SPECS.values():
        yield from _columns(spec, f"`{spec.name}`" + " (optional)" * (spec.name in OPTIONAL))
    yield from _columns(COSTS, "A costs file")
    yield from _columns(replace(OPEN_ORDERS.spec, one_of=()), "An export of orders or receipts")
    for spec in EXPORTS:
        yield from _columns(spec, f"An export of {spec.name.replace('_', ' ')}")


def layouts() -> Iterator[str]:
    found = [(name, *one) for name, file in built_in().items() for one in file.layouts.items()]
    rows = (
        f"| [`{name}`](#{name}) | {one.system} | {one.export} | {one.tried_on or 'No'} "
        f"| {'Yes' if one.update else 'No'} |"
        for name, _, one in found
    )
    yield "\n".join(
        ["| Layout | System | Export | Tried on a live system | Update file |", "|---" * 5 + "|", *rows]
    )
    for name, table, one in found:
        yield f"## {name}"
        yield f"{one.title}. It is an export of {table}."
        rows = (
            f"| `{column}` | {', '.join(f'`{h}`' for h in headers)} |"
            for column, headers in one.columns.items()
        )
        yield "\n".join(["| Column | Headers |", "|---|---|", *rows])
        for how in dict.fromkeys(update.how for update in one.update):
            keys = next(update.keys for update in one.update if update.how == how)
            yield f"For an update file, export {' and '.join(f'`{own[0]}`' for own in keys.values())}. {how}"
        if moves := one.update_moves:
            needed = ", ".join(f"`{header}`" for header in moves.needed)
            yield f"For the receipts to follow, also export {needed}. {moves.how}"


def commands() -> Iterator[str]:
    yield "# Commands"
    for path, command in walk(build_command()):
        if hasattr(command, "commands"):
            continue
        yield from (f"## `{path}`", escape(command.help, quote=False))
        yield f"```sh\n{command.epilog.removeprefix('Example: ')}\n```"
        shown = [one for one in command.params if not one.hidden]
        yield _table(("Option", "Default", "Meaning"), map(_option, shown))


def python() -> Iterator[str]:
    yield "# Python"
    yield "Import each of these from `dockprice`. [The Python API](../commands.md#python) has examples."
    for name in sorted(dockprice.__all__, key=lambda name: (name[0].isupper(), name)):
        yield f"::: dockprice.{name}"


def http() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        described = build_app(open_store(Path(scratch), False), Access("")).openapi()
    yield from ("# HTTP", described["info"]["description"], "[The pages](../web.md#the-api) has an example.")
    yield "## Routes"
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            yield from (f"### `{method.upper()} {path}`", route.get("description", ""))
            rows = [
                (f"`{one['name']}`", one["in"], _type(one["schema"])) for one in route.get("parameters", ())
            ]
            bodies = {"request": route.get("requestBody", {})}
            bodies |= {
                f"answer {status}": one for status, one in route["responses"].items() if status < "300"
            }
            for where, body in bodies.items():
                rows += [
                    (kind, where, _type(one.get("schema", {})))
                    for kind, one in body.get("content", {}).items()
                ]
            yield _table(("Part", "In", "Type"), rows)
    yield "## Objects"
    for name, schema in described["components"]["schemas"].items():
        yield from (f"### {name}", schema.get("description", ""))
        fields = schema.get("properties", {}).items()
        rows = [(f"`{field}`", _type(one), one.get("description", "")) for field, one in fields]
        yield _table(("Field", "Type", "Meaning"), rows)


def messages() -> Iterator[str]:
    """These follow `schemas/README.md`."""
    yield ""
    for path in sorted(_SCHEMAS.glob("*.avsc")):
        schema = json.loads(path.read_bytes())
        yield from (f"## {path.stem.replace('.v', ', version ')}", schema["doc"])
        yield _table(("Field", "Type", "Meaning"), _avro_fields(schema, ""))


def _table(header: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    body = [
        [escape(" ".join(str(cell).split()), False).replace("|", "&#124;") for cell in row] for row in rows
    ]
    lines = [header, ["---"] * len(header), *body] if body else []
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _settings(model: type[BaseModel], section: str = "") -> Iterator[tuple[str, object, str]]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _settings(type(field.default), f"{name}.")
        else:
            default = (
                "Needed"
                if field.is_required()
                else ""
                if field.default is None
                else json.dumps(field.default)
            )
            yield f"`{section}{name}`", default, field.description or ""


def _columns(spec: TableSpec, title: str) -> Iterator[str]:
    def row(column: Column) -> tuple[object, ...]:
        default = "Needed" if column.required else "" if column.default is None else column.default
        kind, headers = ", ".join(column.keywords) or column.kind, ", ".join(column.synonyms[:_MOST_HEADERS])
        return f"`{column.name}`", kind, default, column.note, headers

    yield from (f"## {title}", spec.note)
    yield _table(("Column", "Holds", "Default", "Meaning", "Some other headers"), map(row, spec.columns))
    for group in spec.one_of:
        yield f"Each row needs one of {', '.join(f'`{name}`' for name in group)}."
    if spec.quantiles:
        yield f"It may have quantiles, as `{spec.quantiles.prefix}10` and `{spec.quantiles.prefix}90`."


def _option(option: Any) -> tuple[str, object, str]:
    names = " / ".join([*option.opts, *option.secondary_opts]) if option.param_type_name == "option" else ""
    written = f"{names} {option.metavar or ''}".strip() or option.name.upper()
    default = "" if option.default is None or option.default is False else option.default
    return f"`{written.replace('|', ' or ')}`", "Needed" if option.required else default, option.help or ""


def _type(schema: dict[str, Any]) -> str:
    """A JSON schema, in words."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    choices = [*map(_type, schema.get("anyOf", ())), *(f"`{value}`" for value in schema.get("enum", ()))]
    return " or ".join(choices) or schema.get("format") or schema.get("type", "any")


def _avro_fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str, str]]:
    for field in record["fields"]:
        inner: list[dict[str, Any]] = []
        yield f"`{prefix}{field['name']}`", _avro_type(field["type"], inner), field.get("doc", "")
        for one in inner:
            yield from _avro_fields(one, f"{prefix}{field['name']}.")


def _avro_type(kind: Any, records: list[dict[str, Any]]) -> str:
    """Adds to `records` those that the type defines."""
    if isinstance(kind, str):
        return kind
    if isinstance(kind, list):
        return " or ".join(_avro_type(one, records) for one in kind)
    if inner := kind.get("items") or kind.get("values"):
        return f"{kind['type']} of {_avro_type(inner, records)}"
    if "fields" in kind:
        records.append(kind)
    return " or ".join(kind.get("symbols", ())) or kind.get("logicalType") or kind.get("name") or kind["type"]
