"""Which day for a new order, as the workspace stands today."""

ORDER = {"dock": "North", "vendor": "acme", "pallets": 10, "latest": "2027-02-12"}


def offered(space, **more):
    return {int(one["day"][8:]): one for one in space.look("/best-days", **ORDER | more)["days"]}


def test_there_is_no_answer_before_the_first_schedule(empty):
    assert empty.http.get("/api/workspaces/default/best-days", params=ORDER).status_code == 409


def test_a_decided_change_counts_and_a_proposal_does_not(space):
    assert [offered(space)[day]["chance_with"] for day in (5, 9)] == [0, 0]
    space.decide("A1", "accept")
    assert not space.look("/best-days", **ORDER)["is_current"]
    run = space.schedule()
    assert offered(space)[5]["extra_overload"] == {"pallets": 12 + 10 - 20}
    found = space.look("/best-days", **ORDER)
    assert (found["run"], found["is_current"]) == (run["id"], True)


def test_days_that_have_passed_or_closed_since_the_schedule_are_not_offered(space):
    assert sorted(offered(space)) == [3, 4, 5, 8, 9, 10, 11, 12]  # after the usual two days of notice
    space.post("/closures", node="North", first="2027-02-09")
    assert 9 not in offered(space)
    space.set(today="2027-02-03", notice=3)
    space.post("/closures", vendor="Acme", first="2027-02-11")
    space.post("/limits", node="North", measure="pallets", date="2027-02-12", values={"limit": 0})
    assert sorted(offered(space)) == [8, 10]
    assert sorted(offered(space, vendor="Nobody")) == [8, 10, 11]
    assert space.look("/best-days", **ORDER)["scheduled_on"] == "2027-02-01"


def test_a_dock_whose_limits_were_removed_since_is_still_answered_for(space):
    space.post("/limits", node="South", measure="pallets", values={"limit": 4})
    space.post("/limits", node="North", measure="pallets", remove=True)
    assert 9 in offered(space)
