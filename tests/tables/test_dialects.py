"""Tables written in random dialects read back as they were."""

import csv
import gzip
import io
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dockprice.base.problems import InputError
from dockprice.tables import ROW, Column, TableSpec, read_table

SPEC = TableSpec(
    "orders",
    (
        Column("product"),
        Column("units", "integer"),
        Column("unit_cost", "number", required=False),
        Column("week", "date"),
    ),
)
NAMES = st.from_regex(r"[0-9A-Zé][0-9a-zé,;|\"'. <=]{0,8}[0-9a-z]", fullmatch=True).filter(
    lambda n: "total" not in n.lower()
)
ROWS = st.lists(
    st.tuples(
        NAMES,
        st.integers(-(10**7), 10**7),
        st.none() | st.integers(0, 10**9).map(lambda cents: cents / 100),
        st.dates(date(1990, 1, 1), date(2060, 1, 1)),
    ),
    max_size=6,
)
DIALECTS = st.fixed_dictionaries(
    {
        name: st.sampled_from(choices)
        for name, choices in {
            "separator": ",;\t|",
            "line_end": ["\n", "\r\n", "\r"],
            "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
            "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
            "marks": [(".", ""), (".", ","), (",", "."), (",", " "), (".", "'")],
            "money": ["{}", "£{}", "{} €"],
            "empty": ["", "N/A", "-"],
            "date": [
                "%Y-%m-%d",
                "%d/%m/%Y",
                "%m/%d/%y",
                "%d.%m.%Y",
                "%d-%b-%y",
                "%B %d, %Y",
                "%Y-%m-%dT00:00:00Z",
            ],
            "headers": [
                ("product", "units", "unit_cost", "week"),
                ("SKU", "QTY", "Unit Cost (£)", "Week Start"),
            ],
            "title": [[], [["Orders, by week"], []]],
            "margin": [[], [""]],
            "total": [False, True],
            "gzip": [False, True],
        }.items()
    }
    | {"order": st.permutations(range(4))}
)


def written(rows, dialect):
    marks = str.maketrans(dict(zip(".,", dialect["marks"], strict=True)))
    lines = [dialect["headers"]]
    for name, units, cost, day in rows:
        money = dialect["empty"] if cost is None else dialect["money"].format(f"{cost:,.2f}".translate(marks))
        lines.append((name, f"{units:,}".translate(marks), money, day.strftime(dialect["date"])))
    lines += [("Total", sum(row[1] for row in rows), "", "")] * dialect["total"]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=dialect["separator"], lineterminator=dialect["line_end"], quoting=dialect["quoting"]
    )
    writer.writerows(
        dialect["title"] + [dialect["margin"] + [line[i] for i in dialect["order"]] for line in lines]
    )
    data = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


@pytest.mark.slow
@settings(max_examples=120)
@given(ROWS, DIALECTS)
def test_a_table_reads_back_from_any_dialect(tmp_path, rows, dialect):
    deciding_row = ("first", 1, 0.25, date(2027, 1, 31))
    (path := tmp_path / "orders.csv").write_bytes(written([deciding_row, *rows], dialect))
    assert read_table(path, SPEC).frame.drop(ROW).rows() == [deciding_row, *rows]


@settings(max_examples=80)
@given(ROWS, DIALECTS, st.integers(0, 200), st.binary(max_size=3), st.integers(0, 30))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, rows, dialect, place, junk, lost):
    data = written(rows, dialect)
    (path := tmp_path / "orders.csv").write_bytes(data[:place] + junk + data[place + lost :])
    try:
        assert read_table(path, SPEC).frame["product"].null_count() == 0
    except InputError as error:
        assert all(problem.file == str(path) for problem in error.problems)
