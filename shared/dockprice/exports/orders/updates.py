"""The file that takes changed dates back into the ERP, and the list of what must be changed by hand."""

from dataclasses import dataclass, replace

import polars as pl

from dockprice.base.problems import Problem
from dockprice.exports.layouts.files import header_key, places_of
from dockprice.exports.layouts.model import Layout, MovesUpdate, Update
from dockprice.exports.orders.open_lines import Book
from dockprice.tables import ROW
from dockprice.tables.dates import in_zone
from dockprice.tables.texts import as_text, tidy_names

_DAYS = ("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d-%b-%Y", "%-d-%b-%Y", "%d-%b-%y", "%-d %B %Y", "%-d %B, %Y")
_DAYS_BY_PARTS = tuple(
    mark.join(parts)
    for day, month in (("%-d", "%-m"), ("%d", "%m"))
    for year in ("%Y", "%y")
    for parts in ((month, day, year), (day, month, year))
    for mark in "/.-"
)
_TIMES = ("", " %H:%M:%S", "T%H:%M:%S", " %H:%M", " %-H:%M", " %-I:%M %p", " %-I:%M %P", " %-I:%M:%S %p")
_BY_HAND = ("vendor", "order", "line", "product", "node", "due_on", "new_node", "new_due_on", "why")


@dataclass(frozen=True)
class ErpFiles:
    update: pl.DataFrame | None  # None where the export lacks the key
    by_hand: pl.DataFrame
    instructions: str
    warnings: tuple[Problem, ...] = ()
    update_moves: pl.DataFrame | None = None


def erp_files(book: Book, moves: pl.DataFrame) -> ErpFiles | None:
    """`moves` has `ROW`, `new_node` and `new_due_on` of each changed line. None if no ERP is known."""
    layout = book.export.layout
    if not layout.update:
        return None
    lines = book.lines.frame.join(moves, on=ROW, how="left", maintain_order="left")
    lines = lines.with_columns(
        changed=pl.col("new_due_on").is_not_null(), elsewhere=pl.col("new_node") != pl.col("node")
    )
    found = [(update, _key_places(update, layout, book.export.rows.headers)) for update in layout.update]
    update, places = next((one for one in found if None not in one[1].values()), found[0])
    if lacking := [repr(update.keys[name][0]) for name, place in places.items() if place is None]:
        advice = f"add the column {' and '.join(lacking)} to the export, and schedule again"
        by_hand = lines.filter("changed").with_columns(why=pl.lit("the export lacks the line's key"))
        message = f"lacks the key by which the ERP finds a line, so no update is written; {advice}"
        warnings = (book.lines.problem(message, code="missing-key"),) * bool(len(by_hand))
        return ErpFiles(
            None, by_hand.select(_BY_HAND), f"There is no update.csv. To get one, {advice}.", warnings
        )
    keys = {
        f"_key{at}": _cells(book, lines, place)
        for at, place in enumerate(places.values())
        if place is not None
    }
    lines = lines.with_columns(**keys)
    lines = lines.with_columns(why=_why_by_hand(book, lines, update, list(keys)))
    rows = lines.filter("changed", pl.col("why").is_null())
    rows = rows.unique(list(keys), keep="first", maintain_order=True)
    new_date = _new_times(book, update.date_format or _format_of_export(book))
    confirmed = update.confirmed_dates if rows["confirmed_on"].count() else []
    written = rows.select(
        ROW,
        *(pl.col(key).alias(name) for key, name in zip(keys, update.keys, strict=True)),
        *(new_date.alias(name) for name in update.dates),
        *(pl.when(pl.col("confirmed_on").is_not_null()).then(new_date).alias(name) for name in confirmed),
        *([pl.col("new_node").alias(update.node)] if rows["elsewhere"].any() else []),
        *(pl.lit(value).alias(name) for name, value in update.constants.items()),
    )
    if update.whole_orders:
        written = _with_other_lines(book, written, places)
    by_hand = lines.filter("changed").drop_nulls("why").select(_BY_HAND)
    files = ErpFiles(written.drop(ROW), by_hand, update.how.strip())
    confirmed_rows = rows.filter(~pl.col("draft")).select(ROW, date=new_date)
    if layout.update_moves:
        return _with_moves(files, book, layout.update_moves, confirmed_rows, list(places.values())[-1])
    return files


def _with_moves(
    files: ErpFiles, book: Book, moves: MovesUpdate, dates: pl.DataFrame, key: int | None
) -> ErpFiles:
    """`dates` has each changed line's `ROW` and new `date`, and `key` is the place of a line's key."""
    rows = book.export.rows
    columns = {
        header: _tidy(rows.cells[str(place)])
        for header in moves.needed
        for place in places_of([header], rows.headers)
    }
    if len(columns) < len(moves.needed):
        if dates.is_empty():  # A draft has no moves.
            return files
        advice = f"add {', '.join(map(repr, moves.needed))} to the export, and schedule again"
        message = f"lacks its lines' moves, so the update changes the lines but not their receipts; {advice}"
        instructions = f"{files.instructions} The receipts keep their dates. To move them too, {advice}."
        return replace(
            files, instructions=instructions, warnings=(book.lines.problem(message, code="missing-moves"),)
        )
    line_row = pl.when(_tidy(rows.cells[str(key)]).is_not_null()).then(ROW).forward_fill()
    found = rows.cells.select(line_row, **columns)
    found = found.filter(pl.col(header).is_in(values) for header, values in moves.only.items())
    found = found.join(dates, on=ROW, maintain_order="left")
    written = found.select(**moves.keys, **{moves.dates: "date"})
    return replace(files, instructions=f"{files.instructions} {moves.how.strip()}", update_moves=written)


def _with_other_lines(book: Book, written: pl.DataFrame, places: dict[str, int | None]) -> pl.DataFrame:
    """Every row of each changed order, with the order's key on its first row alone."""
    cells, order = book.export.rows.cells, next(iter(places))
    keys = (_tidy(cells[str(place)]).alias(name) for name, place in places.items())
    rows = cells.select(ROW, *keys).with_columns(pl.col(order).forward_fill())
    rows = rows.filter(pl.col(order).is_in(written[order].implode())).sort(order, ROW)
    rows = rows.join(written.drop(places), on=ROW, how="left", maintain_order="left")
    return rows.with_columns(pl.when(pl.col(order).is_first_distinct()).then(order))


def _tidy(cells: pl.Series) -> pl.Series:
    return tidy_names(as_text(cells), from_csv=True, keep_marks=False)


def _key_places(update: Update, layout: Layout, headers: list[str]) -> dict[str, int | None]:
    """Odoo's `id` and `ID` are different keys, so a header that has such a twin must be spelt exactly."""
    keys = [header_key(header) for header in layout.headers]

    def place(own: list[str]) -> int | None:
        usable = [header for header in own if header in headers or keys.count(header_key(header)) == 1]
        return next(iter(places_of(usable, headers)), None)

    return {name: place(own) for name, own in update.keys.items()}


def _cells(book: Book, lines: pl.DataFrame, place: int) -> pl.Series:
    """A key that only an order's first line has is the order's."""
    rows = book.export.rows.cells
    cells = _tidy(rows[str(place)])
    own, first = (cells.gather(rows[ROW].search_sorted(lines[name])) for name in (ROW, "_first"))
    return own if own.filter(lines[ROW] != lines["_first"]).count() else first


def _why_by_hand(book: Book, lines: pl.DataFrame, update: Update, keys: list[str]) -> pl.Expr:
    reasons = {
        "it goes to another dock, which cannot safely be changed by an import": pl.col("elsewhere")
        & ~(pl.col("draft") & bool(update.node)),
        update.drafts_only or "-": ~pl.col("draft") & bool(update.drafts_only),
        "the export has no key for this line": pl.any_horizontal(pl.col(keys).is_null()),
        "its key also stands for lines that get another date": pl.struct("new_due_on", "new_node")
        .n_unique()
        .over(keys)
        > 1,
    }
    for header, reason in update.by_hand.items():
        for place in places_of([header], book.export.rows.headers):
            reasons[reason] = pl.lit(_cells(book, lines, place).is_not_null())
    return pl.coalesce(pl.when(applies).then(pl.lit(reason)) for reason, applies in reasons.items())


def _new_times(book: Book, form: str) -> pl.Expr:
    """At the same time of day at the dock, and in the zone of the export."""
    options, time = book.export.options, pl.col("due_at").fill_null(pl.col("due_on"))
    time += pl.col("new_due_on") - pl.col("due_on")
    if not options.file_time_zone or "%M" not in form:
        return time.dt.strftime(form)
    return in_zone(time, options.time_zone).dt.convert_time_zone(options.file_time_zone).dt.strftime(form)


def _written_dates(book: Book) -> pl.DataFrame:
    """Some of the export's own cells, each with the time that it was read as."""
    export, lines = book.export, book.lines.frame.head(2000)
    places = [place for name in ("confirmed_on", "due_on") for place in export.choice.places.get(name, ())]
    text = pl.select(pl.coalesce(_cells(book, lines, place) for place in places)).to_series()
    return pl.DataFrame({"text": text, "time": lines["due_at"]}).drop_nulls().unique()


def _format_of_export(book: Book) -> str:
    """An import expects dates as the same user's export wrote them."""
    dates, options = _written_dates(book), book.export.options
    has_times = bool(dates["text"].str.contains(":").any())
    if options.file_time_zone and has_times:
        zoned = pl.col("time").dt.replace_time_zone(
            options.time_zone, ambiguous="earliest", non_existent="null"
        )
        dates = dates.with_columns(zoned.dt.convert_time_zone(options.file_time_zone))
    by_parts = sorted(_DAYS_BY_PARTS, key=lambda day: ("d" in day[:3]) != (options.date_order == "dmy"))
    formats = [day + time for time in _TIMES for day in (*_DAYS, *by_parts)]
    fits = dates.select(
        (pl.col("time").dt.strftime(form) == pl.col("text")).sum().alias(form) for form in formats
    )
    best = max(formats, key=lambda form: fits[form][0])
    # If every date reads both ways, the order is not known. An import will sooner refuse ISO than misread it.
    other = best.translate(str.maketrans("dm", "md"))
    unclear = not options.date_order and other in formats and fits[other][0] == fits[best][0]
    return best if fits[best][0] and not unclear else _DAYS[0] + _TIMES[has_times]
