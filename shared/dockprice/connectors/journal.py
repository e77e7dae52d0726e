"""What has been written to an ERP, so that it can be finished after a crash, or undone.

The file has one JSON object on each line. It only grows, and a change is on disk before its first write.
"""

import json
import os
import secrets
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.moves import Move
from dockprice.connectors.rows import Records

State = Literal["begun", "written", "undoing", "undone"]


class Change(BaseModel):
    """One delivery's. It is added again with each new state."""

    format_version: Literal[1] = 1
    id: str = Field(default_factory=lambda: secrets.token_hex(4))
    at: datetime | None = None
    state: State = "begun"
    system: str
    moves: list[Move]
    before: Records
    after: Records


class Journal:
    def __init__(self, path: Path, system: str) -> None:
        self.path, self.changes = path, dict[str, Change]()
        try:
            lines = path.read_bytes().split(b"\n") if path.exists() else [b""]
        except OSError as error:
            raise self._faulty(f"cannot be read: {error.strerror}", "bad-journal") from None
        self._torn = bool(lines[-1])
        for row, line in enumerate(lines, 1):
            try:
                change = Change.model_validate(json.loads(line))
            except ValidationError:
                raise self._faulty(
                    "is not a journal that this release can read", "bad-journal", row
                ) from None
            except ValueError:  # A crash can cut a line short. Its write was then never begun.
                if b'{"format_version"'.startswith(line[:17]):
                    continue
                raise self._faulty("is not a journal", "bad-journal", row) from None
            if change.system != system:
                raise self._faulty(f"records changes to {change.system}, not to {system}", "other-erp", row)
            self.changes[change.id] = change

    def unfinished(self, moves: list[Move]) -> Change | None:
        """The change that an earlier run began for these same moves."""
        begun = (change for change in self.changes.values() if change.state == "begun")
        return next((change for change in begun if _ends(change.moves) == _ends(moves)), None)

    def record(self, change: Change, state: State) -> None:
        change = change.model_copy(update={"state": state, "at": datetime.now(UTC)})
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(b"\n" * self._torn + change.model_dump_json().encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise self._faulty(f"cannot be written: {error.strerror}", "unwritable-output") from None
        self._torn, self.changes[change.id] = False, change

    def _faulty(self, fault: str, code: str, row: int | None = None) -> InputError:
        return InputError(Problem(fault, str(self.path), row, code=code))


def _ends(moves: list[Move]) -> set[object]:
    return {(move.key, move.old, move.new) for move in moves}
