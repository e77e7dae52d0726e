"""Turn an export's rows into order lines. This is the one reading of what they mean."""

from collections.abc import Collection
from datetime import date

import polars as pl

from dockprice.exports.account import Account
from dockprice.exports.export import Marking
from dockprice.exports.filters import apply_filters
from dockprice.exports.first_lines import fill_from_first_lines
from dockprice.exports.layouts.files import places_of, with_saved_options
from dockprice.exports.layouts.model import RowRule
from dockprice.exports.options import ExportOptions
from dockprice.exports.orders.columns import Use
from dockprice.exports.orders.dates import settle_dates, take_days_due
from dockprice.exports.orders.first_lines import fill_order_fields
from dockprice.exports.orders.opening import OrderExport, open_orders
from dockprice.exports.orders.repeats import read_what_is_left
from dockprice.exports.orders.totals import share_out_order_totals
from dockprice.exports.orders.units import use_base_units
from dockprice.exports.reading import GROUPS, TO_COME, Reading
from dockprice.exports.states import flag_marking, guessed_markings, read_states, stated_marking
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW, ReadOptions
from dockprice.tables.reading import Readable
from dockprice.tables.shaping import TOTAL_LABEL

_units, _left, _state = pl.col("units"), pl.col("left"), pl.col("state")
IS_FIRST_ROW = pl.col("_line") == pl.col(ROW)
# How much of a line is left, from 0 to 1.
_ORDERED = pl.coalesce(_units, pl.col("open_units") + pl.col("received"))
PART_LEFT = pl.coalesce("_part", pl.when(_ORDERED > 0).then(_left / _ORDERED), 1).clip(0, 1)
_GROUP_OF = {"nothing is ordered": "cancelled", **{group: group for group in GROUPS}}


def read_lines(
    source: Readable,
    use: Use,
    options: ReadOptions | None = None,
    meaning: ExportOptions | None = None,
    account: Account | None = None,
    *,
    skips: Collection[str] = (),
    today: date | None = None,
) -> OrderExport:
    """The frame has every column, with `units`, `received` and `left` in one `unit`, and also these.

    - `state`: why nothing more will come of the line, or null.
    - `draft`, `locked`, `in_yard`, and `_open`: whether a status says that more is to come, or null.
    - `_line`: its first row, where a line has a row for each receipt.

    Faults are left in the table's `errors`, since those of a row that does not count may not matter.
    """
    options, meaning = with_saved_options(options or ReadOptions()), meaning or ExportOptions()
    export = open_orders(source, use, options, account or Account(), skips)
    export.note_columns()
    fill_order_fields(export)
    dated = export.has("due_on") or export.has("ordered_on")
    if not export.layout.system and (use.section == "orders" or not dated):
        fill_from_first_lines(export, "ordered_on" if use.section == "orders" else "received_on")
    apply_filters(export, meaning)
    settle_dates(export, today)
    read_states(export, _markings(export))
    use_base_units(export, meaning.units_sold)
    take_days_due(export)
    read_what_is_left(export)
    _settle_states(export)
    share_out_order_totals(export)
    return export


def _markings(export: OrderExport) -> list[Marking]:
    headers, choice = export.rows.headers, export.choice
    named = [
        flag_marking(export, export.fields[p], flag) for p, flag in choice.flags.items() if p in export.fields
    ]
    stated = [
        stated_marking(export, export.fields[place], rule.values)
        for rule in export.layout.rows
        for place in places_of(rule.headers, headers)[:1]
        if place not in choice.ignored and place not in choice.flags
    ]
    return [
        *named,
        *stated,
        *(guessed_markings(export, of_orders=True) if export.layout.guess_others else ()),
    ]


def _settle_states(export: OrderExport) -> None:
    """The amounts and the dates decide what no status has."""
    came = pl.col("received_on").is_not_null() & (not export.says_what_is_left)
    # A schedule of past orders, each with the day on which it came, plays them again.
    export.update(_came=came & pl.col("_state").is_null() & ~pl.col("_open").fill_null(False))
    empty = (_units == 0) & (pl.sum_horizontal(MEASURES) == 0) & (pl.col("received").fill_null(0) == 0)
    cancelled = pl.col("cancelled_units")
    export.update(
        state=pl.coalesce(
            pl.when(_is_subtotal(export)).then(pl.lit("a summary")),
            "_state",
            pl.when(cancelled > 0, cancelled >= _units).then(pl.lit("cancelled")),
            pl.when(_left <= 0, (_units > 0).fill_null(True)).then(pl.lit("received")),
            pl.when((pl.col("_part") == 0) | came).then(pl.lit("received")),
            pl.when(empty, pl.col("product").is_null() & export.has("product")).then(pl.lit("a note")),
            pl.when(empty).then(pl.lit("nothing is ordered")),
        )
    )


def _is_subtotal(export: OrderExport) -> pl.Expr:
    """A vendor may be called Total, but then its row has an order's number."""
    label = f"(?i)^(.+ )?({TOTAL_LABEL.pattern})$|^total .+"
    named = pl.any_horizontal(pl.col("vendor", "node", "product").str.contains(label))
    total = pl.col("order").str.contains(label)
    return total.fill_null(named & export.has("order")).fill_null(False)


def reading_of(export: OrderExport) -> Reading:
    """To be taken while the frame still has every row that no filter left out."""
    group = _state.replace_strict(_GROUP_OF, default="not for a dock", return_dtype=pl.String)
    group = pl.when(_state.is_null()).then(pl.lit(TO_COME)).otherwise(group)
    waiting = group.is_in([TO_COME, "undated", "stale"]) & IS_FIRST_ROW
    totals: list[pl.Expr] = []
    for name in (name for name in MEASURES if export.has(name) or export.frame[name].count()):
        left = _left if name == "units" else pl.col(name) * PART_LEFT
        totals += [(pl.col(name) * IS_FIRST_ROW).alias(name), (left * waiting).alias(f"{name}_left")]
    if not export.has("units") and (counted := next(filter(export.has, ("open_units", "received")), None)):
        totals += [pl.col(counted).alias("units"), (_left * waiting).alias("units_left")]
    rows = export.frame.select(group.alias("state"), pl.lit(1, pl.Int64).alias("rows"), *totals)
    rows = rows.group_by("state").sum().with_columns(pl.col(pl.Float64).round(4))
    if left_out := len(export.rows.cells) - len(export.frame):
        rows = pl.concat([rows, pl.DataFrame({"state": "left out", "rows": left_out})], how="diagonal")
    _settle_layout(export)
    return export.reading(export.use.section, rows.sort(pl.col("state").cast(pl.Enum(GROUPS))))


def _settle_layout(export: OrderExport) -> None:
    """What was read, and nothing else, so that the same layout reads tomorrow's file in the same way."""
    settled, headers, places = export.settled, export.rows.headers, export.choice.places
    declared = (column.name for column in export.use.spec.columns)
    settled.columns = {
        name: [headers[place] for place in places[name]] for name in declared if name in places
    }
    settled.rows = [RowRule(headers=[export.header(one.name)], values=one.rule) for one in export.markings]
    read = {
        *(h for own in settled.columns.values() for h in own),
        *(rule.headers[0] for rule in settled.rows),
    }
    read |= {
        header for name, header in export.table.headers.items() if name.endswith("_unit") and name[0] == "_"
    }
    # A column that is empty today is neither read nor ignored, so that it is asked about once it is filled.
    filled = (
        h
        for p, h in enumerate(headers)
        if p in export.choice.ignored or export.rows.cells.get_column(str(p), default=pl.Series()).count()
    )
    settled.ignore = [header for header in dict.fromkeys(filled) if header and header not in read]
