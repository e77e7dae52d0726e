"""Exports that a system leaves in a folder."""

import gzip
import os
import time

import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.connectors import folder
from dockprice.connectors.address import Access
from dockprice.connectors.pulling import pull
from dockprice.tables import write_table

EXPORT = """\
External ID,Order Reference,Partner,Deliver To,Status,Product,Quantity,Received Qty,Expected Arrival
line_11,P00031,Söhne,North,Purchase Order,Mug,80,0,2027-01-12 09:30:00
line_12,P00032,Birch,North,Locked,Jug,70,0,2027-01-12 14:00:00
"""


class Watched:
    def __init__(self, top):
        self.path, self.out = top / "my exports", top / "out"
        self.path.mkdir()
        self.address = f"folder://{self.path}?quiet_seconds=0"

    def leave(self, name, content="order,due_on\nA,2027-01-12\n", hours_ago=1):
        file = self.path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(file, (time.time() - 3600 * hours_ago,) * 2)
        return file

    def pull(self, options="", **settings):
        """The numbers of rows, and the codes of the warnings."""
        warnings = []
        counts = pull(self.address + options, self.out, warn=warnings.extend, **settings)
        return counts, [warning.code for warning in warnings]

    def refusal(self, options=""):
        with pytest.raises(InputError) as raised:
            self.pull(options)
        return raised.value.problems[0].code


@pytest.fixture
def watched(tmp_path):
    return Watched(tmp_path)


def test_the_newest_export_is_read_by_its_layout_and_goes_back_as_an_update_file(watched, cli, tmp_path):
    watched.leave("z.csv", hours_ago=30)
    watched.leave("b.CSV", EXPORT, hours_ago=5)
    for name in (".hidden.csv", "~$b.xlsx", ".~lock.b.csv#", "c.csv.part", "c.csv.tmp", "c.log"):
        watched.leave(name)
    (watched.path / "archive.csv").mkdir()
    assert cli("erp", "pull", watched.address, "--out", watched.out).status == 0
    assert [file.read_bytes() for file in watched.out.iterdir()] == [EXPORT.encode()]
    (tmp_path / "limits.csv").write_text("node,per,limit\nNorth,day,100\n")
    options = "--capacity", tmp_path / "limits.csv", "--today", "2027-01-04", "--out", tmp_path / "moves"
    assert cli("schedule", watched.out / "orders.csv", *options).status == 0
    assert pl.read_csv(tmp_path / "moves/erp/update.csv")["id"].to_list() == ["line_11"]
    pushed = cli("erp", "push", watched.address, tmp_path / "moves", "--write")
    assert pushed.status == 2 and "update.csv" in pushed.err
    assert "same as at the last pull" in cli("erp", "pull", watched.address, "--out", watched.out).err


def test_each_table_has_its_pattern_and_the_orders_are_the_rest(watched):
    watched.leave("lines.csv", EXPORT, hours_ago=3)
    watched.leave("Stock 1.csv", "product,units\nMUG,1\n")
    assert watched.pull("&stock=stock*") == ({"orders": 2, "stock": 1}, [])
    assert watched.refusal("&sales=sales*") == "no-export"
    assert sorted(file.name for file in watched.out.iterdir()) == ["orders.csv", "stock.csv"]


def test_rows_are_counted_in_every_format_and_the_older_copy_goes(watched, tmp_path):
    frame = pl.read_csv(EXPORT.encode())
    contents = {
        ".tsv": frame.write_csv(separator="\t").encode("utf-16"),
        ".csv.gz": gzip.compress(EXPORT.encode()),
    }
    for ending in (".xlsx", ".parquet"):
        write_table(frame, tmp_path / f"made{ending}")
        contents[ending] = (tmp_path / f"made{ending}").read_bytes()
    contents[".csv"] = EXPORT.replace(",", ";").encode("cp1252")
    for age, (ending, content) in enumerate(contents.items()):
        watched.leave(f"lines{ending}", content, hours_ago=10 - age)
        assert watched.pull() == ({"orders": 2}, [])
        assert {file.name: file.read_bytes() for file in watched.out.iterdir()} == {
            f"orders{ending}": content
        }
    watched.leave("headers.csv", EXPORT.splitlines()[0] + "\n\n,,,\n \n")
    assert watched.pull() == ({"orders": 0}, [])
    watched.leave("cut.xlsx", contents[".xlsx"][:900], hours_ago=0)
    assert watched.refusal() == "damaged-file"


def test_it_says_when_nothing_is_new_and_refuses_an_old_export(watched):
    watched.leave("monday.csv", hours_ago=80)
    assert watched.refusal() == "old-export"
    assert watched.pull("&max_days=4") == ({"orders": 1}, [])
    assert watched.pull("&max_days=4") == ({"orders": 1}, ["nothing-new"])
    watched.leave("empty.csv", "")
    assert watched.pull("&max_days=4")[1] == ["unfinished-export", "nothing-new"]


@pytest.mark.parametrize(
    ("more", "timeout", "found"), [(3, 60, (4, [])), (10**6, 0, (2, ["unfinished-export"]))]
)
def test_a_file_that_grows_is_waited_for_or_passed_over(watched, monkeypatch, more, timeout, found):
    watched.leave("old.csv", EXPORT, hours_ago=20)
    growing, rows = watched.leave("new.csv"), iter(range(more))

    def write_on(seconds):
        assert 0 < seconds <= 5
        if (row := next(rows, None)) is not None:
            with growing.open("a") as file:
                file.write(f"B{row},2027-01-13\n")

    monkeypatch.setattr(folder.time, "sleep", write_on)
    counts, warnings = watched.pull("&quiet_seconds=5", access=Access(timeout=timeout))
    assert (counts["orders"], warnings) == found


def test_a_wrong_address_or_output_is_refused(watched):
    assert watched.refusal() == "no-export"
    assert {watched.refusal(option) for option in ("&max_days=soon", "&max_days=-1", "&order=*")} == {
        "bad-address"
    }
    watched.leave("orders.csv")
    watched.out = watched.path
    assert watched.refusal() == "unwritable-output"
    for address, code in (
        (f"folder://{watched.path}/none", "missing-file"),
        ("folder://exports", "bad-address"),
    ):
        watched.address = address
        assert watched.refusal() == code
