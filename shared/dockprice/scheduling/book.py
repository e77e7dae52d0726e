"""Read the order book: the user's rows, and among them the lines that are still to come."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl

from dockprice.base.problems import InputError
from dockprice.scenario.limits import MEASURES
from dockprice.scheduling.specs import AMOUNTS, ORDERS, SEARCH_HEADERS, STATUSES
from dockprice.tables import ROW, ReadOptions, Table, TableSpec
from dockprice.tables.checking import expectation
from dockprice.tables.names import folded
from dockprice.tables.reading import Readable, inspect_table
from dockprice.tables.table import shown
from dockprice.tables.texts import as_text, by_distinct, trimmed
from dockprice.tables.verbatim import Verbatim, read_verbatim

# What an export may state once for an order, and leave empty on its other lines.
_OF_THE_ORDER = ("vendor", "node", "due_on", "ordered_on")
_ON_FIRST_LINE = ("order", *_OF_THE_ORDER, "earliest_on", "latest_on", "locked", "other_nodes", "status")


@dataclass
class Book:
    rows: Verbatim  # every row of the table
    read: pl.DataFrame  # the `node` and `due_on` of each
    states: pl.Series  # of each: cancelled, received, or null while it is still to come
    lines: Table  # those still to come, with the amounts that are left

    @property
    def from_search(self) -> bool:
        return set(self.rows.headers) >= SEARCH_HEADERS

    @property
    def numbered(self) -> bool:
        """Whether it says which lines make an order."""
        return "order" in self.lines.headers


def read_book(source: Readable, measures: Collection[str], options: ReadOptions) -> Book:
    """`measures` are those that some limit or cost counts. Faults are left in `lines.errors`."""
    wanted = tuple(c for c in ORDERS.columns if c.name not in MEASURES[1:] or c.name in measures)
    spec = replace(ORDERS, columns=wanted)
    rows = read_verbatim(source, spec, options)
    if "product" not in rows.places and "No." in rows.headers and rows.headers[rows.places["order"]] != "No.":
        # Business Central's "No." is the order in a list of orders, and the item in a list of lines.
        options = replace(options, columns={**options.columns, "orders.product": "No."})
    table = inspect_table(source, _with_product_as_label(spec, rows), options)
    rows = rows._replace(cells=rows.cells.filter(pl.col(ROW).is_in(table.frame[ROW].implode())))
    table.frame = table.frame.with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in MEASURES if name not in table.frame
    )
    _tidy_messages(table)
    unread = _unread_cells(table, rows, spec)
    _fill_order_fields(table)
    states = _states(table)
    read = table.frame.select("node", "due_on")
    table.frame = table.frame.filter(states.is_null())
    _check_cells(table, unread, spec, measures)
    _take_what_is_left(table)
    book = Book(rows, read, states, table)
    if not len(states) and not table.errors:
        raise InputError(table.problem("has no rows; it needs at least one order"))
    _note_grouping(book)
    return book


def _with_product_as_label(spec: TableSpec, rows: Verbatim) -> TableSpec:
    """A last row that names a product is a line, even if it has no node and looks like a total."""
    if "product" not in rows.places:
        return spec
    label = replace(spec["product"], required=True, may_be_empty=True)
    return replace(spec, columns=tuple(label if c.name == "product" else c for c in spec.columns))


def _tidy_messages(table: Table) -> None:
    """Unread cells are reported below, where it is known whether they matter. So is a missing measure."""
    hidden = (
        "so it is read as empty",
        "not 'No.'",
        "not 'Item'",
        "'new_node'",
        "'new_due_on'",
        "'early_units'",
    )
    used = tuple(f"not {shown(header)}" for header in table.headers.values())
    table.warnings[:] = [w for w in table.warnings if not any(words in w.message for words in hidden + used)]


def _unread_cells(table: Table, rows: Verbatim, spec: TableSpec) -> dict[str, pl.DataFrame]:
    """For each column, the filled cells that mean nothing."""
    found = {}
    for name in (name for name, count in table.unread.items() if count and spec[name].kind != "text"):
        cells = by_distinct(as_text(rows.column(name)), trimmed)
        found[name] = table.frame.select(ROW, cell=cells).filter(
            cells.is_not_null() & table.frame[name].is_null()
        )
    return found


def _fill_order_fields(table: Table) -> None:
    if "order" not in table.headers:
        return
    further = pl.all_horizontal(pl.col("order", "vendor", "node").is_null(), pl.col("product").is_not_null())
    if table.frame.select(further.any()).item():
        first = pl.when(~further).then(pl.int_range(pl.len())).forward_fill()
        shared = (*_ON_FIRST_LINE, "receipt_status")
        table.frame = table.frame.with_columns(
            pl.coalesce(name, pl.col(name).gather(first)) for name in shared
        )
    for name in _OF_THE_ORDER:
        if name in table.headers and table.frame[name].null_count():
            stated = pl.col(name).drop_nulls()
            agreed = pl.when(stated.n_unique() == 1).then(stated.first()).over("order")
            table.frame = table.frame.with_columns(
                pl.coalesce(name, pl.when(pl.col("order").is_not_null()).then(agreed))
            )


def _states(table: Table) -> pl.Series:
    """Also makes `locked` true or false."""
    meanings = {word: state for state, words in STATUSES.items() for word in words}

    def meaning(texts: pl.Series) -> pl.Series:
        return pl.Series([text and meanings.get(folded(text)) for text in texts], dtype=pl.String)

    said = {name: by_distinct(table.frame[name], meaning) for name in ("status", "receipt_status")}
    for name, states in said.items():
        unknown = table.frame[name].is_not_null() & states.is_null()
        words = ", ".join(map(shown, table.frame[name].filter(unknown).unique().sort().head(8)))
        table.warn(unknown, literal(f"lines whose status is {words} are taken as still to come"), name)

    def has(state: str) -> pl.Series:
        return said["status"].eq_missing(state) | said["receipt_status"].eq_missing(state)

    table.frame = table.frame.with_columns(locked=pl.col("locked").eq_missing("yes") | has("locked"))
    return table.frame.select(
        pl.when(pl.col("cancelled").eq_missing("yes") | has("cancelled"))
        .then(pl.lit("cancelled"))
        .when(pl.col("complete").eq_missing("yes") | has("received"))
        .then(pl.lit("received"))
        .when(_left() <= 0, (pl.col("units") > 0).fill_null(True))
        .then(pl.lit("received"))
        .when(pl.col("units") == 0, pl.sum_horizontal(MEASURES) == 0)
        .then(pl.lit("nothing is ordered"))
    ).to_series()


def literal(text: str) -> str:
    """For a message in which braces would stand for cells."""
    return text.replace("{", "{{").replace("}", "}}")


def _left() -> pl.Expr:
    return pl.coalesce("open_units", pl.col("units") - pl.col("received").fill_null(0))


def _check_cells(
    table: Table, unread: dict[str, pl.DataFrame], spec: TableSpec, measures: Collection[str]
) -> None:
    needs_units = "units" in measures or "received" in table.headers or "open_units" in table.headers
    spared = {"ordered_on", "value", *(() if needs_units else ("units",))}
    for name, cells in unread.items():
        faulty = cells.filter(pl.col(ROW).is_in(table.frame[ROW].implode()))
        fault = f"found {{cell}}; it must be {expectation(spec[name])}"
        if name in spared:
            table.warn_rows(faulty, f"{fault}, so it is read as empty", name)
        else:
            table.refuse_rows(faulty, fault, name)
            table.frame = table.frame.filter(~pl.col(ROW).is_in(faulty[ROW].implode()))
    for name in ("node", "due_on"):
        table.refuse(pl.col(name).is_null(), f"is empty; it must be {expectation(spec[name])}", name)
    unnamed = pl.col("order").is_null() & pl.col("vendor").is_null()
    table.refuse(
        unnamed, "is empty; the row needs order or vendor", "order" if "order" in table.headers else "vendor"
    )
    table.refuse(
        pl.col("latest_on") < pl.col("earliest_on"),
        "{latest_on} is before earliest_on, {earliest_on}",
        "latest_on",
    )
    table.refuse(
        (pl.col("received") > 0) & _left().is_null(),
        "{received} have been received, but the row does not say how many units were ordered",
        "received",
    )


def _take_what_is_left(table: Table) -> None:
    ordered = pl.coalesce("units", pl.col("open_units") + pl.col("received"))
    part = pl.when(ordered > 0).then(_left() / ordered).fill_null(1).clip(0, 1)
    table.frame = table.frame.with_columns(
        *(pl.col(name) * part for name in AMOUNTS if name != "units"), units=_left(), _whole=part == 1
    )


def _note_grouping(book: Book) -> None:
    table = book.lines
    if not book.numbered and not book.from_search:
        message = "has no column order, so a vendor's lines for one node and day are taken as one order"
        table.warnings.append(table.problem(f"{message}; if it has one, give --column order=HEADER"))
    if book.numbered:
        other = pl.col("vendor") != pl.col("vendor").drop_nulls().first().over("order")
        message = "{order} has lines of more than one vendor, and each vendor's are taken as an order"
        table.warn(other & pl.col("order").is_not_null(), message, "vendor")
    cells = book.rows.cells.filter(book.states.is_null())
    repeated = ~cells.drop(ROW).hash_rows().is_first_distinct()
    table.warn_rows(cells.filter(repeated), "is a duplicate of an earlier row, and both are counted")
