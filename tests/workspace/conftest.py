import pytest

from tests.services.conftest import broker  # noqa: F401
from tests.services.guarded_broker import certificate
from tests.web.made_up import BOOK, LIMITS, TODAY
from tests.workspace.client import LAYOUT, Client
from tests.workspace.post_office import FOUR_MONDAYS, post_office


@pytest.fixture
def empty(tmp_path):
    client = Client(tmp_path / "data")
    client.set(today=TODAY)
    return client


@pytest.fixture
def space(empty):
    """The book of `tests/web/made_up.py`, scheduled: A1 is proposed for Friday 5 February."""
    empty.drop(BOOK | {"layout.toml": LAYOUT}, asks=True)
    return empty


@pytest.fixture(scope="session")
def mail_certificate(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("tls"), "post")


@pytest.fixture
def office(monkeypatch, mail_certificate):
    with post_office(monkeypatch, mail_certificate) as office:
        yield office


@pytest.fixture
def accepted(empty):
    """Each order of `FOUR_MONDAYS` is accepted for the Friday before."""
    empty.drop({"orders.csv": FOUR_MONDAYS, "capacity.csv": LIMITS}, asks=None)
    empty.post("/decisions", action="accept", state="proposed")
    return empty
