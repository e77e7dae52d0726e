from datetime import date, timedelta

from tests.workspace.client import Client


def test_the_demo_is_a_workspace_that_has_lived_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("dockprice.web.demo._PLAYED_AT_FIRST", timedelta(14))
    monkeypatch.setattr("dockprice.generating.retailer._DEMO_PRODUCTS", 60)
    client = Client(tmp_path / "data")
    assert client.http.post("/api/demo/next-week").status_code == 404
    weeks, retailer = client.http.post("/api/demo").json()
    assert client.finish("inputs", weeks)["progress"]["status"] == "done"
    first = client.get("/workspaces/demo")
    assert all(map(first["counts"].get, ("proposed", "asked", "countered", "agreed", "kept", "missed")))
    assert first["saving"]["changes"]
    assert first["is_current"]
    assert not first["warnings"]
    assert client.look()["export"] is None

    client.finish("inputs", retailer)
    search = next(run for run in client.get("/runs") if run["kind"] == "search")
    assert search["series"] == client.get("/workspaces/demo/settings")["series"]
    again = client.http.post("/api/demo").json()
    assert [(one["id"], one["progress"]["status"]) for one in again] == [
        (one["id"], "done") for one in (weeks, retailer)
    ]

    for _ in range(2):  # A week that is waiting is not asked for again.
        week = client.http.post("/api/demo/next-week").json()
    assert client.finish("inputs", week)["taken"]
    then = client.get("/workspaces/demo")
    assert date.fromisoformat(then["today"]) - date.fromisoformat(first["today"]) == timedelta(7)
    assert not any(map(then["counts"].get, ("asked", "agreed")))
    client.http.post("/api/workspaces/demo/decisions", json={"action": "accept", "state": "proposed"})
    assert client.http.get("/w/demo").status_code == 200
    assert then["counts"]["kept"] > first["counts"]["kept"]
