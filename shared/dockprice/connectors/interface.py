"""What a connector must do. The rules on careful writing are in `writing.py`, and hold for every ERP.

A connector is a class that `opening.CONNECTORS` names, and is made from an `Address` and an `Access`. What
goes wrong in the other system is an `ErpError`, and what is wrong with the user's own input an `InputError`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Literal

import polars as pl

from dockprice.connectors.rows import TABLES, Line, Receipt, Records, Sale, Stock, TableName, frame_of

Fault = Literal["erp-unreachable", "erp-timeout", "erp-login", "erp-rights", "erp-stale", "erp-refused"]


class ErpError(OSError):
    """The other system did not do what was asked. Its message holds no secret.

    After `erp-unreachable` and `erp-timeout`, a write may or may not have happened. After the others, that
    one call has changed nothing.
    """

    def __init__(self, code: Fault, message: str) -> None:
        super().__init__(message)
        self.code = code


class ByHand(Exception):
    """A change that cannot safely be written. Its message says why, in words for the planner."""


class Source(ABC):
    """A system that can be read."""

    tables: Collection[TableName] = TABLES  # those that it has

    @abstractmethod
    def pages(self, table: TableName, since: date | None) -> Iterator[pl.DataFrame]:
        """At least one page, and all with the same columns. `since` limits receipts and sales."""

    def close(self) -> None:  # noqa: B027 (Most have nothing to end.)
        """Ends the session. It does not raise."""


class Erp(Source):
    """A system that can also be written to. `rows.py` says what each of its rows means.

    It reads in pages of bounded size, and neither repeats nor misses a record because others are added or
    removed meanwhile. It never creates or deletes anything but a note.
    """

    @abstractmethod
    def open_lines(self) -> Iterator[Sequence[Line]]:
        """All goods that are still to come to a dock, drafts included. No service or drop shipment."""

    @abstractmethod
    def receipts(self, since: date | None) -> Iterator[Sequence[Receipt]]: ...

    @abstractmethod
    def sales(self, since: date | None) -> Iterator[Sequence[Sale]]: ...

    @abstractmethod
    def stock(self) -> Iterator[Sequence[Stock]]: ...

    @abstractmethod
    def look_up(self, keys: Collection[str]) -> Sequence[Line]:
        """These lines as they are now, with all the other open lines of their orders and shipments.

        Each is as `open_lines` would give it, and has its `records`. A line that is no longer open, or no
        longer there, is left out.
        """

    @abstractmethod
    def moved(self, line: Line, node: str, day: date) -> Records:
        """The values, among `line.records`, that have its goods come to this node on this day.

        It writes nothing, and gives the same values whether none, some or all of them have been written,
        so that half a change can be finished. It raises `ByHand` if no values can safely do it.
        """

    @abstractmethod
    def write(self, values: Records, lines: Sequence[Line]) -> None:
        """Sets these values, which belong to these lines as `look_up` has just given them.

        It may take several calls, and so may stop halfway. The values come from `moved`, or are those that
        the lines had before. An ERP that can tell that a line has changed meanwhile raises `erp-stale`.
        """

    @abstractmethod
    def note(self, line: Line, text: str) -> None:
        """Adds this plain text to the log of the line's order, unless the same text is there already."""

    def pages(self, table: TableName, since: date | None) -> Iterator[pl.DataFrame]:
        yield frame_of(table, [])
        pages: dict[TableName, Iterator[Sequence[object]]] = {
            "orders": self.open_lines(),
            "receipts": self.receipts(since),
            "sales": self.sales(since),
            "stock": self.stock(),
        }
        for rows in pages[table]:
            yield frame_of(table, rows)
