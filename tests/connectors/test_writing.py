"""Faults that a real ERP cannot be made to show on demand, on one that is held in memory."""

from datetime import date

import polars as pl
import pytest

from dockprice import InputError
from dockprice.connectors import opening
from dockprice.connectors.interface import Erp, ErpError, Source
from dockprice.connectors.pulling import pull
from dockprice.connectors.pushing import push, undo
from dockprice.connectors.rows import Line
from tests.connectors.asking import ends

ADDRESS = "memory://ann@erp.example/books"
OLD, NEW = date(2099, 1, 8), date(2099, 1, 6)
FIRST = {"a": str(OLD), "b": str(OLD)}


class Memory(Erp):
    """One order with two lines, which it writes one at a time."""

    def __init__(self):
        self.days, self.notes, self.faults, self.writes = dict(FIRST), [], {}, 0

    def open_lines(self):
        yield self.look_up([])

    def receipts(self, since=None):
        yield []

    sales = stock = receipts

    def look_up(self, keys):
        own = {"order": "007", "vendor": "=Acme ", "node": " North", "ordered_on": None, "status": "open"}
        lines = (
            {"line": key, "erp_key": key, "due_on": date.fromisoformat(day), "records": {key: {"day": day}}}
            for key, day in self.days.items()
        )
        return [Line(**own, **line, product="00123", units=1 / 3) for line in lines]

    def moved(self, line, node, day):
        return {line.erp_key: {"day": str(day)}}

    def write(self, values, lines):
        for key, own in values.items():
            self.writes += 1
            if not self.faults.get(self.writes, bool)():
                self.days[key] = own["day"]

    def note(self, line, text):
        self.faults.get("note", bool)()
        self.notes += [text] * (text not in self.notes)


def raising(code):
    def fail():
        raise ErpError(code, "no")

    return fail


@pytest.fixture
def erp(monkeypatch):
    erp = Memory()
    monkeypatch.setitem(opening.CONNECTORS, "memory", "always this one")
    connector = type("Connector", (Erp,), {"__new__": lambda *_: erp})
    monkeypatch.setattr(opening, "resolve_name", lambda _: connector)
    return erp


@pytest.fixture
def moves(erp, tmp_path):
    pull(ADDRESS, tmp_path)
    return pl.read_csv(tmp_path / "orders.csv", infer_schema=False).with_columns(
        new_node=None, new_due_on=NEW
    )


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.jsonl"


def refusal(call, *arguments, **options):
    with pytest.raises(InputError) as raised:
        call(*arguments, **options)
    return raised.value.problems[0].code


def test_rows_may_be_typed_or_none_at_all(erp, moves, journal, tmp_path):
    typed = pl.read_csv(tmp_path / "orders.csv", try_parse_dates=True).with_columns(
        new_node="node", new_due_on=NEW
    )
    assert ends(push(ADDRESS, typed, True, journal=journal)) == {("written", "")}
    assert ends(push(ADDRESS, typed.with_columns(new_due_on="due_on"))) == {("unchanged", "")}
    assert push(ADDRESS, moves.clear()).is_empty()


@pytest.mark.parametrize("rows", ["", "2027-02-08,2027-02-04,-3\n"])
def test_a_list_of_changes_that_has_been_edited_is_not_pushed_as_it_was(cli, tmp_path, rows):
    (tmp_path / "orders.csv").write_text("order,new_due_on\nA,2027-02-05\n")
    (tmp_path / "summary.json").write_text('{"orders_moved": 1}')
    (tmp_path / "changes.csv").write_text("due_on,new_due_on,days_moved\n" + rows)
    ended = cli("erp", "push", "tryton+http://user@127.0.0.1/company", tmp_path)
    assert (ended.status, "changes.csv: has been edited" in " ".join(ended.err.split())) == (2, True)


@pytest.mark.parametrize("fault", [raising("erp-refused"), lambda: True], ids=["refused", "ignored"])
def test_half_a_delivery_is_put_back(erp, moves, journal, fault):
    erp.faults[2] = fault
    outcomes = push(ADDRESS, moves, True, journal=journal)
    assert ends(outcomes) == {("failed", "erp-refused")} and not outcomes["half_moved"].any()
    assert erp.days == FIRST and not erp.notes and undo(ADDRESS, journal).is_empty()


@pytest.mark.parametrize("then", ["push", "undo"])
def test_half_a_delivery_that_cannot_be_put_back_is_said_to_be_so(erp, moves, journal, then):
    erp.faults = dict.fromkeys((2, 3), raising("erp-refused"))
    assert push(ADDRESS, moves, True, journal=journal)["half_moved"].all()
    if then == "push":
        assert ends(push(ADDRESS, moves, True, journal=journal)) == {("written", "")}
    assert ends(undo(ADDRESS, journal, True)) == {("written", "")} and erp.days == FIRST


def test_the_same_move_by_someone_else_is_not_put_back(erp, moves, journal):
    erp.faults[1] = lambda: erp.days.update(a=str(NEW), b=str(NEW)) or raising("erp-stale")()
    push(ADDRESS, moves, True, journal=journal)
    assert set(erp.days.values()) == {str(NEW)}


def test_a_line_that_is_left_behind_or_has_gone_ahead_is_mentioned(erp, moves, journal):
    assert push(ADDRESS, moves.head(1), True, journal=journal).select("outcome", "half_moved").rows() == [
        ("written", True)
    ]
    erp.days["b"] = "2099-02-02"
    assert set(push(ADDRESS, moves).select("outcome", "half_moved").rows()) == {("skipped", True)}


def test_a_note_that_failed_is_left_by_the_next_push(erp, moves, journal):
    erp.faults["note"] = raising("erp-rights")
    assert ends(push(ADDRESS, moves, True, journal=journal)) == {("written", "no-note")}
    erp.faults.clear()
    assert ends(push(ADDRESS, moves, True, journal=journal)) == {("already so", "")} and len(erp.notes) == 1


def test_the_journal_is_on_disk_before_the_first_write_and_may_be_cut_short(erp, moves, journal):
    erp.faults[1] = lambda: journal.write_bytes(journal.read_bytes() + journal.read_bytes()[:40]) and 1 / 0
    with pytest.raises(ZeroDivisionError):
        push(ADDRESS, moves, True, journal=journal)
    assert ends(push(ADDRESS, moves, True, journal=journal)) == {("written", "")}
    assert len(undo(ADDRESS, journal, True)) == 2 and erp.days == FIRST


def test_two_pushes_of_one_line_are_undone_in_turn(erp, moves, journal):
    push(ADDRESS, moves, True, journal=journal)
    push(ADDRESS, moves.with_columns(due_on=NEW, new_due_on=date(2099, 1, 5)), True, journal=journal)
    assert ends(undo(ADDRESS, journal, True)) == {("written", "")} and erp.days == FIRST


def test_nothing_is_written_without_a_journal_on_disk(erp, moves, tmp_path):
    assert refusal(push, ADDRESS, moves, True, journal=tmp_path / "orders.csv") == "bad-journal"
    assert refusal(push, ADDRESS, moves, True, journal=tmp_path / "orders.csv/journal") == "unwritable-output"
    assert erp.days == FIRST


@pytest.mark.parametrize("other", ["memory://ann@erp.example/copy", "memory://ann@test.example/books"])
def test_another_database_is_refused(erp, moves, journal, other):
    assert ends(push(ADDRESS.replace("ann", "bob"), moves, True, journal=journal)) == {("written", "")}
    assert refusal(push, other, moves) == refusal(undo, other, journal) == "other-erp"


@pytest.mark.parametrize(
    "spoil, code",
    [
        (lambda moves: moves.drop("erp_key"), "not-pulled"),
        (lambda moves: moves.with_columns(erp_stamp=None), "not-pulled"),
        (lambda moves: moves.with_columns(new_due_on=pl.lit("06/01/2099")), "bad-date"),
        (lambda moves: pl.concat([moves, moves]), "duplicate-row"),
    ],
)
def test_rows_that_cannot_be_pushed_are_refused(moves, spoil, code):
    assert refusal(push, ADDRESS, spoil(moves)) == code


def test_a_source_that_is_no_erp_cannot_be_pushed_to(moves, monkeypatch):
    monkeypatch.setattr(opening, "resolve_name", lambda _: Source)
    assert refusal(push, ADDRESS, moves) == "read-only-source"
