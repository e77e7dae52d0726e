import numpy as np
import pytest

from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.loading import load_scenario
from dockprice.scenario.writing import write_scenario
from tests.scenario.small import FULL, assert_same, write_files


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize(
    "changes", [{}, FULL, {"capacity": "node,units\n"}], ids=["least", "full", "no plan"]
)
def test_a_written_scenario_loads_as_the_same_arrays(tmp_path, changes, format):
    scenario = load_scenario(write_files(tmp_path / "in", **changes))
    write_scenario(scenario, tmp_path / "out", format)
    assert_same(load_scenario(tmp_path / "out"), scenario)


def test_a_generated_scenario_loads_as_it_was_generated(tmp_path):
    scenario, moments = generate_scenario(300, 9, 3, 1)
    write_scenario(scenario, tmp_path, lead_time_moments=moments)
    assert_same(load_scenario(tmp_path), scenario)


def test_lead_times_can_be_written_as_the_plain_columns(tmp_path):
    scenario = load_scenario(write_files(tmp_path / "in"))
    write_scenario(scenario, tmp_path / "out", lead_time_moments=(np.array([2.0, 5.0]), np.zeros(2)))
    assert not (tmp_path / "out/lead_times.csv").exists()
    assert_same(load_scenario(tmp_path / "out"), scenario)
