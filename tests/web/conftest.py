import pytest

from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.writing import write_scenario
from tests.report.browser import browser  # noqa: F401
from tests.services.conftest import broker, postgres  # noqa: F401
from tests.web.in_process import Pages
from tests.web.made_up import BOOK, TODAY
from tests.web.site import serving


@pytest.fixture(scope="session")
def scenario(tmp_path_factory):
    """The folder of a search that takes a moment."""
    folder = tmp_path_factory.mktemp("scenario")
    write_scenario(generate_scenario(300, 4, weeks=3)[0].with_search(iterations=2, target_error=0.1), folder)
    return folder


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """One server for all the tests that do not mind what others have left on it."""
    with serving(tmp_path_factory.mktemp("site")) as site:
        yield site


@pytest.fixture(scope="session")
def book(site):
    return site.upload(BOOK)


@pytest.fixture
def schedule(site, book):
    return site.run("schedule", book, options={"today": TODAY})


@pytest.fixture(scope="session")
def search(site, scenario):
    return site.run("search", site.upload(scenario))


@pytest.fixture
def pages(tmp_path):
    return Pages(tmp_path / "data")
