"""Sets of uploaded files, and the choices that say how to read them. Each change has them read again."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from sqlite3 import Connection
from typing import IO, Any

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict
from dockprice.exports.filters import parse_filter
from dockprice.exports.layouts import built_in_names
from dockprice.operations.controls import chosen
from dockprice.tables import ReadOptions
from dockprice.tables.options import IGNORE
from dockprice.web import history, jobs
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import File, Inputs, InputsChange, Role

MOST_FILES = 40
_LONGEST_NAME = 120
_STORED = {
    "id",
    "name",
    "created_at",
    "by",
    "made_up",
    "files",
    "reading",
    "workspace",
    "confirmed_by",
    "pulled",
}

Upload = tuple[str, IO[bytes]]


def create(
    folder: Folder,
    by: str,
    name: str,
    uploads: Sequence[Upload],
    roles: Sequence[Role | None] = (),
    **more: Any,
) -> Inputs:
    """`roles` are those of the uploads, where they are known. `more` are further fields of the set."""
    files = _kept(folder, [], uploads)
    for file, role in zip(files, roles, strict=False):
        file.role = role
    inputs = Inputs(
        id=new_id(), name=name or _names(files), created_at=history.now(), by=by, files=files, **more
    )
    with folder.writing() as connection:
        save(connection, inputs)
        history.note(connection, by, f"uploaded {_names(files)}", inputs=inputs.id)
        return find(connection, inputs.id)


def add_files(folder: Folder, by: str, inputs_id: str, uploads: Sequence[Upload]) -> Inputs:
    """A file takes the place of an earlier one of the same name, and its role if it was in use."""
    new = _kept(folder, get(folder, inputs_id).files, uploads)
    with _changing(folder, inputs_id, by, f"uploaded {_names(new)}") as inputs:
        roles = {file.name: file.role for file in inputs.files if file.role != "unused" and not file.sheet}
        for file in new:
            file.role = roles.get(file.name)
        names = {file.name for file in new}
        inputs.files = [*(file for file in inputs.files if file.name not in names), *new]
    return get(folder, inputs_id)


def change(folder: Folder, by: str, inputs_id: str, wanted: InputsChange) -> Inputs:
    with _changing(folder, inputs_id, by, "changed how the files are read") as inputs:
        files = {file.label: file for file in inputs.files}
        for name, role in wanted.roles.items():
            if name not in files:
                raise InputError(f"none of these files is named {name!r}", code="unknown-name")
            files[name].role = role
        columns = inputs.reading.columns | wanted.reading.columns
        if inputs.reading.columns.get(IGNORE) and wanted.reading.columns.get(IGNORE):
            columns[IGNORE] = f"{inputs.reading.columns[IGNORE]};{columns[IGNORE]}"
        stated = wanted.reading.model_dump(exclude_unset=True)
        stated["columns"] = {name: header for name, header in columns.items() if header}
        inputs.reading = inputs.reading.model_copy(update=stated)
        inputs.name = wanted.name or inputs.name
        if stated.get("layout") not in (None, *built_in_names()):
            message = f"{stated['layout']!r} is not built in; to use a saved one, add its file"
            raise InputError(message, code="unknown-name", setting="layout")
        for text in chosen(ReadOptions, inputs.reading).where:  # These refuse what they cannot use.
            parse_filter(text)
    return get(folder, inputs_id)


def confirm(folder: Folder, by: str, inputs_id: str) -> Inputs:
    with _changing(folder, inputs_id, by, "confirmed how the files are read") as inputs:
        if not inputs.to_confirm:
            raise Conflict("These files have nothing to confirm just now.")
        inputs.confirmed_by = by
    return get(folder, inputs_id)


def get(folder: Folder, inputs_id: str) -> Inputs:
    with folder.reading() as connection:
        return find(connection, inputs_id)


def newest(folder: Folder, most: int, skip: int = 0) -> list[Inputs]:
    with folder.reading() as connection:
        ids = connection.execute("SELECT id FROM inputs ORDER BY rowid DESC LIMIT ? OFFSET ?", (most, skip))
        return [find(connection, inputs_id) for (inputs_id,) in ids.fetchall()]


def find(connection: Connection, inputs_id: str) -> Inputs:
    row = connection.execute("SELECT record FROM inputs WHERE id = ?", (inputs_id,)).fetchone()
    if row is None or (job := jobs.latest(connection, inputs_id)) is None:
        raise history.missing(connection, "set of files", inputs_id)
    stored = Inputs.model_validate_json(row["record"]).model_dump(include=_STORED)
    return Inputs.model_validate(stored | job.answer | {"progress": job.progress})


def save(connection: Connection, inputs: Inputs, job: jobs.JobKind = "check") -> None:
    query = "INSERT INTO inputs VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET record = excluded.record"
    connection.execute(query, (inputs.id, inputs.model_dump_json(include=_STORED)))
    jobs.add(connection, job, inputs.id)


@contextmanager
def _changing(folder: Folder, inputs_id: str, by: str, did: str) -> Iterator[Inputs]:
    with folder.writing() as connection:
        inputs = find(connection, inputs_id)
        if not inputs.files:
            raise Conflict("The demo's files have not been made yet.")
        inputs.confirmed_by = None
        yield inputs
        save(connection, inputs)
        history.note(connection, by, did, inputs=inputs_id)


def _kept(folder: Folder, there: Sequence[File], uploads: Sequence[Upload]) -> list[File]:
    names = [_shown_name(name) for name, _ in uploads]
    if len({*names, *(file.name for file in there)}) > MOST_FILES:
        raise InputError(f"a set holds at most {MOST_FILES} files", code="too-large")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two of the files are named {twice!r}; rename one", code="duplicate-table")
    return [folder.keep(name, content) for name, (_, content) in zip(names, uploads, strict=True)]


def _shown_name(name: str) -> str:
    last = re.split(r"[/\\]", name)[-1]
    return "".join(filter(str.isprintable, last))[-_LONGEST_NAME:].strip() or "unnamed"


def _names(files: Sequence[File]) -> str:
    names = [file.name for file in files]
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more files"
