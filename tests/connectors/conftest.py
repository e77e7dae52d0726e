"""`test_suite.py` runs on each ERP. One joins by a line in `ERPS` and a fixture that gives its `Company`."""

import pytest

from dockprice.connectors.address import SECRET
from tests.connectors.odoo.acting import odoo, odoo_server  # noqa: F401
from tests.connectors.relay import relaying
from tests.connectors.tryton.fixtures import tryton, tryton_server  # noqa: F401

# The name of each one's fixture, which is imported here, and its marks.
ERPS = [
    pytest.param("tryton", marks=pytest.mark.systems),
    pytest.param("odoo", marks=[pytest.mark.odoo, pytest.mark.systems]),
]


@pytest.fixture(params=ERPS)
def company(request, monkeypatch):
    company = request.getfixturevalue(request.param)
    monkeypatch.setenv(SECRET, company.secret)
    return company


@pytest.fixture
def relay(company):
    with relaying(company) as relay:
        yield relay
