"""Order lines as history: a row for each delivery, and one for what is still to come of each line."""

from datetime import timedelta

import polars as pl

from dockprice.exports.account import Account
from dockprice.exports.dating import refuse_garbled
from dockprice.exports.export import Warn, ignore_warnings
from dockprice.exports.options import ExportOptions
from dockprice.exports.orders.columns import PURCHASE_ORDERS
from dockprice.exports.orders.doubts import question_rivals, question_unread_dates
from dockprice.exports.orders.lines import read_lines, reading_of
from dockprice.exports.orders.opening import OrderExport
from dockprice.exports.orders.repeats import LINE
from dockprice.exports.other_codes import question_order_codes
from dockprice.exports.packs import use_one_unit
from dockprice.exports.states import NEVER_PLACED, STATES, account_for_states
from dockprice.exports.swapped_dates import mend_order_dates
from dockprice.exports.unit_prices import read_unit_prices
from dockprice.tables import ROW, ReadOptions
from dockprice.tables.reading import Readable

_units, _received, _came_on = pl.col("units"), pl.col("received"), pl.col("received_on")
_open, _rest, _state = pl.col("_open"), pl.col("_rest"), pl.col("state")
_ENDED = tuple(meaning for meaning in STATES if meaning != "received")


def read_purchase_orders(
    source: Readable,
    options: ReadOptions | None = None,
    warn: Warn = ignore_warnings,
    *,
    meaning: ExportOptions | None = None,
    account: Account | None = None,
    selling_prices: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """What is still to come has no `delivered_on`. Text in place of that date sets `unreadable_delivery`.

    The units of a line's rows add up to those ordered.
    """
    meaning = meaning or ExportOptions()
    export = read_lines(source, PURCHASE_ORDERS, options, meaning, account)
    export.account.readings.append(reading := reading_of(export))
    export.account.add("used", export.subject, reading.tally[0].lower() + reading.tally[1:])
    read_unit_prices(export, "unit_cost", selling_prices, total="value")
    export.table.raise_errors()
    for name in "ordered_on", "received_on":
        refuse_garbled(export, name, export.unread(name))
    mend_order_dates(export)
    account_for_states(export, _came_on.is_null(), (*_ENDED, *NEVER_PLACED))
    _keep_real_orders(export)
    use_one_unit(export, meaning)
    _take_back_reversals(export)
    question_order_codes(export)
    question_unread_dates(export)
    for name in ("received_on", "units", "received"):
        question_rivals(export, name, export.frame)
    _share_out_repeated_units(export)
    export.drop(
        _came_on.is_null() & (~_open | ((_received >= _units) & (_units > 0))),
        "rows that are closed or received in full, but have no delivery date",
    )
    _split_part_received(export)
    expected = pl.when(pl.col("due_on") >= pl.col("ordered_on")).then("due_on")
    export.update(expected_on=expected, unreadable_delivery=export.unread("received_on").is_not_null())
    return export.finished(warn, ["units", "received", "unit_cost"]).select(
        *("vendor", "ordered_on", _came_on.alias("delivered_on"), "product", "node", "units", "received"),
        *("unit_cost", "expected_on", "unreadable_delivery"),
    )


def _keep_real_orders(export: OrderExport) -> None:
    """What came before an order was cancelled did come. The rest is not the vendor's failing."""
    came = ((_received > 0) & _came_on.is_not_null()).fill_null(False)
    real = _state.is_null() | _state.is_in(["received", "nothing is ordered"])
    export.table.frame = export.frame.filter(
        (real & ~pl.col("draft")) | (_state.eq_missing("cancelled") & came)
    )
    export.update(units=_units - pl.col("cancelled_units").fill_null(0).abs().clip(0, _units.abs()))
    if export.has("open_units"):
        owed = pl.col("left").clip(0)
        export.update(received=_received.fill_null((_units - owed).clip(0)), _open=_open.fill_null(owed > 0))


def _take_back_reversals(export: OrderExport) -> None:
    """A reversal takes back its line's latest earlier units. A line that is left with none is open again."""
    name = "received" if export.has("received") else "units"
    came, line = pl.col(name), [key for key in LINE if export.has(key)]
    if (export.frame[name] < 0).any():
        rows = export.frame.sort("received_on", ROW, nulls_last=True)
        rows = rows.with_columns(_back=(came < 0).any().over(line), _had=came)
        kept = came.fill_null(0).cum_sum().cum_min(reverse=True).clip(0)
        net = pl.when("_back").then(kept.diff().fill_null(kept).over(line)).otherwise(came)
        rows = rows.with_columns(net.alias(name))
        first = pl.col(ROW) == pl.col(ROW).filter(pl.col("_had") > 0).first()
        reopened = (pl.col("_back") & (came == 0).all() & first).over(line).fill_null(False)
        rows = rows.with_columns(_reopened=reopened).with_columns(
            received_on=pl.when(~pl.col("_reopened")).then("received_on"),
            units=pl.when("_reopened", name == "units").then("_had").otherwise("units"),
        )
        gone = pl.col("_back") & (came == 0) & (pl.col("_had") != 0) & ~pl.col("_reopened")
        what = "reversals, and receipts that they took back"
        export.table.frame = (
            export.account.drop(rows, gone, export.subject, what).select(export.frame.columns).sort(ROW)
        )
    export.drop(_units < 0, "rows of negative units, taken as returns")


def _share_out_repeated_units(export: OrderExport) -> None:
    """Each receipt of a line gets the units that it brought, and the last also gets what is still missing."""
    if export.frame["_line"].is_duplicated().any():
        last, own = pl.int_range(pl.len()) == pl.len() - 1, _received.fill_null(0)
        shared = pl.when(pl.len() > 1).then(own + last * (_units - own.sum()).clip(0)).otherwise(_units)
        rows = export.frame.sort("received_on", ROW, nulls_last=True)
        rows = rows.with_columns(units=shared.over("_line"), _open=_open.drop_nulls().last().over("_line"))
        export.table.frame = rows.sort(ROW)
    export.update(units=pl.when(_state == "cancelled").then(_received).otherwise(_units))


def _split_part_received(export: OrderExport) -> None:
    short = pl.min_horizontal(_units - _received, pl.when(pl.col("open_units") > 0).then("left"))
    export.update(_rest=pl.when(_received > 0, _units > _received).then(short))
    _guess_open(export)
    partial = (_rest > 0) & _open.fill_null(_came_on.is_null())
    rest = export.frame.filter(partial).with_columns(units=_rest, received=None, received_on=None)
    come = export.frame.with_columns(units=pl.when(partial).then(_received).otherwise(_units))
    come = come.filter(~(partial & _came_on.is_null()).fill_null(False))
    export.account.add("used", export.subject, "part-received rows, whose rest is still open", len(rest))
    export.table.frame = pl.concat([come, rest], how="vertical_relaxed").sort(ROW, maintain_order=True)


def _guess_open(export: OrderExport) -> None:
    """With no status, a recent short delivery is also a part delivery if older orders all came in full."""
    rows = export.frame.filter(_came_on.is_not_null(), _received.is_not_null())
    if not rows["_rest"].count():
        return
    today = export.frame.select(pl.max_horizontal("ordered_on", "received_on").max()).item()
    slow = rows.select((_came_on - pl.col("ordered_on")).dt.total_days().quantile(0.95)).item() or 0
    recent = (pl.lit(today) - pl.col("ordered_on")).dt.total_days() <= 2 * slow
    # As in a schedule, the rest is to come if it is not yet due, or if a known ERP has not closed the line.
    since = today - timedelta(export.options.overdue_days if export.layout.system else -1)
    export.update(_open=pl.coalesce(_open, pl.when(_rest > 0, pl.col("due_on") >= since).then(True)))
    older = rows.filter(~recent)
    guessed = _open.is_null() & recent & (_rest > 0) & _came_on.is_not_null()
    count = export.count(guessed)
    if len(older) >= 10 and older["_rest"].count() <= 0.05 * len(older):
        what = "recent orders that came short are taken as still open, as older ones all came in full"
        export.update(_open=pl.when(guessed).then(True).otherwise(_open))
        what += "; a column of status (open or closed) would settle it"
        export.assume(what, count, "received", code="receipt-assumed")
    else:
        what = "recent orders that came short are taken as closed, as no status says that they are open"
        export.account.add("assumed", export.subject, what, count)
