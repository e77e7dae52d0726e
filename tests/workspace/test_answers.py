"""Sheets that come back. Acme was asked to move A1 from 8 to 5 February, and A2 from 15 to 12 February."""

import csv
import io
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import openpyxl
import pytest

from tests.web.made_up import LIMITS, TODAY
from tests.workspace.client import ROUTE, Client
from tests.workspace.post_office import FOUR_MONDAYS, filled, parsed

ASKED = {"A1": ("asked", "02-05"), "A2": ("asked", "02-12")}


def drafts(space):
    made = space.post("/messages", way="draft")
    return {
        one["vendor"][:4]: parsed(space.http.get(f"{ROUTE}/messages/{one['number']}/draft.eml").content)
        for one in made
    }


@pytest.fixture
def sent(accepted):
    found = drafts(accepted)
    accepted.post("/messages/fate", messages=[1, 2, 3], sent=True)
    return found


def acme(space):
    return {order: state for order, state in space.states().items() if order in ASKED}


def problems(inputs, kind):
    return [(one["code"], one["row"]) for one in inputs["progress"][kind]]


def cells(sheet):
    rows = openpyxl.load_workbook(io.BytesIO(sheet)).active.values
    return [[f"{cell:%d.%m.%Y}" if isinstance(cell, date) else cell or "" for cell in row] for row in rows]


def as_csv(sheet):
    csv.writer(text := io.StringIO(), delimiter=";").writerows(cells(sheet))
    return text.getvalue().encode("cp1252")


def as_ods(sheet):
    names = (
        f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"'
        for one in ("office", "table", "text")
    )
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (
        f"<table:table-row>{''.join(cell.format(escape(one)) for one in row)}</table:table-row>"
        for row in cells(sheet)
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {' '.join(names)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Deliveries">{"".join(rows)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def test_several_sheets_come_back_at_once_under_any_name_and_in_any_format(accepted, sent):
    returned = {
        "orders.xlsx": filled(sent["Acme"], A1=("Yes", None, "before 10"), A2=(None, date(2027, 2, 11))),
        "re (1).csv": as_csv(filled(sent["Birc"], B1=("no", date(2027, 2, 18)))),
        "re (2).ods": as_ods(filled(sent["=Ced"], **{"=C1": "NO."})),
    }
    assert not accepted.drop(returned)["progress"]["warnings"]
    found = accepted.changes()
    assert {order: (one["state"], one["offered_on"]) for order, one in found.items()} == {
        "A1": ("agreed", None),
        "A2": ("countered", "2027-02-11"),
        "B1": ("countered", "2027-02-18"),
        "=C1": ("refused", None),
    }
    assert (found["A1"]["note"], accepted.look()["open_lines"]) == ("before 10", 8)
    assert (accepted.drop(returned)["progress"]["warnings"], accepted.changes()) == ([], found)


@pytest.mark.parametrize(("header", "typed"), [("Size", "6 pallets"), ("Dock", "South")])
def test_a_yes_with_another_size_or_dock_is_left_for_the_planner_to_check(accepted, sent, header, typed):
    sheet = filled(sent["Acme"], A1={"Your answer": "yes", header: typed}, A2="yes")
    accepted.drop({"back.csv": as_csv(sheet)})
    assert [one["order"] for one in accepted.look()["to_tell"]] == ["A1"]
    assert typed in accepted.changes()["A1"]["note"]


def test_an_answer_shows_that_its_draft_was_sent_and_may_come_with_an_export(accepted):
    answer = filled(drafts(accepted)["Acme"], A1=("another day", "5 Feb 2027"))
    accepted.drop({"a.xlsx": answer, "b.csv": FOUR_MONDAYS.replace("02-08,12", "02-05,12")})
    assert acme(accepted) == ASKED | {"A1": ("written", "02-05")}


def test_a_sheet_that_cannot_be_trusted_names_its_row_and_changes_nothing(accepted, sent):
    for answer, code in (
        ("maybe", "unreadable-answer"),
        ("yes?", "unreadable-answer"),
        (("another day", "Thursday"), "unreadable-answer"),
        ("another day", "ambiguous-answer"),
        (("yes", date(2027, 2, 11)), "ambiguous-answer"),
        (("no", date(2027, 2, 12)), "ambiguous-answer"),
        ({"Your answer": "yes", "New day": date(2027, 2, 11)}, "ambiguous-answer"),
        ({"Your answer": "yes", "Order": "A1"}, "ambiguous-answer"),
        ({"Your answer": "yes", "Dockprice reference": None}, "unknown-name"),
        ((None, "11/02/2027"), "ambiguous-answer"),
    ):
        inputs = accepted.offer({"back.xlsx": filled(sent["Acme"], A1="yes", A2=answer)})
        assert (problems(inputs, "errors"), acme(accepted)) == ([(code, 3)], ASKED), answer
    accepted.send("PATCH", f"/inputs/{inputs['id']}", json={"reading": {"date_order": "day-first"}})
    assert accepted.changes()["A2"]["offered_on"] == "2027-02-11"


def test_a_rewritten_day_that_was_asked_for_shows_how_to_read_the_other(accepted, sent):
    accepted.drop({"back.csv": as_csv(filled(sent["Acme"], A1=(None, date(2027, 2, 4))))})
    assert accepted.changes()["A1"]["offered_on"] == "2027-02-04"


def test_two_sheets_that_disagree_are_refused(accepted, sent):
    inputs = accepted.offer({f"{word}.xlsx": filled(sent["Acme"], A1=word) for word in ("yes", "no")})
    assert (problems(inputs, "errors"), acme(accepted)) == ([("ambiguous-answer", 2)], ASKED)


def test_a_sheet_of_another_workspace_is_refused(accepted, sent, tmp_path):
    other = Client(tmp_path / "other")
    other.set(today=TODAY)
    other.drop({"orders.csv": FOUR_MONDAYS, "capacity.csv": LIMITS}, asks=None)
    other.post("/decisions", action="accept", state="proposed")
    inputs = accepted.offer({"back.xlsx": filled(drafts(other)["Acme"], A1="yes")})
    assert (problems(inputs, "errors"), acme(accepted)) == ([("other-workspace", 2)], ASKED)


def test_an_old_sheet_never_overwrites_a_newer_decision(accepted, sent):
    accepted.decide("A1", "refuse", "reopen", "accept", "ask")
    accepted.post("/closures", node="North", first="2027-02-12")
    accepted.decide("B1", "agree")
    old = {"a.xlsx": filled(sent["Acme"], A1="no", A2="yes"), "b.xlsx": filled(sent["Birc"], B1="no")}
    assert problems(accepted.drop(old), "warnings") == [("answer-not-recorded", row) for row in (2, 3, 2)]
    assert {order: state for order, (state, _) in accepted.states().items()} == {
        "A1": "asked",
        "A2": "proposed",
        "B1": "agreed",
        "=C1": "asked",
    }


def test_a_date_that_the_vendor_confirms_in_the_erp_is_its_answer(accepted, sent):
    accepted.decide("B1", "counter", day="2027-02-18")
    confirmed = {"A1": "2027-02-05", "A2": "2027-02-17", "B1": "2027-02-18"}
    head, *rows = FOUR_MONDAYS.splitlines()
    rows = [f"{row},{confirmed.get(row[:2], '')}" for row in rows]
    accepted.drop({"new.csv": "\n".join([f"{head},confirmed_on", *rows])}, asks=None)
    assert accepted.states() == {
        "A1": ("written", "02-05"),
        "A2": ("withdrawn", "02-12"),
        "B1": ("written", "02-18"),
        "=C1": ("asked", "02-26"),
    }
    assert [(one["order"], "17 Feb" in one["note"]) for one in accepted.look()["to_tell"]] == [("A2", True)]
