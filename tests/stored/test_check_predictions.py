"""A model that is saved today notices an XGBoost that reads its trees wrongly."""

from pathlib import Path

import numpy as np
import pytest
import xgboost

from dockprice.base.problems import InputError
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.models.files import load_emulator
from dockprice.emulation.models.fill_rates import FillRateModel
from dockprice.emulation.models.regressors import Examples, Line, Trees
from dockprice.estimation.durations.files import load_model
from dockprice.estimation.durations.storing import model_from_bytes, model_to_bytes
from tests.problems import refused

STORED = Path(__file__).parent


@pytest.fixture
def misread(monkeypatch):
    """Version 3.0 cannot parse a later version's base score, and takes 0.5 in its place."""
    load = xgboost.Booster.load_model

    def with_the_default_base_score(self, source):
        load(self, source)
        self.set_param("base_score", 0.5)

    return lambda: monkeypatch.setattr(xgboost.Booster, "load_model", with_the_default_base_score)


def test_a_duration_model_is_refused(misread):
    saved = model_to_bytes(load_model(STORED / "durations-1.zip"))
    assert model_from_bytes(saved).mean_minutes("East") == pytest.approx(120, rel=0.05)
    misread()
    with pytest.raises(InputError, match=r"model\.zip: its trees answer .* upgrade XGBoost"):
        model_from_bytes(saved, "model.zip")


def test_an_emulator_is_refused(misread):
    features, free = np.random.default_rng(0).normal(size=(400, 2)), np.zeros(2, np.int64)
    examples = Examples(features, np.abs(features[:, 0]), np.ones(400), np.arange(400))
    trees = Trees.fit(examples, Line.fit(examples, free), free)
    rates = FillRateModel(
        trees=trees, holidays=[], vendors={}, products={}, test_error=0, stated_rate_error=0
    )
    saved = load_emulator(STORED / "emulator-1.json").model_copy(update={"fill_rates": rates}).to_bytes()
    assert Emulator.from_bytes(saved).fill_rates.trees.predict(np.array([[-1.0, 0]])) == pytest.approx(
        1, abs=0.1
    )
    misread()
    with refused("damaged-file", "XGBoost"):
        Emulator.from_bytes(saved)
