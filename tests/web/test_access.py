"""Who is let in, and what each may do. No worker runs here, so jobs only wait."""

import re

import pytest
from starlette.testclient import TestClient

from dockprice.web.access import FORM_HEADER, HEALTH, Access
from dockprice.web.app import build_app
from dockprice.web.store import open_store

TOKEN = "a-token-of-some-length"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def client(tmp_path):
    def with_access(headers=BEARER, **access):
        app = build_app(open_store(tmp_path / "data", False), Access(TOKEN, **access))
        return TestClient(app, "http://127.0.0.1:8765", headers=headers)

    return with_access


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer "}])
def test_no_route_but_health_answers_without_the_token(client, headers):
    stranger = client(headers)
    described = stranger.app.openapi()["paths"]
    routes = [(method, path) for path, methods in described.items() for method in methods]
    pages = (
        "/",
        "/costs",
        "/history",
        "/tracking",
        "/runs/{id}",
        "/static/pages.js",
        "/api/openapi.json",
        "/x",
    )
    assert len(routes) > 25
    for method, path in [*routes, *(("get", page) for page in (*pages, *HEALTH))]:
        answer = stranger.request(method, re.sub(r"{\w+}", "0" * 12, path))
        assert answer.status_code == (200 if path in HEALTH else 401), path
        assert TOKEN not in answer.text


def test_the_printed_address_sets_a_cookie_that_can_change_things_only_from_our_pages(client):
    visitor = client({})
    assert visitor.post("/api/demo", params={"token": TOKEN}).status_code == 401
    page = visitor.get("/", params={"token": TOKEN})
    assert TOKEN not in page.text + page.headers["set-cookie"]
    assert "HttpOnly" in page.headers["set-cookie"]
    assert visitor.get("/api/runs").json() == []
    assert visitor.post("/api/demo").status_code == 403
    secret = re.search(r'name="form-secret" content="(\w+)"', page.text)[1]
    assert visitor.post("/api/demo", headers={FORM_HEADER: secret}).status_code == 202


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8765"}, 200),
        ({"Host": "plan.example"}, 200),
        ({"Host": "other.example"}, 400),
        ({"Origin": "http://127.0.0.1:8765"}, 200),
        ({"Origin": "https://plan.example"}, 200),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_must_be_our_own(client, headers, status):
    assert client(hosts=frozenset({"plan.example"})).get("/api/runs", headers=headers).status_code == status


@pytest.mark.parametrize("host", ["plan.example", "plan.example:8443", "127.0.0.1:8765"])
@pytest.mark.parametrize(
    ("origin", "status"),
    [
        ("https://plan.example:8443", 202),
        ("https://plan.example", 403),
        ("https://plan.example:9443", 403),
        ("https://other.example:8443", 403),
    ],
)
def test_a_proxy_on_another_port_works_whatever_host_it_sends(client, host, origin, status):
    user = client(hosts=frozenset({"plan.example:8443"}))
    assert user.post("/api/demo", headers={"Host": host, "Origin": origin}).status_code == status


@pytest.mark.parametrize(
    ("allowed", "origin", "status"),
    [
        ("plan.example", "https://plan.example:8443", 403),
        ("plan.example:443", "https://plan.example", 200),
        ("plan.example:443", "http://plan.example", 403),
        ("localhost:8443", "https://localhost:8443", 200),
        ("[::1]:8443", "https://[::1]:8443", 200),
    ],
)
def test_only_the_port_that_was_allowed_counts(client, allowed, origin, status):
    assert (
        client(hosts=frozenset({allowed})).get("/api/runs", headers={"Origin": origin}).status_code == status
    )


def test_a_header_names_the_user_only_when_it_is_told_to(client):
    assert client().get("/api/user", headers={"X-User": "Eve"}).json()["name"] != "Eve"
    assert client(user_header="X-User").get("/api/user", headers={"X-User": "Eve"}).json()["name"] == "Eve"


@pytest.mark.parametrize(
    ("name", "plans", "approves"), [("ANN", 202, 404), ("pat", 202, 403), ("eve", 403, 403), ("", 403, 403)]
)
def test_approvers_approve_planners_plan_and_the_rest_look(client, name, plans, approves):
    people = {"approvers": frozenset({"ann"}), "planners": frozenset({"pat"})}
    user = client(BEARER | {"X-User": name}, user_header="X-User", **people)
    assert ("Drop your files" in user.get("/").text) == (plans == 202)
    assert user.post("/api/demo").status_code == plans
    assert user.post("/api/approvals", json={"run": "0" * 12, "reason": "why"}).status_code == approves
    assert {event["by"] for event in user.get("/api/history").json()} == ({name} if plans == 202 else set())


def test_an_upload_over_the_limit_is_refused_whether_or_not_it_states_its_size(client, tmp_path):
    user = client(upload_megabytes=1)
    request = user.build_request("POST", "/api/inputs", files={"files": ("big.csv", b"x" * 10**6)})
    content, kind = request.read(), {"Content-Type": request.headers["Content-Type"]}
    for body in content, iter([content]):
        answer = user.post("/api/inputs", content=body, headers=kind)
        assert (answer.status_code, "more than 1 MB" in answer.text) == (413, True)
    assert not list((tmp_path / "data" / "uploads").iterdir())


@pytest.mark.parametrize("name", ["../../up.html", "..\\..\\up.html", "/up.html"])
def test_the_name_of_an_upload_is_never_a_path_and_its_content_never_a_page(client, tmp_path, name):
    user = client()
    made = user.post("/api/inputs", files={"files": (name, b"<p>")}).json()
    (file,) = made["files"]
    assert file["name"] == "up.html"
    assert not list(tmp_path.rglob("up.html"))
    answer = user.get(f"/api/inputs/{made['id']}/files/{file['digest']}")
    assert (answer.content, answer.headers["content-type"]) == (b"<p>", "application/octet-stream")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--approver", "ann"], "give --user-header"),
        (["--allow-host", "*"], "give a name alone"),
        (["--allow-host", "a:b"], "give a name alone"),
    ],
)
def test_options_that_would_let_in_more_than_was_meant_are_refused(cli, tmp_path, options, said):
    outcome = cli("web", "--port", 0, "--data", tmp_path, *options)
    assert (outcome.status, said in outcome.err) == (2, True)
