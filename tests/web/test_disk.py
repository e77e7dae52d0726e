"""A full disk, what a kill leaves behind, and how much room a run takes."""

import errno
import sys
import tempfile
import time
from contextlib import contextmanager

import psutil
import pytest

from dockprice.tables import output_file
from dockprice.web import jobs, network_shares
from dockprice.web.runner import work_off
from tests.services.servers import eventually
from tests.web.made_up import BOOK, TODAY
from tests.web.site import serving


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@contextmanager
def files_limited(processes, size):
    for process in processes:
        process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))
    yield
    for process in filter(psutil.Process.is_running, processes):
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It sets another process's limits")
def test_a_run_fails_when_nothing_can_be_written_and_the_server_goes_on_when_there_is_room(tmp_path):
    with serving(tmp_path) as site:
        book, server = site.upload(BOOK), psutil.Process(site.process.pid)
        site.run("schedule", book)
        alive = (one for one in server.children() if one.status() != psutil.STATUS_ZOMBIE)
        workers = [one for one in alive if "dockprice.web.work" in one.cmdline()]
        for worker in workers:
            worker.suspend()
        run = f"/runs/{site.post('/runs', kind='schedule', inputs=book['id'])['id']}"
        eventually(lambda: site.get(run)["progress"]["status"] == "running", "the run to start")
        site.http.get("/w/default")
        with files_limited([server, *workers], 1):
            for worker in workers:
                worker.resume()
            time.sleep(2)  # for the worker and the server to try to record the end
            assert site.http.post("/api/inputs", files={"files": ("a.csv", b"xx")}).status_code == 503
            assert [site.http.get(page).status_code for page in ("/history", "/w/default")] == [200, 200]
        (error,) = site.ended(run, 30)["progress"]["errors"]
        assert (error["code"], "disk may be full" in error["message"]) == ("unavailable", True)
        site.run("schedule", book)


def test_a_library_that_wraps_the_lack_of_room_fails_the_run_for_that_cause(pages, monkeypatch):
    book = pages.upload(BOOK)
    monkeypatch.setattr("xlsxwriter.Workbook._store_workbook", no_room)
    assert [one["code"] for one in pages.run("schedule", book)["progress"]["errors"]] == ["unavailable"]
    assert not list(pages.store.folder.path.glob("*/*/*"))


@pytest.mark.parametrize("where", [(tempfile.SpooledTemporaryFile, "rollover"), ("pathlib.Path.mkdir",)])
def test_an_upload_for_which_there_is_no_room_is_not_called_bad(pages, monkeypatch, where):
    monkeypatch.setattr(*where, no_room)
    answer = pages.http.post("/api/inputs", files={"files": ("big.csv", b"x" * 2 * 10**6)})
    assert (answer.status_code, answer.json()["problems"][0]["code"]) == (503, "unavailable")


@pytest.mark.skipif(sys.platform == "win32", reason="It cannot lock a folder, and waits for an hour")
def test_what_a_kill_left_is_cleared_and_what_is_being_written_is_not(pages):
    folder, book = pages.store.folder, pages.upload(BOOK)
    done, cut_short = (pages.run("schedule", book)["id"] for _ in "12")
    with folder.writing() as connection:
        connection.execute("UPDATE jobs SET status = 'cancelled' WHERE subject = ?", (cut_short,))
        connection.execute("INSERT INTO pruned VALUES ('aaaaaaaaaaaa', '2027-01-01', 'ann')")
        jobs.add(connection, "check", book["id"])
    left = ["scratch/99", "uploads/.dockprice-1", "workspaces/a/.dockprice-2", "runs/aaaaaaaaaaaa"]
    for name in *left, "runs/bbbbbbbbbbbb":
        (folder.path / name / "files").mkdir(parents=True)
    with output_file(folder.path / "workspaces/a/new") as path:
        path.write_text("whole")
        work_off(folder, False, 1, book["id"])
    assert not [name for name in (*left, f"runs/{cut_short}/files") if (folder.path / name).exists()]
    assert (folder.path / "workspaces/a/new").read_text() == "whole"
    assert (folder.path / "runs/bbbbbbbbbbbb/files").exists()
    assert pages.get(f"/runs/{done}/outcome")


def test_a_run_takes_kilobytes_and_its_report_outlasts_an_upgrade_of_plotly(
    pages, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name, text in BOOK.items():
        (tmp_path / name).write_text(text)
    cli("schedule", "orders.csv", "--capacity", "capacity.csv", "--today", TODAY, "--out", "out")
    run = pages.run("schedule", pages.upload(BOOK), options={"today": TODAY})
    assert sum(path.stat().st_size for path in pages.store.folder.of_run(run["id"]).rglob("*.*")) < 100_000
    monkeypatch.setattr("dockprice.web.reports.plotly_script", lambda: "a later one")
    shown = pages.http.get(f"/api/runs/{run['id']}/files/report.html")
    assert shown.content == (tmp_path / "out/report.html").read_bytes()
    assert shown.headers["content-security-policy"].startswith("sandbox")


@pytest.mark.skipif(sys.platform == "win32", reason="It has no table of mounts")
@pytest.mark.parametrize(
    ("name", "is_shared"), [("our share/a", True), ("our share/disk/a", False), ("our", False)]
)
def test_a_network_share_is_told_by_the_nearest_mount(tmp_path, monkeypatch, name, is_shared):
    share = f"{tmp_path.resolve()}/our\\040share"
    (tmp_path / "mounts").write_text(f"a / ext4 rw 0 0\nb {share} nfs4 rw 0 0\nc {share}/disk xfs rw 0 0\n")
    monkeypatch.setattr(network_shares, "MOUNTS", tmp_path / "mounts")
    assert network_shares.is_on_network_share(tmp_path / name) == is_shared


def test_the_server_warns_of_a_network_share(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(network_shares, "is_on_network_share", lambda _: True)
    for name in "signal.signal", "dockprice.web.server.serve":
        monkeypatch.setattr(name, lambda *_: None)
    outcome = cli("web", "--port", 0, "--data", tmp_path, "--allow-host", "plan.example:8443")
    assert (outcome.status, "network share" in " ".join(outcome.err.split())) == (0, True)
