"""Which day for a new order, through the API."""

from tests.web.made_up import BOOK, TODAY

ORDER = {"dock": "North", "pallets": 10, "earliest": "2027-02-08", "latest": "2027-02-10"}


def test_a_schedule_ranks_the_days_beside_its_orders_as_they_stood(pages):
    run = pages.run("schedule", pages.upload(BOOK), options={"today": TODAY})
    found = pages.get(f"/runs/{run['id']}/best-days", **ORDER)
    assert [(one["day"], one["chance_with"], one["extra_overload"]) for one in found["days"]] == [
        ("2027-02-09", 0, {"pallets": 0}),
        ("2027-02-08", 1, {"pallets": 10}),
        ("2027-02-10", 1, {"pallets": 10}),
    ]
    assert found["scheduled_on"] == TODAY
    route = f"/api/runs/{run['id']}/best-days"
    for wrong in {"pallets": "nan"}, {"pallets": -1}, {"dock": "South"}, {"palets": 1}:
        assert pages.http.get(route, params=ORDER | wrong).status_code == 422, wrong
    assert pages.http.get(route, params=ORDER | {"latest": "9999-12-31"}).status_code == 200


def test_a_schedule_of_an_earlier_release_must_be_run_again(pages):
    run = pages.run("schedule", pages.upload(BOOK), options={"today": TODAY})
    (pages.store.folder.of_run(run["id"]) / "view/room.zip").unlink()
    assert pages.http.get(f"/api/runs/{run['id']}/best-days", params=ORDER).status_code == 409
