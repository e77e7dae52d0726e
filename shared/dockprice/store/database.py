"""Connecting to Postgres, and keeping its tables at this release's version."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
from psycopg import errors
from sqlalchemy import Connection, create_engine, exc, make_url, text

from dockprice.base.problems import InputError

REVISION = "0005"
VERSION_TABLE = "dockprice_version"
BLOB_MEGABYTES = 16_000
_MIGRATION_LOCK = 0x646F636B

# A connection to a server that has vanished waits for hours without keepalives. They apply only while it is
# idle: once it has sent something, it waits a quarter of an hour without the user timeout. The URL overrides
# these.
_CONNECTION_DEFAULTS = {
    "application_name": "dockprice",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "4",
    "tcp_user_timeout": "20000",
}
# The driver takes these for errors in the program: a read-only server, as during a failover, and the ends of
# idle_in_transaction_session_timeout and transaction_timeout.
_OUTAGE_STATES = "25006", "25P03", "25P04"


class DatabaseUnavailable(ConnectionError):
    """Postgres did not answer, refused, or gave up a transaction. Trying again may help."""


class Database:
    """Safe to share between threads."""

    def __init__(self, url: str, blob_megabytes: int = BLOB_MEGABYTES) -> None:
        try:
            address = make_url(url)
        except (exc.ArgumentError, ValueError):
            address = None
        if address is None or address.get_backend_name() not in ("postgres", "postgresql"):
            raise InputError(
                "DOCKPRICE_DATABASE_URL should be postgresql://USER:PASSWORD@HOST:PORT/DATABASE",
                code="bad-setting",
            )
        if "@" in (address.host or ""):
            raise InputError(
                "DOCKPRICE_DATABASE_URL should be postgresql://… with any @ in the password as %40",
                code="bad-setting",
            )
        self.place = f"{address.host or ''}:{address.port or 5432}/{address.database or ''}"
        address = address.set(
            drivername="postgresql+psycopg", query=_CONNECTION_DEFAULTS | dict(address.query)
        )
        self._engine = create_engine(
            address,
            pool_size=1,  # One idle connection each, so that many workers fit in Postgres's max_connections.
            pool_pre_ping=True,
            hide_parameters=True,
            # Behind a pooler, the next transaction may be on a connection that lacks a prepared statement.
            connect_args={"prepare_threshold": None},
            execution_options={"blob_megabytes": blob_megabytes},
        )

    @contextmanager
    def begin(self) -> Iterator[Connection]:
        """One transaction, committed unless the block raises."""
        try:
            with self._engine.begin() as connection:
                yield connection
        except (exc.DBAPIError, psycopg.Error) as error:
            cause = getattr(error, "orig", error)
            reason = str(cause).strip().partition("\n")[0]
            message = f"cannot use Postgres at {self.place} (DOCKPRICE_DATABASE_URL): {reason}"
            if isinstance(cause, errors.InsufficientPrivilege | errors.ProgramLimitExceeded):
                raise OSError(message) from None
            if (
                isinstance(cause, psycopg.OperationalError)
                or getattr(cause, "sqlstate", "") in _OUTAGE_STATES
            ):
                raise DatabaseUnavailable(message) from None
            raise

    def ping(self) -> None:
        with self.begin():
            pass

    def ensure_tables(self, upgrade: bool) -> None:
        """Sets up an empty database. Only with `upgrade` does it migrate an earlier release's."""
        with self.begin() as connection:
            if stored_revision(connection) == REVISION:
                return
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            found = stored_revision(connection)
            if found and found > REVISION:
                raise OSError(f"a newer Dockprice has migrated {self.place} (to {found}); upgrade this one")
            if found and found < REVISION and not upgrade:
                raise OSError(f"{self.place} has an earlier release's tables; run `dockprice migrate`")
            try:
                migrate(connection, REVISION)
            except exc.ProgrammingError as error:
                reason = str(error.orig).partition("\n")[0]
                raise OSError(f"cannot create the tables in {self.place}: {reason}") from None

    def close(self) -> None:
        self._engine.dispose()


def migrate(connection: Connection, revision: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(config, revision)


def stored_revision(connection: Connection) -> str | None:
    exists = text("SELECT count(*) FROM pg_tables WHERE tablename = :name AND schemaname = current_schema()")
    if not connection.scalar(exists, {"name": VERSION_TABLE}):
        return None
    return connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))


def commit_without_waiting(connection: Connection) -> None:
    """For a transaction that is simply done again if a crash of Postgres loses it."""
    connection.execute(text("SET LOCAL synchronous_commit = off"))


def driver(connection: Connection) -> psycopg.Connection:
    """The same transaction through psycopg, for COPY and for bytes that should not travel as hex."""
    raw = connection.connection.driver_connection
    assert isinstance(raw, psycopg.Connection)
    return raw
