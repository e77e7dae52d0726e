"""What an export's statuses, types and flags say of each row."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.exports.account import examples
from dockprice.exports.export import Export, Marking, Rule
from dockprice.exports.layouts.model import EMPTY, YES, Meaning
from dockprice.exports.roles import is_about_paperwork, is_status_of_the_row, mark_in, mark_of, role_of
from dockprice.exports.statuses import (
    are_dates,
    is_yes_or_no,
    order_meanings,
    reads_as_status,
    receipt_movements,
    says_no,
    status_meanings,
    type_meaning,
)
from dockprice.tables.names import folded
from dockprice.tables.options import to_ignore
from dockprice.tables.table import literal, shown
from dockprice.tables.texts import cell_words

# The meanings that end a line, and how each is put. Where a row has several, the first here is its state.
STATES: dict[Meaning, str] = {
    "summary": "a summary",
    "note": "a note",
    "cancelled": "cancelled",
    "quote": "a quote",
    "blanket_order": "a blanket order",
    "return": "a return",
    "not_goods": "not goods",
    "drop_shipment": "a drop shipment",
    "other_movement": "not a receipt",
    "received": "received",
}
_REMARKED: dict[Meaning, str] = STATES | {"locked": "locked"}
NEVER_PLACED: tuple[Meaning, ...] = ("cancelled", "quote", "blanket_order", "draft")
_MARKS: dict[str, Meaning] = {"closed": "received", "complete": "received", "drop shipment": "drop_shipment"}
# Headers that say plainly what they hold, so that reading them needs no remark.
_PLAIN = re.compile(
    "(line|order|po|receipt|delivery)?(status|state)|locked|firm(ed)?|fixed|cancell?ed|deleted|deletionindicator"
    "|loekz|loschkennzeichen|closed|complete|deliverycompleted|delivcompl|elikz|completelyreceived"
)
_MOST_UNKNOWN = 0.01
_OF_MOVEMENTS = "it is not known which of these movements are receipts from vendors."


def read_states(export: Export, markings: Iterable[Marking]) -> None:
    """Adds `_state`, one of `STATES`' words or null, and a column of yes and no for the other meanings."""
    export.markings = list(markings)
    export.explained |= {marking.name for marking in export.markings}

    def any_says(*meanings: Meaning) -> pl.Expr:
        saying = (one for one in export.markings if one.rule.keys() & set(meanings))
        return pl.any_horizontal(False, *(says(export, marking, meanings) for marking in saying))

    export.update(
        _state=pl.coalesce(
            pl.when(any_says(meaning)).then(pl.lit(state)) for meaning, state in STATES.items()
        ),
        _open=pl.when(any_says("received"))
        .then(False)
        .when(any_says("open", "on_its_way", "in_yard", "draft"))
        .then(True),
        draft=any_says("draft"),
        locked=any_says("locked", "on_its_way", "in_yard"),
        in_yard=any_says("in_yard"),
        _maybe_received=any_says("maybe_received"),
        _undone=any_says("reversal", "sent_back"),
        _sent_back=any_says("sent_back"),
    )


def says(export: Export, marking: Marking, meanings: Collection[Meaning]) -> pl.Expr:
    """The rows whose cell has one of these meanings."""
    listed = [value for meaning in meanings for value in marking.rule.get(meaning, ())]
    distinct = export.distinct(marking.name, only_blank=set(listed) <= {EMPTY})
    meaning_of = _meaning_by(marking.rule)
    wanted = [meaning_of(word) in meanings if word else EMPTY in listed for word in distinct["word"]]
    cells = distinct["cell"].filter(pl.Series(wanted, dtype=pl.Boolean))
    return pl.col(marking.name).is_in(cells.implode()).fill_null(EMPTY in listed)


def stated_marking(export: Export, name: str, rule: Rule) -> Marking:
    """By a layout. A status that it lacks, as in another language, is read by the usual words."""
    listed = [value for values in rule.values() for value in values]
    if (listed and set(listed) <= {YES, EMPTY}) or "*" in listed:
        return Marking(name, rule, stated=True)
    meaning_of = _meaning_by(rule)
    values = [value for value in _values(export, name) if not meaning_of(value)]
    role = role_of(export.header(name))
    usual = (
        order_meanings(values)
        if role == "status"
        else {v: type_meaning(v) if role == "document type" else None for v in values}
    )
    more = _marking(name, usual)
    merged = {
        meaning: [*rule.get(meaning, ()), *more.rule.get(meaning, ())] for meaning in {**rule, **more.rule}
    }
    return Marking(name, merged, more.unknown, True, more.question)


def flag_marking(export: Export, name: str, flag: str) -> Marking:
    """Of a column that the user has named as one of `FLAGS`."""
    values = _values(export, name)
    found = _marking(name, order_meanings(values)) if "status" in flag else _flag(name, flag, values)
    return found._replace(stated=True)


def guessed_markings(export: Export, of_orders: bool) -> Iterator[Marking]:
    """Each unread column that says something of its rows, by its header and its values."""
    codes = dict(export.codes())
    for name in [*export.others, *(["region"] if "region" in codes else [])]:
        header, values = export.header(name), list(codes.get(name, ()))
        if name not in codes or (are_dates(values) and not is_yes_or_no(values)):
            found = _by_filling(export, name, of_orders)
        elif of_orders and re.fullmatch("(is)?open", folded(header)) and values and is_yes_or_no(values):
            found = Marking(name, {"open": [YES], "received": ["*"]})
        elif of_orders and re.fullmatch("(is)?in(the)?yard", folded(header)) and is_yes_or_no(values):
            found = Marking(name, {"in_yard": [YES]}, stated=True)
        elif mark := mark_of(header, values) or ("locked" if folded(header) == "locked" else None):
            found = _flag(name, mark, values) if of_orders or mark == "cancelled" else None
        else:
            found = _by_values(export, name, values, of_orders) if values else None
        if found and name in export.filtered:  # The user has chosen these rows.
            kept = {meaning: own for meaning, own in found.rule.items() if meaning not in _chosen(of_orders)}
            found = Marking(name, kept, stated=True)
        if found:
            yield found._replace(stated=found.stated or bool(_PLAIN.fullmatch(folded(header))))


def account_for_states(export: Export, matters: pl.Expr, dropped: Iterable[Meaning] = NEVER_PLACED) -> None:
    """Enter in the account what each column leaves out. An unknown status stops the reading, if it is on
    over a hundredth of the rows where it `matters`."""
    gone = pl.lit(False)
    for marking in export.markings:
        if not (meanings := [one for one in dropped if one in marking.rule]):
            continue
        new = says(export, marking, meanings) & ~gone
        values = _values(export, marking.name, new) or ["empty"]
        why = "filled" if any(YES in marking.rule[one] for one in meanings) else examples(values)
        what = f"rows cancelled or never placed, as {export.header(marking.name)} is {why}"
        export.account.add("dropped", export.subject, what, export.count(new))
        gone |= new
    for marking in (one for one in export.markings if one.unknown):
        name, unknown, counts = marking.name, marking.unknown, export.counts(marking.name)
        rows = export.count(pl.lit(export.among(name, unknown)) & ~gone & matters)
        # Where the word for cancelled is known, the other words are unlikely to mean it too.
        settled = "cancelled" in marking.rule and all(len(value) > 3 for value in unknown)
        many = rows > _MOST_UNKNOWN * len(export.frame) or marking.question == _OF_MOVEMENTS
        if len(counts) > 1 and marking.question and many and not settled:
            export.ask_for_filter(name, counts, marking.question.format(examples(unknown)))
        if len(counts) > 1:
            what = f"rows of an unknown status ({examples(unknown)}) are kept"
            export.assume(what, rows, name, code="ambiguous")


def remark_on_states(export: Export) -> None:
    """Warn of each guess about which lines are still to come."""
    to_come = export.frame["state"].is_null()
    for marking in export.markings:
        name = marking.name
        leave_out = export.filter_on(name, "!=VALUE", "if some are not")
        if marking.unknown and (marking.question or len(export.counts(name)) > 1):
            message = f"lines with {_listed(marking.unknown)} are taken as still to come"
            export.doubt(export.among(name, marking.unknown) & to_come, message, name, leave_out)
        for meaning, state in () if export.layout.columns and marking.stated else _REMARKED.items():
            if meaning not in marking.rule or not export.count(rows := says(export, marking, [meaning])):
                continue
            values = _values(export, name, rows)[:9]
            message = f"lines with {_listed(values)} are taken as {state}"
            correct = Remedy("layout", when="if that is wrong, correct layout.toml")
            unclear = [value for value in values if re.fullmatch("done|billed|invoiced", folded(value))]
            if unclear and meaning == "received" and not export.layout.columns:
                unmet = export.among(name, unclear) & (export.frame["left"] > 0) & export.has("received")
                export.doubt(
                    unmet.fill_null(False), f"{message}, though {{left}} units have not come", name, correct
                )
            if not marking.stated:
                ignore = to_ignore(export.header(name), "if that is wrong")
                export.table.warn(rows, message, name, ignore, code="rows-not-counted")


def _chosen(of_orders: bool) -> tuple[Meaning, ...]:
    return (*NEVER_PLACED, "other_movement", "drop_shipment", "not_goods") if of_orders else NEVER_PLACED


def _values(export: Export, name: str, rows: pl.Expr | None = None) -> list[str]:
    cells = export.frame.select(pl.col(name) if rows is None else pl.col(name).filter(rows)).to_series()
    return cell_words(cells.unique()).drop_nulls().unique().sort().head(1000).to_list()


def _listed(values: Iterable[str]) -> str:
    values = list(values)
    return literal(", ".join(map(shown, values[:8])) + ", ..." * (len(values) > 8))


def _meaning_by(rule: Rule) -> Callable[[str], Meaning | None]:
    """A value as it is written wins, then one that is spelt alike, then the longest pattern with a `*`."""
    written = {value: meaning for meaning, values in rule.items() for value in values}
    plain = {v: meaning for v, meaning in written.items() if "*" not in v and v not in (YES, EMPTY)}
    alike = {folded(value).lstrip("0"): meaning for value, meaning in plain.items() if folded(value)}
    patterns = sorted((value for value in written if "*" in value), key=len, reverse=True)

    def meaning_of(value: str) -> Meaning | None:
        if found := plain.get(value) or (alike.get(folded(value).lstrip("0")) if folded(value) else None):
            return found
        if YES in written and not says_no(value):
            return written[YES]
        fitting = (
            one for one in patterns if fnmatchcase(value.casefold(), one.casefold().replace("[", "[[]"))
        )
        return written.get(next(fitting, ""))

    return meaning_of


def _marking(
    name: str,
    meanings: Mapping[str, Meaning | None],
    question: str = "it is not known whether {} means cancelled.",
) -> Marking:
    rule: Rule = {}
    for value, meaning in sorted(meanings.items()):
        rule.setdefault(meaning or "nothing", []).append(value)
    return Marking(
        name, rule, [value for value in sorted(meanings) if not meanings[value]], question=question
    )


def _flag(name: str, mark: str, values: list[str]) -> Marking:
    """Any value but no sets it. In SAP's mark for deletion, `S` is a block, and the line may still come."""
    meaning: Meaning = _MARKS.get(mark, mark)  # type: ignore[arg-type]
    clear = [
        v
        for v in values
        if folded(v) in ("s", "open", "unlocked", "active", "live") and not is_yes_or_no([v])
    ]
    if values and all(value.isdigit() for value in values):  # Tomorrow, 30 may show that these are units.
        return _marking(
            name,
            {v: ("open" if meaning == "received" else "nothing") if says_no(v) else meaning for v in values},
        )
    rule: Rule = {meaning: [YES]}
    if meaning == "received" and not all(map(says_no, values)):
        rule["open"] = [EMPTY, "*"]
    return Marking(name, rule | ({"nothing": clear} if clear else {}))


def _by_filling(export: Export, name: str, of_orders: bool) -> Marking | None:
    """A column such as `Cancelled at`. A `Cancel date` may be a deadline, as may any that most rows have."""
    header = export.header(name)
    mark = mark_of(header, ["some day"])
    if not mark and mark_in(header) == "closed" and export.text(name).has_nulls():  # as in `Closed on`
        dated = are_dates(_values(export, name)[:50]) and not re.search(
            "expect|plan|tobe|due|by$", folded(header)
        )
        mark = "closed" if dated else None
    if mark == "cancelled":
        cells = export.text(name).drop_nulls()
        usual = cells.n_unique() > 2 and len(cells) >= len(export.frame) / 2
        if re.search("cancel(?!l?ed|lation|reason)", folded(header)) if of_orders else usual:
            return None
    return _flag(name, mark, ["yes"]) if mark and (of_orders or mark == "cancelled") else None


def _by_values(export: Export, name: str, values: list[str], of_orders: bool) -> Marking | None:
    header, word, words = export.header(name), folded(export.header(name)), status_meanings(values)
    role, meanings = role_of(header), order_meanings(values)
    if of_orders and (found := _by_movements(export, name, values)):
        return found
    if of_orders and is_about_paperwork(header):
        if not re.search("approv|genehm|freigabe|confirm|ack", word):  # Nor will tomorrow's values matter.
            return Marking(name, {"nothing": ["*"]})
        return _marking(name, {v: "cancelled" if meanings[v] == "cancelled" else "nothing" for v in values})
    known = [meaning for meaning in words.values() if meaning]
    is_a_place = word.endswith(("state", "estado", "stato", "etat")) and 2 * len(known) < len(values)
    of_the_item = of_orders and role == "status" and "item" in word and "closed" in known
    if role == "document type" and of_orders:
        kinds = {value: type_meaning(value) for value in values}
        of_products = re.search("product|item|delivery", word)
        return _marking(
            name, {v: kind or ("nothing" if of_products else None) for v, kind in kinds.items()}, ""
        )
    if (is_status_of_the_row(header) and not is_a_place) or of_the_item or reads_as_status(words.values()):
        return _marking(name, meanings)
    unwanted = ("cancelled", *(("quote", "blanket order") if role == "document type" else ()))
    stopped = {value: meanings[value] for value in values if words[value] in unwanted}
    return _marking(name, stopped) if stopped else None


def _by_movements(export: Export, name: str, values: list[str]) -> Marking | None:
    """A reversal often has positive units, beside a movement type, a flag, or SAP's H for credit."""
    word, role, kinds = folded(export.header(name)), role_of(export.header(name)), receipt_movements(values)
    if role == "debit" and "X" not in values:
        return Marking(name, {"reversal": ["H", "C"], "nothing": ["*"]})
    if re.fullmatch("(is)?(reversal|storno)(ind|indicator|flag)?", word):
        return Marking(name, {"reversal": [YES]})
    typed = word in ("type", "documenttype", "doctype") and export.spec.name == "receipts"
    counts = export.counts(name) if {"101", "102"} <= set(values) and all(kinds.values()) else {}
    coded = bool(counts) and counts["101"] > 0.7 * sum(counts.values())
    if not (role == "movement" or coded or (typed and "nothing" in kinds.values())):
        return None
    if not export.has("received_on"):  # On an open order, a transfer too is goods that will come.
        kinds = {value: None if kind == "other_movement" else kind for value, kind in kinds.items()}
    return _marking(name, kinds, _OF_MOVEMENTS)
