"""Tables that come from a file, with cells typed over them.

What is typed holds when another file comes. If the file then says something new about a typed cell, the two
disagree, and a person is asked to choose.
"""

import json
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import polars as pl
from pydantic import BaseModel
from pydantic_core import to_json

from dockprice.base.refusals import Conflict
from dockprice.workspace.models import Disagreement
from dockprice.workspace.storage import Session

Row = dict[str, Any]
REMOVED = "removed"  # the field that is typed to take a file's row out
LABELS = {
    "over_cost": "price of overtime",
    "overtime": "most overtime",
    "wait_cost": "price of waiting",
    "accepts_changes": "accepting of changes",
    "notice_days": "days of notice",
    "delivery_days": "delivery days",
}


class Cell(NamedTuple):
    number: int
    key: Row
    field: str
    value: Any
    file_said: list[Any]  # when a person last looked
    by: str


class TypedTable(NamedTuple):
    name: str
    schema: dict[str, Any]
    read_key: Callable[[str], Row]
    label: Callable[[Row], str]
    covered: Callable[[pl.DataFrame, Row], pl.DataFrame]  # the file's rows that a typed key speaks of

    def from_file(self, session: Session) -> pl.DataFrame:
        return session.frame(f"{self.name}-file", self.schema)

    def file_name(self, session: Session) -> str:
        return session.get(f"{self.name}-file", "")

    def take_file(self, session: Session, rows: pl.DataFrame, name: str) -> None:
        session.keep(f"{self.name}-file", rows.select(list(self.schema)).cast(pl.Schema(self.schema)))
        session.put(f"{self.name}-file", name)

    def cells(self, session: Session) -> list[Cell]:
        rows = session.sql("SELECT * FROM typed WHERE part = ? ORDER BY number", (self.name,))
        return [
            Cell(number, self.read_key(key), field, json.loads(value), json.loads(said), by)
            for number, _, key, field, value, said, by in rows
        ]

    def type_in(self, session: Session, key: Row, now: Row, values: BaseModel, was: BaseModel) -> list[str]:
        """`now` is the row as it stands. Returns what has changed, in words."""
        for field, seen in was.model_dump(exclude_unset=True).items():
            if now.get(field) != seen:
                raise Conflict(
                    f"The {LABELS.get(field, field)} of {self.label(key)} is {_shown(now.get(field))} "
                    "by now, so nothing was changed. Load the page again, and then make your change."
                )
        said = []
        for field, value in values.model_dump(exclude_unset=True).items():
            if value != now.get(field):
                self.set(session, key, field, value)
                said.append(f"{LABELS.get(field, field)} from {_shown(now.get(field))} to {_shown(value)}")
        return said

    def set(self, session: Session, key: Row, field: str, value: Any) -> None:
        said = self._file_says(self.from_file(session), key, field)
        values = self.name, _text(key), field, _text(value), _text(said), session.by
        session.sql("INSERT OR REPLACE INTO typed VALUES (NULL, ?, ?, ?, ?, ?, ?)", values)

    def forget(self, session: Session, key: Row, field: str | None = None) -> None:
        query = "DELETE FROM typed WHERE part = ?1 AND key = ?2 AND (?3 IS NULL OR field = ?3)"
        session.sql(query, (self.name, _text(key), field))

    def disagreements(self, session: Session) -> Iterator[tuple[Cell, Disagreement]]:
        rows, name = self.from_file(session), self.file_name(session)
        for cell in self.cells(session):
            says = self._file_says(rows, cell.key, cell.field)
            if says and says not in (cell.file_said, [cell.value]):
                what = "limit" if cell.field == REMOVED else LABELS.get(cell.field, cell.field)
                found = Disagreement(
                    number=cell.number,
                    about=f"The {what} of {self.label(cell.key)}",
                    typed=_shown(None if cell.field == REMOVED else cell.value),
                    by=cell.by,
                    file=name,
                    in_file=" and ".join(map(_shown, says)),
                )
                yield cell, found

    def _file_says(self, rows: pl.DataFrame, key: Row, field: str) -> list[Any]:
        cells = self.covered(rows, key)["limit" if field == REMOVED else field]
        return sorted(set(cells.drop_nulls()))


def _text(value: Any) -> str:
    return to_json(value).decode()


def _shown(value: Any) -> str:
    return "none" if value is None else f"{value:,.12g}" if isinstance(value, float) else str(value)
