import pytest

from dockprice.scenario.specs import SPECS
from dockprice.tables import Column, TableSpec
from tests.problems import codes

SPEC = TableSpec(
    "t",
    (Column("product"), Column("value", "number", required=False), Column("other", "number", required=False)),
)


def table_of(*cells, header="value"):
    return f"product;{header}\n" + "".join(f"a;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    "meanings",
    [
        {"1,234.50": 1234.5, "1,234": 1234, "1.234": 1.234, "12,34,567": 1234567, "1e3": 1000, ".5": 0.5},
        {"1.234,50": 1234.5, "1,234": 1.234, "1.234": 1234, "1.234.567": 1234567, "1,5E-02": 0.015},
        {"1 234,5": 1234.5, "1\u202f234": 1234, "1\u00a0234": 1234, "12,-": 12},
        {"1'234.5": 1234.5, "£1,200.00": 1200, "$ 3": 3, "3 €": 3, "EUR 3": 3, "¥１２": 12, "R$4": 4},
        {"-£3": -3, "£-3": -3, "(3.5)": -3.5, "($3)": -3, "3-": -3, "\u22123": -3, "+3": 3},
        {"12.3%": 0.123, "100 %": 1},
        {"0,125": 0.125, "1,234": 1.234},
        {"N/A": None, "-": None, "#N/A": None, "NULL": None, "£ -": None, "": None},
    ],
    ids=["point", "comma", "spaces", "currency", "signs", "percent", "leading zero decides", "empty"],
)
def test_numbers_are_read_as_they_are_meant(read, meanings):
    assert read(table_of(*meanings), SPEC).frame["value"].to_list() == list(meanings.values())


@pytest.mark.parametrize(
    "content", [table_of("5", "1,234"), table_of("5", "1.234"), 'product,value\na,5\nb,"1,234"\n']
)
def test_a_number_with_two_readings_names_the_setting_that_settles_it(read, refusal, content):
    message = refusal(content, SPEC)
    assert "row 3, column value" in message and "could be" in message and "--decimal-mark" in message
    assert {read(content, SPEC, decimal_mark=mark).frame["value"][1] for mark in ("point", "comma")} == {
        1.234,
        1234,
    }


@pytest.mark.parametrize("header", ["other", "undeclared"])
def test_another_column_can_decide(read, header):
    assert read(f"product;value;{header}\na;1,234;2,5\n", SPEC).frame["value"][0] == 1.234
    assert read(f"product;value;{header}\na;1,234;2.5\n", SPEC).frame["value"][0] == 1234


def test_a_file_that_shows_its_own_mark_is_not_overruled(read):
    assert read("product,value\na,0.5\nb,1.234\n", SPEC, decimal_mark=",").frame["value"].to_list() == [
        0.5,
        1.234,
    ]


def test_whole_units_decide_for_thousands_with_a_warning(read, refusal):
    table = read('product,node,units\na,n,950\nb,n,"1,234"\n', SPECS["inventory"])
    assert table.frame["units"].to_list() == [950, 1234] and "is read as 1234" in table.warnings[0].message
    assert "could be" in refusal("product;node;units\na;n;12,500\nb;n;1,000\n", SPECS["inventory"])


@pytest.mark.parametrize(
    "cell", ["1,2,3", "12 34", "about 3", "3 kg", "inf", "NaN", "1e999", "1e16", "#REF!", "1-2"]
)
def test_what_is_not_a_finite_number_is_refused(refusal, cell):
    assert "row 2, column value: found" in refusal(table_of(cell), SPEC)


@pytest.mark.parametrize("cell", ["inf", "nan", "-1"])
def test_the_quick_way_for_clean_files_checks_values_too(refusal, cell):
    assert "row 3, column mean" in refusal(f"product,mean\na,1\nb,{cell}\nc,2\n", SPECS["forecasts"])


def test_units_in_headers_are_converted_or_questioned(read, refusal):
    vendors = SPECS["vendors"]
    frame = read("Supplier,Lead Time (weeks),Fill rate %\nv,2,95\nw,1,0.5\n", vendors).frame
    assert frame["lead_time_days", "fill_rate"].rows() == [(14, 0.95), (7, 0.005)]
    assert read("node,Units (000s)\nn,1.5\n", SPECS["capacity"]).frame["units"][0] == 1500
    assert "unit-not-converted" in codes(read("vendor,Lead time (working days)\nv,5\n", vendors))
    assert "for a percentage write 95%" in refusal("vendor,lead_time_days,fill_rate\nv,2,95\n", vendors)
    assert "found '30%'" in refusal("node,units\nn,30%\n", SPECS["capacity"])
