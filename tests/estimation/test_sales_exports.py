"""Each shape of a sales export gives what was sold, or stops and names what settles it."""

from datetime import date, timedelta

import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.estimation.demand.cleaning import clean_sales, daily_units
from dockprice.exports.account import Account
from dockprice.exports.history import read_sales
from tests.estimation.exports import DAYS, LINES, PRODUCTS, SOLD, sales_read, totals
from tests.estimation.made_up import START
from tests.problems import refused


@pytest.mark.parametrize(
    "header, sale, others",
    [
        (
            "Material,Posting Date,Qty in unit of entry,Movement Type",
            (-10, 601),
            [(500, 101), (-70, 311), (-3, 551)],
        ),
        ("MATNR,BUDAT,MENGE,BWART", (10, 601), [(500, 101), (70, 641)]),
        ("MATNR,BUDAT,MENGE,SHKZG", (10, "H"), [(500, "S")]),
        (
            "Artikelnummer,Buchungsdatum,Menge,Postenart",
            ("10-", "Verkauf"),
            [(70, "Einkauf"), (-9, "Umlagerung")],
        ),
        ("Código,Fecha,Cantidad,Concepto", (10, "Venta"), [(70, "Compra")]),
        (
            "Product,Date,Quantity,To",
            (10, "Partners/Customers"),
            [(70, "WH/Stock"), (2, "Virtual Locations/Scrap")],
        ),
        ("sku,date,qty,note", (-10, None), [(70, None)]),
        ("sku,date,qty,note", (-10, None), []),
    ],
)
def test_a_stock_ledger_gives_its_issues_to_customers(tmp_path, header, sale, others):
    rows = [(*line, *sale) for line in LINES] + [(*line, *other) for line in LINES[::7] for other in others]
    assert totals(sales_read(tmp_path, header, rows)) == SOLD


def test_a_reversal_in_a_ledger_cancels_its_sale(tmp_path):
    rows = [(*line, -10, 601) for line in LINES] + [("K1", DAYS[5], -400, 601), ("K1", DAYS[6], 400, 602)]
    assert totals(sales_read(tmp_path, "sku,date,qty,mvt", rows)) == SOLD


def test_unknown_movements_and_unclear_signs_stop_until_they_are_named(tmp_path):
    rows = [(*line, units, code) for line in LINES for units, code in ((-10, "ZA"), (10, "ZB"))]
    with pytest.raises(InputError, match=r"'ZA' \(252\).*--where \"sales.Movement="):
        sales_read(tmp_path, "sku,date,qty,Movement", rows)
    assert totals(sales_read(tmp_path, "sku,date,qty,Movement", rows, ["movement=za"])) == SOLD
    with pytest.raises(InputError, match="--sales-sign"):
        sales_read(tmp_path, "sku,date,qty,note", rows)
    assert totals(sales_read(tmp_path, "sku,date,qty,note", rows, sales_sign="negative")) == SOLD


@pytest.mark.parametrize(
    "header, kept, dropped",
    [
        ("Financial Status", ["paid", "partially_refunded", "pending"], ["voided", "expired"]),
        ("state", ["sale", "done"], ["cancel", "draft", "sent"]),
        ("Auftragsstatus", ["Geliefert"], ["Storniert"]),
        ("Statut", ["Livrée", "En cours"], ["Annulée", "Brouillon"]),
        ("Tila", ["Toimitettu"], ["Peruutettu"]),
        ("Cancelled at", [None, None, None], ["2025-01-02 10:00:00 +0100"]),
        ("is_canceled", ["FALSE"], ["TRUE"]),
    ],
)
def test_cancelled_and_unplaced_orders_are_not_demand(tmp_path, header, kept, dropped):
    rows = [(*line, 10, kept[at % len(kept)]) for at, line in enumerate(LINES)]
    rows += [(*line, 5, status) for line in LINES[::2] for status in dropped]
    assert totals(sales_read(tmp_path, f"sku,date,qty,{header}", rows)) == SOLD


@pytest.mark.parametrize(
    "header, values",
    [
        ("State", ["TX", "OH"]),
        ("Category", ["Draft", "Bottled"]),
        ("Product status", ["A", "X"]),
        ("Title", ["Noise cancelling", "Void filler"]),
        ("Bin", [101, 601]),
        ("Type", ["Retail", "Wholesale"]),
        ("Cancel date", DAYS),
    ],
)
def test_columns_that_only_look_like_a_status_or_a_movement_drop_nothing(tmp_path, header, values):
    rows = [(*line, 10, values[at % len(values)]) for at, line in enumerate(LINES)]
    assert totals(sales_read(tmp_path, f"sku,date,qty,{header}", rows)) == SOLD


def test_an_unknown_status_stops_until_it_is_named(tmp_path):
    rows = [(*line, units, code) for line in LINES for units, code in ((10, "030"), (4, "090"))]
    with pytest.raises(InputError, match=r'--where "sales.Status='):
        sales_read(tmp_path, "sku,date,qty,Status", rows)
    for rule in "sales.Status=30", "status!=090":
        assert totals(sales_read(tmp_path, "sku,date,qty,Status", rows, [rule])) == SOLD


MONTHS = [date(2024, month, 1) for month in range(1, 13)] + [date(2025, 1, 1), date(2025, 2, 1)]
MONDAYS = [START - timedelta(weeks=back) for back in range(30, 0, -1)]
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]


def month_end(day):
    return (day + timedelta(32)).replace(day=1) - timedelta(1)


@pytest.mark.parametrize(
    "header, firsts, cells",
    [
        ("date", MONTHS, str),
        ("date", MONTHS, month_end),
        ("date", MONTHS, lambda day: day + timedelta(day.month % 3)),
        ("date", MONTHS, lambda day: f"{day:%Y-%m}"),
        ("Period", MONTHS, lambda day: f"{day:%Y%m}"),
        ("Month", MONTHS, lambda day: f"{day:%b-%y}"),
        ("Jahr,Monat", MONTHS, lambda day: f"{day.year},{GERMAN[day.month - 1]}"),
        ("Mes,Año", MONTHS, lambda day: f"{day.month},{day.year}"),
        ("date", MONDAYS, str),
        ("Week ending", MONDAYS, lambda day: day + timedelta(6)),
        ("week", MONDAYS, lambda day: f"{day:%G-W%V}"),
        ("week", MONDAYS, lambda day: f"{day:%G}{day.isocalendar().week}"),
        ("Year,Month,Week", MONDAYS, lambda day: f"{day:%G,%m,%V}"),
        ("week,week_start_date", MONDAYS, lambda day: f"{day:%V},{day}"),
        ("WEEK_NO,WEEK_END_DATE", MONDAYS, lambda day: f"{day:%V},{day + timedelta(6)}"),
        ("year,month,day", DAYS, lambda day: f"{day.year},{day.month},{day.day}"),
    ],
)
def test_totals_are_spread_over_their_own_days(tmp_path, header, firsts, cells):
    end = date(2025, 3, 1) if firsts is MONTHS else START
    spans = zip(firsts, [*firsts[1:], end], strict=True)
    rows = [("K1", cells(first), 10 * (after - first).days) for first, after in spans]
    days = daily_units(sales_read(tmp_path, f"sku,{header},qty", rows))
    assert (days["date"].min(), len(days)) == (firsts[0], (end - firsts[0]).days)
    assert days["units"].unique().to_list() == [10]


def test_a_total_that_reaches_past_the_start_is_not_used(tmp_path):
    lines = sales_read(tmp_path, "sku,date,qty", [("K1", first, 300) for first in MONTHS])
    assert clean_sales(lines, Account(), before=date(2025, 2, 10))["date"].max() == date(2025, 1, 1)


def test_a_week_number_is_never_a_date(tmp_path):
    with refused("missing-column"):
        sales_read(tmp_path, "sku,week,qty", [("K1", week, 70) for week in range(1, 30)])
    with pytest.raises(InputError, match="--period"):
        sales_read(tmp_path, "sku,period,qty", [("K1", f"2024-{number:02}", 70) for number in range(1, 14)])


@pytest.mark.parametrize(
    "firsts, form, length", [(DAYS, "%d.%m.%Y", 1), (MONDAYS[-12:], "%G-W%V", 7), (MONTHS[:3], "%b %Y", 28)]
)
def test_periods_may_run_across_the_top(tmp_path, firsts, form, length):
    header = ",".join(["Artikel", "Name", *(f"{first:{form}}" for first in firsts), "Total"])
    rows = [(product, "x", *[10 * length] * len(firsts), 840) for product in PRODUCTS]
    lines = sales_read(tmp_path, header, rows)
    assert totals(lines) == SOLD and lines["date"].min() == firsts[0] and not lines["price"].count()


def test_months_across_the_top_may_take_their_year_from_a_column(tmp_path):
    lines = sales_read(
        tmp_path, "sku,year," + ",".join(GERMAN), [("K1", y, *[30] * 12) for y in (2023, 2024)]
    )
    assert (
        lines["date"].sort().to_list()
        == pl.date_range(date(2023, 1, 1), MONTHS[11], "1mo", eager=True).to_list()
    )


@pytest.mark.parametrize("repeats_number, order", [(True, 1), (True, -1), (False, 1)])
def test_later_lines_take_their_orders_date_and_status(tmp_path, repeats_number, order):
    rows = [
        (
            f"#{day}{status}" if first or repeats_number else None,
            *((day, status) if first else (None, None)),
            product,
            10,
        )
        for day in DAYS
        for status in ("paid", "voided")
        for product, first in zip(PRODUCTS, (True, False, False), strict=True)
    ]
    header = "Name,Created at,Financial Status,Lineitem sku,Lineitem quantity"
    days = daily_units(sales_read(tmp_path, header, rows[::order]))
    assert days.rows() == sorted((*line, 10) for line in LINES)


def test_dates_that_are_simply_missing_are_not_made_up(tmp_path):
    rows = [(at, product, day if at % 3 else None, 10) for at, (product, day) in enumerate(LINES, 1)]
    with refused("unreadable-cell"):
        sales_read(tmp_path, "id,sku,date,qty", rows)


def test_many_unreadable_dates_are_an_error_however_long_the_file(tmp_path):
    rows = [(*line, 1) for line in LINES] * 20 + [("K1", "2025-31-45", 1)] * 150
    with pytest.raises(InputError, match="row 5042, column date: '2025-31-45' is not a date"):
        sales_read(tmp_path, "sku,date,qty", rows)


def test_days_and_months_that_a_spreadsheet_exchanged_are_put_back(tmp_path):
    rows = [(p, day.replace(month=day.day, day=day.month) if day.day <= 12 else day, 10) for p, day in LINES]
    warnings = []
    assert (
        sales_read(tmp_path, "sku,date,qty", rows, warnings=warnings)["date"].unique().sort().to_list()
        == DAYS
    )
    assert "exchanged" in warnings[0].message


@pytest.mark.parametrize("header, total", [("price", False), ("price", True), ("Umsatz", True)])
def test_a_price_is_for_one_unit(tmp_path, header, total):
    rows = [(*line, 1 + at % 7, 2.5 * (1 + total * (at % 7))) for at, line in enumerate(LINES)]
    assert sales_read(tmp_path, f"sku,date,qty,{header}", rows)["price"].unique().to_list() == [2.5]


def test_saps_item_is_a_line_and_its_material_the_product(tmp_path):
    assert totals(sales_read(tmp_path, "Item,Material,date,qty", [(10, *line, 10) for line in LINES])) == SOLD


def test_a_typed_frame_is_read_like_a_file():
    frame = pl.DataFrame({"sku": 7, "year": 2024, "month": range(1, 13), "qty": 31, "tags": [["a"]] * 12})
    assert read_sales(frame).select("product", "date", "days").row(1) == ("7", date(2024, 2, 1), 29)


def test_a_large_file_gives_the_same_as_a_small_one(tmp_path, monkeypatch):
    rows = [
        (f"#{day}{status}", *((day, status) if product == "K1" else (None, None)), product, 10, channel)
        for day in DAYS
        for status, channel in (("paid", "web"), ("void", "web"), ("done", "shop"))
        for product in PRODUCTS
    ]
    monkeypatch.setattr("dockprice.tables.delimited.LARGE_BYTES", 0)
    assert totals(sales_read(tmp_path, "id,date,status,sku,qty,channel", rows, ["channel=web"])) == SOLD


@pytest.mark.parametrize(
    "header, kept, dropped",
    [
        ("Outcome", "Sent to customer", "Cancelled - no stock"),
        ("Document", "Invoice", "Quote"),
        ("Version", "Actual", "Budget"),
    ],
)
def test_a_status_is_known_by_its_words_under_any_header(tmp_path, header, kept, dropped):
    rows = [(*line, 10, word) for line in LINES for word in (kept, dropped)]
    assert totals(sales_read(tmp_path, f"sku,date,qty,{header}", rows)) == SOLD


@pytest.mark.parametrize("issue, receipt", [("Myynti", "Osto"), (1, 2)])
def test_an_unsigned_ledger_in_unknown_words_is_told_by_its_balance(tmp_path, issue, receipt):
    rows = [(*line, 10, issue) for line in LINES] + [(*line, 70, receipt) for line in LINES[::7]]
    with pytest.raises(InputError, match=r'stock ledger.*--where "sales.Laji='):
        sales_read(tmp_path, "sku,date,qty,Laji", rows)
    assert totals(sales_read(tmp_path, "sku,date,qty,Laji", rows, [f"Laji={issue}"])) == SOLD


@pytest.mark.parametrize(
    "header, step, where, warned",
    [
        ("Vaihe", 4, [], True),
        ("Vaihe", 4, ["Vaihe=Valmis,Hylätty"], False),
        ("Ship mode", 4, [], False),
        ("Ryhmä", 3, [], False),
    ],
)
def test_unknown_words_that_part_a_products_lines_are_a_warning(tmp_path, header, step, where, warned):
    rows = [(*line, 10, "Valmis" if at % step else "Hylätty") for at, line in enumerate(LINES)]
    warnings = []
    assert totals(sales_read(tmp_path, f"sku,date,qty,{header}", rows, where, warnings)) == SOLD
    assert ["(Valmis, Hylätty)" in warning.message for warning in warnings] == [True] * warned


def test_cancelled_units_are_taken_off_those_ordered_and_not_off_those_sold(tmp_path):
    rows = [(*line, *units) for line in LINES for units in ((9, "3.0000"), (4, None), (5, 5))]
    assert totals(sales_read(tmp_path, "sku,date,Qty ordered,Qty canceled", rows)) == SOLD
    rows = [(*line, 10, 3) for line in LINES]
    assert totals(sales_read(tmp_path, "sku,date,Qty sold,Qty canceled", rows)) == SOLD


def test_a_products_cases_are_not_added_to_its_single_units(tmp_path):
    rows = [(*line, 10, "CS" if line[0] == "K1" else ["EA", "pcs"][at % 2]) for at, line in enumerate(LINES)]
    assert totals(sales_read(tmp_path, "sku,date,qty,UoM", rows)) == SOLD
    with pytest.raises(InputError, match="'K2' is counted in several units"):
        sales_read(tmp_path, "sku,date,qty,UoM", rows + [("K2", day, 1, "CS") for day in DAYS[:9]])


@pytest.mark.parametrize("units, more", [(30, {}), (2, {"Total": 168})])
def test_a_total_for_each_day_is_not_a_product(tmp_path, units, more):
    rows = [("Total", day, units) for day in DAYS] + [(*line, 10) for line in LINES]
    assert totals(sales_read(tmp_path, "sku,date,qty", rows)) == SOLD | more
