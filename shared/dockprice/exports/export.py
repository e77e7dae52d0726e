"""An export while it is being interpreted."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from dockprice.base.problems import Problem, Remedy
from dockprice.exports.account import Account
from dockprice.exports.layouts.files import layout_text, preface
from dockprice.exports.layouts.model import Layout, Meaning
from dockprice.exports.reading import Reading
from dockprice.tables import ROW, ReadOptions, Table, TableSpec
from dockprice.tables.names import folded
from dockprice.tables.table import Message, Rows, shown
from dockprice.tables.texts import cell_words

Warn = Callable[[Iterable[Problem]], None]
Rule = dict[Meaning, list[str]]

AMBIGUOUS = "ambiguous"
# The codes of the warnings that say that the reading chose between ways that give different answers.
CHOICES = (AMBIGUOUS, "column-chosen", "date-order-guessed", "decimal-mark-guessed")
_MOST_CODES = 40
_UNREAD = "_unread_"


class Marking(NamedTuple):
    """What the values of one column say of their rows."""

    name: str
    rule: Rule
    unknown: Sequence[str] = ()
    stated: bool = False  # by the user, a layout or a plain header
    question: str = ""  # to ask of the unknown values, which go at `{}`


def ignore_warnings(warnings: Iterable[Problem]) -> None:
    """The default for callers that show none."""


def put_choices_first(table: Table, options: ReadOptions) -> None:
    """Under `strict` they become errors."""
    choices = sorted(
        (one for one in table.warnings if one.code in CHOICES), key=lambda one: CHOICES.index(one.code)
    )
    table.warnings[:] = [
        *(() if options.strict else choices),
        *(w for w in table.warnings if w not in choices),
    ]
    table.errors += choices if options.strict else ()


@dataclass
class Export:
    """The table's frame has the columns of `spec`, and the file's `others` as they came."""

    table: Table
    spec: TableSpec
    account: Account
    options: ReadOptions
    layout: Layout  # as it was given or recognised
    filtered: set[str] = field(default_factory=set)  # columns whose rows the user has chosen
    explained: set[str] = field(default_factory=set)  # columns that were read as a status or a type
    markings: list[Marking] = field(default_factory=list)

    def __post_init__(self) -> None:
        declared = {ROW, *(column.name for column in self.spec.columns), *self.table.levels}
        self.others = [name for name in self.frame.columns if name not in declared]
        self._distinct: dict[tuple[str, bool], pl.DataFrame] = {}
        # The layout with each choice that is made, to be saved.
        self.settled = self.layout.model_copy(update={"guess_others": False}, deep=True)
        for name in list(self.table.written):
            text = pl.when(pl.col(name).is_null()).then(self.table.written.pop(name))
            self.update(text.alias(_UNREAD + name))

    @property
    def frame(self) -> pl.DataFrame:
        return self.table.frame

    @property
    def subject(self) -> str:
        return self.spec.name.replace("_", " ")

    def has(self, name: str) -> bool:
        return name in self.table.headers

    def header(self, name: str) -> str:
        return self.table.headers[name]

    def text(self, name: str) -> pl.Series:
        """A column's cells as trimmed text, null where empty."""
        return cell_words(self.frame[name])

    def count(self, where: pl.Expr) -> int:
        return int(self.frame.select(ROW, wanted=where)["wanted"].sum())

    def unread(self, name: str) -> pl.Expr:
        """The text of each cell that is not of its column's kind, and otherwise null."""
        nothing = pl.when(pl.col(ROW).is_null()).then(pl.lit(""))  # A bare null cannot filter a large frame.
        return pl.col(_UNREAD + name) if _UNREAD + name in self.frame else nothing

    def accept_unread(self, name: str, empty: pl.Expr) -> None:
        """These cells say that there is no value, so they are not faults."""
        if _UNREAD + name in self.frame:
            self.update(pl.when(~empty).then(_UNREAD + name))
            if not self.frame[_UNREAD + name].count():
                said = ("cell-read-as-empty", self.header(name))
                self.table.warnings[:] = [w for w in self.table.warnings if (w.code, w.column) != said]

    def fill_gaps(self, name: str, other: str) -> None:
        """Where a column's cell is empty, take the other's."""
        empty = pl.col(name).is_null() & self.unread(name).is_null()
        self.update(pl.when(empty).then(other).otherwise(name).alias(name), _empty=empty)
        if _UNREAD + other in self.frame:
            self.update(
                pl.when("_empty").then(self.unread(other)).otherwise(self.unread(name)).alias(_UNREAD + name)
            )

    def exchange(self, one: str, other: str) -> None:
        """Two columns change names. Either may be one that the file lacks."""
        names = {one: other, other: one, _UNREAD + one: _UNREAD + other, _UNREAD + other: _UNREAD + one}
        self.table.frame = self.frame.rename(names, strict=False)
        self.table.headers = {names.get(name, name): header for name, header in self.table.headers.items()}

    def codes(self) -> Iterator[tuple[str, dict[str, int]]]:
        """Each column that may hold a status or a type, as it has few values, with the rows of each value."""
        for name in (*self.others, *(["region"] if self.has("region") else [])):
            cells = self.frame[name]
            if cells.gather_every(len(cells) // 2000 + 1).n_unique() <= _MOST_CODES:
                yield name, self.counts(name)

    def counts(self, name: str) -> dict[str, int]:
        """The rows of each of a column's commonest values."""
        counts = self.frame[name].rename("cell").value_counts(sort=True).head(5 * _MOST_CODES)
        counts = counts.with_columns(cell_words(counts["cell"])).drop_nulls()
        return dict(counts.group_by("cell").sum().sort(-pl.col("count").cast(int), "cell").rows())

    def release_details(self, needed: Iterable[str]) -> None:
        """Let go of the undeclared columns that have too many values to be a status or a type."""
        wanted = set(map(folded, needed))
        varied = [name for name in self.others if self.frame[name].head(5000).n_unique() > 500]
        for name in (name for name in varied if folded(self.header(name)) not in wanted):
            self.frame.drop_in_place(name)
            self.others.remove(name)
            del self.table.headers[name]

    def distinct(self, name: str, only_blank: bool = False) -> pl.DataFrame:
        """Each `cell` of a column of the `others`, and its `word`. `only_blank` spares the longer ones."""
        if (name, only_blank) not in self._distinct:
            cells = self.frame[name].drop_nulls().alias("cell")
            if only_blank:
                cells = cells.filter(~cells.cast(pl.String).str.contains(r"\d|\S{5}"))
            cells = cells.unique()
            self._distinct[name, only_blank] = pl.DataFrame([cells, cell_words(cells).alias("word")])
        return self._distinct[name, only_blank]

    def among(self, name: str, values: Iterable[str]) -> pl.Series:
        wanted = self.distinct(name).filter(pl.col("word").is_in(list(values)))["cell"]
        return self.frame[name].is_in(wanted.implode()).fill_null(False)

    def update(self, *columns: pl.Expr | pl.Series, **named: pl.Expr | pl.Series | str | bool) -> None:
        self.table.frame = self.frame.with_columns(*columns, **named)

    def drop(self, unwanted: pl.Expr | pl.Series, what: str) -> None:
        marked = pl.lit(unwanted) if isinstance(unwanted, pl.Series) else unwanted
        self.table.frame = self.account.drop(self.frame, marked, self.subject, what)

    def note_columns(self) -> None:
        """Enter in the account how many rows there are, and which header is which column."""
        headers = self.table.headers
        named = [c.name for c in self.spec.columns if c.name.isidentifier()]
        read = [f"{name} from {headers[name]!r}" for name in named if headers.get(name, name) != name]
        self.account.add("used", self.subject, "rows read", len(self.frame))
        for what in filter(None, (self.layout.title and f"read as {self.layout.title}", ", ".join(read))):
            self.account.add("used", self.subject, what)

    def assume(
        self, what: str, count: int | None = None, column: str | None = None, *remedies: Remedy, code: str
    ) -> None:
        """Record a reading that the file does not state outright, and warn of it."""
        self.account.add("assumed", self.subject, what, count)
        if count != 0:
            counted = "" if count is None else f": {count:,}"
            self.table.warnings.append(self.table.problem(what + counted, None, column, *remedies, code=code))

    def doubt(self, where: Rows, message: Message, column: str | None = None, *remedies: Remedy) -> None:
        """Warn that these rows could be read in another way, which would give another answer."""
        self.table.warn(where, message, column, *remedies, code=AMBIGUOUS)

    def stop(self, message: str, column: str | None = None, *remedies: Remedy, code: str) -> None:
        self.table.errors.append(self.table.problem(message, None, column, *remedies, code=code))
        self.table.raise_errors()

    def forget(self, name: str) -> None:
        """Withdraw what was said of a column that turned out not to be needed, or to mean something else."""
        header = self.table.headers.get(name)
        for problems in self.table.warnings, self.table.errors:
            problems[:] = [problem for problem in problems if header is None or problem.column != header]

    def ask_for_filter(self, name: str, counts: dict[str, int], question: str) -> None:
        values = ", ".join(f"{shown(value)} ({count:,})" for value, count in list(counts.items())[:12])
        keep = self.filter_on(name, "=VALUE,VALUE", "to name those to keep")
        self.stop(f"{question} Its values are {values}", name, keep, code="filter-needed")

    def filter_on(self, name: str, condition: str, when: str) -> Remedy:
        return Remedy("where", f"{self.spec.name}.{self.header(name)}{condition}", when=when)

    def reading(self, table: str, rows: pl.DataFrame | None = None) -> Reading:
        return Reading(
            table, self.layout.title, preface(self.options), layout_text(table, self.settled), rows
        )

    def finished(self, warn: Warn, optional: Sequence[str] = ()) -> pl.DataFrame:
        """The rows, unless there are errors. `optional` columns get a count of their unread cells."""
        put_choices_first(self.table, self.options)
        self.table.raise_errors()
        for name in (name for name in optional if self.table.unread.get(name)):
            message = f"cells that cannot be read are taken as empty: {self.table.unread[name]:,}"
            self.table.warnings.append(self.table.problem(message, None, name, code="cell-read-as-empty"))
        warn(self.table.warnings)
        return self.frame.drop(ROW)
