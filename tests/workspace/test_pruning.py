"""Pruning leaves a workspace all that it needs."""

from datetime import timedelta

from dockprice.web import history


def test_a_workspace_goes_on_after_all_else_is_pruned(space, monkeypatch):
    first = space.changes()["A1"]["run"]
    space.decide("A1", "accept", "agree")
    last, later = space.schedule(), history.now() + timedelta(100)
    monkeypatch.setattr(history, "now", lambda: later)
    assert space.http.post("/api/prune", json={"older_than": 0}).json()["runs"] == [first]
    assert space.look("/best-days", dock="North", pallets=1)["run"] == last["id"]
    space.schedule()
    assert space.update() == {"A1": "2027-02-05"}
