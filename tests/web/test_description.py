"""The API keeps to its description, and no request makes it fail. DOCKPRICE_TEST_EXAMPLES tries more."""

import os
import shutil

import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance
from starlette.testclient import TestClient

from dockprice.web.access import Access
from dockprice.web.app import build_app
from dockprice.web.store import open_store
from tests.web.made_up import receipts_for

TOKEN = "a-token-of-some-length"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
EXAMPLES = int(os.environ.get("DOCKPRICE_TEST_EXAMPLES", "8"))


@pytest.fixture
def copy(site, search, schedule, tmp_path):
    """The application on a copy of finished runs, with no workers; and those runs."""
    weeks, outcome = (site.get(f"/runs/{search['id']}/{part}") for part in ("weeks", "outcome"))
    receipts = site.upload({"receipts.csv": receipts_for(weeks, outcome["limits"])})
    tracked = site.run("track", receipts, searches=[search["id"]])
    for name in "runs", "uploads":
        shutil.copytree(site.data / "local" / name, tmp_path / name)
    store = open_store(tmp_path, False)
    with open_store(site.data / "local", False).folder.reading() as source, store.folder.reading() as target:
        source.backup(target)
    return build_app(store, Access(TOKEN, frozenset({"testserver"}))), [search, schedule, tracked]


def test_schemathesis_finds_no_failure(copy):
    app, runs = copy
    schema = schemathesis.openapi.from_asgi("/api/openapi.json", app, headers=BEARER)
    ids, sets = ([run[name] for run in runs] for name in ("id", "inputs"))
    # With made-up ids alone, nearly every answer would be 404.
    real = {"run_id": ids, "other_id": ids, "run": ids, "inputs_id": sets, "inputs": sets, "row": [0]}
    real |= {"week": ["2027-01-04", "2027-02-08"]}
    checks = schemathesis.checks.not_a_server_error, status_code_conformance, response_schema_conformance
    statuses = set()
    for found in schema.get_all_operations():
        cases = (found.ok().as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)

        @settings(max_examples=EXAMPLES)
        @given(st.one_of(*cases), st.randoms(use_true_random=True))
        def ask(case, random):
            for values in case.path_parameters, case.body:
                for name in sorted(real.keys() & values.keys()) if isinstance(values, dict) else ():
                    values[name] = random.choice(real[name]) if random.random() < 0.9 else values[name]
            statuses.add(case.call_and_validate(headers=BEARER, checks=checks).status_code)

        ask()
    assert {200, 202, 404, 409, 422} <= statuses


def test_no_page_of_any_kind_of_run_fails(copy):
    app, runs = copy
    client = TestClient(app, headers=BEARER)
    ends = (
        "",
        "/changes",
        "/limits",
        "/compare",
        "/limits/0/2027-01-04",
        "/limits/0/2027-02-08",
        "/limits/9/x",
    )
    queries = (
        "",
        "?page=9",
        "?page=0",
        "?find=%00(&vendor=&show=before",
        *(f"?other={run['id']}" for run in runs),
    )
    for address in (f"/runs/{run['id']}{end}{query}" for run in runs for end in ends for query in queries):
        answer = client.get(address)
        assert answer.status_code in (200, 404, 409, 422), address
        assert "<h1>" in answer.text
