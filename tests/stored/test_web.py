"""The folder of release 0.2's pages, beside what that release's API answered of it.

It holds four sets of made-up files, a schedule with a rejected change, its repeat with a changed limit and an
accepted change, an approved search, and a comparison with receipts.
"""

import csv
import json

import pytest
from starlette.testclient import TestClient

from dockprice.web.access import Access
from dockprice.web.app import build_app
from dockprice.web.store import open_store
from tests.web.site import serving

TOKEN = "a-token-of-some-length"
FIRST, AGAIN, SEARCH, TRACKED = "b186ba555ef8", "816fc26a02c4", "4532439176b0", "470279b8cc5b"


@pytest.fixture
def stored(unpacked):
    return unpacked("web-1.tar.xz")


@pytest.fixture
def client(stored):
    app = build_app(open_store(stored / "data" / "local", False), Access(TOKEN, frozenset({"testserver"})))
    return TestClient(app, headers={"Authorization": f"Bearer {TOKEN}"})


def as_far_as(now, then):
    """Today's answer, less the fields that have been added since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: as_far_as(now[name], then[name]) for name in then if name in now}
    if isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        return list(map(as_far_as, now, then))
    return now


def test_every_answer_is_what_the_release_gave(client, stored):
    answers = json.loads((stored / "answers.json").read_bytes())
    assert len(answers) == 24
    for route, then in answers.items():
        assert as_far_as(client.get(f"/api{route}").json(), then) == then, route


def test_the_accepted_changes_and_every_file_can_be_fetched(client, stored):
    then = list(csv.DictReader((stored / "accepted.csv").read_text().splitlines()))
    now = list(csv.DictReader(client.get(f"/api/runs/{AGAIN}/accepted.csv").text.splitlines()))
    assert [row["order"] for row in then] == ["B2"] and as_far_as(now, then) == then
    for run in FIRST, AGAIN, SEARCH, TRACKED:
        for file in (stored / "data" / "local" / "runs" / run / "files").iterdir():
            assert client.get(f"/api/runs/{run}/files/{file.name}").content == file.read_bytes()


def test_every_page_opens_and_a_stored_problem_keeps_its_control(client):
    sets = {one["name"]: f"/inputs/{one['id']}" for one in client.get("/api/inputs").json()}
    ends = "", "/changes", "/limits", "/limits/0/2027-02-08", f"/compare?other={FIRST}"
    runs = [f"/runs/{run}" for run in (FIRST, SEARCH, TRACKED)] + [f"/runs/{AGAIN}{end}" for end in ends]
    for address in "/", "/costs", "/history", "/tracking", *sets.values(), *runs:
        assert client.get(address).status_code == 200, address
    page = client.get(sets["orders.csv and capacity.csv"]).text
    assert 'data-key="orders.node"' in page and '<option value="Where">' in page


@pytest.mark.slow
def test_a_stored_schedule_is_run_again_with_its_decisions(stored):
    with serving(stored / "data") as site:
        run = site.done(site.post(f"/runs/{AGAIN}/again", today="2027-02-01"))
        changes = site.get(f"/runs/{run['id']}/changes")
    assert (run["options"]["late"], changes["kept"]) == (1, 1)
    assert [(one["order"], one["new_due_on"], one["decision"]) for one in changes["changes"]] == [
        ("B2", "2027-02-09", "accepted")
    ]
