"""Order lines as a history of promises: each with the day that was due, and the day on which it came."""

from collections.abc import Collection, Mapping

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.exports.filters import check_filters_applied
from dockprice.exports.options import ExportOptions
from dockprice.exports.orders.columns import AMOUNTS, PAST_ORDERS, Use
from dockprice.exports.orders.doubts import question_rivals, question_unread_dates
from dockprice.exports.orders.lines import PART_LEFT, read_lines, reading_of
from dockprice.exports.orders.open_lines import (
    KEPT,
    PROMISE,
    Book,
    check_cells,
    check_for_docks,
    name_the_node,
)
from dockprice.exports.orders.opening import OrderExport
from dockprice.exports.orders.units import convert_sizes
from dockprice.exports.states import remark_on_states
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW, ReadOptions
from dockprice.tables.reading import Readable

_FARTHEST = 366  # days between the two dates, beyond which one is taken for a slip of the pen
_state, _came_on, _got = pl.col("state"), pl.col("received_on"), pl.col("_got")


def read_past_lines(
    source: Readable,
    use: Use,
    options: ReadOptions,
    measures: Collection[str] = (),
    size_units: Mapping[str, str] | None = None,
    only_node: str | None = None,
    promises: pl.DataFrame | None = None,
) -> Book:
    """The lines have a row for each receipt, and one with no `received_on` for what is still open.

    A row's amounts are the `part` of the order line that it settles. `filled` is how much of them really
    came, or null if the file does not say. `promises` are a book's rows, for a file that lacks the days due.
    Faults are left in `lines.errors`.
    """
    meaning, skips = ExportOptions(), [name for name in MEASURES[1:] if name not in measures]
    export = read_lines(source, use, options, meaning, skips=skips)
    if export.table.headers.get("due_on") == export.header("received_on"):
        choose = Remedy("columns", key=use.key("due_on"), when="if it has another")
        export.stop(
            "cannot be both the day due and the day received", "due_on", choose, code="missing-column"
        )
    if promises is not None:
        _take_days_due(export, promises)
    if use == PAST_ORDERS:
        check_filters_applied(meaning)
        name_the_node(export, only_node)
    remark_on_states(export)
    came_first = _state.eq_missing("cancelled") & _came_on.is_not_null() & (pl.col("received") > 0)
    real = ((_state.is_null() | (_state == "received") | came_first) & ~pl.col("draft")).fill_null(False)
    convert_sizes(export, export.frame.select(real).to_series(), size_units or {})
    reading, read = reading_of(export), export.frame.select(ROW, *PROMISE, "state")
    export.table.frame = export.frame.filter(real)
    question_unread_dates(export)
    for name in "due_on", "received_on":
        question_rivals(export, name, export.frame)
    check_cells(export, measures)
    if use == PAST_ORDERS:
        check_for_docks(export, measures)
    _leave_out_undated(export)
    export.table.frame = _in_parts(export)
    if not export.frame["received_on"].count() and not export.table.errors:
        message = "has no line with both a day due and a day received"
        export.stop(message, "received_on", code="empty-table")
    return Book(export, None, read, export.table, read.clear(), reading)


def _take_days_due(export: OrderExport, promises: pl.DataFrame) -> None:
    """From the same line of the order, or else from its product or the whole order, if that has one day."""
    plain = {name: pl.col(name).str.strip_chars_start("0").alias(f"_{name}_key") for name in PROMISE[:3]}
    rows, promises = (
        export.frame.with_columns(*plain.values()),
        promises.drop_nulls("due_on").with_columns(*plain.values()),
    )
    for names in ("order", "line"), ("order", "product"), ("order",):
        keys = [f"_{name}_key" for name in names]
        one_day = promises.filter(pl.col("due_on").n_unique().over(keys) == 1).unique(keys, keep="first")
        found = rows.select(keys).join(one_day, on=keys, how="left", maintain_order="left")
        # The book's own names for the vendor and the node are the ones that its orders are known by.
        rows = rows.with_columns(
            pl.when(pl.col("due_on").is_null())
            .then(pl.coalesce(found[name], name))
            .otherwise(name)
            .alias(name)
            for name in PROMISE[3:]
        )
    export.table.frame = rows
    came = rows.drop_nulls("received_on")["due_on"]
    if 2 * came.count() < len(came):
        message = (
            f"has no day due, and the orders give one for only {came.count():,} of its {len(came):,} "
            "receipts; export the orders with their received lines too"
        )
        export.stop(
            message,
            None,
            Remedy("columns", key=export.use.key("due_on"), when="if it has one"),
            code="missing-column",
        )


def _leave_out_undated(export: OrderExport) -> None:
    table, apart = export.table, (_came_on - pl.col("due_on")).dt.total_days().abs() > _FARTHEST
    faults = [
        (pl.col("due_on").is_null(), "has no date due", "due_on"),
        (
            _came_on.is_null() & _state.is_not_null(),
            "has come or is closed, but does not say when",
            "received_on",
        ),
        (apart.fill_null(False), "{received_on} is over a year from the day due, {due_on}", "received_on"),
    ]
    for rows, message, column in faults:
        table.warn(rows, f"{message}, so the line is left out", column, code="rows-left-out")
        table.frame = export.frame.filter(~rows)


def _in_parts(export: OrderExport) -> pl.DataFrame:
    """What a line lacks is still open if its status says so, or if the file lists open lines at all."""
    units, received = pl.col("units") - pl.col("cancelled_units").fill_null(0).abs(), pl.col("received")
    some = pl.when(PART_LEFT < 1).then(1 - PART_LEFT)
    counted = pl.coalesce(pl.when(units > 0).then(received / units), some)
    rows = export.frame.with_columns(
        *(pl.col(name).first().over("_line") for name in AMOUNTS),
        _counted=counted.is_not_null(),
        _got=pl.when(_came_on.is_null()).then(counted.fill_null(0)).otherwise(counted.fill_null(1)),
    )
    # A reversal lessens the line's receipts, and is none itself.
    net = (_got.sum() / _got.clip(0).sum()).over("_line").fill_nan(0).clip(0)
    rows = rows.with_columns(_got=_got.clip(0) * net).with_columns(_rest=1 - _got.sum().over("_line"))
    untouched = _state.is_null() & (pl.col("_rest") == 1)
    said = pl.col("_open").fill_null((pl.col("open_units") > 0).fill_null(untouched.any()))
    waits = (_state.is_null() & (pl.col("_rest") > 1e-6) & (said | untouched)).any().over("_line")
    rows = rows.with_columns(_waits=waits)
    rest = rows.filter("_waits").unique("_line", keep="first", maintain_order=True)
    came = rows.filter(_got > 0, _came_on.is_not_null()).sort("received_on", ROW)
    # The last receipt of a line that is closed settles all that the earlier ones did not.
    last = pl.col("_line").is_last_distinct() & ~pl.col("_waits") & (_got + pl.col("_rest") > 1e-6)
    came = came.with_columns(part=_got + last * pl.col("_rest"))
    parts = [
        came.with_columns(filled=pl.when("_counted").then(_got / pl.col("part"))),
        rest.with_columns(received_on=None, part="_rest", filled=None),
    ]
    return (
        pl.concat(parts, how="vertical_relaxed")
        .sort(ROW, "received_on")
        .select(
            *KEPT,
            *(pl.col(name) * pl.col("part") for name in AMOUNTS),
            "received_on",
            "part",
            "filled",
            _whole=True,
        )
    )
