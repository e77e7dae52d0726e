"""Models as release 0.1 saved them. Changing a feature changes what they mean, and needs a new format."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from dockprice.emulation.models.files import load_emulator
from dockprice.emulation.setting import Setting
from dockprice.estimation.durations.files import load_model
from tests.emulation.scenarios import small_scenario

STORED = Path(__file__).parent


def test_an_emulator_of_format_1_still_gives_the_newsvendors_targets():
    emulator = load_emulator(STORED / "emulator-1.json")
    mean, sd = np.array([70, 700]), np.array([60, 300])
    scenario = small_scenario(forecasts={"product": ["007", "B"], "mean": mean, "sd": sd})
    at = Setting.of(scenario).situations(np.array([0, 1]), np.array([0, 0]))
    over_two_weeks = stats.gamma(2 * mean**2 / sd**2, scale=sd**2 / mean)
    assert emulator.buyer.targets(at) == pytest.approx(over_two_weeks.ppf(0.9), rel=0.01)


def test_a_duration_model_of_format_1_gives_the_answers_that_it_gave_then():
    """It was fitted to `tests.services.history.write_durations`, where East takes two hours."""
    then = pl.read_csv(STORED / "durations-1.answers.csv", try_parse_dates=True)
    now = load_model(STORED / "durations-1.zip").predict(then.select("site", "time"))
    assert_frame_equal(now, then.drop("site", "time"))
    assert now["mean"].head(3).to_list() == pytest.approx([120, 60, 60], rel=0.05)
