"""Order lines as a record of what came to the docks, and of what was ordered."""

import re
from collections.abc import Sequence

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.exports.account import examples
from dockprice.exports.dating import read_dates
from dockprice.exports.options import ExportOptions
from dockprice.exports.orders.columns import PACKS, PLACED_ORDERS, RECEIPTS, Use
from dockprice.exports.orders.doubts import question_rivals
from dockprice.exports.orders.lines import IS_FIRST_ROW, read_lines, reading_of
from dockprice.exports.orders.opening import OrderExport
from dockprice.exports.packs import use_one_unit
from dockprice.exports.states import account_for_states
from dockprice.exports.statuses import PARTLY
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW, ReadOptions
from dockprice.tables.names import folded
from dockprice.tables.options import to_ignore
from dockprice.tables.reading import Readable
from dockprice.tables.shaping import TOTAL_LABEL

_LEAST_COPIED = 4  # different rows of one day, each there twice, that cannot be chance
_units, _received, _state = pl.col("units"), pl.col("received"), pl.col("state")
_REAL = _state.is_null() | _state.is_in(["received", "nothing is ordered"])


def read_arrivals(source: Readable, options: ReadOptions | None, meaning: ExportOptions) -> OrderExport:
    """A row for each receipt, with its `date` and the `units` unloaded, and with negative ones each reversal.

    Rows that are totals of a week or more have its length in `days`.
    """
    export = _read(source, RECEIPTS, options, meaning, "received_on")
    # In a list of order lines, one with no date of receipt has not come.
    of_orders = export.has("due_on") or export.has("ordered_on")
    waiting = (
        pl.col("received_on").is_null() & export.unread("received_on").is_null() & export.has("received_on")
    )
    waiting &= (_received.fill_null(0) == 0) & (pl.col("_open").fill_null(of_orders) | pl.col("draft"))
    export.update(
        state=pl.when(~waiting, _state.is_null(), not of_orders).then(pl.lit("received")).otherwise(_state)
    )
    export.account.readings.append(reading_of(export))
    came_first = _state.eq_missing("cancelled") & of_orders & _received.is_between(0, _units, "none")
    _warn_of_others(export)
    export.table.frame = export.frame.filter(
        ((_REAL & ~pl.col("draft")) | came_first.fill_null(False)) & ~waiting
    )
    question_rivals(export, "received_on", export.frame)
    if export.has("received_on"):
        export.exchange("received_on", "date")
    read_dates(export, None)
    _question_goods_to_come(export)
    _question_repeats(export)
    _count_what_was_unloaded(export)
    _take_back_reversals(export)
    use_one_unit(export, meaning)
    _refuse_gaps(export, ("node", "date", "units"))
    return export


def read_placed_orders(source: Readable, options: ReadOptions | None, meaning: ExportOptions) -> OrderExport:
    """A row for each line that was really ordered, with the `date` of its order."""
    export = _read(source, PLACED_ORDERS, options, meaning, "ordered_on")
    export.account.readings.append(reading_of(export))
    export.table.frame = export.frame.filter(_REAL, ~pl.col("draft"), IS_FIRST_ROW)
    question_rivals(export, "units", export.frame)
    export.update(units=_units - pl.col("cancelled_units").fill_null(0).abs(), date="ordered_on")
    use_one_unit(export, meaning)
    _refuse_gaps(export, ("vendor", "node", "ordered_on", "units"))
    returned = (export.frame["units"] < 0) & ~_date_corrections(export, pl.lit(True))
    message = "{units} is taken as a return to the vendor, and is left out"
    export.table.warn(returned, message, "units", code="rows-left-out")
    export.table.frame = export.frame.filter(~returned)
    if export.has("order") and export.has("line"):
        line = pl.struct("order", "line", "schedule_line", "node", "product", "units", "due_on")
        again = ~line.is_first_distinct() & pl.col("order").is_not_null() & pl.col("line").is_not_null()
        export.table.warn(
            again, "repeats line {line} of order {order}, which is counted once", code="duplicate-row"
        )
        export.table.frame = export.frame.filter(~again)
    _question_repeats(export)
    return export


def _read(
    source: Readable, use: Use, options: ReadOptions | None, meaning: ExportOptions, date: str
) -> OrderExport:
    """A row with a word such as `Total` in place of its date is a summary."""
    export = read_lines(source, use, options, meaning)
    cells = export.frame.select(export.unread(date)).to_series()
    totals = export.unread(date).is_in(list(filter(TOTAL_LABEL.fullmatch, cells.drop_nulls().unique())))
    export.update(state=pl.when(totals).then(pl.lit("a summary")).otherwise(_state))
    account_for_states(export, pl.lit(True))
    return export


def _warn_of_others(export: OrderExport) -> None:
    for marking in (one for one in export.markings if "other_movement" in one.rule and not one.stated):
        values = marking.rule["other_movement"]
        what = f"rows that are not receipts ({examples(values)}) are left out"
        export.assume(what, int(export.among(marking.name, values).sum()), marking.name, code="rows-left-out")


def _question_goods_to_come(export: OrderExport) -> None:
    """`Open` may be said of goods that have not come, or of the order on which some did."""
    for marking in () if export.has("received") or export.layout.columns else export.markings:
        unfinished = (
            value for one in ("open", "on_its_way", "in_yard") for value in marking.rule.get(one, ())
        )
        counts = export.counts(marking.name)
        to_come = [
            value for value in unfinished if value in counts and not re.fullmatch(PARTLY, folded(value))
        ]
        if to_come and marking.name not in export.filtered:
            export.ask_for_filter(
                marking.name, counts, f"rows that are {examples(to_come)} may not have come yet."
            )


def _question_repeats(export: OrderExport) -> None:
    """Two equal pallets give two equal rows, but a whole day twice comes from exports that overlap."""
    row = pl.lit(export.cells.drop(ROW).hash_rows())
    rows = export.frame.select(ROW, "date", _hash=row, _some=pl.coalesce(_received, _units) > 0)
    rows = rows.filter("_some").with_columns(
        copies=pl.len().over("_hash"), again=~pl.col("_hash").is_first_distinct()
    )
    copied = ((pl.col("copies") == 2).all() & (pl.len() >= 2 * _LEAST_COPIED)).over("date") & pl.col("again")
    message = "every row of {date} is there twice; remove the copies, or number the lines"
    export.table.refuse(rows.filter(copied).head(1), message, code="duplicate-row")
    export.table.raise_errors()
    if export.has("order") and export.has("product"):
        message = "repeats an earlier row in every column; both are counted"
        export.table.warn(rows.filter("again"), message, code="duplicate-row")


def _count_what_was_unloaded(export: OrderExport) -> None:
    """Goods that were refused were unloaded all the same."""
    name = "received" if export.has("received") else "units"
    question_rivals(export, name, export.frame)
    header = export.table.headers["units"] = export.header(name)
    shared = pl.when(pl.len().over("_line") > 1).then(_received / _units).otherwise(1)
    export.update(*(pl.col(measure) * shared for measure in MEASURES[1:]))
    for pack in (pack for pack in PACKS if export.has(f"received_{pack}")):
        export.update(pl.col(f"received_{pack}").alias(pack))
        export.table.headers[pack] = export.header(f"received_{pack}")
    came = _received if export.says_what_is_left else _units - pl.col("cancelled_units").fill_null(0).abs()
    export.update(units=pl.coalesce(came, _units - pl.col("open_units")))
    rejected = pl.col("rejected_units").fill_null(0)
    if not export.count(rejected != 0):
        return
    word, totals = folded(header), export.frame.select(_units.sum(), more=(_units + rejected).sum()).row(0)
    apart = "rejected_units" in export.choice.stated or not re.search("receiv|deliver|unload", word)
    if "rejected_units" not in export.choice.stated and "accept" not in word and not export.layout.system:
        message = "Without them {:,.12g} units came, and with them {:,.12g}".format(*totals)
        message = (
            f"may or may not be among the units that came. {message}. They are {'' if apart else 'not '}added"
        )
        ignore = to_ignore(export.header("rejected_units"), "to leave them out")
        add = Remedy(
            "columns", export.header("rejected_units"), export.use.key("rejected_units"), when="to add them"
        )
        export.doubt(rejected != 0, message, "rejected_units", add, ignore)
    if apart:
        export.update(units=_units + rejected)
    else:
        export.settled.columns.pop("rejected_units")
        export.settled.ignore.append(export.header("rejected_units"))


def _take_back_reversals(export: OrderExport) -> None:
    """A return undoes no work at the dock, so it is left out."""
    back, reversal = pl.col("_sent_back"), pl.col("_undone") & ~pl.col("_sent_back")
    negative = export.frame.filter(~pl.col("_undone"))["units"] < 0
    if negative.sum() > len(negative) / 2:
        keep = Remedy("where", when="to keep the receipts alone")
        export.stop("most rows are negative, so these are not receipts", "units", keep, code="wrong-export")
    export.update(_reversal=reversal | _date_corrections(export, ~back))
    returned = (back | ((_units < 0) & ~pl.col("_reversal"))).fill_null(False)
    units = export.frame.filter(returned)["units"].abs().sum()
    message = (
        f"returns of {units:,.0f} units are left out, since they undo no work at the dock; if they "
        "correct a receipt, take them off it"
    )
    export.table.warn(returned, message, "units", code="rows-left-out")
    signed = (pl.when("_reversal").then(-pl.col(name).abs()).otherwise(name).alias(name) for name in MEASURES)
    export.table.frame = export.frame.filter(~returned).with_columns(signed)


def _date_corrections(export: OrderExport, eligible: pl.Expr) -> pl.Series:
    """Which negative rows correct an earlier row. Each is given that row's date.

    A correction cancels a row of the same day or the same order exactly, or lessens its order's row of that
    day.
    """
    line, numbered = ["node", "vendor", "product", "order"], pl.col("order").is_not_null()
    exact, by_day = [*line, pl.when(~numbered).then("date").alias("day"), _units.abs()], [*line, "date"]
    negative = (_units < 0) & eligible
    cancels = negative & (negative.cum_sum().over(exact) <= (_units > 0).sum().over(exact))
    lessens = negative & numbered & (_units.filter(eligible).sum().over(by_day) >= 0)
    found = export.frame.select((cancels | lessens).fill_null(False)).to_series()
    posted = pl.col("date").filter(_units > 0).min().over(exact)
    export.update(date=pl.when(cancels & ~lessens).then(posted).otherwise("date"))
    return found


def _refuse_gaps(export: OrderExport, names: Sequence[str]) -> None:
    """Every row counts towards a total, so none may be passed over."""
    for name in names:
        message = f"is empty or cannot be read as the {name.replace('ordered_on', 'order date')}"
        export.table.refuse(pl.col(name).is_null(), message, name, code="unreadable-cell")
    export.table.raise_errors()
