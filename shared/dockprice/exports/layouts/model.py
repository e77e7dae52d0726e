"""The format of a layout file. `docs/layouts.md` describes it for users."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Meaning = Literal[
    "open",
    "draft",
    "locked",
    "on_its_way",
    "in_yard",
    "maybe_received",
    "received",
    "cancelled",
    "quote",
    "blanket_order",
    "return",
    "not_goods",
    "drop_shipment",
    "note",
    "summary",
    "other_movement",
    "reversal",
    "sent_back",
    "nothing",
]
# Values in a rule that stand for others: any but a no or an empty cell, and an empty cell.
YES, EMPTY = "(yes)", "(empty)"
Texts = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid")


class RowRule(_Part):
    """What the values under the first of these headers say of a row. In a file, each meaning is a key."""

    headers: Texts
    values: dict[Meaning, Texts]

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "values" in given:
            return given
        values = {key: value for key, value in given.items() if key != "headers"}
        return {key: value for key, value in given.items() if key == "headers"} | {"values": values}


class Update(_Part):
    """A file that the system takes back. Each name is a header of that file."""

    how: str  # to import it
    keys: dict[str, Texts]  # each is copied from the first of these headers that the export has
    dates: Texts
    confirmed_dates: Texts = []  # filled only where the line had a confirmed date
    node: str = ""  # filled only if a draft goes to another node
    constants: dict[str, str] = {}
    date_format: str = ""  # for `strftime`; by default, that of the export
    drafts_only: str = ""  # If it cannot change other orders, this says what to do about them.
    by_hand: dict[str, str] = {}  # A line that has this header filled cannot be changed, for this reason.
    # The import replaces an order's lines, so it needs them all. The first key is then the order's.
    whole_orders: bool = False


class MovesUpdate(_Part):
    """A second file, for a system in which a line's date does not move its receipt.

    The export has a line's first move in the line's row, and its others in the rows below.
    """

    how: str
    keys: dict[str, str]  # each is copied from this header
    dates: str
    only: dict[str, Texts]  # A move that is still to come has one of these values under each header.

    @property
    def needed(self) -> list[str]:
        return [*self.keys.values(), *self.only]


class Layout(_Part):
    """Of a column's headers, a name or a date takes the first filled cell, and an amount the first header."""

    system: str = ""
    export: str = ""
    tried_on: str = ""  # the live system, if any
    recognise: list[Texts] = []  # A file that has all the headers of one of these is this export.
    unless: Texts = []  # It is not, if it has any of these.
    guess_others: bool = False  # Headers that it does not name are read by their synonyms.
    first_lines: bool = False  # Only an order's first line has the order's own fields.
    received_only_if_closed: bool = False  # On an open row, what stands as received is only reserved.
    repeated_rows: Literal["lines", "receipts"] | None = None
    empty_open_units: Literal["nothing", "everything"] | None = None
    order_totals: Texts = []  # amounts that each line states for its whole order
    cannot_tell: str = ""  # what to export instead, if some lines are `maybe_received`
    ignore: Texts = []
    columns: dict[str, Texts] = {}
    rows: list[RowRule] = []
    update: list[Update] = []
    update_moves: MovesUpdate | None = None

    @property
    def title(self) -> str:
        return f"{self.system}: {self.export}" if self.system else ""

    @property
    def headers(self) -> list[str]:
        """All that it knows."""
        keys = (headers for update in self.update for headers in update.keys.values())
        groups = (*self.recognise, *self.columns.values(), *(rule.headers for rule in self.rows), *keys)
        return list(dict.fromkeys(header for group in (*groups, self.ignore) for header in group))


class LayoutFile(_Part):
    """A layout for each export of one command, under the name of its table."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Layout] = Field(init=False)

    format_version: Literal[1] = 1
    options: dict[str, str | list[str]] = {}

    @property
    def layouts(self) -> dict[str, Layout]:
        return self.__pydantic_extra__
