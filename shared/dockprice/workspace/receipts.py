"""All that has come. Each export adds to it, and takes the place of what it says again."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from dockprice.exports.orders.open_lines import Book
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW
from dockprice.tables.names import folded
from dockprice.tables.texts import as_text, cell_words
from dockprice.workspace import book
from dockprice.workspace.models import Export
from dockprice.workspace.storage import Session

SCHEMA = {
    **dict.fromkeys(("order", "line", "product", "vendor", "node", "shipment"), pl.String),
    **dict.fromkeys(("ordered_on", "due_on", "received_on"), pl.Date),
    **dict.fromkeys((*MEASURES, "filled"), pl.Float64),
    "of_orders": pl.Boolean,  # An export of order lines gives a line's whole amount, on its last day.
    "number": pl.String,  # the receipt's own
    "file": pl.String,  # its digest
}
KEPT = timedelta(2 * 366)
_HAS_ORDER = pl.col("order").is_not_null()
_NUMBER = re.compile(
    "((goods)?receipt|grn?|asn|deliverynote|wareneingangs?|lieferschein)"
    "(no|nr|num|number|nummer|id|ref|reference)|grn|materialdocument|materialbeleg"
)
_DELIVERY = ("order", "node", "due_on")


def rows(session: Session) -> pl.DataFrame:
    return session.frame("receipts", SCHEMA)


def by_vendor(session: Session) -> pl.DataFrame:
    """Each `vendor`'s `past` deliveries and the part `on_time`. A page has no time to add up a year's."""
    return session.frame("punctuality", {"vendor": pl.String, "past": pl.UInt32, "on_time": pl.Float64})


def have_come(session: Session) -> bool:
    return bool(len(by_vendor(session)))


class Added(NamedTuple):
    more: int
    altered: int  # deliveries that now have another amount than an earlier file gave them


def add(session: Session, past: Book, export: Export) -> Added:
    """A file that is read anew takes back all that it said before."""
    of_orders, known = export.role == "orders", rows(session)
    names = pl.concat([one.select("order", "line", "product") for one in (book.lines(session), known)])
    new = book.spelt_as(names, past.lines.frame.filter(pl.col("received_on") <= session.today))
    new = new.with_columns(
        of_orders=of_orders, file=pl.lit(export.digest), number=None if of_orders else _numbers(past, new)
    )
    new = _as_known(_completed(new.select(list(SCHEMA)), book.lines(session)), known)
    old = known.filter(pl.col("file") != export.digest)
    from_lines = pl.col("of_orders") & _HAS_ORDER
    if of_orders:  # An export of the receipts themselves knows better.
        new = new.join(old.filter(~pl.col("of_orders")), on="order", how="anti")
        listed = book.spelt_as(names, past.read)  # These include lines whose receipts were taken back.
        again = ["order", "line", "product", *["due_on"] * bool(new["line"].null_count())]
    else:
        listed, again = new, ["order"]
    lines = old.filter(from_lines).join(listed, on=again, how="anti", nulls_equal=True)
    others, new, altered = _without_repeats(old.filter(~from_lines), new)
    found = pl.concat([lines, others, new]).filter(pl.col("received_on") > session.today - KEPT)
    _keep(session, found.sort(pl.col("received_on"), pl.exclude("received_on")))
    return Added(max(len(found) - len(known), 0), altered)


def rename(session: Session, old: str, new: str) -> None:
    """So that the vendor keeps what was learned of it."""
    _keep(session, rows(session).with_columns(pl.col("vendor").replace(old, new)))


def as_table(frame: pl.DataFrame) -> pl.DataFrame:
    """As `schedule` and `replay` read it."""
    frame = frame.with_columns(line=pl.int_range(1, pl.len() + 1).cast(pl.String))
    came = [pl.col(name) * pl.col("filled").fill_null(1) for name in MEASURES]
    if frame["units"].null_count() or not frame["filled"].count():
        frame = frame.with_columns(came)
    else:
        frame = frame.with_columns(came[0].alias("received"))
    return frame.select(
        one.name for one in frame.drop("filled", "of_orders", "number", "file") if one.count()
    )


def deliveries_before(session: Session, today: date) -> int:
    """Those from which a schedule can learn."""
    known = rows(session).filter(pl.max_horizontal("due_on", "received_on") < today)
    return known.n_unique(["vendor", *_DELIVERY]) if len(known) else 0


def _keep(session: Session, frame: pl.DataFrame) -> None:
    session.keep("receipts", frame)
    came = frame.group_by("vendor", *_DELIVERY).agg(pl.col("received_on").min())
    on_time = (pl.col("received_on") == pl.col("due_on")).mean()
    session.keep("punctuality", came.group_by("vendor").agg(past=pl.len(), on_time=on_time))


def _numbers(past: Book, new: pl.DataFrame) -> pl.Series | None:
    """Each receipt's own, if the export has a column for it."""
    cells, headers = past.export.rows
    places = (str(at) for at, header in enumerate(headers) if _NUMBER.fullmatch(folded(header)))
    if (place := next((one for one in places if one in cells), None)) is None:
        return None
    numbers = cell_words(as_text(cells[place])).str.strip_chars_start("0")
    return numbers.gather(cells[ROW].search_sorted(new[ROW]))


def _without_repeats(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, int]:
    """A receipt is the same if it has the same number, or else if it is for the same order, dock and day.

    Where either has no order, the vendor must do, and the one that has an order stays.
    """
    same_order, same_vendor = (["node", "received_on", name] for name in ("order", "vendor"))
    new = pl.concat(
        [
            new.filter(_HAS_ORDER),
            new.filter(~_HAS_ORDER).join(old.filter(_HAS_ORDER), on=same_vendor, how="anti"),
        ]
    )
    has_number = pl.col("number").is_not_null()
    old = old.join(new.filter(has_number), on=["number", "order"], how="anti", nulls_equal=True)
    kept, altered = [], 0
    for own, theirs in (old.filter(has_number), new.filter(~has_number)), (old.filter(~has_number), new):
        for part, keys in (own.filter(_HAS_ORDER), same_order), (own.filter(~_HAS_ORDER), same_vendor):
            kept.append(part.join(theirs, on=keys, how="anti", nulls_equal=True))
            before = part.join(theirs, on=keys, how="semi", nulls_equal=True)
            was, now = (one.group_by(keys).agg(pl.col(MEASURES).sum().round(3)) for one in (before, theirs))
            altered += len(was.join(now, on=was.columns, how="anti", nulls_equal=True))
    return pl.concat(kept), new, altered


def _as_known(new: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """What was once filled in from the book stays, though the book has forgotten the order."""
    keys, gaps = ["order", "line", "product", "received_on"], ("vendor", "node", *MEASURES)
    known = known.drop_nulls("order").unique(keys, keep="first")
    own = new.select(keys).join(known, on=keys, how="left", nulls_equal=True, maintain_order="left")
    return new.with_columns(pl.col(name).fill_null(own[name]) for name in gaps)


def _completed(new: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Receipts often lack the pallets, or even the dock, that the orders had."""
    named = lines.group_by("order").agg(
        pl.when(pl.col(name).n_unique() == 1).then(pl.col(name).first()) for name in ("vendor", "node")
    )
    own = new.select("order").join(named, on="order", how="left", maintain_order="left")
    new = new.with_columns(pl.col(name).fill_null(own[name]) for name in ("vendor", "node"))
    sums = (pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in MEASURES)
    totals = lines.drop_nulls("order").group_by(_DELIVERY).agg(sums)
    only = totals.filter(pl.len().over("order", "node") == 1)  # Its day due may have changed since.
    exact, loose = (
        new.select(_DELIVERY).join(known, on=keys, how="left", maintain_order="left")
        for known, keys in ((totals, _DELIVERY), (only, _DELIVERY[:2]))
    )
    whole = {name: exact[name].fill_null(loose[name]) for name in MEASURES}
    part = (
        (pl.col("units") / whole["units"]).fill_nan(None).clip(0, 1).fill_null(1 / pl.len().over(_DELIVERY))
    )
    return new.with_columns(pl.col(name).fill_null(whole[name] * part) for name in MEASURES).cast(
        pl.Schema(SCHEMA)
    )
