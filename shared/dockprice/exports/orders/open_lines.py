"""The lines that are still to come, with the amounts that are left of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from dockprice.base.problems import InputError, Remedy
from dockprice.exports.filters import check_filters_applied
from dockprice.exports.layouts.files import given_layouts
from dockprice.exports.options import ExportOptions
from dockprice.exports.orders.columns import AMOUNTS, OPEN_ORDERS, PACKS
from dockprice.exports.orders.doubts import question_amounts, question_rivals, question_unread_columns
from dockprice.exports.orders.lines import IS_FIRST_ROW, PART_LEFT, read_lines, reading_of
from dockprice.exports.orders.opening import OrderExport
from dockprice.exports.orders.units import check_one_unit, convert_sizes
from dockprice.exports.reading import Reading
from dockprice.exports.states import remark_on_states
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW, ReadOptions, Table
from dockprice.tables.checking import expectation
from dockprice.tables.options import to_ignore
from dockprice.tables.reading import Readable
from dockprice.tables.table import literal

# The columns of a search's orders.csv. Such orders are drafts, which nobody has placed yet.
_SEARCH_HEADERS = {"product", "vendor", "node", "order_date", "units", "expected_on"}
KEPT = (
    *("order", "line", "schedule_line", "vendor", "vendor_name", "node", "product", "category", "shipment"),
    *("unit", "ordered_on", "due_on", "due_at", "confirmed_on", "first_due_on", "earliest_on", "latest_on"),
    *("overdue_since", "delivery_part", "other_nodes", "locked", "in_yard", "draft", "_first", ROW),
)
PROMISE = ("order", "line", "product", "vendor", "node", "due_on")
_state, _due = pl.col("state"), pl.coalesce("overdue_since", "due_on")
_GIVE_TODAY = Remedy("today")


@dataclass
class Book:
    export: OrderExport
    today: date | None  # as it was given, or else the first due date
    read: pl.DataFrame  # `ROW`, `state` and the `PROMISE` of each row of the file
    lines: Table  # those still to come, with the amounts that are left
    unexpected: pl.DataFrame  # the open lines that take no room, as they are `undated` or `stale`
    reading: Reading

    @property
    def from_search(self) -> bool:
        return set(self.export.rows.headers) >= _SEARCH_HEADERS

    @property
    def numbered(self) -> bool:
        """Whether it says which lines make an order."""
        return "order" in self.lines.headers


def read_open_lines(
    source: Readable,
    options: ReadOptions,
    today: date | None = None,
    measures: Collection[str] = MEASURES,
    size_units: Mapping[str, str] | None = None,
    only_node: str | None = None,
) -> Book:
    """`measures` are those that count. `only_node` serves if the file has no column for the node.

    Faults are left in `lines.errors`.
    """
    meaning, skips = ExportOptions(), [name for name in MEASURES[1:] if name not in measures]
    export = read_lines(source, OPEN_ORDERS, options, meaning, skips=skips, today=today)
    check_filters_applied(meaning)
    table = export.table
    if not len(export.rows.cells) and not table.errors:
        raise InputError(table.problem("has no rows; it needs at least one order", code="empty-table"))
    if options.layout and export.layout not in given_layouts(options).layouts.values():
        raise InputError(f"{options.layout} has no layout for orders", code="bad-layout", setting="layout")
    name_the_node(export, only_node)
    _play_history_again(export, today)
    today = _mark_unexpected(export, today)
    remark_on_states(export)
    convert_sizes(export, export.frame["state"].is_null(), size_units or {})
    reading = reading_of(export)
    read = export.rows.cells.select(ROW).with_columns(_out=pl.lit("left out"))
    read = read.join(
        export.frame.select(ROW, *PROMISE, "state", _in=True),
        on=ROW,
        how="left",
        maintain_order="left",
    )
    read = read.select(ROW, *PROMISE, state=pl.when("_in").then("state").otherwise("_out"))
    unexpected = export.frame.filter(_state.is_in(["undated", "stale"])).select(
        "vendor", "order", "node", _due.alias("due_on"), "state"
    )
    question_unread_columns(export)
    question_amounts(export, today)
    table.frame = export.frame.filter(_state.is_null())
    left = {name: pl.col(name) * PART_LEFT * IS_FIRST_ROW for name in AMOUNTS[1:]}
    left["units"] = pl.col("left") * IS_FIRST_ROW
    question_rivals(export, "due_on", export.frame.with_columns(**left))
    for name in ("received", "open_units", *(one for one in MEASURES if one in measures)):
        question_rivals(export, name, export.frame)
    check_cells(export, measures)
    check_for_docks(export, measures)
    _check_what_has_come(export, today)
    table.frame = export.frame.select(*KEPT, **left, _whole=PART_LEFT == 1)
    return Book(export, today, read, table, unexpected, reading)


def name_the_node(export: OrderExport, only_node: str | None) -> None:
    if export.has("node"):
        return
    # A column under an unknown header may name this node, and others beside it.
    likely = [export.header(name) for name in export.others if export.among(name, [only_node or ""]).any()]
    if only_node is None or likely:
        headers = tuple(dict.fromkeys(filter(None, (*likely, *export.rows.headers))))
        hint = f"did you mean {likely[0]!r}?" if likely else f"its headers are {', '.join(headers[:40])}"
        choose = Remedy("columns", "", export.use.key("node"), headers, "if so" if likely else "to use one")
        raise InputError(
            export.table.problem(f"has no column node; {hint}", None, None, choose, code="missing-column")
        )
    export.update(node=pl.lit(only_node))
    message = literal(f"has no column node, so every line is taken to be for {only_node!r}")
    export.table.warn(export.frame, message, code="node-assumed")


def _play_history_again(export: OrderExport, today: date | None) -> None:
    """If only its date says of each line that it has come, the file is a history. Its lines count, but for
    those that came before today."""
    came = pl.col("_came") & _state.eq_missing("received")
    if export.count(came) and not export.count(_state.is_null()):
        came &= ~(pl.col("received_on") < (today or date.min)).fill_null(False)
        message = "says of every line when it came, so those that came from today on count as still to come"
        export.table.warn(came, message, "received_on", code="history-scheduled")
        export.update(state=pl.when(~came).then(_state))


def _mark_unexpected(export: OrderExport, today: date | None) -> date | None:
    """Returns today."""
    dates = [name for name in ("due_on", "confirmed_on") if export.has(name)]
    if today and today > date.min:
        export.update(due_on=pl.coalesce("due_on", pl.when("in_yard").then(today)))
    undated = _state.is_null() & pl.col("due_on").is_null() & export.unread("due_on").is_null()
    if export.count(undated) and not export.count(_state.is_null() & ~undated):
        choose = Remedy("columns", key=export.use.key("due_on"), when="to use another column")
        export.stop("has no date on any open line", dates[0], choose, code="empty-cell")
    export.table.warn(
        undated, "has no date, so the line takes no room, and is listed", dates[0], code="undated-order"
    )
    export.update(state=pl.when(undated).then(pl.lit("undated")).otherwise(_state))
    days = export.options.overdue_days
    if today is None:
        _check_first_dates(export, timedelta(max(days, 7)))
        first = pl.coalesce(pl.col("due_on").filter(_state.is_null()).min(), pl.col("due_on").min())
        today = export.frame.select(first).item()
    if today is not None:
        stale = (
            _state.is_null()
            & ~pl.col("in_yard")
            & ((pl.lit(today) - _due).dt.total_days() > days).fill_null(False)
        )
        message = (
            f"is more than {days} days overdue, so the line takes no room, and is listed as one to close"
        )
        longer = Remedy("overdue_days", when="if such lines do still come")
        export.table.warn(stale, message, dates[0], longer, code="stale-order")
        export.update(state=pl.when(stale).then(pl.lit("stale")).otherwise(_state))
    if not export.count(_state.is_null()):
        message = "has no line that is still to come, so there is nothing to schedule"
        export.table.warnings.insert(0, export.table.problem(message, code="nothing-to-come"))
    return today


def _check_first_dates(export: OrderExport, span: timedelta) -> None:
    """Stop if the first due date cannot be today, as something shows that it is long past."""
    lines = export.frame.lazy().filter(_state.is_null()).drop_nulls("due_on")
    days = lines.group_by("due_on").agg(
        pl.len(), pl.col(ROW).min(), pl.col("_came").all(), part=(PART_LEFT < 1).all()
    )
    due = (by_day := days.sort("due_on").collect())["due_on"]
    if not len(due) or by_day["_came"].all() or due[-1] <= due[0] + span:
        return
    early, later = by_day.filter(due <= due[0] + span), due[0] + span
    events = export.frame.select(pl.max_horizontal(pl.col("ordered_on", "received_on").max())).item()
    busiest = by_day.select(pl.col("len").rolling_sum_by("due_on", span + timedelta(1)).max()).item()
    wait, usual_wait = due[len(early)] - due[len(early) - 1], due.diff().median()
    few = 2 * early["len"].sum() < by_day["len"].sum()
    apart = wait > span and (wait > 6 * span or (few and wait > 4 * usual_wait))  # type: ignore[operator]
    thin, remainders = 10 * early["len"].sum() < busiest, early["part"].all()
    if (events is not None and events > later) or thin or apart or remainders:
        message = f"the first due date, {due[0]}, looks long past, so it cannot be taken for today"
        column = "due_on" if export.has("due_on") else "confirmed_on"
        raise InputError(
            export.table.problem(message, by_day[ROW][0], column, _GIVE_TODAY, code="today-needed")
        )


def check_cells(export: OrderExport, measures: Collection[str]) -> None:
    """Only now is it known which rows matter."""
    table = export.table
    table.warnings[:] = [one for one in table.warnings if one.code != "cell-read-as-empty"]
    spared = {*export.use.spares, "confirmed_on", "unit_cost", "units_per_case", "rejected_units"}
    spared |= set() if "units" in measures or export.says_what_is_left else {"units", "base_units"}
    for column in (column for column in export.use.spec.columns if export.has(column.name)):
        name, signed = column.name, column.name in AMOUNTS
        cell = export.unread(name)
        if signed:
            cell = pl.coalesce(
                cell, pl.when(pl.col(name) < 0).then(pl.col(name).cast(pl.String).str.strip_suffix(".0"))
            )
        if name == "due_on":
            cell = pl.when(pl.col("due_on").is_null()).then(cell)
        if not export.count(cell.is_not_null()):
            continue
        faulty = export.frame.with_columns(cell=cell).drop_nulls("cell")
        wanted = replace(column, minimum=0 if signed else None, maximum=None)
        fault = f"found {{cell}}; it must be {expectation(wanted)}"
        if name not in spared:
            table.refuse(faulty, fault, name, code="unreadable-cell")
            table.frame = export.frame.filter(cell.is_null())
        elif name != "received_on":
            table.warn(faulty, f"{fault}, so it is read as empty", name, code="cell-read-as-empty")
            export.update(pl.when(cell.is_null()).then(name))


def check_for_docks(export: OrderExport, measures: Collection[str]) -> None:
    """Check that the lines can be added up by node, and grouped into deliveries."""
    table = export.table
    for measure in (measure for measure in ("units", *PACKS) if measure in measures):
        check_one_unit(export, measure)
    table.refuse(pl.col("node").is_null(), "is empty; it must be a name", "node", code="empty-cell")
    unnamed = pl.col("order").is_null() & pl.col("vendor").is_null()
    name = "order" if export.has("order") else "vendor"
    table.refuse(unnamed, "is empty; the row needs order or vendor", name, code="empty-cell")
    message = "{latest_on} is before earliest_on, {earliest_on}"
    table.refuse(pl.col("latest_on") < pl.col("earliest_on"), message, "latest_on", code="conflicting-values")
    _note_grouping(export)


def _check_what_has_come(export: OrderExport, today: date | None) -> None:
    table, received = export.table, pl.col("received")
    if export.has("received"):
        packs = (
            Remedy(
                "columns",
                export.header("received"),
                export.use.key(f"received_{pack}"),
                when=f"if they are {pack}",
            )
            for pack in filter(export.has, PACKS)
        )
        message = "{received} have been received, but the row does not say how many units were ordered"
        table.refuse(
            (received > 0) & pl.col("left").is_null(), message, "received", *packs, code="missing-column"
        )
        negative = export.frame.with_columns(received.sum().over("_line")).filter(received < 0, IS_FIRST_ROW)
        table.refuse(
            negative, "is {received} in all; it must be at least 0", "received", code="unreadable-cell"
        )
    advice = literal(
        f"this export cannot say how much of it has come. {export.layout.cannot_tell}".rstrip(". ")
    )
    if today and not export.says_what_is_left and export.count(maybe := pl.col("_maybe_received")):
        past = export.frame.filter(maybe, pl.col("due_on") < today).head(1)
        table.refuse(past, f"the line's date has passed, and {advice}", code="wrong-export")
        export.doubt(maybe, f"the line is counted in full, but {advice}")


def _note_grouping(export: OrderExport) -> None:
    table = export.table
    if export.has("order"):
        other = pl.col("vendor") != pl.col("vendor").drop_nulls().first().over("order")
        message = "{order} has lines of more than one vendor, and each vendor's are taken as an order"
        table.warn(other & pl.col("order").is_not_null(), message, "vendor", code="shared-order-number")
    elif not set(export.rows.headers) >= _SEARCH_HEADERS:
        message = "has no column order, so a vendor's lines for one dock and day are taken as one order"
        name = Remedy("columns", key="order", when="if it has one")
        table.warnings.append(table.problem(message, None, None, name, code="orders-unnumbered"))
    if export.has("shipment") and "shipment" not in export.choice.stated:
        message = "orders that share a value here, for one dock and day, are taken as one delivery"
        ignore = to_ignore(export.header("shipment"), "if that is wrong")
        table.warn(pl.col("shipment").is_not_null(), message, "shipment", ignore, code="shipment-assumed")
    cells = export.cells.filter(export.frame.select(IS_FIRST_ROW).to_series())
    repeated = ~cells.drop(ROW).hash_rows().is_first_distinct()
    table.warn(
        cells.filter(repeated), "is a duplicate of an earlier row, and both are counted", code="duplicate-row"
    )
