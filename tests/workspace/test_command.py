import subprocess
import sys

import polars as pl
import pytest

from tests.web.made_up import BOOK, EXPORT, ORDERS, TODAY
from tests.web.site import serving
from tests.workspace.client import LAYOUT, Client


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DOCKPRICE_DATABASE_URL", raising=False)
    for name, text in (BOOK | {"ours.toml": LAYOUT, "export.csv": EXPORT}).items():
        (tmp_path / name).write_text(text)

    def run(words, status=0):
        ended = cli("workspace", *words.split(), "--data", "data")
        assert ended.status == status, ended.err
        return ended

    run(f"set today={TODAY}")
    return run


def states(tmp_path):
    return Client(tmp_path / "data" / "local").states()


def test_a_change_goes_from_an_export_to_the_erp_and_back(run, tmp_path):
    assert "Row 2" in run("add orders.csv capacity.csv --layout ours.toml", 2).out
    assert not states(tmp_path)
    run("add orders.csv capacity.csv --layout ours.toml --yes")
    assert run("changes --state proposed").out.startswith("1 proposed: A1 from Acme")
    run("decide accept --state proposed")
    run("decide ask --state accepted --vendor Acme")
    assert "Acme" in run("today").out
    run("decide counter 1 --day 2027-02-04")
    run("decide agree 1")
    run("export --out sent")
    assert pl.read_csv("sent/update.csv").rows() == [("A1", "2027-02-04")]

    (tmp_path / "next.csv").write_text(ORDERS.replace("2027-02-08", "2027-02-04", 1))
    run("add next.csv")
    assert states(tmp_path) == {"A1": ("written", "02-04")}
    run("export --out sent")
    assert not len(pl.read_csv("sent/update.csv"))

    assert "1 withdrawn: A1" in run("close 2027-02-03 2027-02-04 --dock North").out
    run("open 2027-02-04 --dock North")
    assert [one["to"] for one in Client(tmp_path / "data" / "local").look("/closures")] == ["2027-02-03"]


def test_reading_options_are_remembered_and_a_server_may_do_the_work(run, tmp_path):
    run("add capacity.csv --holds limits")
    with serving(tmp_path / "data"):
        run("add export.csv --column node=Where --date-order dmy --yes")
    run("add export.csv")
    assert states(tmp_path) == {"A1": ("proposed", "02-05")}
    run("set early=0")
    run("schedule")
    assert not states(tmp_path)
    run("set early=")
    assert "early=5\n" in run("set").out


@pytest.mark.parametrize(
    "words",
    [
        "today --name other",
        "schedule",
        "export --out sent",
        "decide accept 7",
        "decide accept",
        "decide bless 1",
        "decide accept 1 --vendor Acme",
        "decide accept --state proposed --vendor Nobody",
        "changes --state lost",
        "close 2027-02-03 --dock Nowhere",
        "close 2027-02-03",
        "set early=-1",
        "set soon=1",
        "set series=a/b",
        "set time_zone=Nowhere",
        "add absent.csv",
        "add orders.csv --layout absent.toml",
        "add orders.csv capacity.csv --holds orders",
    ],
)
def test_what_cannot_be_done_gets_one_line(run, words):
    ended = run(words, 2)
    assert [line[:6] for line in ended.err.splitlines()] == ["error:"]
    assert not ended.out


def test_it_needs_no_extra(run):
    absent = (
        "import sys; sys.modules.update(dict.fromkeys(['fastapi', 'starlette', 'uvicorn', 'sqlalchemy']))"
    )
    command = [sys.executable, "-c", f"{absent}; from dockprice.cli.app import main; main()", "workspace"]
    subprocess.run([*command, "add", *BOOK, "--yes", "--data", "data"], check=True)
    assert "A1" in run("changes").out
