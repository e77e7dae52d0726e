"""`dockprice morning`, and a workspace's pushes."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime, time

import polars as pl
import pytest

from dockprice.connectors import opening
from dockprice.connectors.address import SECRET
from dockprice.connectors.interface import ErpError
from dockprice.web.routines import Daily
from tests.services.servers import eventually
from tests.web.made_up import LIMITS, TODAY
from tests.workspace.client import Client
from tests.workspace.post_office import ACME, BIRCH, FOUR_MONDAYS, PASSWORD, filled, holders_of, text_of
from tests.workspace.small_erp import SmallErp

ADDRESS, KEY, PAT = "small+https://erp.invalid/shop", "s3cret-of-the-erp", "pat@shop.example"


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setitem(opening.CONNECTORS, "small", "tests.workspace.small_erp:RUNNING")
    monkeypatch.setattr("tests.workspace.small_erp.RUNNING", (found := SmallErp()).connector(), raising=False)
    monkeypatch.setenv(SECRET, KEY)
    return found


@pytest.fixture
def space(tmp_path, monkeypatch):
    monkeypatch.delenv("DOCKPRICE_DATABASE_URL", raising=False)
    client = Client(tmp_path / "data" / "local")
    client.set(today="2094-02-01")
    client.post("/limits", node="North", measure="units", values={"limit": 20})
    return client


@pytest.fixture
def run(cli, space, tmp_path):
    def run(*words, status=0):
        ended = cli(*words, "--data", tmp_path / "data")
        assert ended.status == status, ended.out + ended.err
        for secret in KEY, PASSWORD:
            assert secret not in ended.out + ended.err + space.text("/w/default") + space.text(
                "/w/default/settings"
            )
            assert not holders_of(secret, tmp_path / "data")
        return ended

    return run


def states(space):
    return [space.states()[order][0] for order in ("A1", "A2", "B1", "=C1")]


def codes(space):
    return [one["code"] for one in space.look()["warnings"]]


def test_with_no_rule_it_only_proposes_and_tells_the_planner_each_thing_once_a_day(run, space, small, office):
    def mails_after_a_morning():
        run("morning", ADDRESS, "--planner", PAT)
        return len(office.received)

    assert (mails_after_a_morning(), states(space)) == (1, ["proposed"] * 4)
    space.decide("A1", "accept", "agree", "write")
    small.set_day("A1", "2094-02-05")
    assert mails_after_a_morning() == 1
    space.decide("A2", "accept", "agree")
    assert (mails_after_a_morning(), small.days("A2")) == (2, ["02-15"])
    space.set(today="2094-02-02")
    assert mails_after_a_morning() == 3
    space.decide("A2", "write")
    small.set_day("A2", "2094-02-12")
    space.post("/decisions", action="reject", state="proposed")
    space.set(today="2094-02-03")
    assert (mails_after_a_morning(), len(office.to(PAT))) == (3, 3)


def test_by_its_rules_it_accepts_asks_and_writes_only_what_is_agreed(run, space, small, office):
    space.set(morning_accepts=True, morning_asks=True)
    run("morning", ADDRESS, "--write")
    assert (states(space), small.days("A1")) == (["asked", "asked", "asked", "accepted"], ["02-08"])
    space.drop(
        {
            "a.xlsx": filled(office.to(ACME)[0], A1="yes", A2="yes"),
            "b.xlsx": filled(office.to(BIRCH)[0], B1="no"),
        }
    )
    space.decide("=C1", "reopen")
    small.by_hand.add("A2")
    run("morning", ADDRESS, "--write", "--planner", PAT)
    assert states(space) == ["written", "agreed", "refused", "proposed"]
    assert small.days("A1", "A2", "B1") == ["02-05", "02-15", "02-22"]
    assert [(one["order"], "on a truck" in one["to_tell"]) for one in space.look()["to_tell"]] == [
        ("A2", True)
    ]
    assert "on a truck" in text_of(office.to(PAT)[0])

    small.by_hand.clear()
    small.set_day("A1", "2094-02-08")  # by a buyer, whom the morning does not fight
    run("morning", ADDRESS, "--write")
    assert (states(space)[:2], small.days("A1", "A2")) == (["agreed", "written"], ["02-08", "02-12"])
    assert ([one["order"] for one in space.look()["to_tell"]], len(office.received)) == (["A1"], 3)


def test_a_yes_with_a_remark_or_one_that_was_taken_back_waits_for_the_planner(run, space, small, office):
    space.set(morning_accepts=True, morning_asks=True)
    run("morning", ADDRESS)
    space.drop({"a.xlsx": filled(office.to(ACME)[0], A1=("yes", None, "only half"), A2="yes")})
    space.drop({"b.xlsx": filled(office.to(ACME)[0], A2="no")})
    run("morning", ADDRESS, "--write")
    assert small.days("A1", "A2") == ["02-08", "02-15"]
    assert [one["order"] for one in space.look()["to_tell"]] == ["A1", "A2"]
    space.decide("A1", "told")
    run("morning", ADDRESS, "--write")
    assert small.days("A1", "A2") == ["02-05", "02-15"]


def test_a_vendor_that_confirms_a_third_day_is_not_asked_again_by_rule(run, space, small, office):
    space.set(morning_accepts=True, morning_asks=True)
    run("morning", ADDRESS)
    small.set_day("B1", "2094-02-15")  # which is full too
    run("morning", ADDRESS)
    assert (space.states()["B1"][0], len(office.to(BIRCH))) == ("proposed", 1)


def test_no_rule_brings_back_what_a_person_has_withdrawn(run, space, small, office):
    space.set(morning_accepts=True, morning_asks=True)
    run("morning", ADDRESS)
    space.decide("A1", "withdraw")
    space.decide("B1", "withdraw")
    space.schedule()
    space.decide("B1", "accept")
    run("morning", ADDRESS)
    assert states(space)[:3] == ["proposed", "asked", "asked"]
    assert ["is off" in text_of(office.to(address)[1]) for address in (ACME, BIRCH)] == [True, False]


def fail(error):
    raise error


@pytest.mark.parametrize("how", ["refused", "crash", "empty", "small"])
def test_a_bad_pull_changes_nothing_and_raises_an_alert(run, space, small, office, how):
    run("morning", ADDRESS)
    space.decide("A1", "accept", "agree")
    space.decide("B1", "accept")
    space.set(morning_accepts=True, morning_asks=True)
    before, lines = space.changes(), small.lines
    errors = {"refused": ErpError("erp-login", f"{KEY} is wrong"), "crash": KeyError(KEY)}
    if how in errors:
        small.on_read = lambda: fail(errors[how])
    else:
        small.lines = dict(list(lines.items())[: 3 * (how == "small")])
    for _ in range(2):
        run("morning", ADDRESS, "--write", "--planner", PAT, status=1)
    assert (space.changes(), space.look()["open_lines"], codes(space)) == (before, 8, ["pull-failed"])
    assert ([to for to, _ in office.received], lines["A1"].due_on.day) == ([[PAT]], 8)
    assert KEY not in text_of(office.to(PAT)[0])
    waiting = space.get("/inputs")[0]

    small.lines, small.on_read = lines, lambda: None
    run("morning", ADDRESS, "--write")
    assert (codes(space), small.days("A1")) == ([], ["02-05"])
    if how == "small":
        assert (space.confirm(waiting)["progress"]["status"], space.look()["open_lines"]) == ("failed", 8)


def test_a_morning_that_is_cut_short_shows_it_overlaps_no_other_and_can_be_run_again(run, space, small):
    def meanwhile():
        command = [
            sys.executable,
            "-m",
            "dockprice",
            "morning",
            ADDRESS,
            "--data",
            space.store.folder.path.parent,
        ]
        assert (subprocess.run(command).returncode, codes(space)) == (2, [])
        raise KeyboardInterrupt

    run("morning", ADDRESS)
    space.post("/decisions", action="accept", state="proposed")
    space.post("/decisions", action="agree", state="accepted")
    small.on_write = meanwhile
    run("morning", ADDRESS, "--write", status=130)
    assert (states(space), codes(space)) == (["agreed"] * 4, ["morning-cut-short"])
    small.on_write = lambda: None
    run("morning", ADDRESS, "--write")
    assert (states(space), codes(space)) == (["written"] * 4, [])
    assert small.days("A1", "A2", "B1", "=C1") == ["02-05", "02-12", "02-19", "02-26"]


def test_a_push_from_a_workspace_has_only_the_agreed_changes(run, cli, space, small):
    run("morning", ADDRESS)
    space.decide("A1", "accept", "agree")
    space.decide("A2", "accept", "ask")
    space.decide("B1", "accept", "agree")
    run("erp", "push", ADDRESS)
    assert (states(space)[0], small.days("A1")) == ("agreed", ["02-08"])
    small.on_write = lambda: space.states()["B1"][0] == "agreed" and space.decide("B1", "refuse")
    of_a_run = space.store.folder.of_run(space.look()["scheduled"]["run"]) / "files"
    assert cli("erp", "push", ADDRESS, of_a_run, "--write").status == 0
    assert (states(space), small.days("A1", "A2", "=C1")) == (
        ["written", "asked", "refused", "proposed"],
        ["02-05", "02-15", "03-01"],
    )
    assert [one["order"] for one in space.look()["to_tell"]] == ["B1"]
    run("erp", "undo", ADDRESS, "--write")
    run("morning", ADDRESS)
    assert (states(space)[0], small.days("A1", "B1")) == ("agreed", ["02-08", "02-22"])


@pytest.fixture
def pallets(space):
    space.set(today=TODAY)
    space.post("/limits", node="North", measure="units", remove=True)
    space.drop({"capacity.csv": LIMITS})


def test_a_folders_unknown_export_waits_for_a_person_and_must_be_renewed(run, space, pallets, tmp_path):
    (tmp_path / "exports").mkdir()
    (tmp_path / "exports/po_1.csv").write_text(FOUR_MONDAYS)
    address = f"folder://{tmp_path}/exports?quiet_seconds=0"
    run("morning", address, status=1)
    assert (space.look()["open_lines"], codes(space)) == (0, ["pull-failed"])
    space.confirm(space.get("/inputs")[0])
    assert (space.look()["open_lines"], codes(space)) == (8, [])
    for today, status in ("2027-02-04", 0), ("2027-02-05", 1):
        space.set(today=today)
        run("morning", address, status=status)
    (tmp_path / "exports/po_2.csv").write_text(FOUR_MONDAYS + "D1,Acme,North,2027-03-10,1,no,\n")
    run("morning", address)
    assert (space.look()["open_lines"], codes(space)) == (9, [])


def test_a_killed_morning_on_a_database_is_finished_by_the_next(run, space, pallets, tmp_path, monkeypatch):
    rows = pl.read_csv(FOUR_MONDAYS.encode())
    with closing(sqlite3.connect(tmp_path / "erp.db")) as database, database:
        database.execute(f"CREATE TABLE po ({', '.join(f'[{name}]' for name in rows.columns)})")
        database.executemany("INSERT INTO po VALUES (?, ?, ?, ?, ?, ?, ?)", rows.rows())
    (tmp_path / "orders.sql").write_text("SELECT * FROM po")
    monkeypatch.setenv("DOCKPRICE_ERP_ADDRESS", f"sqlite:///{tmp_path}/erp.db?queries={tmp_path}")
    with subprocess.Popen(
        [sys.executable, "-m", "dockprice", "morning", "--data", tmp_path / "data"]
    ) as first:
        eventually(lambda: space.get("/inputs")[0]["pulled"], "the pull")
        first.kill()
    run("morning")
    assert (states(space), codes(space)) == (["proposed"] * 4, [])


def test_a_server_runs_one_morning_a_day_at_its_time():
    daily = Daily(time(6), datetime(2027, 2, 1, 7))
    moments = ((1, 8), (2, 5), (2, 6), (2, 7), (4, 5), (4, 6), (4, 9))
    assert [one for one in moments if daily.is_due(datetime(2027, 2, *one))] == [(2, 6), (4, 5), (4, 6)]
