"""Runs give what the command line gives, and outlast the server and its workers."""

import sqlite3
from contextlib import closing

import polars as pl
import psutil
import pytest

from dockprice.web.folder import FORMAT_VERSION, Folder
from tests.problems import refused
from tests.services.servers import eventually
from tests.web.made_up import BOOK, TODAY, receipts_for

LONG = {"target_error": 0.001, "iterations": 1000}


def is_simulating(site, run):
    return "Simulating" in (site.get(f"/runs/{run['id']}")["progress"]["stage"] or "")


def test_the_files_are_those_of_the_command_line(
    site, search, schedule, scenario, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    weeks, outcome = (site.get(f"/runs/{search['id']}/{part}") for part in ("weeks", "outcome"))
    receipts = {"receipts.csv": receipts_for(weeks, outcome["limits"], times=1.2)}
    tracked = site.run("track", site.upload(receipts), searches=[search["id"]])
    for name, text in (BOOK | receipts).items():
        (tmp_path / name).write_text(text)
    cli("search", scenario, "--out", "search")
    cli("schedule", "orders.csv", "--capacity", "capacity.csv", "--today", TODAY, "--out", "schedule")
    cli("track", "search", "--receipts", "receipts.csv", "--out", "track")
    for run in search, schedule, tracked:
        names = site.get(f"/runs/{run['id']}/files")
        written = (path for path in (tmp_path / run["kind"]).rglob("*") if path.is_file())
        assert names == sorted(path.relative_to(tmp_path / run["kind"]).as_posix() for path in written)
        for name in set(names) - {"iterations.csv", "report.html"}:  # These hold times.
            assert site.file(run, name) == (tmp_path / run["kind"] / name).read_bytes(), name


def test_the_vendors_behind_a_week_of_a_search_add_up_to_it(site, search):
    for cell in site.get(f"/runs/{search['id']}/weeks"):
        behind = site.get(f"/runs/{search['id']}/limits/{cell['row']}/{cell['week']}")
        total = sum(vendor["amount"] for vendor in behind["vendors"])
        assert total == pytest.approx(cell["after"], rel=0.03, abs=5)


def test_a_search_that_is_cut_short_by_a_crash_of_the_server_ends_as_if_it_had_not_been(site, search):
    options = {"target_error": 0.01, "iterations": 4}
    whole = site.run("search", {"id": search["inputs"]}, options=options)
    run = site.post("/runs", kind="search", inputs=search["inputs"], options=options)
    checkpoint = site.data / "local" / "runs" / run["id"] / "checkpoint"
    eventually(lambda: checkpoint.is_dir() and any(checkpoint.iterdir()), "a checkpoint")
    workers, token = psutil.Process(site.process.pid).children(), site.token
    site.stop(at_once=True)
    eventually(lambda: all(map(_has_ended, workers)), "the workers to end with their server")
    assert not (checkpoint.parent / "files").exists()
    site.start()
    assert site.token == token
    assert site.file(site.done(run), "costs.csv") == site.file(whole, "costs.csv")


def test_a_worker_that_dies_fails_its_run_and_a_run_that_waits_can_be_cancelled(site, search):
    first, second = (site.post("/runs", kind="search", inputs=search["inputs"], options=LONG) for _ in "12")
    eventually(lambda: is_simulating(site, first), "the search to start")
    assert site.post(f"/runs/{second['id']}/cancel")["progress"]["status"] == "cancelled"
    for worker in psutil.Process(site.process.pid).children():
        worker.kill()
    assert site.ended(f"/runs/{first['id']}")["progress"]["status"] == "failed"
    assert "may have run out of memory" in site.http.get(f"/runs/{first['id']}").text
    assert site.http.post("/api/approvals", json={"run": first["id"], "reason": "why"}).status_code == 409


def test_a_second_server_on_one_folder_is_refused(site, cli, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    outcome = cli("web", "--port", 0, "--data", site.data)
    assert (outcome.status, "is in use" in outcome.err) == (2, True)


def test_a_folder_of_a_later_release_is_refused(tmp_path):
    Folder(tmp_path)
    with closing(sqlite3.connect(tmp_path / "web.sqlite3")) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with refused("later-release"):
        Folder(tmp_path)


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_receipts_are_compared_with_the_search_that_was_approved_last(site, scenario):
    first = site.run("search", site.upload(scenario), series="tracked")
    second = site.done(
        site.post(f"/runs/{first['id']}/again", limits=[{"row": 0, "date": "2027-01-18", "limit": 7}])
    )
    weeks, outcome = (site.get(f"/runs/{first['id']}/{part}") for part in ("weeks", "outcome"))
    receipts = site.upload({"receipts.csv": receipts_for(weeks, outcome["limits"])})
    for approved, has_new_limit in (None, True), (first, False), (second, True), (first, False):
        if approved:
            site.post("/approvals", run=approved["id"], reason="A change of mind")
        run = site.run("track", receipts, searches=[second["id"], first["id"]])
        assert (7.0 in pl.read_csv(site.file(run, "tracking.csv"))["capacity"]) == has_new_limit
