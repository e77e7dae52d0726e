"""Read an export as the workspace knows to, and take it into the book and the receipts."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.exports.account import examples
from dockprice.exports.export import CHOICES, put_choices_first
from dockprice.exports.filters import parse_filter
from dockprice.exports.layouts.files import LAYOUT_FILE, header_key, with_saved_options
from dockprice.exports.orders.columns import PAST_RECEIPTS, RECEIPTS_OF_ORDERS
from dockprice.exports.orders.conventions import conventions
from dockprice.exports.orders.lines import read_lines
from dockprice.exports.orders.open_lines import PROMISE, Book, read_open_lines
from dockprice.exports.orders.opening import has_columns_for, likely_use
from dockprice.replaying.warm_up import measure_to_limit
from dockprice.report.wording import count
from dockprice.scenario.limits import MEASURES
from dockprice.scheduling.limits import in_common_units
from dockprice.scheduling.vendor_sources import read_receipts
from dockprice.tables import ReadOptions, Source
from dockprice.tables.options import CELL_SETTINGS, IGNORE
from dockprice.workspace import book, changes, exports, limits, receipts, settling, vendors
from dockprice.workspace.mail import addresses
from dockprice.workspace.models import Export, Pulled
from dockprice.workspace.storage import Session

Role = Literal["orders", "receipts"]
_FEWEST_LOST = 3  # lines of one dock, or of however small a book where nobody has seen the file
_FEWEST_TO_DOUBT, _MOST_LOST = 10, 0.5  # open lines, and the part of them that an export may lack
_A_COPY = ("order", "line", "schedule_line", "product", "vendor", "node", "due_on", *MEASURES)
_MOST_OTHER_HEADERS = 2
_ALL_HAS_COME = ("history-scheduled", "nothing-to-come")
_SETTLED = {
    "written": "in the ERP",
    "kept": "kept",
    "missed": "missed",
    "gone": "gone",
    "withdrawn": "withdrawn",
}


class Upload(NamedTuple):
    name: str
    digest: str
    source: Source
    inputs: str


@dataclass
class Read:
    """`questions` are the reasons for a person to look at it before it is taken."""

    export: Export
    main: Book
    orders: Book | None
    past: Book | None
    warnings: list[Problem]
    is_live: bool  # just read from the system itself, so it is news even if it is the same as an earlier file
    questions: list[str] = field(default_factory=list)


class Reader:
    """For files that came together, the orders first. `stated` are the limits that they are to meet."""

    def __init__(self, session: Session, stated: pl.DataFrame, pulled: Pulled | None = None) -> None:
        self._session, self._limited, self._pulled = session, set(stated["measure"]), pulled
        self._units = in_common_units(limits.checked(stated)[0])
        self._docks = set(stated["node"])
        self._promises, self._has_orders = book.lines(session).select(PROMISE), False

    def read(self, upload: Upload, role: Role, chosen: ReadOptions) -> Read:
        """What a person has `chosen` for this file wins over what the workspace remembers."""
        session, source = self._session, upload.source
        known = next((one for one in _alike(session, source, chosen) if one.role == role), None)
        options = _for_table(chosen, role).over(ReadOptions(time_zone=session.settings.time_zone))
        options = options.over(
            ReadOptions(**known.reading) if known else _cells_as_before(session, source, role)
        )
        with layout_file(known.layout if known and not options.layout else None) as saved:
            options = with_saved_options(replace(options, layout=saved or options.layout))
            if role == "orders":
                main, orders, past, warnings = self._orders(source, options)
            else:
                main = past = self._receipts(source, options)
                orders, warnings = None, list(past.lines.warnings)
        kept = {name: getattr(options, name) for name in (*CELL_SETTINGS, "overdue_days", "strict")}
        kept |= {name: shown for name, shown in conventions(main.export).items() if shown}
        export = Export(
            **upload._asdict(),
            role=role,
            bytes=source.path.stat().st_size,
            sheet=source.sheet,
            taken_on=session.today,
            headers=_keys(main.export.rows.headers),
            title=main.reading.title,
            tally=main.reading.tally,
            layout=main.reading.layout,
            reading=kept | {"where": list(_for_table(options, role).where)},
            doubts=sorted(
                {*(known.doubts if known else ()), *(_doubt(one) for one in warnings if one.code in CHOICES)}
            ),
        )
        found = Read(export, main, orders, past, warnings, self._pulled == "system")
        found.questions = list(self._questions(found, known))
        return found

    def _orders(
        self, source: Source, options: ReadOptions
    ) -> tuple[Book, Book | None, Book | None, list[Problem]]:
        """An export in which everything has come is a history, and says nothing of the open orders."""
        today, only = self._session.today, self._only_dock
        found = self._checked(
            lambda measures: read_open_lines(source, options, today, measures, self._units, only), options
        )
        warnings, past = list(found.lines.warnings), None
        new = found.read.select(PROMISE)
        self._promises = pl.concat(
            [self._promises.join(new, on=PROMISE[:3], how="anti", nulls_equal=True), new]
        )
        if found.export.has("received_on"):
            try:
                past = self._receipts(source, options, is_orders=True)
            except InputError as error:
                faults = (one for one in error.problems if one.code != "empty-table")
                warnings += [
                    replace(one, message=f"{one.message}; so its receipts are not used") for one in faults
                ]
        if past and any(one.code in _ALL_HAS_COME for one in warnings) and not len(found.unexpected):
            return past, None, past, [one for one in warnings if one.code not in _ALL_HAS_COME]
        self._has_orders = True
        return found, found, past, warnings

    def _receipts(self, source: Source, options: ReadOptions, is_orders: bool = False) -> Book:
        orders = source if is_orders else None
        found = self._checked(
            lambda measures: read_receipts(source, orders, self._promises, options, measures, self._units),
            options,
        )
        found.lines.frame = found.lines.frame.with_columns(
            pl.coalesce("node", pl.lit(self._only_dock, pl.String))
        )
        return found

    def _checked(self, read: Callable[[Collection[str]], Book], options: ReadOptions) -> Book:
        """In every measure if that can be done, and else in those that a limit counts."""
        found = read(MEASURES)
        found = read(self._limited) if found.lines.errors else found
        put_choices_first(found.lines, options)
        found.lines.raise_errors()
        return found

    @property
    def _only_dock(self) -> str | None:
        return next(iter(self._docks)) if len(self._docks) == 1 else None

    def _questions(self, found: Read, known: Export | None) -> Iterator[str]:
        session, export, last = self._session, found.export, exports.of_orders(self._session)
        if known is None and not (export.title or found.is_live):
            yield "Dockprice has not seen an export with these headers before."
        elif set(export.doubts) - set(known.doubts if known else ()):
            yield "It can be read in more than one way: see the warnings."
        if export.role == "receipts" and not self._has_orders:
            ahead = found.main.lines.frame.filter(
                pl.col("received_on").is_null(), pl.col("due_on") > session.today
            )
            if len(ahead):
                yield f"It has {count(len(ahead), 'open line')}. To schedule them, say that it holds orders."
        if found.orders and last and last.digest != export.digest:
            if export.digest in exports.earlier_digests(session) and not found.is_live:
                yield f"This very file was added before, and the newer {last.name} has come since."
            yield from _losses(session, found.orders, bool(self._pulled))


def known_roles(session: Session, source: Source, options: ReadOptions) -> list[Role]:
    """What earlier files with these headers held."""
    return [one.role for one in _alike(session, source, options)]


def are_receipts(session: Session, source: Source, options: ReadOptions) -> bool:
    """Whether a file with no day due has orders of the book, each with a day that has come."""
    lines = book.lines(session)
    with suppress(InputError):
        if len(lines) and not has_columns_for(source, PAST_RECEIPTS, options):
            found = read_lines(source, RECEIPTS_OF_ORDERS, options).frame
            ours = found["order"].is_in(lines["order"].implode()).sum()
            return 2 * ours >= len(found) > 0 and bool(
                (found["received_on"] <= session.today).all(ignore_nulls=False)
            )
    return False


def take(session: Session, reads: Sequence[Read]) -> list[str]:
    """Returns what became of them, in sentences."""
    said, new_lines, renamed = [], None, list[str]()
    for one in reads:
        last, name = exports.of_orders(session), one.export.name
        exports.remember(session, one.export, is_book=one.orders is not None)
        session.record(f"added {name}. {one.export.tally}")
        if one.orders:
            added, renamed = _take_orders(session, one.orders)
            is_again = last and last.digest == one.export.digest and not (added or one.is_live)
            new_lines = None if is_again else added
            said.append(
                f"{name} has {count(len(one.orders.lines.frame), 'open line')}, {len(added):,} of them new."
            )
        if one.past:
            more, altered = receipts.add(session, one.past, one.export)
            said.append(f"{'It' if one.orders else name} has {count(more, 'new receipt')}.")
            if altered:
                said.append(
                    f"It changes the amounts that had come for {count(altered, 'order')} on one day. If "
                    "those are further trucks, add a column with each receipt's number."
                )
    before = changes.counts(session)
    settling.settle(session, new_lines, renamed)
    after = changes.counts(session)
    if grown := [
        f"{after[state] - before[state]:,} {word}"
        for state, word in _SETTLED.items()
        if after[state] > before[state]
    ]:
        said.append(f"Changes that this settled: {', '.join(grown)}.")
    return said


def read_again(session: Session, export: Export) -> Book:
    """The book's own export, for its rows as they came."""
    docks = book.lines(session).filter(pl.col("state").is_null())["node"]
    with layout_file(export.layout) as saved:
        source = Source(session.home / "uploads" / export.digest, export.sheet)
        options = ReadOptions(**export.reading, layout=saved)
        return read_open_lines(source, options, export.taken_on, (), only_node=docks[0] if len(docks) else "")


@contextmanager
def layout_file(text: str | None) -> Iterator[str | None]:
    with TemporaryDirectory() as scratch:
        if text is not None:
            (Path(scratch) / LAYOUT_FILE).write_text(text, encoding="utf-8")
        yield None if text is None else str(Path(scratch) / LAYOUT_FILE)


def _alike(session: Session, source: Source, options: ReadOptions) -> Iterator[Export]:
    for one in exports.remembered(session):
        with suppress(InputError), layout_file(one.layout) as saved:
            own = ReadOptions(encoding=options.encoding or one.reading["encoding"], layout=saved)
            if _keys(likely_use(source, own)[0]) == one.headers:
                yield one


def _cells_as_before(session: Session, source: Source, role: Role) -> ReadOptions:
    """An export that has gained or lost a column still writes its dates and numbers in the same way."""
    for one in (one for one in exports.remembered(session)[::-1] if one.role == role):
        before = ReadOptions(**{name: one.reading[name] for name in CELL_SETTINGS})
        with suppress(InputError):
            if len(set(_keys(likely_use(source, before)[0])) ^ set(one.headers)) <= _MOST_OTHER_HEADERS:
                return before
    return ReadOptions()


def _take_orders(session: Session, orders: Book) -> tuple[list[int], list[str]]:
    """Returns the ids of the lines that are new, and the old names of vendors that have a new one."""
    old, new = book.lines(session), _matched(session, orders)
    for before, now in (names := book.renamed_vendors(old, new)):
        vendors.rename(session, before, now)
        receipts.rename(session, before, now)
        session.record(f"found that {before} is now called {now}", now)
    book.replace(session, new)
    addresses.remember(session, orders)
    session.put("measure", measure_to_limit(orders))
    return book.lines(session).join(old, on="id", how="anti")["id"].to_list(), [before for before, _ in names]


def _matched(session: Session, orders: Book) -> pl.DataFrame:
    old, expected = book.lines(session), changes.by_line(session).select("id", "new_node", "new_due_on")
    return book.matched(old, book.spelt_as(old, book.open_lines(orders)), expected, session.today)


def _losses(session: Session, orders: Book, is_unseen: bool) -> Iterator[str]:
    """An export that was cut short or wrongly filtered looks as if orders had been cancelled."""
    old, new = book.lines(session), _matched(session, orders)
    ahead = old.filter(book.IS_OPEN, pl.col("due_on") >= session.today)
    lost, nodes = ahead.join(new, on="id", how="anti"), set(orders.lines.frame["node"])
    back = old.filter(~book.IS_OPEN, pl.col("due_on") <= pl.col("gone_on")).join(new, on="id", how="semi")
    if len(back) >= _FEWEST_TO_DOUBT:
        yield f"It has {len(back):,} lines as open that had come or gone, so it may be an old export."
    docks = [
        node
        for node, lines in lost["node"].value_counts().rows()
        if lines >= _FEWEST_LOST and node not in nodes
    ]
    copies = [len(one) - one.n_unique(_A_COPY) if len(one) else 0 for one in (old.filter(book.IS_OPEN), new)]
    if copies[1] >= max(_FEWEST_LOST, len(new) / 3, 1.5 * copies[0]):
        yield f"{copies[1]:,} of its {len(new):,} open lines repeat another, and would be counted twice."
    for measure in set(limits.rows(session)["measure"]) & set(MEASURES):
        if old[measure].count() and len(new) and not new[measure].count():
            yield f"It does not say how many {measure} its lines are, so no schedule could be made."
    is_telling = len(ahead) >= _FEWEST_TO_DOUBT or not nodes or (is_unseen and len(lost) >= _FEWEST_LOST)
    if len(lost) > _MOST_LOST * len(ahead) and is_telling:
        yield f"It lacks {len(lost):,} of the {len(ahead):,} lines still to come, which would count as gone."
    elif docks:
        yield f"It has no line for {examples(sorted(docks))}, whose orders would be taken as gone."


def _keys(headers: Sequence[str]) -> list[str]:
    return sorted(set(map(header_key, filter(None, headers))))


def _doubt(warning: Problem) -> str:
    """The same from day to day, whichever rows it is about."""
    return f"{warning.column}: {re.sub(r'[0-9][0-9,./-]*|rows?', '', warning.message)}"


def _for_table(options: ReadOptions, table: str) -> ReadOptions:
    """A choice that names no table is for the orders."""
    rules = [(text, parse_filter(text).table) for text in options.where]
    where = [text if own else f"orders.{text}" for text, own in rules if (own or "orders") == table]
    columns = {
        name: header
        for name, header in options.columns.items()
        if name == IGNORE or (name.rpartition(".")[0] or "orders") == table
    }
    return replace(options, where=tuple(where), columns=columns)
