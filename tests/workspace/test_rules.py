"""Limits, closed days and vendors' rules hold from day to day."""

from tests.web.made_up import LIMITS, ORDERS

NORTH = {"node": "North", "measure": "pallets"}
TWO_LIMITS = "node,measure,per,limit,over_cost\nNorth,pallets,day,20,7\nNorth,deliveries,day,6,\n"


def limits_on(space, day):
    space.schedule()
    return {one["measure"]: one["limit"] for one in space.look("/load") if one["date"] == day}


def test_a_typed_limit_holds_and_only_news_in_a_file_is_a_conflict(space):
    space.post("/limits", **NORTH, values={"limit": 25})
    space.drop({"limits (1).csv": LIMITS})
    assert (space.look()["disagreements"], limits_on(space, "2027-02-08")) == ([], {"pallets": 25})
    space.drop({"limits (2).csv": LIMITS.replace("20", "30")})
    (found,) = space.look()["disagreements"]
    assert (found["typed"], found["in_file"], limits_on(space, "2027-02-08")) == ("25", "30", {"pallets": 25})
    space.post(f"/disagreements/{found['number']}", use="typed")
    assert space.look()["disagreements"] == []
    space.drop({"limits.csv": "node,per,weekday,pallets\nNorth,day,Mon,40\nNorth,day,Tue-Fri,35\n"})
    (found,) = space.look()["disagreements"]
    assert (found["in_file"], limits_on(space, "2027-02-08")) == ("35 and 40", {"pallets": 25})
    space.post(f"/disagreements/{found['number']}", use="file")
    assert limits_on(space, "2027-02-08") == {"pallets": 40}


def test_a_typed_price_leaves_the_limit_to_the_file_and_a_dated_limit_has_the_price(space):
    space.post("/limits", **NORTH, values={"over_cost": 9})
    space.post("/limits", **NORTH, date="2027-02-08", values={"limit": 1000})
    space.drop({"limits.csv": LIMITS.replace("20", "30")})
    rows = [(one["date"], one["limit"], one["over_cost"]) for one in space.look("/limits")]
    assert rows == [(None, 30, 9), ("2027-02-08", 1000, 9)]
    assert [one["typed"] for one in space.look()["disagreements"]] == ["1,000"]


def test_a_second_tab_does_not_overwrite_what_it_has_not_seen(space):
    space.post("/limits", **NORTH, values={"limit": 25}, was={"limit": 20})
    space.post("/limits", 409, **NORTH, values={"limit": 22}, was={"limit": 20})
    assert [one["limit"] for one in space.look("/limits")] == [25]


def test_a_limit_that_runs_out_and_a_dock_without_one_are_named(space):
    dated = "node,measure,per,date,limit\nNorth,pallets,day,2027-02-08,20\n"
    space.drop({"limits.csv": dated, "orders.csv": ORDERS + "S1,Acme,South,2027-02-08,5,no\n"})
    assert {one["code"] for one in space.look()["warnings"]} == {"limit-runs-out", "no-limit"}


def test_a_closed_dock_is_closed_for_all_its_limits_and_a_shift_opens_it(space):
    space.drop({"limits.csv": TWO_LIMITS})
    space.post("/closures", node="North", first="2027-02-03", last="2027-02-05")
    assert limits_on(space, "2027-02-04") == {}
    space.post("/shifts", node="North", date="2027-02-04", percent=50)
    assert limits_on(space, "2027-02-04") == {"pallets": 10, "deliveries": 3}
    assert [(one["from"], one["to"]) for one in space.look("/closures")] == [
        ("2027-02-03",) * 2,
        ("2027-02-05",) * 2,
    ]
    space.post("/shifts", node="North", date="2027-02-04", percent=50)
    space.post("/shifts", node="North", date="2027-02-06", percent=100)  # a Saturday
    assert (limits_on(space, "2027-02-04")["pallets"], limits_on(space, "2027-02-06")["pallets"]) == (20, 20)


def test_a_day_that_was_opened_stays_open_until_a_file_closes_it_anew(space):
    closed = "node,from,to\nNorth,2027-02-05,2027-02-05\n"
    space.drop({"closures.csv": closed})
    space.post("/openings", node="North", first="2027-02-05")
    space.drop({"closures.csv": closed + "North,2027-03-01,2027-03-01\n"})
    assert limits_on(space, "2027-02-05") == {"pallets": 20}
    space.drop({"closures.csv": closed.replace("North,2027-02-05", "North,2027-02-04")})
    assert limits_on(space, "2027-02-05") == {}


def test_a_dock_may_leave_the_files(space):
    space.drop({"orders.csv": ORDERS + "S1,Acme,South,2027-02-08,5,no\n"})
    space.post("/limits", node="South", measure="pallets", values={"limit": 4})
    space.post("/limits", node="South", measure="pallets", date="2027-02-08", values={"limit": 2})
    space.drop({"orders.csv": ORDERS + "\n"})
    assert space.states() == {"A1": ("proposed", "02-05")}


def test_limits_are_a_guess_until_they_are_typed(empty):
    empty.drop({"orders.csv": ORDERS}, asks=True)
    empty.post("/runs", 409)
    empty.post("/limits/guess")
    (row,) = empty.look("/limits")
    assert "limit-guessed" in [one["code"] for one in empty.schedule()["progress"]["warnings"]]
    empty.post("/limits", **NORTH, weekday=row["weekday"], values={"limit": 20})
    assert empty.look()["warnings"] == []


def test_a_schedule_has_all_the_workspaces_options(space):
    options = {"early": 3, "late": 1, "notice": 4, "on_time": 0.9, "max_changes": 7, "split_lines": True}
    space.set(**options)
    assert space.schedule()["options"].items() >= options.items()
