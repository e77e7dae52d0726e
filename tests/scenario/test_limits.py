import numpy as np
import pytest

from dockprice import InputError, load_scenario
from dockprice.scenario.calendars import parse_weekdays
from dockprice.scenario.costs import read_costs
from dockprice.scenario.usage import usage
from dockprice.scenario.writing import write_scenario
from tests.problems import warned
from tests.scenario.small import assert_same, write_files

NODES = (
    "node,kind,open_days,group\nPort,cross_dock,Mon-Sat,\nNorth,warehouse,,Sheds\nSouth,warehouse,,Sheds\n"
)
PRODUCTS = (
    "product,vendor,price,unit_cost,case_pack,category,units_per_pallet,receive_minutes,lead_time_days\n"
    "007,Acme,10,6,4,chilled,8,3,\n007,Birch,,7,10,,,,9\nMug,Birch,4,2,,,90,6,\n"
)


@pytest.fixture
def load(tmp_path):
    return lambda **tables: load_scenario(
        write_files(tmp_path, **{"nodes": NODES, "products": PRODUCTS} | tables)
    )


def limits(scenario):
    """(place, what is counted, kind) and the amounts by week."""
    capacity, found = scenario.capacity, {}
    for row, limit in enumerate(capacity.limits(scenario.network.nodes.names)):
        for week in np.flatnonzero(capacity.planned[row]):
            kind = ("target", "ceiling", "floor")[(capacity.ceiling + 2 * capacity.floor)[row, week]]
            weeks = found.setdefault((limit.place, capacity.loads[limit.load].label, kind), [None] * 3)
            weeks[week] = capacity.units[row, week]
    return found


def test_a_node_week_may_have_every_kind_and_measure_at_once(load, tmp_path):
    scenario = load(
        capacity="node,limit,kind,measure,category\nPort,20,target,,\nPort,30,max,,\nPort,5,floor,,\n"
        "Sheds,2,ceiling,Pallets,chilled\nNorth,4,,hours,\n",
        closures="node,vendor,from,to\nPort,,2026-12-25,\n,Acme,2026-12-24,2027-01-02\n",
    )
    assert limits(scenario) == {
        ("Port", "units", "target"): [20] * 3,
        ("Port", "units", "ceiling"): [30] * 3,
        ("Port", "units", "floor"): [5] * 3,
        ("Sheds", "chilled pallets", "ceiling"): [2] * 3,
        ("North", "hours", "target"): [4] * 3,
    }
    assert [load.scale for load in scenario.capacity.loads] == pytest.approx([1, 25 / (16 / 20 + 9 / 10), 8])
    np.testing.assert_allclose(
        usage(scenario.catalogue, scenario.capacity.loads), [[1, 0.05, 1 / 8], [1, 0.05, 1 / 8], [1, 0.1, 0]]
    )
    write_scenario(scenario, tmp_path / "again")
    again = load_scenario(tmp_path / "again")
    assert limits(again) == limits(scenario)
    assert_same(again, scenario)


def test_days_add_up_to_weeks_over_the_open_days(load):
    scenario = load(
        capacity="node,per,weekday,date,limit,kind\nPort,day,,,10,ceiling\nPort,day,Sat,,4,ceiling\n"
        "Port,day,,2027-01-02,1,ceiling\nNorth,day,,,7,ceiling\nNorth,week,,2026-12-29,30,ceiling\n",
        closures="node,from\nPort,2026-12-25\n",
    )
    assert limits(scenario) == {
        ("Port", "units", "ceiling"): [44, 51, 54],
        ("North", "units", "ceiling"): [35, 30, 35],
    }
    assert "North" in warned(scenario, "open-days-assumed")


def test_a_limit_for_one_weekday_alone_is_no_weekly_ceiling(load):
    scenario = load(capacity="node,per,weekday,limit,kind\nPort,day,Mon,10,ceiling\n")
    assert not limits(scenario) and "ceiling" in warned(scenario, "limit-incomplete")


@pytest.mark.parametrize(
    ("header", "label", "week"),
    [
        ("Units (per day)", "units", 60),
        ("Daily Capacity", "units", 60),
        ("Capacity (pallets)", "pallets", 10),
        ("Pallets per day", "pallets", 60),
        ("Limit (hours/day)", "hours", 60),
    ],
)
def test_a_header_may_say_what_is_counted(load, header, label, week):
    scenario = load(capacity=f"node,{header}\nPort,10\n")
    assert limits(scenario) == {("Port", label, "target"): [week] * 3} and not scenario.warnings


def test_a_dated_ceiling_still_takes_the_place_of_a_lone_undated_target(load):
    lone = "node,week,units,kind\nPort,,20,target\nPort,2026-12-28,50,ceiling\n"
    assert limits(load(capacity=lone))["Port", "units", "target"] == [20, None, 20]
    both = limits(load(capacity=lone + "Port,,40,ceiling\n"))
    assert list(both.values()) == [[20, 20, 20], [40, 50, 40]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"capacity": "node,limit,measure\nPort,1,units\nPort,1,volume\n"},
            "row 3, column measure: a limit in volume needs volume",
        ),
        (
            {"capacity": "node,limit,category\nPort,1,chiled\n"},
            "row 2, column category: .*did you mean 'chilled'",
        ),
        (
            {"capacity": "node,limit,kind\nPort,9,ceiling\nPort,10,floor\n"},
            "row 3: the floor of 10 is above .* row 2",
        ),
        ({"capacity": "node,Units (per month)\nPort,9\n"}, "is in 'per month'"),
        (
            {"capacity": "node,limit,per,weekday\nPort,1,day,Mon-Tue\nPort,2,day,Tue-Wed\n"},
            "row 3: gives 2026-12-22 another",
        ),
        (
            {"closures": "node,from,to\nPort,2027-01-02,2027-01-01\n"},
            "row 2, column to: 2027-01-01 is before",
        ),
        (
            {"vendors": "vendor,lead_time_days,delivery_days\nAcme,2,Sun\nBirch,5,\n"},
            "'Acme' has no row in the sourcing",
        ),
    ],
)
def test_errors_name_the_row_and_the_remedy(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)


def test_columns_that_release_0_1_ignored_may_hold_anything(load):
    products = (
        "product,vendor,price,unit_cost,volume,Shelf life (months),units_per_pallet,lead_time_days\n"
        "007,Acme,10,6,large,3,0,soon\nMug,Birch,4,2,1,3,,\n"
    )
    scenario = load(products=products, nodes=NODES.replace("Mon-Sat", "5"))
    assert len(scenario.warnings) == 5 and scenario.network.open_days is None
    assert np.isnan(scenario.catalogue.handling.shelf_life_days).all()


def test_a_vendor_has_its_own_terms_and_lead_time(load):
    scenario = load()
    assert scenario.catalogue.terms_by_vendor().case_pack.tolist() == [4, 10, 1]
    lead_times = scenario.network.vendors.lead_time[scenario.catalogue.supply.delivers_like[:, 0]]
    assert lead_times.argmax(axis=1).tolist() == [2, 9, 5] and scenario.network.vendor_names == (
        "Acme",
        "Birch",
    )


def test_a_star_stands_for_every_vendor_without_a_row(load):
    sourcing = load(sourcing="vendor,node\n*,Port\n*,North\nBirch,Port\n").network.sourcing
    assert (sourcing.start[:3].tolist(), sourcing.node.tolist()) == ([0, 2, 3], [0, 1, 1])


def test_a_cost_per_pallet_is_never_read_as_a_cost_per_unit(load, tmp_path):
    (tmp_path / "c.txt").write_text("node,measure,cost\nPort,pallets,30\nPort,units,1\n")
    costs = read_costs(tmp_path / "c.txt", load(capacity="node,pallets\nPort,1\n"))
    assert costs[:, 0].tolist() == [0, 1, 0, 0, 30, 0]
    with pytest.raises(InputError, match="row 2, column measure: this cost is on pallets"):
        read_costs(tmp_path / "c.txt", load())


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", 31),
        ("mon, WED; Sat", 37),
        ("Sunday to Thursday", 79),
        ("Tues & Thurs", 10),
        ("T", None),
        ("1-5", None),
    ],
)
def test_weekdays(text, days):
    assert parse_weekdays(text) == days
