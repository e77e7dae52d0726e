"""What a scenario's tables mean."""

import random
from datetime import date

import numpy as np
import openpyxl
import polars as pl
import pytest

from dockprice.scenario.loading import build_scenario, load_scenario
from dockprice.scenario.model import NO_DAY, by_week
from dockprice.scenario.specs import SPECS
from dockprice.tables import ReadOptions, read_table
from tests.problems import codes, warned
from tests.scenario.small import FILES, FULL, assert_same, parts, write_files

NAN = np.nan


@pytest.fixture
def load(tmp_path):
    return lambda options=None, **changes: load_scenario(write_files(tmp_path, **changes), options)


def test_defaults_fill_absent_columns_and_empty_cells(load):
    scenario = load(products="product,vendor,price,unit_cost,weight\nMug,Birch,4,2,\n007,Acme,10,6,3\n")
    catalogue = scenario.catalogue
    assert not scenario.warnings
    assert catalogue.names.to_list() == ["007", "Mug"] and scenario.network.nodes.names == (
        "North",
        "Port",
        "South",
    )
    np.testing.assert_equal(list(catalogue.products), [[3, 1], [1, 1], [7, 7], [0, 0]])
    np.testing.assert_equal([column[0, 0] for column in catalogue.terms], [10, 0, np.inf, NAN])
    np.testing.assert_equal(list(catalogue.forecasts), [[[16], [9]], [[4], [3]]])
    np.testing.assert_equal(scenario.network.vendors.lead_time, [[0, 0, 1, 0, 0, 0], [0, 0, 0, 0, 0, 1]])


@pytest.mark.parametrize("changes", [{}, FULL], ids=["least", "full"])
def test_arrays_have_the_one_layout_that_the_kernel_is_compiled_for(load, changes):
    for name, array in parts(load(**changes)).items():
        if isinstance(array, np.ndarray):
            assert array.flags.c_contiguous and array.flags.writeable, name
            assert array.dtype in (np.float64, np.int64, np.bool_), name


def test_the_order_of_rows_changes_nothing(load):
    expected, shuffle = load(**FULL), random.Random(1).sample
    for _ in range(3):
        tables = {name: text.splitlines() for name, text in (FILES | FULL).items() if "." not in name}
        shuffled = {
            name: "\n".join([head, *shuffle(rows, len(rows))]) for name, (head, *rows) in tables.items()
        }
        assert_same(load(**FULL | shuffled), expected)


def test_a_workbook_loads_as_the_folder_does(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in (
        ["Winter plan"],
        ["Start date", date(2026, 12, 21)],
        ["Weeks", 3],
        ["seed", "4"],
        ["Service level", "90%"],
    ):
        book.active.append(row)
    for name, text in (FILES | FULL).items():
        sheet = book.create_sheet(name.replace("_", " ").title())
        for row, line in enumerate(text.splitlines() if "." not in name else [], start=3):
            for column, cell in enumerate(line.split(","), start=2):
                as_number = cell.isdigit() and (name != "products" or column > 2)  # 007 becomes 7 elsewhere.
                sheet.cell(row, column, int(cell) if as_number else cell or None).data_type = (
                    "n" if as_number or not cell else "s"
                )
    book.save(tmp_path / "plan.xlsx")
    scenario = load_scenario(tmp_path / "plan.xlsx")
    assert_same(scenario, load(**FULL))
    assert "'7' is taken to be '007'" in warned(scenario)


def test_frames_and_tables_already_read_can_stand_in_for_files(load, tmp_path):
    expected = load()
    tables = {name: read_table(tmp_path / f"{name}.csv", SPECS[name]) for name in FILES if "." not in name}
    forecasts = pl.DataFrame({"SKU": ["Mug", "007"], "mean": [9, 16], "sd": [NAN, None]})
    assert_same(build_scenario(expected.settings, tables | {"forecasts": forecasts}), expected)
    write_files(tmp_path, **{"forecasts": None, "scenario.toml": None})
    assert_same(
        load_scenario(
            tmp_path, tables={"forecasts": forecasts}, settings={"start": "2026-12-21", "weeks": 3}
        ),
        expected,
    )


def test_reading_settings_come_from_the_scenario_and_options_win(load):
    changes = {
        "scenario.toml": 'start = 2027-01-04\n[reading]\ndate_order = "day-first"\n'
        '[reading.columns]\nopen_orders.units = "Due"\n',
        "open_orders": "product,node,Due,expected_on\n007,Port,3,01/02/2027\n",
    }
    assert load(**changes).catalogue.open_orders.expected_day[0] == 28
    assert load(ReadOptions(date_order="mdy"), **changes).catalogue.open_orders.expected_day[0] == -2


def test_an_undated_row_holds_for_every_week_without_its_own_across_new_year(load):
    scenario = load(**FULL)
    np.testing.assert_equal(by_week(scenario.catalogue.forecasts.mean, 4)[0], [16, 20, 16, 16])
    np.testing.assert_equal(scenario.capacity.units, [[NAN] * 3, [20, 20, 0], [NAN] * 3])
    np.testing.assert_equal(scenario.capacity.share[0], [0.3] * 3)
    assert scenario.capacity.ceiling.sum(axis=1).tolist() == [3, 0, 0]


def test_dated_forecasts_carry_on_and_start_from_nothing(load):
    scenario = load(
        forecasts="product,week,mean\n007,2026-12-27,5\n007,2027-01-04,7\n007,2027-01-11,8\nMug,2026-12-30,2\n"
    )
    np.testing.assert_equal(scenario.catalogue.forecasts.mean, [[5, 5, 7, 8], [0, 2, 2, 2]])
    assert "Mug" in warned(scenario, "missing-rows")
    assert "2 products, such as '007', have no forecast for a later week" in warned(scenario)


def test_a_stale_forecast_is_carried_on_and_a_missing_one_is_no_demand(load):
    scenario = load(forecasts="product,week,mean\n007,2026-12-14,5\n007,2026-12-07,4\n")
    np.testing.assert_equal(scenario.catalogue.forecasts.mean, [[5], [0]])
    assert "outside-horizon" in codes(scenario) and "Mug" in warned(scenario, "missing-rows")


def test_the_mean_wins_over_quantiles_which_still_give_the_spread(load):
    z = 1.2815515655446004
    row = f"{100 - 10 * z},100,{100 + 10 * z}"
    forecasts = load(forecasts=f"product,mean,p10,p50,p90\n007,,{row}\nMug,90,{row}\n").catalogue.forecasts
    np.testing.assert_allclose(list(forecasts), [[[100], [90]], [[10], [10]]])


def test_lead_times_by_day_win_over_the_vendors_columns(load):
    scenario = load(lead_times="vendor,days,chance\nBirch,3,25%\nBirch,0,75%\n")
    np.testing.assert_equal(scenario.network.vendors.lead_time, [[0, 0, 1, 0], [0.75, 0, 0, 0.25]])
    assert "5 is not used" in warned(scenario)


def test_the_rows_of_one_product_share_the_cheapest_vendors_facts(load):
    products = "product,vendor,price,unit_cost,case_pack\n007,Acme,10,6,12\n007,Birch,,5,4\n"
    products += "Mug,Birch,4,2,\nMug,Acme,,,\n"
    scenario = load(products=products)
    catalogue = scenario.catalogue
    assert catalogue.products.case_pack.tolist() == [4, 1] and catalogue.terms.price[:, 0].tolist() == [10, 4]
    assert catalogue.supply.unit_cost.tolist() == [6, 5, 2, 2]
    assert catalogue.terms_by_vendor().case_pack.tolist() == [12, 4, 1, 1] and not scenario.warnings
    other = load(products=products.replace("Acme,10,6", "Acme,11,6").replace("Birch,,5", "Birch,10,5"))
    assert "row 2, column price" in warned(other) and "10 is used" in warned(other)


def test_an_order_with_no_vendor_takes_the_cheapest_that_delivers_there(load):
    orders = load(
        products="product,vendor,price,unit_cost\n007,Acme,10,5\n007,Birch,10,6\nMug,Birch,4,2\n",
        open_orders="product,node,units,expected_on\n007,North,1,2026-12-01\n007,Port,2,2027-06-01\n007,South,3,2026-12-21\n",
    ).catalogue.open_orders
    assert orders.vendor.tolist() == [1, 0, 0]
    assert orders.expected_day.tolist() == [-20, 162, 0] and set(orders.ordered_day) == {NO_DAY}


def test_stock_is_never_negative_or_fractional_and_bins_add_up(load):
    scenario = load(inventory="product,node,units\n007,North,-3\n007,South,-1\nMug,North,2.5\nMug,North,1\n")
    stock = scenario.catalogue.inventory
    assert stock.start.tolist() == [0, 2, 4] and stock.units.tolist() == [0, 0, 1, 3]
    assert "negative stock, -3, is read as 0 (2 rows)" in warned(scenario)
    assert "2.5 is rounded" in warned(scenario) and "duplicate-row" in codes(scenario)


def test_stock_may_be_on_its_way(load):
    stock = load(**FULL).catalogue.inventory
    assert stock.ready_day.tolist() == [0, 1, 0] and stock.to_place.tolist() == [False, True, False]


@pytest.mark.parametrize(("hills", "warns"), [(0.41, False), (0.39, False), (0.2, True)])
def test_shares_are_scaled_to_one(load, hills, warns):
    scenario = load(regions=f"region,preferred_node,demand_share\nHills,North,{hills}\nCoast,South,0.6\n")
    np.testing.assert_allclose(scenario.network.regions.share, np.array([0.6, hills]) / (0.6 + hills))
    assert bool(scenario.warnings) == warns


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"products": "product,vendor,price,unit_cost\n007,Acme,0,6\nMug,Birch,4,2\n"}, "has a price of 0"),
        (
            {"products": "product,vendor,price,unit_cost\n007,Acme,5,6\nMug,Birch,4,2\n"},
            "below its unit cost",
        ),
        ({"nodes": FILES["nodes"] + "Port,Cross Dock\n"}, "row 5: duplicate of row 2, and counted once"),
        ({"capacity": "node,week,units\nPort,2020-01-06,5\n"}, "no dock is constrained"),
        ({"inventry": "product,node,units\n"}, "if it is the inventory table"),
        ({"options": ReadOptions({"price": "Net"})}, "--column price=Net"),
    ],
)
def test_what_is_odd_but_usable_warns(load, changes, expected):
    assert expected in warned(load(**changes))


def test_the_reference_scenarios_load_without_a_warning(reference_material):
    for folder in (*(reference_material / "cases").glob("*/"), reference_material / "data/gift-retailer"):
        scenario = load_scenario(folder)
        assert not scenario.warnings
        assert len(scenario.catalogue) == (3055 if folder.name == "gift-retailer" else 1000)
