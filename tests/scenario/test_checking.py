"""What `dockprice check` says of a faulty scenario."""

import pytest

from dockprice.tables import size_limits
from tests.scenario.small import FILES, FULL, write_files

PRODUCTS = "product,vendor,price,unit_cost"
START = "start = 2026-12-21\n"


def more(table, rows):
    return {table: FILES[table] + rows}


FAULTS = {
    "nodes.csv, row 5: duplicate of row 2 (node 'Port') with conflicting values": more(
        "nodes", "Port,storage\n"
    ),
    "products.csv, row 4: duplicate of row 3": more("products", "Mug,Birch,5,2\n"),
    "capacity.csv, row 3: duplicate of row 2": {
        "capacity": "node,week,units\nPort,2026-12-21,5\nPort,2026-12-23,6\n"
    },
    "row 5, column node: 'Nroth' is not in the nodes table; did you mean 'North'?": more(
        "sourcing", "Acme,Nroth\n"
    ),
    "row 4, column product: 'mug' is not in the products table; did you mean 'Mug'?": more(
        "forecasts", "mug,1\n"
    ),
    "row 4, column product: '7' is not in the products table": more("forecasts", "7,1\n"),
    "regions.csv, row 4, column demand_share: the shares sum to 1.2, more than 1": more(
        "regions", "Isles,South,0.2\n"
    ),
    "the shares of 'Mug' sum to 1.4": {
        "demand_shares": "product,region,share\nMug,Hills,0.7\nMug,Coast,0.7\n"
    },
    "row 3, column share: the target shares sum to 1.3": {"capacity": "node,share\nPort,0.6\nNorth,0.7\n"},
    "has both units, 5, and a share, 0.5": {"capacity": "node,units,share\nPort,5,0.5\n"},
    "a preferred dock must be a warehouse": more("regions", "Isles,Port,0\n"),
    "row 4, column node: no route reaches the warehouse 'South'": {
        "lanes": "origin,destination,days\nPort,North,1\n"
    },
    "sourcing.csv, row 5, column node: no route leads from 'Shed'": more("nodes", "Shed,storage\n")
    | more("sourcing", "Acme,Shed\n"),
    "inventory.csv, row 2, column node: no route leads": more("nodes", "Shed,storage\n")
    | {"inventory": "product,node,units\nMug,Shed,1\n"},
    "row 2, column vendor: 'Acme' has no row in the sourcing table": {
        "sourcing": "vendor,node\nBirch,Port\n"
    },
    "row 4, column price: is empty": more("products", "Jug,Acme,,2\n"),
    "row 4, column price: found 'free'": more("products", "Jug,Acme,free,2\n"),
    "row 4, column unit_cost: found inf": more("products", "Jug,Acme,3,inf\n"),
    "row 3, column units: found -1": more("capacity", "North,-1\n"),
    "9 is above max_order, 5": {
        "products": f"{PRODUCTS},min_order,max_order\n007,Acme,2,1,9,5\nMug,Acme,2,1\n"
    },
    "the row needs ordered_on or expected_on": {
        "open_orders": "product,node,units,ordered_on\nMug,Port,1,\n"
    },
    "p90 alone does not give a mean": {"forecasts": "product,p90\nMug,5\n"},
    "past the limit of 520 weeks": {"forecasts": "product,week,mean\nMug,2127-01-06,5\n"},
    "the table vendors is missing": {"vendors": None},
    "products.csv: has no rows": {"products": PRODUCTS},
    "nodes.csv, row 1: has no column kind": {"nodes": "node\nPort\n"},
    "has no scenario.toml": {"scenario.toml": None},
    "scenario.toml: start is missing": {"scenario.toml": "weeks = 2\n"},
    "scenario.toml, row 1: is not valid TOML": {"scenario.toml": "start = 4/1/2027\n"},
    "scenario.toml, row 1: start: '03/04/2027' could be": {"scenario.toml": 'start = "03/04/2027"\n'},
    "scenario.toml, row 2: weeks is 100000; it should be less than or equal to 156": {
        "scenario.toml": START + "weeks = 100000\n"
    },
    "row 2: weeks: is empty": {"scenario.toml": START + 'weeks = ""\n'},
    "row 3: 'buying.servce_level' is not a setting; did you mean buying.service_level?": {
        "scenario.toml": START + "[buying]\nservce_level = 0.9\n"
    },
    "date_order is 'british'; it must be one of day-first": {
        "scenario.toml": START + '[reading]\ndate_order = "british"\n'
    },
}


@pytest.mark.parametrize("expected", FAULTS)
def test_one_fault_gives_one_error_that_says_where_and_why(cli, tmp_path, expected):
    outcome = cli("check", write_files(tmp_path, **FAULTS[expected]))
    errors = [line for line in outcome.err.splitlines() if line.startswith("error")]
    assert outcome.status == 2 and len(errors) == 1 and expected in errors[0], outcome.err


def test_faults_in_every_table_and_the_settings_are_listed_at_once(cli, tmp_path):
    changes = {
        "scenario.toml": "weeks = 0\n",
        **more("nodes", "Shed,hut\n"),
        **more("products", "Jug,Acne,-1,2\nCup,Acme,0,1\n"),
        **more("forecasts", "Pot,1\n"),
        **more("regions", "Isles,South,0.5\n"),
        "capacity": "",
    }
    outcome = cli("check", write_files(tmp_path, **changes))
    for part in (
        "start is",
        "weeks is 0",
        "'hut'",
        "'Acne'",
        "found -1",
        "'Pot'",
        "sum to 1.5",
        "capacity.csv: is empty",
    ):
        assert part in outcome.err
    assert outcome.err.count("error:") == 8 and "warning:" in outcome.err


def test_lanes_come_from_coordinates_where_there_is_no_table(cli, tmp_path):
    assert "no route leads from 'Port'" in cli("check", write_files(tmp_path, **FULL, lanes=None)).err
    nodes = FULL["nodes"].replace("dock,,", "dock,52,1")
    assert cli("check", write_files(tmp_path, nodes=nodes, lanes=None)).status == 0


def test_a_sound_scenario_shows_its_totals(cli, tmp_path):
    outcome = cli(
        "check", write_files(tmp_path, capacity="Dock,Most\nSouth,30\n"), "--column", "capacity.units=Most"
    )
    assert (outcome.status, outcome.err) == (0, "")
    assert (
        "25 units a week in 2 regions" in outcome.out and "30 units a week, over 3 dock-weeks" in outcome.out
    )


@pytest.mark.parametrize(
    "option",
    [("--column", "units"), ("--column", "unit=Qty"), ("--encoding", "hex"), ("--time-zone", "Mars")],
)
def test_a_bad_reading_option_is_bad_input(cli, tmp_path, option):
    outcome = cli("check", write_files(tmp_path), *option)
    assert outcome.status == 2 and option[1].split("=")[0] in outcome.err


def test_a_path_that_is_no_scenario_is_bad_input(cli, tmp_path):
    assert "is not a scenario" in cli("check", tmp_path).err
    assert "does not exist" in cli("check", tmp_path / "absent").err
    assert "must be a folder of tables" in cli("check", write_files(tmp_path) / "nodes.csv").err


def test_nodes_past_the_limit_are_refused(cli, tmp_path):
    rows = "".join(f"N{number},storage\n" for number in range(size_limits.NODES))
    assert (
        "has 5,003 nodes; the limit is 5,000"
        in cli("check", write_files(tmp_path, **more("nodes", rows))).err
    )


def test_a_name_cannot_steer_the_terminal(cli, tmp_path):
    outcome = cli("check", write_files(tmp_path, **more("forecasts", "[red]{mean}\x1b[2J,1\n")))
    assert "[red]{mean}" in outcome.err and "\x1b" not in outcome.err
