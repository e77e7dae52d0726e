import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from dockprice.store import database as module
from dockprice.store.database import REVISION, VERSION_TABLE, Database, DatabaseUnavailable
from dockprice.store.tables import metadata
from tests.problems import refused
from tests.services.servers import ROOT, skip_unless_ours

pytestmark = pytest.mark.integration


def test_the_migrations_make_exactly_the_tables_that_the_code_uses(connection):
    options = {"version_table": VERSION_TABLE, "compare_server_default": True}
    assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []


def test_the_revision_that_the_code_expects_is_the_last_migration():
    assert ScriptDirectory(Path(module.__file__).with_name("migrations")).get_heads() == [REVISION]


def test_services_that_start_together_migrate_once(empty_database):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(empty_database.ensure_tables, [True] * 4))
    with empty_database.begin() as connection:
        assert connection.scalars(text(f"SELECT * FROM {VERSION_TABLE}")).all() == [REVISION]


@pytest.mark.parametrize(
    ("revision", "advice"), [("9999", "upgrade this one"), ("0000", "dockprice migrate")]
)
def test_a_client_leaves_another_releases_tables_alone(database, revision, advice):
    with database.begin() as connection:
        connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = :to"), {"to": revision})
    with pytest.raises(OSError, match=advice):
        database.ensure_tables(upgrade=False)


def test_a_database_with_someone_elses_table_of_the_same_name_is_refused_untouched(empty_database):
    with empty_database.begin() as connection:
        connection.execute(text("CREATE TABLE runs (distance int)"))
    with pytest.raises(OSError, match='"runs" already exists'):
        empty_database.ensure_tables(upgrade=True)
    with empty_database.begin() as connection:
        tables = connection.scalars(text("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"))
        assert tables.all() == ["runs"]


def test_a_wrong_password_is_named_but_not_repeated(postgres):
    skip_unless_ours(postgres)
    with pytest.raises(DatabaseUnavailable, match="password authentication failed") as refusal:
        Database(f"postgresql://dockprice:hunter22@{postgres.url.partition('@')[2]}").ping()
    assert "hunter22" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    [
        "hunter22",
        "mysql://u:hunter22@127.0.0.1/d",
        "postgresql://u:hunter22@h:x/d",
        "postgresql://u:x@hunter22@h/d",
    ],
)
def test_a_url_that_is_not_postgress_is_refused_without_being_repeated(url):
    with refused("bad-setting", "postgresql://") as refusal:
        Database(url)
    assert "hunter22" not in str(refusal.value)


@pytest.mark.parametrize("state", ["25P03", "25P04"], ids=["idle in transaction", "transaction"])
def test_a_timeout_of_the_server_is_an_outage(database, state):
    """The error is raised by hand, since a real one can be lost with its connection, or need Postgres 17."""
    with pytest.raises(DatabaseUnavailable), database.begin() as connection:
        connection.execute(text(f"DO $$ BEGIN RAISE SQLSTATE '{state}'; END $$"))


def test_the_manuals_tables_and_query_are_real(connection):
    manual = (ROOT / "docs" / "services.md").read_text().partition("## Tables for analysts")[2]
    tables = re.findall(r"^\| `(\w+)`[^|]*\|[^|]*\| `([\w, ]+)`", manual, re.MULTILINE)
    queries = [f"SELECT {columns} FROM {table}" for table, columns in tables]
    queries += re.findall(r"```sql(.*?)```", manual, re.DOTALL)
    assert [connection.execute(text(query)).all() for query in queries] == [[]] * 12
