from contextlib import closing

import pytest

from dockprice.store import blobs
from dockprice.store.database import Database
from tests.services.pooler import pgbouncer
from tests.services.servers import new_database

pytestmark = pytest.mark.integration


def test_clients_share_connections_through_pgbouncer_in_transaction_mode(postgres, tmp_path):
    """psycopg would prepare a statement at its sixth use, under a name that the other client has taken."""
    with pgbouncer(postgres, tmp_path / "pooler.log") as pooler:
        url = new_database(pooler)
        with closing(Database(url)) as first, closing(Database(url)) as second:
            first.ensure_tables(upgrade=True)
            for number, database in enumerate([first, second] * 10):
                with database.begin() as connection:
                    content = bytes([number])
                    assert blobs.get(connection, blobs.put(connection, content, "owner")) == content
