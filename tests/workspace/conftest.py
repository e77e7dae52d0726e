import pytest

from tests.web.made_up import BOOK, TODAY
from tests.workspace.client import LAYOUT, Client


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
