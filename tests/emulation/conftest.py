import pytest

from dockprice.emulation.training.fitting import train_emulator
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.loading import load_scenario
from tests.emulation.scenarios import paper_scenario
from tests.report.browser import browser, open_page  # noqa: F401


@pytest.fixture(scope="session")
def scenario():
    return generate_scenario(600, 9, seed=3, workers=1)[0]


@pytest.fixture(scope="session")
def emulator(scenario):
    return train_emulator(scenario).emulator


@pytest.fixture(scope="session")
def paper_emulator():
    return train_emulator(paper_scenario()).emulator


@pytest.fixture(scope="session")
def gift_retailer(reference_material):
    return load_scenario(reference_material / "data" / "gift-retailer")


@pytest.fixture(scope="session")
def gift_emulator(gift_retailer):
    return train_emulator(gift_retailer).emulator
