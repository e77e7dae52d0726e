"""Old runs and files go, and all that is still needed stays."""

from datetime import timedelta

import pytest
from starlette.testclient import TestClient

from dockprice.web import history
from dockprice.web.access import Access
from dockprice.web.app import build_app
from tests.web.in_process import TOKEN, Pages
from tests.web.made_up import BOOK, ORDERS, TODAY, receipts_for

OTHER = BOOK | {"orders.csv": ORDERS + "D1,Acme,North,2027-02-11,1,no\n"}


@pytest.fixture
def pages(tmp_path):
    return Pages(tmp_path / "local")


@pytest.fixture
def wait(monkeypatch):
    def days(count):
        then = history.now() + timedelta(count)
        monkeypatch.setattr(history, "now", lambda: then)

    return days


def scheduled(pages, files=BOOK):
    return pages.run("schedule", pages.upload(files), options={"today": TODAY})


def prune(pages, **more):
    return pages.http.post("/api/prune", json={"older_than": 90, **more}).raise_for_status().json()


def test_an_old_run_goes_with_its_own_uploads_and_its_pages_say_so(pages, wait):
    old, kept = scheduled(pages, OTHER), scheduled(pages)
    wait(100)
    pages.http.post(f"/api/runs/{kept['id']}/decisions", json={"decision": "accepted", "rest": True})
    would = prune(pages, dry_run=True)
    assert (would["runs"], would["inputs"], would["uploads"]) == ([old["id"]], [old["inputs"]], 1)
    assert "1 run," in pages.text("/history?older_than=90") and pages.get(f"/runs/{old['id']}/outcome")
    assert prune(pages) == would
    assert [path.name for path in (pages.store.folder.path / "runs").iterdir()] == [kept["id"]]
    assert pages.get("/history")[0]["did"].startswith("pruned 1 run and 1 uploaded file")
    assert f"/runs/{old['id']}" not in pages.text("/history")
    gone = f"/runs/{old['id']}", f"/inputs/{old['inputs']}"
    for address in *gone, *(f"/api{one}" for one in gone), f"/runs/{kept['id']}/compare?other={old['id']}":
        answer = pages.http.get(address)
        assert (answer.status_code, "was pruned" in answer.text) == (410, True), address
    assert pages.again(kept)["progress"]["status"] == "done"
    assert prune(pages)["bytes"] == 0


def test_open_runs_related_schedules_and_the_files_that_a_run_froze_stay(pages, wait):
    first = scheduled(pages)
    pages.add({"id": first["inputs"]}, {"orders.csv": OTHER["orders.csv"]})
    second, _ = pages.again(first), pages.again(first)
    pages.http.post("/api/runs", json={"kind": "schedule", "inputs": pages.upload(BOOK)["id"]})
    pages.http.post("/api/inputs", files={"files": ("unread.csv", "a")})
    wait(100)
    pages.again(second)
    assert prune(pages) == {"runs": [], "inputs": [], "uploads": 0, "bytes": 0}


@pytest.mark.slow
def test_approved_searches_stay_as_do_those_that_a_newer_comparison_used(pages, scenario, wait):
    files = pages.upload({path.name: path.read_bytes() for path in scenario.iterdir()})
    earlier, in_force, tracked, unused = (pages.run("search", files) for _ in range(4))
    for run in earlier, in_force:
        pages.http.post("/api/approvals", json={"run": run["id"], "reason": "why"}).raise_for_status()
    wait(100)
    weeks, outcome = (pages.get(f"/runs/{tracked['id']}/{part}") for part in ("weeks", "outcome"))
    receipts = pages.upload({"receipts.csv": receipts_for(weeks, outcome["limits"])})
    pages.run("track", receipts, searches=[tracked["id"]])
    assert prune(pages)["runs"] == [unused["id"]]
    pages.http.post("/api/approvals", json={"run": earlier["id"], "reason": "back"}).raise_for_status()
    assert pages.run("track", receipts)["progress"]["status"] == "done"


def test_an_upload_that_may_be_about_to_be_recorded_stays(pages):
    run = scheduled(pages)
    found = prune(pages, older_than=0)
    assert (found["runs"], found["uploads"]) == ([run["id"]], 0)


def test_only_approvers_prune(pages):
    people = {"approvers": frozenset({"ann"}), "planners": frozenset({"pat"})}
    app = build_app(pages.store, Access(TOKEN, frozenset({"testserver"}), "X-User", **people))
    for name, status in ("ann", 200), ("pat", 403):
        user = TestClient(app, headers={"Authorization": f"Bearer {TOKEN}", "X-User": name})
        assert user.post("/api/prune", json={"older_than": 90}).status_code == status
        assert ('id="prune"' in user.get("/history").text) == (status == 200)


def test_the_command_prunes_a_folder(pages, wait, cli, tmp_path):
    scheduled(pages)
    wait(100)
    for flags, left in (["--dry-run"], 1), ([], 0):
        outcome = cli("runs", "prune", "--older-than", 90, "--data", tmp_path, *flags)
        assert ("runs: 1, sets of files: 1, uploads: 2" in outcome.out, len(pages.get("/runs"))) == (
            True,
            left,
        )
    assert cli("runs", "prune", "--older-than", 90, "--data", tmp_path / "none").status == 2
