"""The order book: the latest export's open lines, each with an `id` that lasts from export to export.

A line that leaves the export stays for a while as `gone`. It may come back, or its receipt may come later.
"""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from dockprice.exports.orders.open_lines import Book
from dockprice.scenario.limits import MEASURES
from dockprice.tables import ROW
from dockprice.workspace.storage import Session

GONE = "gone"
_LINE = ("order", "line", "schedule_line", "product")
SCHEMA = {
    "id": pl.Int64,
    ROW: pl.UInt32,
    **dict.fromkeys((*_LINE, "vendor", "node", "shipment", "state"), pl.String),
    **dict.fromkeys(("due_on", "gone_on"), pl.Date),
    **dict.fromkeys(("locked", "draft"), pl.Boolean),
    **dict.fromkeys(MEASURES, pl.Float64),
}
IS_OPEN = pl.col("state").ne_missing(GONE)
KEPT_WHEN_GONE = timedelta(60)


def lines(session: Session) -> pl.DataFrame:
    """`state` is null, `undated`, `stale` or `gone`."""
    return session.frame("book", SCHEMA)


def open_lines(book: Book) -> pl.DataFrame:
    unexpected = book.read.filter(pl.col("state").is_in(["undated", "stale"]))
    found = pl.concat([pl.DataFrame(schema=SCHEMA), book.lines.frame, unexpected], how="diagonal_relaxed")
    return (
        found.select(list(SCHEMA))
        .cast(pl.Schema(SCHEMA))
        .with_columns(pl.col("locked", "draft").fill_null(False))
    )


def spelt_as(known: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet may have turned the number 0701 into 701, or into 701.0."""
    for name in (name for name in _LINE if name in known and name in new):
        old, now = (frame.select(text=name).drop_nulls().unique() for frame in (known, new))
        plain = pl.col("text").str.extract(r"^0*(\d+?)(?:\.0+)?$").alias("plain")
        lost, come = (
            a.join(b, on="text", how="anti").with_columns(plain) for a, b in ((old, now), (now, old))
        )
        pairs = come.join(lost.filter(pl.col("plain").is_unique()), on="plain")
        new = new.with_columns(pl.col(name).replace(pairs["text"], pairs["text_right"]))
    return new


def matched(old: pl.DataFrame, new: pl.DataFrame, expected: pl.DataFrame, today: date) -> pl.DataFrame:
    """The `new` lines, each with the `id` of the old one that it is, or else null.

    `expected` has the `id`, `new_node` and `new_due_on` of lines that were asked to move.
    """
    size = pl.sum_horizontal(MEASURES).round(3).alias("size")
    old = old.join(expected.unique("id"), on="id", how="left").with_columns(
        size, alone=pl.len().over(_LINE) == 1
    )
    named = new.select("order", "vendor", renamed=False).unique()
    old = old.join(named, on=["order", "vendor"], how="left", nulls_equal=True).with_columns(
        pl.col("renamed").is_null()
    )
    old, left = old.sort("gone_on", "due_on", "id"), new.drop("id").with_columns(size).sort("due_on", ROW)
    pairs = [pl.DataFrame(schema={ROW: pl.UInt32, "id": pl.Int64})]
    for keys, eligible, moved in _ways_to_match(today):
        if not len(left):
            break
        ours = old.filter(eligible)
        if moved:
            ours = ours.drop_nulls("new_due_on").with_columns(node="new_node", due_on="new_due_on")
        nth = pl.int_range(pl.len()).over(keys).alias("nth")
        found = left.select(ROW, *keys, nth).join(
            ours.select("id", *keys, nth), on=[*keys, "nth"], nulls_equal=True
        )
        pairs.append(found.select(ROW, "id"))
        old = old.join(found, on="id", how="anti", maintain_order="left")
        left = left.join(found, on=ROW, how="anti", maintain_order="left")
    return (
        new.drop("id").join(pl.concat(pairs), on=ROW, how="left", maintain_order="left").select(list(SCHEMA))
    )


def replace(session: Session, new: pl.DataFrame) -> None:
    """`new` is what `matched` gives."""
    last = session.get("last-line", 0)
    session.put("last-line", last + new["id"].null_count())
    new = new.with_columns(pl.col("id").fill_null(last + pl.col("id").is_null().cum_sum().cast(pl.Int64)))
    gone = lines(session).join(new, on="id", how="anti", maintain_order="left")
    gone = gone.with_columns(
        pl.lit(None, pl.UInt32).alias(ROW), pl.col("gone_on").fill_null(session.today), state=pl.lit(GONE)
    )
    session.keep("book", pl.concat([new, gone.filter(pl.col("gone_on") > session.today - KEPT_WHEN_GONE)]))


def renamed_vendors(old: pl.DataFrame, new: pl.DataFrame) -> list[tuple[str, str]]:
    """Each name that has left the export, where all of its lines now have one that is new to it."""
    both = old.filter(IS_OPEN).join(new, on="id").drop_nulls(["vendor", "vendor_right"])
    both = both.filter(~pl.col("vendor").is_in(new["vendor"].drop_nulls().implode()))
    both = both.filter(~pl.col("vendor_right").is_in(old["vendor"].drop_nulls().implode()))
    names = both.select("vendor", "vendor_right").unique()
    return names.filter(pl.col("vendor").is_unique()).sort("vendor").rows()


def _ways_to_match(today: date) -> Iterator[tuple[tuple[str, ...], pl.Expr, bool]]:
    """The surest first: the columns that must be equal, the old lines that may match so, and whether they
    are looked for where they were asked to go."""
    place, anyone, numbered = ("node", "due_on"), pl.lit(True), pl.col("order").is_not_null()
    has_key, renamed = pl.col("line").is_not_null(), pl.col("renamed")  # The order lacks its old vendor.
    for keys, eligible in (
        ((*_LINE, "vendor", "size"), anyone),
        ((*_LINE, "vendor"), anyone),
        ((*_LINE, "size"), renamed),
    ):
        yield (*keys, *place), eligible, False
        yield (*keys, *place), eligible, True
    # Of an order's several like deliveries, one that was due has more likely come than moved.
    may_have_moved = numbered & (has_key | pl.col("alone") | (IS_OPEN & (pl.col("due_on") >= today)))
    yield (*_LINE, "vendor"), may_have_moved, False
    yield _LINE, may_have_moved & renamed, False
    is_draft = IS_OPEN & (~numbered | pl.col("draft"))  # It may have got its number.
    yield ("line", "product", "vendor"), has_key & is_draft, False
    for moved in False, True:  # The lines have new keys, as when a draft is confirmed.
        yield ("order", "vendor", "product", *place), numbered, moved
    yield ("order", "vendor", "product"), may_have_moved & IS_OPEN & pl.col("product").is_not_null(), False
