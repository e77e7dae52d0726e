"""Small made-up exports, each with a trap that a real system sets. 4 January 2027 is a Monday."""

import csv
from datetime import date

import polars as pl
import pytest
import xlsxwriter

import dockprice
from dockprice.exports.orders.open_lines import read_open_lines
from dockprice.tables import ReadOptions
from dockprice.tables.options import parse_columns
from tests.problems import refused
from tests.scheduling.books import TEN_PALLETS, moves, schedule, write

UNITS = "node,per,limit\nNorth,day,1000\n"
TRUCKS = "node,measure,per,limit\nNorth,deliveries,day,1\n"


def book(header, *rows):
    return "\n".join([f"PO,Site,{header}", *(f"P{at},North,{row}" for at, row in enumerate(rows))]) + "\n"


def days(result):
    """The load of each day of January that has any."""
    return {day.day: load for day, load in result.load["date", "before"].rows() if load}


def doubts(result):
    return [warning for warning in result.warnings if warning.code == "ambiguous"]


def following(remedy):
    return ReadOptions({remedy.key: remedy.value})


def refusal(*arguments, **more):
    with pytest.raises(dockprice.InputError) as caught:
        schedule(*arguments, **more)
    return caught.value.problems[0]


@pytest.mark.parametrize(
    "header, rows, expected",
    [
        ("due_on,confirmed_on", ["2027-01-05,2027-01-12", "2027-01-06,"], {12: 1, 6: 2}),
        ("Required by,Confirmed ETA", ["2027-01-05,2027-01-12", "2027-01-06,01/01/1900"], {12: 1, 6: 2}),
        ("Need by,Promised date", ["2027-01-05,2027-01-12", "2027-01-06,"], {12: 1, 6: 2}),
        ("Due date,Ship date,Payment due", ["2027-01-05,2026-12-01,2027-02-05"] * 2, {5: 3}),
        ("due_on,confirmed_on", ["2027-01-05,yes", "2027-01-06,no"], {5: 1, 6: 2}),
    ],
)
def test_the_day_at_the_dock_is_the_confirmed_one_where_there_is_one(tmp_path, header, rows, expected):
    result = schedule(tmp_path, book(f"Pallets,{header}", *(f"{at + 1},{r}" for at, r in enumerate(rows))))
    assert days(result) == expected and not doubts(result)


def test_the_totals_of_two_dates_are_of_what_is_left(tmp_path):
    orders = book("Pallets,Qty,Qty received,Due date,Dock date", "16,400,100,2027-01-05,2027-01-07")
    (doubt,) = doubts(schedule(tmp_path, orders))
    assert "12 and 0 pallets" in doubt.message


def test_two_dates_that_differ_are_said_first_with_both_totals(tmp_path):
    orders = book(
        "Pallets,Due date,Dock date,Status", "3,2027-01-05,2027-01-07,?", "4,2027-01-05,2027-01-05,"
    )
    first = doubts(result := schedule(tmp_path, orders))
    (date_doubt,) = (one for one in first if one.column == "Due date")
    assert result.warnings[: len(first)] == tuple(first) and days(result) == {5: 7}
    assert "Up to 2027-01-05, they bring 7 and 4 pallets" in date_doubt.message
    other, same = (schedule(tmp_path, orders, options=following(remedy)) for remedy in date_doubt.remedies)
    assert (days(other), days(same)) == ({5: 4, 7: 3}, {5: 7})
    assert "Due date" not in [one.column for one in (*doubts(other), *doubts(same))]
    assert refusal(tmp_path, orders, options=ReadOptions(strict=True)).code == "ambiguous"


def test_two_amounts_that_differ_give_both_totals(tmp_path):
    result = schedule(tmp_path, book("ETA,Qty,Confirmed qty", "2027-01-05,10,8", "2027-01-05,5,5"), UNITS)
    assert "15 and 13" in doubts(result)[0].message
    assert not doubts(schedule(tmp_path, book("ETA,Qty,Confirmed qty", "2027-01-05,10,10"), UNITS))


def test_a_due_date_weeks_after_the_delivery_is_the_day_of_payment(tmp_path):
    result = schedule(tmp_path, book("Pallets,Due date,Delivery date", "3,2027-02-04,2027-01-05"))
    assert days(result) == {5: 3} and doubts(result)


def test_a_delivery_date_that_only_past_lines_have_is_their_arrival(tmp_path):
    orders = book("Pallets,Expected date,Delivery date", "3,2026-12-28,2026-12-29", "4,2027-01-05,")
    assert days(schedule(tmp_path, orders)) == {5: 4}


def test_the_day_of_a_vendors_answer_is_no_day_of_delivery(tmp_path):
    result = schedule(tmp_path, book("Pallets,Due date,Confirmed date", "3,2027-01-12,2026-12-20"))
    assert days(result) == {12: 3} and doubts(result)


@pytest.mark.parametrize("nothing", ["", "1900-01-01", "9999-12-31", "00.00.0000", "1753-01-01", "TBD"])
def test_an_order_with_no_real_date_is_listed_and_takes_no_room(tmp_path, nothing):
    result = schedule(tmp_path, book("Pallets,Due date,Latest", f"3,{nothing},", f"4,2027-01-05,{nothing}"))
    assert days(result) == {5: 4} and result.flagged["order"].to_list() == ["P0"]
    assert result.summary.rows_by_state == {"to come": 1, "undated": 1}


def test_an_order_that_is_long_overdue_is_one_to_close(tmp_path):
    orders = book("Pallets,Due date", "1,2026-12-06", "2,2026-12-07", "4,2027-01-05")
    result = schedule(tmp_path, orders)
    assert days(result) == {4: 2, 5: 4} and "close it" in result.flagged["reason"][0]
    assert days(schedule(tmp_path, orders, options=ReadOptions(overdue_days=29))) == {4: 3, 5: 4}
    assert days(schedule(tmp_path, orders, options=ReadOptions(overdue_days=0))) == {5: 4}


@pytest.mark.parametrize(
    "header, rows",
    [
        ("Due date", ["2026-10-01", "2027-01-05", "2027-01-06", "2027-01-07"]),
        ("Due date,Order date", ["2026-11-20,2026-11-01", "2026-12-20,2026-12-01", "2027-01-15,2027-01-02"]),
        ("Due date,Qty,Qty received", ["2026-11-02,9,8", "2026-11-28,9,8", "2026-12-20,9,0"]),
        ("Due date", ["2026-11-02", "2026-11-28", "2026-12-20", *["2027-01-05"] * 30]),
    ],
)
def test_a_book_whose_first_dates_look_stale_asks_for_today(tmp_path, header, rows):
    problem = refusal(tmp_path, book(f"{header},Pallets", *(f"{row},1" for row in rows)), today=None)
    assert (problem.code, problem.row, problem.remedies[0].setting) == ("today-needed", 2, "today")


def test_times_with_no_zone_are_moved_to_the_docks(tmp_path):
    orders = book("Pallets,ETA", "1,2027-01-06 02:00", "2,2027-01-06 14:00", "4,2027-01-07")
    zones = ReadOptions(time_zone="America/Chicago", file_time_zone="UTC")
    assert days(schedule(tmp_path, orders, options=zones)) == {5: 1, 6: 2, 7: 4}
    assert doubts(schedule(tmp_path, orders, options=ReadOptions(time_zone="America/Chicago")))
    assert refusal(tmp_path, orders, options=ReadOptions(file_time_zone="UTC")).setting == "file_time_zone"


def test_a_window_is_measured_from_the_first_date(tmp_path):
    orders = book("Pallets,due_on,first_due_on,locked", "6,2027-01-07,{},no", "6,2027-01-07,,yes")
    assert moves(schedule(tmp_path, orders.format(""))) == {"P0": ("North", 6)}
    assert moves(schedule(tmp_path, orders.format("2027-01-12"))) == {"P0": ("North", 8)}


@pytest.mark.parametrize(
    "header, row, left",
    [
        ("Qty,% Received", "200,25", 150),
        ("Qty,Received (%)", "200,25%", 150),
        ("Qty,Percent received", "200,0.25", 150),
        ("Qty,Cases,Cases received", "200,20,5", 150),
        ("Qty,Pallets,Pallets outstanding", "200,4,3", 150),
        ("Qty,UoM,Qty received", "5,Dozen,2", 36),
        ("Qty,UoM,Qty received", "5,Box of 8,2", 24),
        ("Qty,UoM,Base qty,Qty received", "5,Crate,100,2", 60),
        ("Qty,UoM,Base qty,Qty received", "5,Crate,100,40", 60),
        ("Qty,UoM,Base qty,Qty received (base)", "5,Crate,100,2", 98),
        ("Qty,UoM,Total quantity,Qty received", "5,Crate,100,2", 60),
        ("Qty,UoM,Open qty (base)", "5,Crate,60", 60),
        ("Qty,UoM,Conversion factor,Open qty", "5,Crate,20,3", 60),
    ],
)
def test_ordered_and_received_are_in_one_unit_before_one_is_taken_from_the_other(tmp_path, header, row, left):
    assert days(schedule(tmp_path, book(f"ETA,{header}", f"2027-01-05,{row}"), UNITS)) == {5: left}


def test_the_advice_on_units_gives_the_right_answer(tmp_path):
    orders = book("ETA,Qty,UoM,Singles,Qty received", "2027-01-05,5,CS,60,2", "2027-01-05,7,EA,7,1")
    (_, remedy) = refusal(tmp_path, orders, UNITS).remedies
    for pairs in [f"{remedy.key}=Singles"], ["units=Singles", "ignore=UoM"]:
        assert days(schedule(tmp_path, orders, UNITS, options=ReadOptions(parse_columns(pairs)))) == {5: 42}


@pytest.mark.parametrize(
    "header, counted, other",
    [
        ("Drop ship", "no", "yes"),
        ("Direct delivery", "", "X"),
        ("Order type", "Standard", "Dropship"),
        ("Item type", "Inventory", "Service"),
    ],
)
def test_rows_that_never_reach_a_dock_are_accounted_for(tmp_path, header, counted, other):
    result = schedule(
        tmp_path, book(f"ETA,Pallets,{header}", f"2027-01-05,3,{counted}", f"2027-01-05,4,{other}")
    )
    assert result.reading.rows.rows() == [("to come", 1, 3, 3), ("not for a dock", 1, 4, 0)]


def test_a_vendor_that_has_received_the_order_has_not_delivered_it(tmp_path):
    statuses = "PO received", "Received by supplier", "Arrived not unloaded", "Goods received", "Done"
    result = schedule(tmp_path, book("ETA,Pallets,Status", *(f"2027-01-05,1,{one}" for one in statuses)))
    assert (days(result), result.summary.orders_locked) == ({5: 3}, 1)


def test_done_is_only_locked_beside_the_statuses_of_odoo(tmp_path):
    result = schedule(
        tmp_path, book("ETA,Pallets,Status", "2027-01-05,1,Done", "2027-01-05,2,Purchase Order")
    )
    assert (days(result), result.summary.orders_locked) == ({5: 3}, 1)


def test_equal_lines_with_no_numbers_give_both_totals_and_the_layout_settles_it(tmp_path):
    orders = "PO,Site,ETA,Qty,Qty received\nA,North,2027-01-05,100,60\nA,North,2027-01-05,100,30\n"
    result = schedule(tmp_path, orders, UNITS)
    assert days(result) == {5: 10} and "110 units to come, and as receipts of one line 10" in str(
        doubts(result)
    )
    (tmp_path / "own.toml").write_text(result.reading.layout.replace('"receipts"', '"lines"'))
    options = ReadOptions(layout=tmp_path / "own.toml", strict=True)
    assert days(schedule(tmp_path, orders, UNITS, options=options)) == {5: 110}


def test_a_shipment_is_one_truck_and_moves_whole(tmp_path):
    rows = "Acme,C-1,no", "Birch,C-1,no", "Cedar,C-2,yes"
    orders = book("ETA,Pallets,Supplier,Container,locked", *(f"2027-01-06,0.5,{row}" for row in rows))
    result = schedule(tmp_path, orders, TRUCKS)
    assert days(result) == {6: 2} and moves(result) == {"P0": ("North", 5), "P1": ("North", 5)}
    assert result.changes["vendor", "shipment"].rows() == [("Acme", "C-1"), ("Birch", "C-1")]
    assert days(schedule(tmp_path, orders)) == {6: 2}
    settled = result.changes.with_columns(rejected=pl.Series([True, False]))
    assert not moves(schedule(tmp_path, orders, TRUCKS, settled=settled))
    assert len(moves(schedule(tmp_path, orders, TRUCKS, settled=settled.with_columns(rejected=False)))) == 2


@pytest.mark.parametrize("value", ["40ft", "Sea", "TBA"])
def test_a_kind_of_container_is_no_shipment(tmp_path, value):
    assert days(schedule(tmp_path, book("ETA,Container", *[f"2027-01-06,{value}"] * 3), TRUCKS)) == {6: 3}


def test_one_site_needs_no_column_and_several_do(tmp_path):
    orders = "PO,ETA,Pallets\nA,2027-01-05,3\n"
    assert days(schedule(tmp_path, orders)) == {5: 3}
    assert refusal(tmp_path, orders, TEN_PALLETS + "South,pallets,day,5\n").code == "missing-column"
    unknown = "PO,Whither,ETA,Pallets\nA,North,2027-01-05,3\nB,South,2027-01-05,3\n"
    assert "did you mean 'Whither'" in refusal(tmp_path, unknown).message


def test_a_misspelt_node_is_reported_at_its_own_row(tmp_path):
    orders = "PO,Site,ETA,Pallets\nA,North,2027-01-05,3\nB,{},2027-01-05,30\n"
    problem = refusal(tmp_path, orders.format("NORTH"))
    assert (problem.file.endswith("orders.csv"), problem.row) == (True, 3)
    (doubt,) = doubts(schedule(tmp_path, orders.format("Nroth")))
    assert doubt.row == 3 and "did you mean 'North'" in doubt.message
    assert not doubts(schedule(tmp_path, orders.format("North 2")))


def test_a_filter_leaves_rows_out_and_accounts_for_them(tmp_path):
    orders = book("ETA,Pallets,Company", "2027-01-05,3,UK", "soon,4,DE")
    result = schedule(tmp_path, orders, options=ReadOptions(where=["Company=UK"]))
    assert result.summary.rows_by_state == {"to come": 1, "left out": 1}
    assert result.orders["reason"].to_list() == [None, "left out; not counted"]
    assert refusal(tmp_path, orders, options=ReadOptions(where=["Firm=UK"])).code == "filter-unused"
    assert refusal(tmp_path, orders, options=ReadOptions(where=["Pallets>=3"])).code == "bad-option"
    (tmp_path / "own.toml").write_text(result.reading.preface + result.reading.layout)
    assert days(schedule(tmp_path, orders, options=ReadOptions(layout=tmp_path / "own.toml"))) == {5: 3}


def test_orders_and_limits_may_be_sheets_of_one_workbook_beside_the_sales(tmp_path):
    sheets = {
        "Sales orders": [["Order", "Site", "Due", "Pallets"], ["S1", "North", "2027-01-06", 9]],
        "January": [["Order", "Site", "Due", "Pallets"], ["P1", "North", "2027-01-05", 3]],
        "Docks": [["Site", "Measure", "Per", "Limit"], ["North", "pallets", "day", 10]],
    }
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    for limits in None, tmp_path / "plan.xlsx":
        assert days(dockprice.schedule(tmp_path / "plan.xlsx", limits, today="2027-01-04")) == {5: 3}


def test_a_saved_layout_is_corrected_given_back_and_held_to(tmp_path, cli):
    orders = book(
        "Due date,Dock date,Pallets,Phase", "2027-01-05,2027-01-06,3,A", "2027-01-05,2027-01-06,4,Z"
    )
    files = write(tmp_path, orders=orders, capacity=TEN_PALLETS)
    run = "schedule", files["orders"], "--capacity", files["capacity"], "--today", "2027-01-04", "--out"
    assert "more than one way" in cli(*run, tmp_path / "first").out.splitlines()[0]
    text = (tmp_path / "first/layout.toml").read_text().replace('due_on = "Due date"', 'due_on = "Dock date"')
    (tmp_path / "own.toml").write_text(
        text + '\n[[orders.rows]]\nheaders = "Phase"\ncancelled = "Z"\nopen = "A"\n'
    )
    assert cli(*run, tmp_path / "second", "--layout", tmp_path / "own.toml", "--strict").status == 0
    assert pl.read_csv(tmp_path / "second/load.csv").filter(pl.col("before") > 0)[
        "date", "before"
    ].rows() == [("2027-01-06", 3)]
    assert pl.read_csv(tmp_path / "second/rows.csv")["state", "pallets"].rows() == [
        ("to come", 3),
        ("cancelled", 4),
    ]
    files["orders"].write_text(orders.replace("Dock date", "Gate date"))
    changed = cli(*run, tmp_path / "third", "--layout", tmp_path / "own.toml")
    assert changed.status == 2 and "has no header 'Dock date'" in changed.err


@pytest.mark.parametrize(
    "text, said",
    [
        ("[orders\n", "not valid TOML"),
        ("format_version = 2\n", "later release"),
        ("[order.columns]\n", "did you mean 'orders'"),
        ('[orders.columns]\ndue = "ETA"\n', "did you mean 'due_on'"),
        ('[[orders.rows]]\nheaders = "Site"\ngone = "x"\n', "orders.rows.0.gone"),
    ],
)
def test_a_faulty_layout_says_what_is_wrong(tmp_path, text, said):
    (tmp_path / "own.toml").write_text(text)
    problem = refusal(
        tmp_path, book("ETA,Pallets", "2027-01-05,1"), options=ReadOptions(layout=tmp_path / "own.toml")
    )
    assert problem.code == "bad-layout" and said in problem.message


@pytest.mark.parametrize("layout", ["odoo-orders", "[sales.columns]"])
def test_a_layout_for_another_export_is_refused(tmp_path, layout):
    (tmp_path / "own.toml").write_text(layout)
    options = ReadOptions(layout=tmp_path / "own.toml" if "[" in layout else layout)
    assert refusal(tmp_path, book("ETA,Pallets", "2027-01-05,1"), options=options).code == "bad-layout"


@pytest.mark.parametrize(
    "header, rows, load",
    [
        ("PO,Supplier,ETA,Qty", ["1,Total,{},60", ",Total Total,{},60", "Summe,,{},60", "2,Birch,{},5"], 65),
        ("PO,ETA,Qty,Status", ["1,{},60,Received at port", "2,{},5,Received"], 60),
        ("PO,ETA,Qty,state,left,draft", ["1,{},60,open,x,y", "2,{},5,closed,x,y"], 60),
        ("PO,ETA,Qty,Open", ["1,{},60,yes", "2,{},5,no"], 60),
        ("PO,ETA,Qty,Cancelled", ["1,{},60,25", "2,{},5,0"], 40),
        ("PO,ETA,Qty,Status", ["1,{},60,Cancelled", "1,{},7,", "2,{},5,Open", "2,{},1,"], 6),
        ("PO,ETA,Qty,Delivery type", ["1,{},60,Direct delivery", "2,{},5,Stock"], 5),
        ("PO,ETA,Qty,Confirmed on", ["1,{},60,2026-12-15"], 60),
        ("PO,Line,ETA,Qty,Open qty", ["1,10,2027-01-04,60,30", "1,10,{},20,30"], 20),
    ],
)
def test_a_hand_made_sheet_counts_what_is_to_come(tmp_path, header, rows, load):
    orders = "\n".join([header, *rows]).replace("{}", "2027-01-05")
    assert days(schedule(tmp_path, orders, UNITS))[5] == load


@pytest.mark.parametrize(
    "header, row",
    [
        ("Revised date", "2027-01-14"),
        ("Backorder qty", "0"),
        ("Balance", "10"),
        ("Open qty", "90"),
        ("Received date", "2027-01-20"),
    ],
)
def test_a_column_that_may_change_the_answer_is_a_doubt(tmp_path, header, row):
    other = "" if "date" in header else "5"
    assert doubts(
        schedule(
            tmp_path, book(f"Due date,Qty,{header}", f"2027-01-05,40,{row}", f"2027-01-05,5,{other}"), UNITS
        )
    )


@pytest.mark.parametrize(
    "header, today, tomorrow",
    [
        ("Confirmed date", "", "2027-01-14"),
        ("Status", "", "Cancelled"),
        ("UOM", "", "Dozen"),
        ("Received", "1", "30"),
    ],
)
def test_a_saved_layout_does_not_pass_over_what_is_new_tomorrow(tmp_path, header, today, tomorrow):
    orders = book(f"Due date,Qty,{header}", "2027-01-05,40,{}", "2027-01-05,5,")
    reading = schedule(tmp_path, orders.format(today), UNITS).reading
    (tmp_path / "own.toml").write_text(reading.preface + reading.layout)
    options = ReadOptions(layout=tmp_path / "own.toml", strict=True)
    schedule(tmp_path, orders.format(today), UNITS, options=options)
    assert refusal(tmp_path, orders.format(tomorrow), UNITS, options=options).column == header


def test_every_reference_export_gives_its_answer_and_so_does_its_saved_layout(reference_material, tmp_path):
    folder, answers = reference_material / "order-exports", {}
    for row in csv.DictReader((folder / "answers.csv").read_text().splitlines()):
        answers.setdefault(row["case"], {})[date.fromisoformat(row["date"]).day] = float(row["load"])
    given = {
        "utc-without-zone": ReadOptions(time_zone="Australia/Sydney", file_time_zone="UTC"),
        "sales-sheet": ReadOptions({"due_on": "End Date"}),
    }
    for case, expected in answers.items():
        files = next((folder / case).glob("[op][rl]*")), folder / case / "limits.csv"
        result = dockprice.schedule(*files, today="2027-01-04", options=given.get(case))
        (tmp_path / "saved.toml").write_text(result.reading.preface + result.reading.layout, encoding="utf-8")
        again = dockprice.schedule(
            *files, today="2027-01-04", options=ReadOptions(layout=tmp_path / "saved.toml")
        )
        assert (case, days(result), days(again)) == (case, expected, expected)
    with refused("wrong-export"):
        case = folder / "tryton-received-lines"
        dockprice.schedule(case / "orders.csv", case / "limits.csv", today="2027-01-04")


def test_a_book_that_is_read_in_several_parts_gives_the_same_lines():
    part = pl.DataFrame({"PO": "A", "Site": "North", "ETA": "2027-01-05", "Qty": [1.0] * 60_000})
    lines = read_open_lines(pl.concat([part, part], rechunk=False), ReadOptions()).lines
    assert (lines.errors, lines.frame["units"].sum()) == ([], 120_000)


def test_a_truck_of_a_history_that_came_early_and_before_today_is_not_expected_again(tmp_path):
    orders = book("Pallets,due_on,received_on", "3,2027-01-04,2027-01-01", "4,2027-01-05,2027-01-06")
    assert days(schedule(tmp_path, orders)) == {5: 4}
